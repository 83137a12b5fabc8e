//! Has every group fill in its columns for the slice just inserted.

use std::ops::Range;

use smallvec::SmallVec;

use super::graph::{Direction, prefetch, prefetch_all};
use super::group::{Row, Task};
use super::{Micros, Window, Workspace};
use crate::workers::Scheduler;

/// One thread's. Aligned, so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Scratch {
    workspace: Workspace,
    /// The features of the last task, row after row.
    pub rows: Vec<f32>,
    /// As rows of the batch.
    pub truncated: Vec<usize>,
}

pub struct Computation<'a> {
    pub window: &'a Window,
    /// Those of the whole batch.
    pub timestamps: &'a [Micros],
    /// Where the slice starts in the batch.
    pub first_row: usize,
    pub scheduler: &'a Scheduler<'a>,
}

impl Computation<'_> {
    /// `rows` are of the slice.
    pub fn run(
        &self,
        rows: Range<usize>,
        Scratch { workspace, rows: out, truncated }: &mut Scratch,
    ) {
        let Window { features, graph, slice, .. } = self.window;
        let first_sequence = graph.log.held().end - (slice.records.len() - rows.start) as u64;
        let task = &Task {
            graph,
            transfers: &slice.records[rows.clone()],
            timestamps: &self.timestamps[self.first_row..][rows.clone()],
            first_sequence,
            budget: features.budget,
            scheduler: self.scheduler,
        };
        if !self.window.is_in_cache() {
            self.prefetch(rows.clone());
        }
        features.groups.prepare(task, workspace);
        let width = features.columns.len();
        out.resize(rows.len() * width, 0.0);
        let mut readings = SmallVec::<[_; 4]>::new();
        for (place, number) in rows.enumerate() {
            readings.clear();
            (0..=graph.fields.len()).for_each(|layer| readings.push(slice.readings(layer, number)));
            let row = Row {
                task,
                place,
                transfer: &task.transfers[place],
                degrees: features.groups.degrees(readings[0]),
                readings: &readings,
                own: 0..0,
            };
            workspace.searcher.begin(features.budget);
            features.groups.compute(row, workspace, &mut out[place * width..][..width]);
            if workspace.searcher.is_truncated() {
                truncated.push(self.first_row + number);
            }
        }
    }

    /// Fetches the lists at which these transfers' searches start, all misses overlapping.
    fn prefetch(&self, rows: Range<usize>) {
        let Window { features, graph, slice, .. } = self.window;
        let transfers = rows.clone().zip(&slice.records[rows]);
        for (row, transfer) in transfers.clone() {
            prefetch(graph.adjacency.sides(transfer.source));
            prefetch(graph.adjacency.sides(transfer.target));
            slice.readings(0, row).into_iter().for_each(prefetch_all);
        }
        for (row, transfer) in transfers {
            let degrees = features.groups.degrees(slice.readings(0, row));
            if degrees.allow_cycle(0) | degrees.allow_scatter_gather(0) {
                for direction in Direction::BOTH {
                    graph.adjacency.side(direction, transfer.source).prefetch_latest(2);
                    graph.adjacency.side(direction, transfer.target).prefetch_latest(2);
                }
            }
        }
    }
}
