//! Rings that keep their amount: each transfer is later than the one before, and nearly as large.
//!
//! The search follows the money backwards from the source, level by level, so that short rings are
//! the last to suffer from the budget. Few receipts are within a tenth of a given amount, so it
//! dies out after a few accounts even where everyone lies on some cycle.

use std::ops::Range;

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::graph::{Account, Direction, Entry, Stamp, View};
use crate::stream::group::{Bins, Column, Evidence, Group, Kind, Needs, Row, Setting, Visit};
use crate::stream::search::{
    Budget, Marks, Searcher, Spent, Tally, index_amounts, try_each_within,
};

/// A step is worth a cache miss, and a list's entries lie side by side.
const ENTRIES_PER_STEP: usize = 16;
const STEPS_PER_ACCOUNT: usize = 8;
/// A wider level is finished a part at a time, which bounds the memory of an exact search.
const PATHS_AT_ONCE: usize = 256;

#[derive(Deserialize)]
pub struct FlowCycle {
    #[serde(rename = "flow_cycle_window")]
    window: Micros,
    #[serde(rename = "flow_cycle_share")]
    least_share: f64,
    #[serde(rename = "flow_cycle_bins")]
    bins: Bins,
}

impl Group for FlowCycle {
    const SETTINGS: &[Setting] = &[
        Setting::window("flow_cycle_window", "3d", "The window of the flow cycles."),
        Setting {
            name: "flow_cycle_share",
            kind: Kind::Share,
            default: "0.9",
            help: "The least share of its amount that a flow cycle keeps at each hop.",
        },
        Setting::bins("flow_cycle_bins"),
    ];
    type Scratch = Search;

    fn columns(&self) -> Vec<Column> {
        self.bins.columns("flow_cycle", "Rings of {size} accounts that one sum went round")
    }

    fn needs(&self) -> Needs {
        Needs { retention: self.window, has_evidence: true, ..Needs::default() }
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        if visit.direction == Direction::In {
            index_amounts(&mut visit.sides[Direction::In as usize]);
        }
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, search: &mut Search, out: &mut [f32]) {
        let tally = searcher.run(|tally, budget| search.run(self, row, tally, budget));
        self.bins.histogram(Some(tally), out);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, search: &mut Search, to: &mut Evidence) {
        let tally = searcher.run(|tally, budget| search.run(self, row, tally, budget));
        to.add_each("flow_cycle", tally, &self.bins);
        to.put_first("flow_cycle");
    }
}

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
pub struct Search {
    paths: Vec<Path>,
    hops: Vec<Hop>,
    levels: Vec<Level>,
    /// Of the path being extended: the accounts that could come before it, and their hops.
    payers: Marks,
    candidates: Vec<(u32, Hop)>,
}

impl Search {
    fn run(
        &mut self,
        group: &FlowCycle,
        row: &Row,
        tally: &mut Tally,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let (view, transfer) = (row.within(group.window), row.transfer);
        if transfer.source == transfer.target
            || transfer.value <= 0.0
            || view.span_up_to(0, Direction::Out, transfer.target).is_empty()
        {
            return Ok(());
        }
        self.hops.clear();
        self.paths.clear();
        self.levels.clear();
        let (timestamp, value) = (row.timestamp, transfer.value);
        self.hops.push(Hop { timestamp, value, stamp: view.stamp, next: 0 });
        self.paths.push(Path { first: transfer.source, rest: 0, accounts: 1, hops: 0..1 });
        self.levels.push(Level { pending: 0..1, start: (0, 0) });

        let mut outcome = Ok(());
        while let Some(Level { pending, start }) = self.levels.last_mut() {
            let taken = pending.start..pending.end.min(pending.start + PATHS_AT_ONCE);
            pending.start = taken.end;
            if taken.is_empty() {
                self.paths.truncate(start.0);
                self.hops.truncate(start.1);
                self.levels.pop();
                continue;
            }
            if taken.len() == PATHS_AT_ONCE && row.scheduler.is_interrupted() {
                return Err(Spent);
            }
            view.prefetch(Direction::In, self.paths[taken.clone()].iter().map(|p| p.first), 32);
            let start = (self.paths.len(), self.hops.len());
            for path in taken {
                let is_whole = self.find_payers(path, group, view, transfer.target, budget)?;
                outcome = outcome.and(is_whole.then_some(()).ok_or(Spent));
                self.extend(path, view, transfer.target, tally);
            }
            self.levels.push(Level { pending: start.0..self.paths.len(), start });
        }
        outcome
    }

    /// Collects the receipts that the path's hops can be passing on, and says whether those are
    /// all. At a hub that the budget does not cover, it looks only at those from the target.
    fn find_payers(
        &mut self,
        path: usize,
        group: &FlowCycle,
        view: View,
        target: Account,
        budget: &mut Budget,
    ) -> Result<bool, Spent> {
        let Self { paths, hops, payers, candidates, .. } = self;
        let (Path { first, hops: own, .. }, share) = (&paths[path], group.least_share);
        payers.clear();
        candidates.clear();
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
                candidates
                    .push((payers.insert(entry.other).0, Hop { timestamp, value, stamp, next }));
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
            receipts.transfers_with(target).try_for_each(|entry| consider(entry, budget))?;
        }
        Ok(is_affordable)
    }

    /// Puts each payer before the path, which closes a ring if it is the target.
    fn extend(&mut self, path: usize, view: View, target: Account, tally: &mut Tally) {
        let Self { paths, hops, payers, candidates, .. } = self;
        candidates.sort_by_key(|&(payer, _)| payer);
        let accounts = paths[path].accounts + 1;
        for parallel in candidates.chunk_by(|one, next| one.0 == next.0) {
            let first = payers.accounts()[parallel[0].0 as usize];
            let mut on_path =
                std::iter::successors(Some(path), |&p| (p > 0).then(|| paths[p].rest));
            if first == target {
                let onward = |hop: &Hop| (hop.next > 0).then(|| hops[hop.next]);
                let ring = std::iter::successors(Some(parallel[0].1), onward);
                tally.add(accounts, || ring.map(|hop| hop.stamp).collect());
            } else if on_path.all(|part| paths[part].first != first) {
                view.prefetch_sides(first);
                let start = hops.len();
                hops.extend(parallel.iter().map(|&(_, hop)| hop));
                paths.push(Path { first, rest: path, accounts, hops: start..hops.len() });
            }
        }
    }
}
