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
use super::graph::{Entry, QUIET, partition_from_end};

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
    if !is_worth_tracking(entries.len() - start, slot.is_some()) {
        *slot = None;
        return Recent::Few(&entries[start..]);
    }
    let tracker = slot.get_or_insert_with(|| Box::new(Tracker::new(entries, start)));
    tracker.advance(entries, start);
    Recent::Many(entries, tracker)
}

/// The number and sum of the transfers in history window `which`. `since` must never go back.
#[inline]
pub fn count_and_sum(
    (entries, trackers): (&[Entry], Option<&mut Trackers>),
    which: usize,
    since: Micros,
) -> (usize, f64) {
    let direct = |start: usize| (entries.len() - start, Sum::over(&entries[start..]).total());
    let Some(Trackers { sums, .. }) = trackers else {
        return direct(start_of(entries, since, None));
    };
    if sums.len() <= which {
        sums.resize_with(which + 1, || None);
    }
    let slot = &mut sums[which];
    let start = start_of(entries, since, slot.as_ref().map(Sliding::start));
    if !is_worth_tracking(entries.len() - start, slot.is_some()) {
        *slot = None;
        return direct(start);
    }
    let sum = slot.get_or_insert_with(|| Sliding::new(entries, start));
    sum.advance(entries, start);
    (entries.len() - start, sum.summary(entries).total())
}

#[inline]
fn start_of(entries: &[Entry], since: Micros, last_start: Option<usize>) -> usize {
    let is_older = |entry: &Entry| entry.time < since;
    match last_start {
        Some(start) => start + entries[start..].iter().take_while(|entry| is_older(entry)).count(),
        None => partition_from_end(entries, is_older),
    }
}

/// The gap between starting and stopping keeps an account at the edge from doing both all day.
/// These are the lengths at which a list gains and loses its place for trackers.
fn is_worth_tracking(count: usize, is_tracked: bool) -> bool {
    count > if is_tracked { QUIET / 2 } else { QUIET }
}
