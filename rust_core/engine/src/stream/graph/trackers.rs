//! What readers keep with a busy list, so that they need not scan it.

use std::any::Any;

use smallvec::SmallVec;

use super::{Entry, prefetch_all};

/// State that follows a list as it grows. It may be dropped at any time, so it is only a cache.
pub trait Tracker: Any + Send + Sync {
    /// The list has lost its first `expired` entries.
    fn shift(&mut self, expired: usize);

    /// Prefetches what the next update will read.
    fn prefetch(&self, entries: &[Entry]);
}

/// At most one of each type.
#[derive(Default)]
pub struct Trackers(SmallVec<[Box<dyn Tracker>; 2]>);

impl Trackers {
    #[inline]
    pub fn get<T: Tracker>(&self) -> Option<&T> {
        self.0.iter().find_map(|held| (&**held as &dyn Any).downcast_ref())
    }

    #[inline]
    pub fn get_or_insert_with<T: Tracker>(&mut self, new: impl FnOnce() -> T) -> &mut T {
        let found = self.0.iter().position(|held| (&**held as &dyn Any).is::<T>());
        let place = found.unwrap_or_else(|| {
            self.0.push(Box::new(new()));
            self.0.len() - 1
        });
        (&mut *self.0[place] as &mut dyn Any).downcast_mut().expect("it is of that type")
    }

    pub fn remove<T: Tracker>(&mut self) {
        self.0.retain(|held| !(&**held as &dyn Any).is::<T>());
    }

    pub(super) fn shift(&mut self, expired: usize) {
        self.0.iter_mut().for_each(|tracker| tracker.shift(expired));
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        self.0.iter().for_each(|tracker| prefetch_all(&**tracker));
    }

    #[inline]
    pub(super) fn prefetch_entries(&self, entries: &[Entry]) {
        self.0.iter().for_each(|tracker| tracker.prefetch(entries));
    }
}
