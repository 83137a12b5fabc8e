//! The searches for patterns that a transfer completes.
//!
//! A cycle search first cuts out the `subgraph` that could hold one, exploring from
//! both ends, and then `walk`s it.

mod by_amount;
mod clique;
mod explore;
mod flow_cycle;
mod level;
mod marks;
mod overlap;
mod subgraph;
mod tally;
mod walk;

pub use by_amount::index_amounts;
use explore::{Explorer, Extent};
pub use flow_cycle::{FlowSearch, Payers};
pub use marks::Marks;
use overlap::Overlaps;
pub use overlap::lists_to_scatter;
use subgraph::Subgraph;
pub use tally::Tally;
use walk::Walker;

use super::Micros;
use super::graph::{Record, View};
use crate::workers::Scheduler;

/// The steps that one search may take. They are counted on the view, never on the storage, so a
/// search is cut at the same point whatever the batch.
#[derive(Debug, Clone, Copy, Default)]
pub struct Budget {
    left: i64,
}

/// The most that a cycle search takes once its row is sure to be truncated.
const STEPS_ONCE_TRUNCATED: i64 = 2000;

/// A search has used up its budget.
#[derive(Debug)]
pub struct Spent;

impl Budget {
    pub fn of(steps: Option<u64>) -> Self {
        Self { left: steps.map_or(i64::MAX, |steps| steps.min(i64::MAX as u64) as i64) }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Spent> {
        self.left -= steps as i64;
        if self.left < 0 { Err(Spent) } else { Ok(()) }
    }

    fn cut_short(&mut self) {
        self.left = self.left.min(STEPS_ONCE_TRUNCATED);
    }

    /// Spends them only if that many are left, so that the search can go on elsewhere.
    #[inline]
    pub fn try_spend(&mut self, steps: usize) -> bool {
        steps as i64 <= self.left && self.spend(steps).is_ok()
    }
}

/// One thread's working memory, kept from transfer to transfer so that searches do not allocate.
#[derive(Default)]
pub struct Searcher {
    explorer: Explorer,
    subgraph: Subgraph,
    walker: Walker,
    overlaps: Overlaps,
    tally: Tally,
    steps: Option<u64>,
    is_truncated: bool,
    /// Set while the subgraph has every path of this transfer's from that time on.
    all_paths_since: Option<Micros>,
}

impl Searcher {
    /// From now on, its tallies hold an example of each size.
    pub fn keep_examples(&mut self) {
        (self.tally, self.walker.tally) = (Tally::keeping_examples(), Tally::keeping_examples());
    }

    /// Starts on a transfer, each of whose searches may take `steps`.
    pub fn begin(&mut self, steps: Option<u64>) {
        (self.steps, self.is_truncated, self.all_paths_since) = (steps, false, None);
    }

    pub fn is_truncated(&self) -> bool {
        self.is_truncated
    }

    /// Simple cycles by hops.
    pub fn cycles(
        &mut self,
        view: View,
        transfer: &Record,
        longest: u32,
        scheduler: &Scheduler,
    ) -> &Tally {
        self.tally.clear();
        if transfer.source != transfer.target {
            let (hops, mut budget) = (longest - 1, Budget::of(self.steps));
            let explored =
                self.explorer.by_hops(view, transfer, hops, &mut self.subgraph, &mut budget);
            self.is_truncated |= explored.is_err();
            let has_all_paths = matches!(explored, Ok(Extent::AllPaths));
            self.all_paths_since = has_all_paths.then_some(view.since);
            self.subgraph.finish(if has_all_paths { u32::MAX } else { hops });
            self.walk::<false>(view, transfer.time, hops, scheduler);
        }
        &self.tally
    }

