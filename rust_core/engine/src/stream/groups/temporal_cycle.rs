//! Cycles whose transfers can be chosen with strictly rising timestamps, by hops.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Bins, Column, Evidence, Group, Needs, Row, Setting};
use crate::stream::search::{Searcher, Tally};

#[derive(Deserialize)]
pub struct TemporalCycle {
    #[serde(rename = "temporal_cycle_window")]
    window: Micros,
    #[serde(rename = "temporal_cycle_bins")]
    bins: Bins,
}

impl Group for TemporalCycle {
    const SETTINGS: &[Setting] = &[
        Setting::window("temporal_cycle_window", "1d", "The window of the temporal cycles."),
        Setting::bins("temporal_cycle_bins"),
    ];
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let label = "Rings of {size} accounts that money went round in order";
        self.bins.columns("temporal_cycle", label)
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.window)
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let tally = row.degrees.allow_cycle(self.window).then(|| self.search(row, searcher));
        self.bins.histogram(tally, out);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        evidence.add_each("temporal_cycle", self.search(row, searcher), &self.bins);
        evidence.put_first("temporal_cycle");
    }
}

impl TemporalCycle {
    fn search<'s>(&self, row: &Row, searcher: &'s mut Searcher) -> &'s Tally {
        let view = row.within(self.window);
        searcher.temporal_cycles(view, row.transfer, row.timestamp(), row.task.scheduler)
    }
}
