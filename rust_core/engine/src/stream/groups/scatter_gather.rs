//! Pairs of accounts joined through several middle accounts, with the transfer as a leg.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::graph::{Account, Direction};
use crate::stream::group::{Bins, Column, Evidence, Group, Needs, Row, Setting, Task};
use crate::stream::search::{Searcher, lists_to_scatter};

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
    type Scratch = Vec<(Direction, Account)>;

    fn columns(&self) -> Vec<Column> {
        self.bins.columns("scatter_gather", "Money split over {size} accounts and gathered again")
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.window)
    }

    fn prepare(&self, task: &Task, lists: &mut Self::Scratch) {
        if task.graph.adjacency.is_large() {
            lists.clear();
            for (place, transfer) in task.transfers.iter().enumerate() {
                lists_to_scatter(task.view(place, self.window), transfer, lists);
            }
            let view = task.view(0, self.window);
            lists.iter().for_each(|&(_, account)| view.prefetch_sides(account));
            for &(direction, account) in &*lists {
                view.prefetch(direction, std::iter::once(account), 8);
            }
        }
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut Self::Scratch, out: &mut [f32]) {
        let is_possible = row.degrees.allow_scatter_gather(self.window);
        let tally =
            is_possible.then(|| searcher.scatter_gathers(row.within(self.window), row.transfer));
        self.bins.histogram(tally, out);
    }

    fn evidence(
        &self,
        row: &Row,
        searcher: &mut Searcher,
        _: &mut Self::Scratch,
        evidence: &mut Evidence,
    ) {
        let tally = searcher.scatter_gathers(row.within(self.window), row.transfer);
        evidence.add_each("scatter_gather", tally, &self.bins);
    }
}
