//! All that a stream remembers, and what can be asked of it.

use std::ops::Range;
use std::sync::Arc;

use super::graph::{Graph, Horizon, NOBODY, Record, Sharding, Stamp, Transfer};
use super::group::{Degrees, Evidence, Row, Task};
use super::milestones::Milestones;
use super::route::{Place, Routes};
use super::summary::Summaries;
use super::{FeatureSet, Micros, Shown, Workspace};
use crate::workers::Scheduler;

/// They take about 2 MB.
const TRANSFERS_IN_CACHE: u64 = 1 << 14;

pub struct Window {
    pub features: Arc<FeatureSet>,
    pub(super) graph: Graph,
    /// By shard, then by group.
    pub(super) summaries: Vec<Vec<Summaries>>,
    pub(super) milestones: Milestones,
    pub(super) clock: Option<Micros>,
    /// The graph can be viewed as it stood at this transfer and at any later one.
    pub(super) oldest_viewable: u64,
    pub(super) slice: Slice,
}

/// The transfers last inserted, and what the groups read at their accounts.
pub struct Slice {
    pub records: Vec<Record>,
    pub routes: Routes,
    /// Of the amounts, and then of each further field.
    pub layers: Vec<Readings>,
}

pub struct Readings {
    pub width: usize,
    /// A reading for each of the shard's endpoints.
    pub by_shard: Vec<Vec<f32>>,
}

impl Readings {
    #[inline]
    pub fn at_mut(&mut self, (shard, endpoint): Place) -> &mut [f32] {
        &mut self.by_shard[shard as usize][endpoint as usize * self.width..][..self.width]
    }
}

impl Slice {
    /// That at the row's source, and that at its target.
    #[inline]
    pub fn readings(&self, layer: usize, row: usize) -> [&[f32]; 2] {
        let Readings { width, by_shard } = &self.layers[layer];
        let places = self.routes.places(row).map(|(shard, end)| (shard as usize, end as usize));
        places.map(|(shard, endpoint)| &by_shard[shard][endpoint * width..][..*width])
    }
}

impl Window {
    pub(super) fn new(features: Arc<FeatureSet>, sharding: Sharding, first_sequence: u64) -> Self {
        let fields = (0..features.listed_fields).map(|_| features.field_reading);
        let readings = |width| Readings { width, by_shard: vec![Vec::new(); sharding.shards()] };
        let layers = [features.reading].into_iter().chain(fields).map(readings).collect();
        let summaries = features.summaries.iter().copied().map(Summaries::new).collect();
        Self {
            graph: Graph::new(sharding, first_sequence, features.listed_fields),
            summaries: vec![summaries; sharding.shards()],
            milestones: Milestones::new(features.horizon),
            clock: None,
            oldest_viewable: first_sequence,
            slice: Slice { records: Vec::new(), routes: Routes::new(sharding), layers },
            features,
        }
    }

    /// The newest timestamp applied.
    pub fn clock(&self) -> Option<Micros> {
        self.clock
    }

    /// The numbers of the transfers within the retention. The next transfer gets its end.
    pub fn retained(&self) -> Range<u64> {
        self.graph.log.first_since(self.retained_since())..self.graph.log.held().end
    }

    /// The number of the oldest transfer that later features may depend on.
    pub fn oldest_remembered(&self) -> u64 {
        // A replay that starts at the transfer before a verdict is sure to pass it.
        let verdict = self.graph.verdicts.held().front().map(|it| it.arrived_at.saturating_sub(1));
        self.milestones.oldest().into_iter().chain(verdict).fold(self.retained().start, u64::min)
    }

    /// The numbers of the transfers for which there is evidence.
    pub fn viewable(&self) -> Range<u64> {
        self.oldest_viewable..self.graph.log.held().end
    }

    /// How many are held in memory. Those that have been forgotten are freed a little later.
    pub fn accounts(&self) -> usize {
        self.graph.accounts.len()
    }

    pub fn transfer(&self, sequence: u64) -> Transfer<'_> {
        self.graph.log.transfer(sequence, |account| self.graph.accounts.name(account))
    }

    /// The patterns that a viewable transfer completes.
    pub fn evidence(&self, sequence: u64, workspace: &mut Workspace) -> Vec<Shown> {
        let (graph, transfer) = (&self.graph, self.graph.log.record(sequence));
        if transfer.source == NOBODY {
            return Vec::new();
        }
        let row = Row {
            task: &Task {
                graph,
                transfers: &[*transfer],
                timestamps: &[graph.log.timestamp(sequence)],
                first_sequence: sequence,
                budget: self.features.budget,
                scheduler: &Scheduler::alone(),
            },
            place: 0,
            transfer,
            degrees: Degrees::UNKNOWN,
            readings: &[],
            own: 0..0,
        };
        let mut evidence = Evidence::for_transfer(sequence);
        workspace.searcher.keep_examples();
        workspace.searcher.begin(self.features.budget);
        self.features.groups.evidence(&row, workspace, &mut evidence);
        evidence.with_fans(&row, self.features.fan_window)
    }

    pub(super) fn retained_since(&self) -> Micros {
        self.clock.map_or(Micros::MIN, |clock| clock - self.features.retention)
    }

    /// Whether it is so small that prefetching would only cost time.
    pub(super) fn is_in_cache(&self) -> bool {
        let held = self.graph.log.held();
        held.end - held.start <= TRANSFERS_IN_CACHE && self.features.summaries.is_empty()
    }

    /// What no view can reach any more, the next transfer being applied at `now`.
    pub(super) fn horizon(&self, now: Micros) -> Horizon {
        let (log, FeatureSet { tracked, scanned, .. }) = (&self.graph.log, &*self.features);
        let is_held = self.oldest_viewable < log.held().end;
        let oldest_time = if is_held { log.record(self.oldest_viewable).time } else { now };
        let (stamp, time) =
            (Stamp::of(self.oldest_viewable), oldest_time - self.features.retention);
        Horizon { stamp, time, tracked: *tracked, scanned: *scanned }
    }
}
