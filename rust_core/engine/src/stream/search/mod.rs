//! The searches for patterns that a transfer completes.
//!
//! A cycle search first cuts out the `region` of the graph that could hold one, exploring from
//! both ends, and then `walk`s it.

mod clique;
mod explore;
mod marks;
mod overlap;
mod region;
mod tally;
mod walk;

use explore::{Explorer, Extent};
use overlap::Overlaps;
use region::Region;
pub use tally::Tally;
use walk::Walker;

use super::Micros;
use super::graph::{Record, View};
use crate::workers::Team;

/// The steps that one search may take. They are counted on the view, never on the storage, so a
/// search is cut at the same point whatever the batch.
#[derive(Debug, Clone, Copy)]
struct Budget {
    left: i64,
}

/// A search has used up its budget.
#[derive(Debug)]
struct Spent;

impl Budget {
    fn of(steps: Option<u64>) -> Self {
        Self { left: steps.map_or(i64::MAX, |steps| steps.min(i64::MAX as u64) as i64) }
    }

    #[inline]
    fn spend(&mut self, steps: usize) -> Result<(), Spent> {
        self.left -= steps as i64;
        if self.left < 0 { Err(Spent) } else { Ok(()) }
    }
}

/// One thread's working memory, kept from transfer to transfer so that searches do not allocate.
#[derive(Default)]
pub struct Searcher {
    explorer: Explorer,
    region: Region,
    walker: Walker,
    overlaps: Overlaps,
    tally: Tally,
    steps: Option<u64>,
    is_truncated: bool,
    /// Set while the region has every path of this transfer's from that time on.
    all_paths_since: Option<Micros>,
}

impl Searcher {
    /// A searcher whose tallies hold an example of each size.
    pub fn keeping_examples() -> Self {
        let tally = Tally::keeping_examples();
        Self { walker: Walker::new(tally.clone()), tally, ..Self::default() }
    }

    /// Starts on a transfer, each of whose searches may take `steps`.
    pub fn begin(&mut self, steps: Option<u64>) {
        (self.steps, self.is_truncated, self.all_paths_since) = (steps, false, None);
    }

    pub fn is_truncated(&self) -> bool {
        self.is_truncated
    }

    /// Simple cycles by hops.
    pub fn cycles(&mut self, view: View, transfer: &Record, longest: u32, team: &Team) -> &Tally {
        self.tally.clear();
        if transfer.source != transfer.target {
            let (hops, mut budget) = (longest - 1, Budget::of(self.steps));
            let explored =
                self.explorer.by_hops(view, transfer, hops, &mut self.region, &mut budget);
            self.is_truncated |= explored.is_err();
            let has_all_paths = matches!(explored, Ok(Extent::AllPaths));
            self.all_paths_since = has_all_paths.then_some(view.since);
            self.region.finish(if has_all_paths { u32::MAX } else { hops });
            self.walk::<false>(view, transfer, hops, team);
        }
        &self.tally
    }

    /// Temporal cycles by hops. After `cycles`, it can often walk the same region.
    pub fn temporal_cycles(&mut self, view: View, transfer: &Record, team: &Team) -> &Tally {
        self.tally.clear();
        if transfer.source == transfer.target {
            return &self.tally;
        }
        if self.all_paths_since.is_some_and(|since| since <= view.since) {
            self.region.know_no_arrivals(view);
        } else {
            let mut budget = Budget::of(self.steps);
            let explored = self.explorer.by_time(view, transfer, &mut self.region, &mut budget);
            self.is_truncated |= explored.is_err();
            self.region.finish(u32::MAX);
        }
        self.walk::<true>(view, transfer, u32::MAX, team);
        &self.tally
    }

    /// Scatter-gathers by middle accounts.
    pub fn scatter_gathers(&mut self, view: View, transfer: &Record) -> &Tally {
        self.tally.clear();
        let mut budget = Budget::of(self.steps);
        let searched = self.overlaps.scatter_gathers(view, transfer, &mut self.tally, &mut budget);
        self.is_truncated |= searched.is_err();
        &self.tally
    }

    /// The two-by-two bicliques, and the largest `k` with a two-by-`k` or `k`-by-two one.
    pub fn bicliques(&mut self, view: View, transfer: &Record) -> [u64; 2] {
        let (mut found, mut budget) = ([0; 2], Budget::of(self.steps));
        self.is_truncated |=
            self.overlaps.bicliques(view, transfer, &mut found, &mut budget).is_err();
        found
    }

    /// The triangles, and the size of the largest clique of three or more, whatever the directions.
    pub fn cliques(&mut self, view: View, transfer: &Record) -> [u64; 2] {
        let (mut found, mut budget) = ([0; 2], Budget::of(self.steps));
        self.is_truncated |= clique::search(view, transfer, &mut found, &mut budget).is_err();
        found
    }

    /// Counts the paths of up to `hops` that close a cycle through the region.
    fn walk<const TEMPORAL: bool>(
        &mut self,
        view: View,
        transfer: &Record,
        hops: u32,
        team: &Team,
    ) {
        if !self.region.has_path() {
            return;
        }
        let (region, walker) = (&self.region, &mut self.walker);
        walker.start::<TEMPORAL>(region, transfer.time, hops);
        if self.steps.is_none() {
            walker.finish_together::<TEMPORAL>(region, view, team);
            return self.tally.raise_to(&walker.tally);
        }
        let outcome = walker.run::<TEMPORAL>(region, view, &mut Budget::of(self.steps));
        self.tally.raise_to(&walker.tally);
        if outcome.is_ok() {
            return;
        }
        // Short cycles must be the last to suffer, so count again, shortest first.
        self.is_truncated = true;
        let mut budget = Budget::of(self.steps);
        for hops in 1..hops.min(region.len() as u32) {
            walker.start::<TEMPORAL>(region, transfer.time, hops);
            let outcome = walker.run::<TEMPORAL>(region, view, &mut budget);
            self.tally.raise_to(&walker.tally);
            if outcome.is_err() {
                break;
            }
        }
    }
}
