//! A transfer, as a group sees it when its features are computed.

use std::ops::Range;

use crate::stream::Micros;
use crate::stream::graph::{Graph, Record, View};
use crate::workers::Scheduler;

/// Consecutive transfers that one thread computes.
pub struct Task<'a> {
    pub graph: &'a Graph,
    pub transfers: &'a [Record],
    /// Their own, which are before the transfers' times if they came late.
    pub timestamps: &'a [Micros],
    pub first_sequence: u64,
    /// Steps for each search. `None` is exact.
    pub budget: Option<u64>,
    pub scheduler: &'a Scheduler<'a>,
}

impl<'a> Task<'a> {
    /// The graph within `window` of the transfer at that place in the task.
    #[inline]
    pub fn view(&self, place: usize, window: Micros) -> View<'a> {
        self.graph.view(self.first_sequence + place as u64, self.transfers[place].time - window)
    }
}

pub struct Row<'a> {
    pub task: &'a Task<'a>,
    /// The transfer's place in the task.
    pub place: usize,
    pub transfer: &'a Record,
    pub degrees: Degrees,
    /// All groups' readings at the source and the target: of the amounts, then of each field.
    pub(in crate::stream) readings: &'a [[&'a [f32]; 2]],
    /// Where the computing group's lie in those.
    pub(in crate::stream) own: Range<usize>,
}

impl<'a> Row<'a> {
    /// Its own, which is before `transfer.time` if it came late.
    #[inline]
    pub fn timestamp(&self) -> Micros {
        self.task.timestamps[self.place]
    }

    /// The graph as it stood at this transfer, back to `window` before it.
    #[inline]
    pub fn within(&self, window: Micros) -> View<'a> {
        self.task.view(self.place, window)
    }

    /// The group's reading at the source, and that at the target.
    #[inline]
    pub fn readings(&self) -> [&'a [f32]; 2] {
        self.readings[0].map(|reading| &reading[self.own.clone()])
    }

    /// The same for each further field.
    pub fn field_readings(&self) -> impl Iterator<Item = [&'a [f32]; 2]> {
        self.readings[1..].iter().map(|ends| ends.map(|reading| &reading[self.own.clone()]))
    }

    /// Writes that `part` of the source's reading and then of the target's, and gives what is left.
    #[inline]
    pub fn copy_readings<'o>(&self, part: Range<usize>, out: &'o mut [f32]) -> &'o mut [f32] {
        self.readings().iter().fold(out, |out, reading| {
            let (cells, rest) = out.split_at_mut(part.len());
            cells.copy_from_slice(&reading[part.clone()]);
            rest
        })
    }
}

/// Counts on the four sides, if the statistics have been read. They rule out most searches in a
/// window no longer than theirs, and touch no cold memory.
#[derive(Clone, Copy)]
pub struct Degrees {
    pub window: Micros,
    pub fans: [f32; 4],
    pub transfers: [f32; 4],
}

impl Degrees {
    pub const UNKNOWN: Self = Self { window: -1, fans: [0.0; 4], transfers: [0.0; 4] };

    #[inline]
    pub fn allow_cycle(&self, window: Micros) -> bool {
        let [_, source_in, target_out, _] = self.fans;
        (window > self.window) | ((source_in > 0.0) & (target_out > 0.0))
    }

    #[inline]
    pub fn allow_scatter_gather(&self, window: Micros) -> bool {
        let [source_out, source_in, target_out, target_in] = self.fans;
        let scatters = (source_out > 1.0) & (target_out > 0.0);
        let gathers = (target_in > 1.0) & (source_in > 0.0);
        (window > self.window) | scatters | gathers
    }
}
