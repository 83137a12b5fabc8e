//! Rings that keep their amount: each transfer is later than the one before, and nearly as large.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::graph::Direction;
use crate::stream::group::{Bins, Column, Evidence, Group, Kind, Needs, Row, Setting, Task, Visit};
use crate::stream::search::{Budget, FlowSearch, Payers, Searcher, Spent, Tally, index_amounts};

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
    type Scratch = Searches;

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

    /// The searches take a step each in turn, so that their cache misses overlap.
    fn prepare(&self, task: &Task, Searches { all, going, payers }: &mut Searches) {
        all.resize_with(all.len().max(task.transfers.len()), RowSearch::default);
        going.clear();
        for (place, (row, transfer)) in all.iter_mut().zip(task.transfers).enumerate() {
            let view = task.view(place, self.window);
            row.search.start(view, transfer, task.timestamps[place], self.least_share);
            row.tally.clear();
            (row.budget, row.is_truncated) = (Budget::of(task.budget), false);
            going.extend((!row.search.is_done()).then_some(place));
        }
        while !going.is_empty() {
            for &place in &*going {
                all[place].search.prefetch(task.view(place, self.window), &all[place].budget);
            }
            going.retain(|&place| {
                let RowSearch { search, tally, budget, is_truncated } = &mut all[place];
                if search.is_wide() && task.scheduler.is_interrupted() {
                    return false;
                }
                let view = task.view(place, self.window);
                *is_truncated |= search.step(view, payers, tally, budget).is_err();
                !search.is_done()
            });
        }
    }

    #[inline]
    fn compute(&self, row: &Row, searcher: &mut Searcher, done: &mut Searches, out: &mut [f32]) {
        let RowSearch { tally, is_truncated, .. } = &done.all[row.place];
        searcher.note_truncation(*is_truncated);
        self.bins.histogram(Some(tally), out);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, own: &mut Searches, to: &mut Evidence) {
        let (view, mut search) = (row.within(self.window), FlowSearch::default());
        search.start(view, row.transfer, row.timestamp(), self.least_share);
        let tally = searcher.run(|tally, budget| {
            let mut outcome = Ok::<_, Spent>(());
            while !search.is_done() {
                outcome = search.step(view, &mut own.payers, tally, budget).and(outcome);
            }
            outcome
        });
        to.add_each("flow_cycle", tally, &self.bins);
        to.put_first("flow_cycle");
    }
}

#[derive(Default)]
pub struct Searches {
    /// By place in the task.
    all: Vec<RowSearch>,
    /// The places of those that are not done.
    going: Vec<usize>,
    payers: Payers,
}

#[derive(Default)]
struct RowSearch {
    search: FlowSearch,
    tally: Tally,
    budget: Budget,
    is_truncated: bool,
}
