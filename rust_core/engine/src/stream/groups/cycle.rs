//! Simple cycles that a transfer closes, by hops.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Bins, Column, Evidence, Group, Kind, Needs, Row, Setting};
use crate::stream::search::{Searcher, Tally};

#[derive(Deserialize)]
pub struct Cycle {
    cycle_window: Micros,
    max_cycle_length: u32,
    cycle_bins: Bins,
}

impl Group for Cycle {
    const SETTINGS: &[Setting] = &[
        Setting::window("cycle_window", "1d", "The window of the cycles."),
        Setting { name: "max_cycle_length", kind: Kind::Length, default: "10", help: "In hops." },
        Setting::bins("cycle_bins"),
    ];
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        self.cycle_bins.columns("cycle", "Rings of {size} accounts that this transfer closes")
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.cycle_window)
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let tally = row.degrees.allow_cycle(self.cycle_window).then(|| self.search(row, searcher));
        self.cycle_bins.histogram(tally, out);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        evidence.add_each("cycle", self.search(row, searcher), &self.cycle_bins);
    }
}

impl Cycle {
    fn search<'s>(&self, row: &Row, searcher: &'s mut Searcher) -> &'s Tally {
        let view = row.within(self.cycle_window);
        searcher.cycles(view, row.transfer, self.max_cycle_length, row.task.scheduler)
    }
}
