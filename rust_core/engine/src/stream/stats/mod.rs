//! Statistics of an account's recent transfers: read directly while they are few, and tracked
//! incrementally once they are many.
//!
//! A tracker's rounding depends on when it started and turned over. Both are decided by the
//! transfers in its window alone, never by where a batch ends, so output stays bit-identical.

mod median;
mod moments;
mod sliding;
mod sorted;
mod sum;
mod window;

use sliding::Sliding;
use sum::Sum;
use window::Tracker;
pub use window::{AMOUNTS, DEGREE, FAN, Row, STATISTICS, WIDTH};

use super::Micros;
use super::graph::{Entry, QUIET, SCANNABLE, partition_from_end, prefetch_all};

#[derive(Default)]
pub struct Trackers {
    statistics: Option<Box<Tracker>>,
    /// One for each history window.
    sums: Vec<Option<Sliding<Sum>>>,
}

impl Trackers {
    /// The list has lost its first `expired` entries.
    pub fn shift(&mut self, expired: usize) {
        self.statistics.iter_mut().for_each(|tracker| tracker.shift(expired));
        self.sums.iter_mut().flatten().for_each(|sum| sum.shift(expired));
    }

    #[inline]
    pub fn prefetch(&self) {
        prefetch_all(&self.sums);
        self.statistics.iter().for_each(|tracker| prefetch_all(std::slice::from_ref(&**tracker)));
    }

    #[inline]
    pub fn prefetch_window_starts(&self, entries: &[Entry]) {
        self.statistics.iter().for_each(|tracker| tracker.prefetch_start(entries));
        self.sums.iter().flatten().for_each(|sum| sum.prefetch_start(entries));
    }

    /// The sum of history window number `which` up to date, if it is still worth tracking.
    #[inline]
    fn sum(&mut self, which: usize, entries: &[Entry], since: Micros) -> Option<&Sliding<Sum>> {
        let slot = self.sums.get_mut(which)?;
        let start = start_from(slot.as_ref()?.start(), entries, since);
        slot.take_if(|_| !is_worth_tracking(entries.len() - start, SCANNABLE, true));
        slot.as_mut()?.advance(entries, start);
        slot.as_ref()
    }

    #[cold]
    fn track_sum(&mut self, which: usize, entries: &[Entry], start: usize) -> &Sliding<Sum> {
        self.sums.resize_with(self.sums.len().max(which + 1), || None);
        self.sums[which].insert(Sliding::new(entries, start))
    }
}

/// The transfers of a list from some time on, ready to be described.
pub enum Recent<'a, T> {
    Few(&'a [Entry]),
    Many(&'a [Entry], &'a T),
}

/// Brings the statistics of `entries` up to date. `since` must never go back.
#[inline]
pub fn statistics<'a>(
    (entries, trackers): (&'a [Entry], Option<&'a mut Trackers>),
    since: Micros,
) -> Recent<'a, Tracker> {
    let recent_start = || partition_from_end(entries, |entry| entry.time < since);
    let Some(Trackers { statistics: slot, .. }) = trackers else {
        return Recent::Few(&entries[recent_start()..]);
    };
    let start = slot.as_ref().map_or_else(recent_start, |t| start_from(t.start(), entries, since));
    if !is_worth_tracking(entries.len() - start, QUIET, slot.is_some()) {
        *slot = None;
        return Recent::Few(&entries[start..]);
    }
    let tracker = slot.get_or_insert_with(|| Box::new(Tracker::new(entries, start)));
    tracker.advance(entries, start);
    Recent::Many(entries, tracker)
}

/// Gives `visit` the number and sum of the transfers since each of `starts`, which run from the
/// latest to the earliest. None of them may ever go back. Says how many entries it scanned.
#[inline]
pub fn counts_and_sums(
    (entries, mut trackers): (&[Entry], Option<&mut Trackers>),
    starts: impl Iterator<Item = Micros>,
    mut visit: impl FnMut(usize, f64),
) -> usize {
    let of_tracker = |sum: &Sliding<Sum>| (sum.start(), sum.summary(entries));
    // The windows nest, so the scan of one goes on from where that of the last stopped.
    let mut scan = (entries.len(), Sum::default());
    for (which, since) in starts.enumerate() {
        let tracked = trackers.as_mut().and_then(|trackers| trackers.sum(which, entries, since));
        let (start, sum) = tracked.map(of_tracker).unwrap_or_else(|| {
            scan = sum_back(&entries[..scan.0], since, scan.1);
            match &mut trackers {
                Some(trackers) if is_worth_tracking(entries.len() - scan.0, SCANNABLE, false) => {
                    of_tracker(trackers.track_sum(which, entries, scan.0))
                }
                _ => scan,
            }
        });
        visit(entries.len() - start, sum.total());
    }
    entries.len() - scan.0
}

/// Adds the entries from `since` on to `sum`, and says where they start. Inlined, its sum would not
/// stay in registers.
#[inline(never)]
fn sum_back(mut entries: &[Entry], since: Micros, mut sum: Sum) -> (usize, Sum) {
    while let [earlier @ .., last] = entries
        && last.time >= since
    {
        (entries, sum) = (earlier, sum.plus(last.value));
    }
    (entries.len(), sum)
}

#[inline]
fn start_from(last_start: usize, entries: &[Entry], since: Micros) -> usize {
    last_start + entries[last_start..].iter().take_while(|entry| entry.time < since).count()
}

/// Tracking starts above `limit` and stops at half of it, or an account at the edge would do both
/// all day. A list is busy, and so has a place for trackers, at least that long.
#[inline]
fn is_worth_tracking(transfers: usize, limit: usize, is_tracked: bool) -> bool {
    transfers > if is_tracked { limit / 2 } else { limit }
}
