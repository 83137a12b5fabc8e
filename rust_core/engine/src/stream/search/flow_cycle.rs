//! Follows the money backwards from a transfer's source, level by level, so that short rings are the
//! last to suffer from the budget. Few receipts are within a tenth of a given amount, so the search
//! dies out after a few accounts even where everyone lies on some cycle.
//!
//! It stops after each level, so that several transfers' searches can wait for memory together.

use std::ops::Range;

use super::by_amount::try_each_within;
use super::{Budget, Marks, Spent, Tally};
use crate::stream::Micros;
use crate::stream::graph::{Account, Direction, Entry, Record, Stamp, View};

/// A step is worth a cache miss, and a list's entries lie side by side.
const ENTRIES_PER_STEP: usize = 16;
const STEPS_PER_ACCOUNT: usize = 8;
/// A wider level is finished a part at a time, which bounds the memory of an exact search.
const PATHS_AT_ONCE: usize = 256;
/// About as many receipts as an account has that is not busy.
const PREFETCHED: usize = 96;

/// A transfer from which the money can have gone on to the new one.
#[derive(Clone, Copy)]
struct Hop {
    timestamp: Micros,
    value: f64,
    stamp: Stamp,
    /// The hop that follows it. The new transfer is hop 0.
    next: usize,
}

/// A sequence of accounts that ends at the source, with every first hop that it can have. So
/// parallel transfers make one path, and each sequence is counted once.
#[derive(Clone)]
struct Path {
    first: Account,
    /// The path without its first account. The source alone is path 0.
    rest: usize,
    accounts: usize,
    hops: Range<usize>,
}

/// Paths that are still to be extended, and where their level starts in `paths` and `hops`.
struct Level {
    pending: Range<usize>,
    start: (usize, usize),
}

#[derive(Default)]
pub struct FlowSearch {
    target: Account,
    least_share: f64,
    paths: Vec<Path>,
    hops: Vec<Hop>,
    levels: Vec<Level>,
}

/// The accounts that could come before the paths being extended.
#[derive(Default)]
pub struct Payers {
    /// Each with its payer, path after path.
    receipts: Vec<(Account, Hop)>,
    /// Each path that has any, and where they are.
    by_path: Vec<(usize, Range<usize>)>,
    /// Those of one path.
    accounts: Marks,
    /// By their numbers there: how many hops each has, and then where its next goes.
    places: Vec<usize>,
}

impl FlowSearch {
    pub fn start(&mut self, view: View, transfer: &Record, timestamp: Micros, least_share: f64) {
        let Record { source, target, value, .. } = *transfer;
        (self.target, self.least_share) = (target, least_share);
        self.hops.clear();
        self.paths.clear();
        self.levels.clear();
        if source != target && value > 0.0 && view.has_over(0, Direction::Out, target) {
            self.hops.push(Hop { timestamp, value, stamp: view.stamp, next: 0 });
            self.paths.push(Path { first: source, rest: 0, accounts: 1, hops: 0..1 });
            self.levels.push(Level { pending: 0..1, start: (0, 0) });
        }
    }

    pub fn is_done(&self) -> bool {
        self.levels.is_empty()
    }

    /// Whether the next step is a long one.
    pub fn is_wide(&self) -> bool {
        self.next_paths().len() == PATHS_AT_ONCE
    }

    #[inline]
    pub fn prefetch(&self, view: View, budget: &Budget) {
        let accounts = self.paths[self.next_paths()].iter().map(|path| path.first);
        // A level grows wide where most receipts fit, and then each takes a step.
        let within_budget = budget.left as usize / PREFETCHED + 1;
        view.prefetch(Direction::In, accounts.take(within_budget), PREFETCHED);
    }

    /// Extends the next paths. It may go on after `Spent`, if it has only passed a hub by.
    pub fn step(
        &mut self,
        view: View,
        payers: &mut Payers,
        tally: &mut Tally,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let (taken, start) = (self.next_paths(), (self.paths.len(), self.hops.len()));
        self.levels.last_mut().into_iter().for_each(|level| level.pending.start = taken.end);
        let mut is_whole = true;
        let Payers { receipts, by_path, accounts, places } = payers;
        receipts.clear();
        by_path.clear();
        for path in taken {
            let first = receipts.len();
            is_whole &= self
                .find_receipts(path, view, receipts, budget)
                .inspect_err(|_| self.levels.clear())?;
            self.close_ring(path, &receipts[first..], tally);
            by_path.extend((receipts.len() > first).then_some((path, first..receipts.len())));
        }
        // Only now, since the level in which the budget ends is the largest.
        for (path, own) in by_path.drain(..) {
            self.extend(path, view, &mut receipts[own], accounts, places);
        }
        self.levels.push(Level { pending: start.0..self.paths.len(), start });
        while let Some(Level { start, .. }) = self.levels.pop_if(|level| level.pending.is_empty()) {
            self.paths.truncate(start.0);
            self.hops.truncate(start.1);
        }
        is_whole.then_some(()).ok_or(Spent)
    }

