//! Statistics of an account's recent transfers: read directly while they are few, and tracked
//! incrementally once they are many.
//!
//! A tracker's rounding depends on when it started and turned over. Both are decided by the
//! transfers in its window alone, never by where a batch ends, so output stays bit-identical.

mod moments;
mod sliding;
mod sorted;
mod sum;
mod window;

use sliding::Sliding;
use sum::Sum;
use window::Tracker;
pub use window::{STATISTICS, Statistics};

use super::Micros;
use super::graph::{Entry, QUIET, SCANNABLE, partition_from_end};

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

    fn sum(&mut self, which: usize, entries: &[Entry], since: Micros) -> Option<&Sliding<Sum>> {
        let last_start = self.sums.get(which).and_then(|sum| Some(sum.as_ref()?.start()));
        if !is_worth_tracking(entries, since, SCANNABLE, last_start.is_some()) {
            self.sums.get_mut(which).map(Option::take);
            return None;
        }
        self.sums.resize_with(self.sums.len().max(which + 1), || None);
        let start = start_of(entries, since, last_start);
        let sum = self.sums[which].get_or_insert_with(|| Sliding::new(entries, start));
        sum.advance(entries, start);
        Some(sum)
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
    let Some(Trackers { statistics: slot, .. }) = trackers else {
        return Recent::Few(&entries[start_of(entries, since, None)..]);
    };
    let start = start_of(entries, since, slot.as_ref().map(|tracker| tracker.start()));
    if !is_worth_tracking(entries, since, QUIET, slot.is_some()) {
        *slot = None;
        return Recent::Few(&entries[start..]);
    }
    let tracker = slot.get_or_insert_with(|| Box::new(Tracker::new(entries, start)));
    tracker.advance(entries, start);
    Recent::Many(entries, tracker)
}

/// Gives `visit` the number and sum of the transfers since each of `starts`, which run from the
/// latest to the earliest. None of them may ever go back.
#[inline]
pub fn counts_and_sums(
    (entries, mut trackers): (&[Entry], Option<&mut Trackers>),
    starts: impl Iterator<Item = Micros>,
    mut visit: impl FnMut(usize, f64),
) {
    // The windows nest, so the scan of one goes on from where that of the last stopped.
    let (mut scanned_from, mut sum) = (entries.len(), Sum::default());
    for (which, since) in starts.enumerate() {
        if let Some(tracker) =
            trackers.as_mut().and_then(|trackers| trackers.sum(which, entries, since))
        {
            visit(entries.len() - tracker.start(), tracker.summary(entries).total());
            continue;
        }
        (scanned_from, sum) = sum_back(&entries[..scanned_from], since, sum);
        visit(entries.len() - scanned_from, sum.total());
    }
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
fn start_of(entries: &[Entry], since: Micros, last_start: Option<usize>) -> usize {
    let is_older = |entry: &Entry| entry.time < since;
    match last_start {
        Some(start) => start + entries[start..].iter().take_while(|entry| is_older(entry)).count(),
        None => partition_from_end(entries, is_older),
    }
}

/// Tracking starts above `limit` and stops at half of it, or an account at the edge would do both
/// all day. A list is busy, and so has a place for trackers, at least that long.
#[inline]
fn is_worth_tracking(entries: &[Entry], since: Micros, limit: usize, is_tracked: bool) -> bool {
    let most_untracked = if is_tracked { limit / 2 } else { limit };
    let exceeds = |count| entries.iter().nth_back(count).is_some_and(|entry| entry.time >= since);
    // The first test follows from the second, but reads memory that is more likely in cache.
    exceeds(QUIET / 2) && exceeds(most_untracked)
}