    /// Temporal cycles by hops. After `cycles`, it can often walk the same subgraph.
    pub fn temporal_cycles(
        &mut self,
        view: View,
        transfer: &Record,
        timestamp: Micros,
        scheduler: &Scheduler,
    ) -> &Tally {
        self.tally.clear();
        if transfer.source == transfer.target {
            return &self.tally;
        }
        if self.all_paths_since.is_some_and(|since| since <= view.since) {
            self.subgraph.know_no_arrivals();
        } else {
            let mut budget = self.for_cycles();
            let explored =
                self.explorer.by_time(view, transfer, timestamp, &mut self.subgraph, &mut budget);
            self.is_truncated |= explored.is_err();
            self.subgraph.finish(u32::MAX);
        }
        self.walk::<true>(view, timestamp, u32::MAX, scheduler);
        &self.tally
    }

    /// Scatter-gathers by middle accounts.
    pub fn scatter_gathers(&mut self, view: View, transfer: &Record) -> &Tally {
        let mut budget = self.start();
        let searched = self.overlaps.scatter_gathers(view, transfer, &mut self.tally, &mut budget);
        self.is_truncated |= searched.is_err();
        &self.tally
    }

    /// The number of two-by-two bicliques, and those of two by `k` or `k` by two, by `k`.
    pub fn bicliques(&mut self, view: View, transfer: &Record) -> (u64, &Tally) {
        let (mut count, mut budget) = (0, self.start());
        let found = (&mut count, &mut self.tally);
        self.is_truncated |= self.overlaps.bicliques(view, transfer, found, &mut budget).is_err();
        (count, &self.tally)
    }

    /// The number of triangles, and a clique of each size from three, whatever the directions.
    pub fn cliques(&mut self, view: View, transfer: &Record) -> (u64, &Tally) {
        let (mut triangles, mut budget) = (0, self.start());
        let found = (&mut triangles, &mut self.tally);
        self.is_truncated |= clique::search(view, transfer, found, &mut budget).is_err();
        (triangles, &self.tally)
    }

    /// Runs a group's own search with a fresh budget and an empty tally.
    pub fn run(
        &mut self,
        search: impl FnOnce(&mut Tally, &mut Budget) -> Result<(), Spent>,
    ) -> &Tally {
        let mut budget = self.start();
        self.is_truncated |= search(&mut self.tally, &mut budget).is_err();
        &self.tally
    }

    /// For a search that a group ran ahead, in `prepare`.
    pub fn note_truncation(&mut self, is_truncated: bool) {
        self.is_truncated |= is_truncated;
    }

    fn for_cycles(&self) -> Budget {
        let mut budget = Budget::of(self.steps);
        if self.is_truncated {
            budget.cut_short();
        }
        budget
    }

    fn start(&mut self) -> Budget {
        self.tally.clear();
        Budget::of(self.steps)
    }

    /// Counts the paths of up to `hops` that close a cycle through the subgraph.
    fn walk<const TEMPORAL: bool>(
        &mut self,
        view: View,
        timestamp: Micros,
        hops: u32,
        scheduler: &Scheduler,
    ) {
        if !self.subgraph.has_path() {
            return;
        }
        let mut budget = self.for_cycles();
        let (subgraph, walker) = (&self.subgraph, &mut self.walker);
        walker.start::<TEMPORAL>(subgraph, timestamp, hops);
        if self.steps.is_none() {
            walker.finish_in_parallel::<TEMPORAL>(subgraph, view, scheduler);
            return self.tally.raise_to(&walker.tally);
        }
        let outcome = walker.run::<TEMPORAL>(subgraph, view, &mut budget);
        self.tally.raise_to(&walker.tally);
        if outcome.is_ok() {
            return;
        }
        // Short cycles must be the last to suffer, so count again, shortest first.
        self.is_truncated = true;
        let mut budget = Budget::of(self.steps);
        budget.cut_short();
        for hops in 1..hops.min(subgraph.len() as u32) {
            walker.start::<TEMPORAL>(subgraph, timestamp, hops);
            let outcome = walker.run::<TEMPORAL>(subgraph, view, &mut budget);
            self.tally.raise_to(&walker.tally);
            if outcome.is_err() {
                break;
            }
        }
    }
}
