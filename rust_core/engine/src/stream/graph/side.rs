//! One account's transfers in one direction, oldest first.

use super::counterparties::Counterparties;
use super::{Account, Stamp, partition_from_end, prefetch};
use crate::stream::Micros;
use crate::stream::stats::Trackers;

/// Up to this many transfers, reading them all is quicker than keeping statistics of them.
pub const QUIET: usize = 48;
/// A mere scan, as for a sum or a counterparty, stays the quicker for longer.
pub const SCANNABLE: usize = 128;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub time: Micros,
    pub value: f64,
    pub other: Account,
    pub stamp: Stamp,
    /// Places back to the previous transfer with the same account, or `NONE`.
    previous: u32,
    /// Places on to the next one, or `NONE`. Zero for a transfer to oneself, which so counts as
    /// superseded from the start, and makes no neighbour.
    next: u32,
}

const NONE: u32 = u32::MAX;

impl Entry {
    /// The place of the parallel transfer before this one, which is at `place`.
    pub fn previous(&self, place: usize) -> Option<usize> {
        place.checked_sub(self.previous as usize)
    }

    /// Whether it stands for a neighbour, as the last of its parallel transfers before `end`.
    pub fn is_latest(&self, place: usize, end: usize) -> bool {
        self.next as usize >= end - place
    }

    pub fn is_loop(&self) -> bool {
        self.next == 0
    }
}

/// The oldest moment at which the graph may still be looked at.
#[derive(Debug, Clone, Copy)]
pub struct Horizon {
    pub stamp: Stamp,
    /// Where that transfer's longest window starts.
    pub time: Micros,
    /// The window of the statistics.
    pub described: Micros,
    /// The longest window in which anything counts or sums an account's transfers.
    pub scanned: Micros,
}

#[derive(Default)]
pub struct Side {
    entries: Vec<Entry>,
    /// The time of the last entry, here so that a search need not fetch a dormant list.
    newest: Micros,
    busy: Option<Box<Busy>>,
}

struct Busy {
    counterparties: Counterparties,
    trackers: Trackers,
}

impl Side {
    /// May begin with expired transfers.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(super) fn counterparties(&self) -> Option<&Counterparties> {
        self.busy.as_ref().map(|busy| &busy.counterparties)
    }

    pub fn tracked(&mut self) -> (&[Entry], Option<&mut Trackers>) {
        (&self.entries, self.busy.as_mut().map(|busy| &mut busy.trackers))
    }

    pub fn newest(&self) -> Micros {
        self.newest
    }

    pub fn prefetch_latest(&self) {
        prefetch(self.entries.as_ptr_range().end.wrapping_sub(1));
    }

    /// What appending will touch, and the `latest` entries before that.
    pub fn prefetch(&self, latest: usize) {
        let end = self.entries.as_ptr_range().end;
        // Two entries share a cache line.
        for back in (0..=latest.min(self.entries.len()) + 1).step_by(2) {
            prefetch(end.wrapping_sub(back));
        }
        if let Some(busy) = &self.busy {
            prefetch(&busy.counterparties);
            prefetch(&busy.trackers);
        }
    }

    /// The place of the last transfer with `other`. One before `since` may go unnoticed.
    pub fn latest_with(&self, other: Account, since: Micros) -> Option<usize> {
        if let Some(counterparties) = self.counterparties() {
            return counterparties.latest(other);
        }
        let last =
            self.entries.iter().rposition(|entry| (entry.other == other) | (entry.time < since));
        last.filter(|&place| self.entries[place].other == other)
    }

    /// How many transfers with `other` there are from `since` on, which must never go back.
    pub fn count_with(&mut self, other: Account, since: Micros) -> usize {
        match &mut self.busy {
            Some(busy) => busy.counterparties.count(other, since, &self.entries),
            None => {
                let recent = self.entries.iter().rev().take_while(|entry| entry.time >= since);
                recent.filter(|entry| entry.other == other).count()
            }
        }
    }

    pub fn push(
        &mut self,
        owner: Account,
        other: Account,
        at: (Stamp, Micros),
        value: f64,
        horizon: Horizon,
    ) {
        if self.entries.len() == self.entries.capacity() {
            self.make_room(horizon);
        }
        let (place, (stamp, time)) = (self.entries.len(), at);
        let previous = match &mut self.busy {
            Some(busy) => busy.counterparties.add(other, &self.entries, horizon.stamp),
            None => self.latest_with(other, time - horizon.scanned),
        };
        let gap = previous.map_or(NONE, |previous| (place - previous) as u32);
        if let Some(previous) = previous.filter(|_| other != owner) {
            self.entries[previous].next = gap;
        }
        self.newest = time;
        let next = if other == owner { 0 } else { NONE };
        self.entries.push(Entry { time, value, other, stamp, previous: gap, next });
        let exceeds = |limit: usize, window: Micros| {
            self.entries.iter().nth_back(limit).is_some_and(|entry| entry.time >= time - window)
        };
        // The nearer entry goes first, since the farther is seldom in cache.
        let is_busy = || {
            exceeds(QUIET, horizon.scanned)
                && (exceeds(QUIET, horizon.described) || exceeds(SCANNABLE, horizon.scanned))
        };
        if self.busy.is_none() && is_busy() {
            let counterparties = Counterparties::of(&self.entries);
            self.busy = Some(Box::new(Busy { counterparties, trackers: Trackers::default() }));
        }
    }

    #[cold]
    fn make_room(&mut self, horizon: Horizon) {
        // A busy list is trimmed only after its trackers have seen what leaves.
        if self.busy.is_none() {
            self.entries.drain(..self.entries.partition_point(|entry| entry.time < horizon.time));
        }
        let len = self.entries.len();
        self.entries.reserve_exact((len / 3).max(2));
    }

    /// Lets go of a busy list's expired transfers, once they are enough to pay for moving the
    /// rest. Its trackers must be up to date.
    pub fn trim(&mut self, horizon: Horizon) {
        let Some(busy) = &mut self.busy else { return };
        if self.entries[self.entries.len() / 4].time >= horizon.time {
            return;
        }
        let expired = partition_from_end(&self.entries, |entry| entry.time < horizon.time);
        if self.entries.len() - expired <= QUIET / 2 {
            self.busy = None;
        } else {
            busy.counterparties.forget(expired, &self.entries);
            busy.trackers.shift(expired);
        }
        self.entries.drain(..expired);
        self.entries.shrink_to(2 * self.entries.len());
    }
}
