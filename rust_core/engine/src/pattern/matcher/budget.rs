//! The work that a search may still do, counted in entries of lists.

use super::{Searched, Stop};

/// A step is worth a cache miss, and a list's entries lie side by side.
const ENTRIES_PER_STEP: u64 = 8;
/// Entries between two looks at whether the search is still wanted.
const BETWEEN_LOOKS: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    until_look: u64,
    reserve: u64,
    is_interrupted: &'a dyn Fn() -> bool,
}

impl<'a> Budget<'a> {
    /// `None` is no limit.
    #[inline]
    pub fn new(steps: Option<u64>, is_interrupted: &'a dyn Fn() -> bool) -> Self {
        let entries = steps.map_or(u64::MAX, |steps| steps.saturating_mul(ENTRIES_PER_STEP));
        let until_look = entries.min(BETWEEN_LOOKS);
        Self { until_look, reserve: entries - until_look, is_interrupted }
    }

    #[inline]
    pub(super) fn spend(&mut self, entries: u64) -> Searched {
        match self.until_look.checked_sub(entries) {
            Some(left) => self.until_look = left,
            None => self.draw_on_reserve(entries)?,
        }
        Ok(())
    }

    #[inline]
    pub(super) fn left(&self) -> u64 {
        self.until_look + self.reserve
    }

    #[cold]
    fn draw_on_reserve(&mut self, entries: u64) -> Searched {
        let left = self.left().checked_sub(entries);
        let left = left.filter(|_| !(self.is_interrupted)()).ok_or(Stop::OutOfSteps)?;
        self.until_look = left.min(BETWEEN_LOOKS);
        self.reserve = left - self.until_look;
        Ok(())
    }
}
