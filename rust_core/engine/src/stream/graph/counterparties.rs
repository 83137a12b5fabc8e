//! The distinct accounts in a busy list, so that parallel transfers cost a search nothing.

use hashbrown::HashMap;

use super::{Account, Entry, Stamp, partition_from_end, prefetch};
use crate::stream::Micros;

#[derive(Clone, Copy)]
struct Pair {
    latest: u32,
    /// Transfers from `counted_from` on.
    count: u32,
}

#[derive(Default)]
pub struct Counterparties {
    pairs: HashMap<Account, Pair>,
    counted_from: usize,
    /// Rising places: each account's latest transfer, and superseded ones not yet weeded out.
    shortlist: Vec<u32>,
    weed_at: usize,
}

impl Counterparties {
    /// Also links all parallel transfers. A quiet list links only those near in time, but a view of
    /// a busy one finds its way back from the very latest.
    pub fn of(entries: &mut [Entry]) -> Self {
        let mut counterparties = Self::default();
        for (place, entry) in entries.iter_mut().enumerate() {
            if let Some(previous) = counterparties.append(entry.other, place) {
                entry.link_back(place - previous);
            }
        }
        counterparties
    }

    pub fn shortlist(&self) -> &[u32] {
        &self.shortlist
    }

    #[inline]
    pub fn prefetch(&self, entries: &[Entry]) {
        prefetch(self.shortlist.as_ptr_range().end);
        prefetch(entries.as_ptr().wrapping_add(self.counted_from));
    }

    pub fn latest(&self, other: Account) -> Option<usize> {
        self.pairs.get(&other).map(|pair| pair.latest as usize)
    }

    pub fn count(&mut self, other: Account, since: Micros, entries: &[Entry]) -> usize {
        let expired = entries[self.counted_from..].iter().take_while(|entry| entry.time < since);
        self.count_from(self.counted_from + expired.count(), entries);
        self.pairs.get(&other).map_or(0, |pair| pair.count as usize)
    }

    /// Notes the transfer about to follow `entries`, and gives the place of the one it supersedes.
    pub fn add(&mut self, other: Account, entries: &[Entry], horizon: Stamp) -> Option<usize> {
        if self.shortlist.len() >= self.weed_at {
            // What was superseded after the horizon is still the latest to some search.
            let settled = partition_from_end(entries, |entry| horizon.is_after(entry.stamp));
            let is_needed =
                |place: usize| place >= settled || entries[place].is_latest(place, settled);
            self.shortlist.retain(|&place| is_needed(place as usize));
            self.weed_at = self.shortlist.len() * 3 / 2 + 16;
        }
        self.append(other, entries.len())
    }

    /// The first `expired` of `entries` are about to go, and the rest to move up.
    pub fn forget(&mut self, expired: usize, entries: &[Entry]) {
        self.count_from(expired.max(self.counted_from), entries);
        self.counted_from -= expired;
        let move_up = |place: &mut u32| place.checked_sub(expired as u32).map(|to| *place = to);
        self.pairs.retain(|_, pair| move_up(&mut pair.latest).is_some());
        self.pairs.shrink_to(2 * self.pairs.len());
        self.shortlist.retain_mut(|place| move_up(place).is_some());
        self.shortlist.shrink_to(2 * self.shortlist.len());
        self.weed_at = self.weed_at.min(self.shortlist.len() * 3 / 2 + 16);
    }

    fn append(&mut self, other: Account, place: usize) -> Option<usize> {
        let place = place as u32;
        self.shortlist.push(place);
        let pair = self.pairs.entry(other).or_insert(Pair { latest: place, count: 0 });
        pair.count += 1;
        let previous = std::mem::replace(&mut pair.latest, place);
        (previous != place).then_some(previous as usize)
    }

    fn count_from(&mut self, place: usize, entries: &[Entry]) {
        for entry in &entries[self.counted_from..place] {
            self.pairs.get_mut(&entry.other).expect("every entry has its pair").count -= 1;
        }
        self.counted_from = place;
    }
}
