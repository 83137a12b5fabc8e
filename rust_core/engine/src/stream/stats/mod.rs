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
use smallvec::SmallVec;
use sum::Sum;
use window::Running;
pub use window::{AMOUNTS, DEGREE, FAN, WIDTH};

use super::Micros;
use super::graph::{Entry, QUIET, SCANNABLE, Side, Tracker, partition_from_end};

/// For each of several windows, its sum if that is worth tracking.
#[derive(Default)]
struct Sums(SmallVec<[Option<Sliding<Sum>>; 3]>);

impl Tracker for Sums {
    fn shift(&mut self, expired: usize) {
        self.0.iter_mut().flatten().for_each(|sum| sum.shift(expired));
    }

    fn prefetch(&self, entries: &[Entry]) {
        self.0.iter().flatten().for_each(|sum| sum.prefetch_start(entries));
    }
}

impl Sums {
    /// The sum of window number `which` up to date, if it is still worth tracking.
    #[inline]
    fn advance(&mut self, which: usize, entries: &[Entry], since: Micros) -> Option<&Sliding<Sum>> {
        let slot = self.0.get_mut(which)?;
        let start = start_from(slot.as_ref()?.start(), entries, since);
        slot.take_if(|_| !is_worth_tracking(entries.len() - start, SCANNABLE, true));
        slot.as_mut()?.advance(entries, start);
        slot.as_ref()
    }

    #[cold]
    fn track(&mut self, which: usize, entries: &[Entry], start: usize) -> &Sliding<Sum> {
        self.0.resize_with(self.0.len().max(which + 1), || None);
        self.0[which].insert(Sliding::new(entries, start))
    }
}

/// The transfers of a list from some time on.
pub enum Recent<'a> {
    Few(&'a [Entry]),
    Many(&'a [Entry], &'a Running),
}

/// Brings the list's statistics up to date. `since` must never go back.
#[inline]
pub fn statistics(side: &mut Side, since: Micros) -> Recent<'_> {
    let (entries, trackers) = side.tracked(since);
    let recent_start = || partition_from_end(entries, |entry| entry.time < since);
    let Some(trackers) = trackers else {
        return Recent::Few(&entries[recent_start()..]);
    };
    let last_start = trackers.get::<Running>().map(|running| running.start());
    let start = last_start.map_or_else(recent_start, |last| start_from(last, entries, since));
    if !is_worth_tracking(entries.len() - start, QUIET, last_start.is_some()) {
        last_start.inspect(|_| trackers.remove::<Running>());
        return Recent::Few(&entries[start..]);
    }
    let running = trackers.get_or_insert_with(|| Running::new(entries, start));
    running.advance(entries, start);
    Recent::Many(entries, running)
}

/// Gives `visit` the number and sum of the transfers in each of `windows`, shortest first. `now`
/// must never go back. Says how many entries it scanned.
#[inline]
pub fn totals(
    side: &mut Side,
    now: Micros,
    windows: &[Micros],
    mut visit: impl FnMut(usize, f64),
) -> usize {
    let (entries, trackers) = side.tracked(now - windows.last().unwrap_or(&0));
    let mut sums = trackers.map(|trackers| trackers.get_or_insert_with(Sums::default));
    let of_tracker = |sum: &Sliding<Sum>| (sum.start(), sum.summary(entries));
    // The windows nest, so the scan of one goes on from where that of the last stopped.
    let mut scan = (entries.len(), Sum::default());
    for (which, since) in windows.iter().map(|window| now - window).enumerate() {
        let tracked = sums.as_mut().and_then(|sums| sums.advance(which, entries, since));
        let (start, sum) = tracked.map(of_tracker).unwrap_or_else(|| {
            scan = sum_back(&entries[..scan.0], since, scan.1);
            match &mut sums {
                Some(sums) if is_worth_tracking(entries.len() - scan.0, SCANNABLE, false) => {
                    of_tracker(sums.track(which, entries, scan.0))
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