    fn next_paths(&self) -> Range<usize> {
        let pending = self.levels.last().map_or(0..0, |level| level.pending.clone());
        pending.start..pending.end.min(pending.start + PATHS_AT_ONCE)
    }

    /// Collects the receipts that the path's hops can be passing on, and says whether those are
    /// all. At a hub that the budget does not cover, it looks only at those from the target.
    fn find_receipts(
        &self,
        path: usize,
        view: View,
        found: &mut Vec<(Account, Hop)>,
        budget: &mut Budget,
    ) -> Result<bool, Spent> {
        let (Path { first, hops: own, .. }, hops) = (&self.paths[path], &self.hops);
        let share = self.least_share;
        let values = hops[own.clone()].iter().map(|hop| hop.value);
        let (least, most) = values.fold((f64::MAX, 0.0), |(a, b), v| (v.min(a), v.max(b)));
        // A little wide, so that only the division below decides at the edge.
        let most = most / share * (1.0 + 1e-9);
        let mut consider = |entry: &Entry, budget: &mut Budget| {
            budget.spend(own.len())?;
            let (timestamp, Entry { value, stamp, .. }) = (view.timestamp(entry), *entry);
            let passes_it_on = |&next: &usize| {
                let hop = &hops[next];
                timestamp < hop.timestamp && hop.value <= value && hop.value / value >= share
            };
            if let Some(next) = own.clone().find(passes_it_on) {
                found.push((entry.other, Hop { timestamp, value, stamp, next }));
            }
            Ok(())
        };
        budget.spend(STEPS_PER_ACCOUNT)?;
        let receipts = view.span(Direction::In, *first);
        let is_affordable = budget.try_spend(receipts.len() / ENTRIES_PER_STEP);
        if is_affordable {
            let (list, places) = ((view, Direction::In, *first), receipts.places());
            try_each_within(list, places, (least, most), |entry| consider(entry, budget))?;
        } else {
            receipts.transfers_with(self.target).try_for_each(|entry| consider(entry, budget))?;
        }
        Ok(is_affordable)
    }

    fn close_ring(&self, path: usize, receipts: &[(Account, Hop)], tally: &mut Tally) {
        if let Some(&(_, first)) = receipts.iter().find(|(payer, _)| *payer == self.target) {
            let onward = |hop: &Hop| (hop.next > 0).then(|| self.hops[hop.next]);
            let ring = std::iter::successors(Some(first), onward);
            tally.add(self.paths[path].accounts + 1, || ring.map(|hop| hop.stamp).collect());
        }
    }

    /// Puts each payer before the path, in the order of their first receipts.
    fn extend(
        &mut self,
        path: usize,
        view: View,
        receipts: &mut [(u32, Hop)],
        payers: &mut Marks,
        places: &mut Vec<usize>,
    ) {
        let Self { paths, hops, target, .. } = self;
        payers.clear();
        places.clear();
        places.resize(receipts.len(), 0);
        for (payer, _) in &mut *receipts {
            *payer = payers.insert(*payer).0;
            places[*payer as usize] += 1;
        }
        let (accounts, mut end) = (paths[path].accounts + 1, hops.len());
        for (&first, place) in payers.accounts().iter().zip(&mut *places) {
            (*place, end) = (end, end + *place);
            let mut on_path =
                std::iter::successors(Some(path), |&p| (p > 0).then(|| paths[p].rest));
            if first != *target && on_path.all(|part| paths[part].first != first) {
                view.prefetch_sides(first);
                paths.push(Path { first, rest: path, accounts, hops: *place..end });
            }
        }
        hops.resize(end, hops[0]);
        for &mut (payer, hop) in receipts {
            hops[places[payer as usize]] = hop;
            places[payer as usize] += 1;
        }
    }
}
