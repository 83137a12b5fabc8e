//! One account's transfers in one direction, oldest first.

use super::counterparties::Counterparties;
use super::short_vec::ShortVec;
use super::{Account, Entry, Stamp, Tracker, Trackers};
use super::{partition_from_end, prefetch, prefetch_all, prefetch_to_write};
use crate::stream::Micros;

/// Up to this many transfers, reading them all is quicker than tracking them.
pub const QUIET: usize = 48;
/// A mere scan, as for a sum or a counterparty, stays the quicker for longer.
pub const SCANNABLE: usize = 128;

/// The oldest moment at which the graph may still be looked at.
#[derive(Debug, Clone, Copy)]
pub struct Horizon {
    pub stamp: Stamp,
    /// Where that transfer's longest window starts.
    pub time: Micros,
    /// A list with over `QUIET` transfers in this window is busy.
    pub tracked: Micros,
    /// So is one with over `SCANNABLE` in this, within which parallel transfers are linked.
    pub scanned: Micros,
}

/// A time in steps of about two minutes, which takes half the room.
#[derive(Default, PartialEq, PartialOrd)]
struct Roughly(i32);

impl Roughly {
    #[inline]
    fn of(time: Micros) -> Self {
        Self((time >> 27).clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }
}

#[derive(Default)]
pub struct Side {
    entries: ShortVec<Entry>,
    /// The time of the last entry, here so that nothing need fetch a dormant list.
    newest: Roughly,
    bookmark: Option<u8>,
    /// How many entries the last visit scanned: the next will want about as many.
    scanned: u8,
    busy: Option<Box<Busy>>,
}

struct Busy {
    counterparties: Counterparties,
    trackers: Trackers,
    /// Until this time has expired, there is too little to trim.
    trim_after: Micros,
}

impl Side {
    /// May begin with expired transfers.
    #[inline]
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// All the entries, or none if it takes no look to tell that they are from before `since`.
    #[inline]
    pub fn unless_dormant(&self, since: Micros) -> &[Entry] {
        if self.newest < Roughly::of(since) { &[] } else { &self.entries }
    }

    pub fn is_busy(&self) -> bool {
        self.busy.is_some()
    }

    pub(super) fn counterparties(&self) -> Option<&Counterparties> {
        self.busy.as_ref().map(|busy| &busy.counterparties)
    }

    #[inline]
    pub fn tracker<T: Tracker>(&self) -> Option<&T> {
        self.busy.as_ref()?.trackers.get()
    }

    /// For reading from `since` on.
    #[inline]
    pub fn tracked(&mut self, since: Micros) -> (&[Entry], Option<&mut Trackers>) {
        match self {
            Self { busy: Some(busy), entries, .. } => (entries, Some(&mut busy.trackers)),
            quiet => (quiet.unless_dormant(since), None),
        }
    }

    /// How many entries follow the one that a reader has marked, and that entry.
    #[inline]
    pub fn bookmark(&self) -> Option<(usize, &Entry)> {
        let after = self.bookmark?.into();
        Some((after, self.entries.iter().nth_back(after)?))
    }

    /// Marks the entry that so many follow. The mark stays with it until 255 do.
    #[inline]
    pub fn set_bookmark(&mut self, after: Option<u8>) {
        self.bookmark = after;
    }

    pub fn expect_reading(&mut self, entries: usize) {
        self.scanned = entries.min(u8::MAX.into()) as u8;
    }

    #[inline]
    pub fn prefetch_latest(&self, count: usize) {
        let end = self.entries.as_ptr_range().end;
        // Two entries share a cache line.
        (0..=count / 2).for_each(|line| prefetch(end.wrapping_sub(2 * line + 1)));
    }

    /// What a search from `since` on reads first.
    #[inline]
    pub fn prefetch_search(&self, latest: usize, since: Micros) {
        if let held @ 1.. = self.unless_dormant(since).len() {
            self.prefetch_latest(latest.min(held));
            self.busy.as_deref().into_iter().for_each(prefetch_all);
        }
    }

    #[inline]
    pub fn prefetch_append(&self) {
        prefetch_to_write(self.entries.as_ptr_range().end);
    }

    /// What a visit will scan, and no fewer than `latest` entries.
    #[inline]
    pub fn prefetch_reading(&self, latest: usize) {
        let end = self.entries.as_ptr_range().end;
        self.prefetch_latest(latest.max(usize::from(self.scanned) + 1).min(self.entries.len()));
        if let Some(after) = self.bookmark {
            prefetch(end.wrapping_sub(usize::from(after) + 1));
        }
        if let Some(busy) = &self.busy {
            prefetch_all(&**busy);
        }
    }

    /// The link after `prefetch_reading`.
    #[inline]
    pub fn prefetch_trackers(&self) {
        if let Some(busy) = &self.busy {
            busy.counterparties.prefetch(&self.entries);
            busy.trackers.prefetch();
        }
    }

