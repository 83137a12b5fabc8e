//! Pairs of accounts joined through several middle accounts, with the transfer as a leg.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Bins, Column, Evidence, Group, Needs, Row, Setting};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct ScatterGather {
    #[serde(rename = "scatter_gather_window")]
    window: Micros,
    #[serde(rename = "scatter_gather_bins")]
    bins: Bins,
}

impl Group for ScatterGather {
    const SETTINGS: &[Setting] = &[
        Setting::window("scatter_gather_window", "6h", "The window of the scatter-gathers."),
        Setting::bins("scatter_gather_bins"),
    ];
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        self.bins.columns("scatter_gather", "Money split over {size} accounts and gathered again")
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.window)
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let is_possible = row.degrees.allow_scatter_gather(self.window);
        let tally =
            is_possible.then(|| searcher.scatter_gathers(row.within(self.window), row.transfer));
        self.bins.histogram(tally, out);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        let tally = searcher.scatter_gathers(row.within(self.window), row.transfer);
        evidence.add_each("scatter_gather", tally, &self.bins);
    }
}