    /// The link after `prefetch_trackers`.
    #[inline]
    pub fn prefetch_tracked_entries(&self) {
        if let Some(busy) = &self.busy {
            busy.trackers.prefetch_entries(&self.entries);
        }
    }

    /// The place of the last transfer with `other`. One before `since` may go unnoticed.
    pub fn latest_with(&self, other: Account, since: Micros) -> Option<usize> {
        if let Some(counterparties) = self.counterparties() {
            return counterparties.latest(other);
        }
        let ends_search = |entry: &Entry| (entry.other == other) | (entry.time < since);
        let last = self.unless_dormant(since).iter().rposition(ends_search);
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

    /// Appends to `owner`'s list.
    #[inline]
    pub fn push(&mut self, owner: Account, mut entry: Entry, horizon: Horizon) {
        if self.entries.len() == self.entries.capacity() {
            self.make_room(horizon);
        }
        let (place, Entry { other, time, .. }) = (self.entries.len(), entry);
        let previous = match &mut self.busy {
            Some(busy) => busy.counterparties.add(other, &self.entries, horizon.stamp),
            None => self.latest_with(other, time - horizon.scanned),
        };
        previous.inspect(|previous| entry.link_back(place - previous));
        if other == owner {
            entry.link_on(0);
        } else if let Some(previous) = previous {
            self.entries[previous].link_on(place - previous);
        }
        self.newest = Roughly::of(time);
        self.bookmark = self.bookmark.and_then(|after| after.checked_add(1));
        self.entries.push(entry);
        let exceeds = |limit: usize, window: Micros| {
            self.entries.iter().nth_back(limit).is_some_and(|entry| entry.time >= time - window)
        };
        // The nearer entry goes first, since the farther is seldom in cache.
        let is_busy = || {
            exceeds(QUIET, horizon.scanned)
                && (exceeds(QUIET, horizon.tracked) || exceeds(SCANNABLE, horizon.scanned))
        };
        if self.busy.is_none() && is_busy() {
            let counterparties = Counterparties::of(&mut self.entries);
            let (trackers, trim_after) = (Trackers::default(), Micros::MIN);
            self.busy = Some(Box::new(Busy { counterparties, trackers, trim_after }));
        }
    }

    #[cold]
    fn make_room(&mut self, horizon: Horizon) {
        // A busy list is trimmed only after its trackers have seen what leaves.
        let is_gone = |entry: &&Entry| self.busy.is_none() && entry.time < horizon.time;
        self.keep_from(self.entries.iter().take_while(is_gone).count());
    }

    /// Lets go of a busy list's expired transfers, once they are enough to pay for moving the
    /// rest. Its trackers must be up to date.
    #[inline]
    pub fn trim(&mut self, horizon: Horizon) {
        if self.busy.as_ref().is_some_and(|busy| busy.trim_after < horizon.time) {
            self.trim_busy(horizon);
        }
    }

    #[cold]
    fn trim_busy(&mut self, horizon: Horizon) {
        let Some(busy) = &mut self.busy else { return };
        busy.trim_after = self.entries[self.entries.len() / 4].time;
        if busy.trim_after >= horizon.time {
            return;
        }
        let expired = partition_from_end(&self.entries, |entry| entry.time < horizon.time);
        if self.entries.len() - expired <= QUIET / 2 {
            self.busy = None;
        } else {
            busy.counterparties.forget(expired, &self.entries);
            busy.trackers.shift(expired);
        }
        self.keep_from(expired);
    }

    /// Leaves room for enough further entries to pay for the move, and not for many more.
    fn keep_from(&mut self, first: usize) {
        let kept = self.entries.len() - first;
        let wanted = in_size_class(kept + kept / 6 + 1);
        if (wanted..=wanted + wanted / 4 + 2).contains(&self.entries.capacity()) {
            self.entries.drop_first(first);
        } else {
            self.entries = ShortVec::with_room(&self.entries[first..], wanted);
        }
    }

    /// Takes the transfers with `other` out of `owner`'s list.
    pub(super) fn remove_with(&mut self, owner: Account, other: Account, horizon: Horizon) {
        let old = std::mem::take(self);
        let is_kept = |entry: &&Entry| entry.other != other && entry.time >= horizon.time;
        for kept in old.entries.iter().filter(is_kept) {
            let entry = Entry::new(kept.other, kept.stamp, kept.time, kept.value, kept.is_late());
            self.push(owner, entry, horizon);
        }
    }

    /// Says whether the list is empty afterwards.
    pub(super) fn free_if_before(&mut self, time: Micros) -> bool {
        let is_over = self.newest <= Roughly::of(time)
            && self.unless_dormant(time).last().is_none_or(|entry| entry.time < time);
        if is_over && self.entries.capacity() > 0 {
            *self = Self::default();
        }
        is_over || self.entries.is_empty()
    }
}

/// Allocators have four sizes to each doubling, and what lies between would be wasted.
fn in_size_class(count: usize) -> usize {
    count.next_multiple_of(1 << count.ilog2().saturating_sub(2))
}
