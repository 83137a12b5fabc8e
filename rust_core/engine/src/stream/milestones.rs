//! Where the stream stood at times whose transfers are no longer held.

use std::collections::VecDeque;

use super::Micros;
use super::graph::Record;

/// To a horizon. A rebuild replays at most one step more than it must.
const STEPS: Micros = 1024;

#[derive(Clone)]
pub struct Milestones {
    horizon: Micros,
    /// The end of each step of time that had transfers, and the number of its first.
    pub steps: VecDeque<(Micros, u64)>,
}

impl Milestones {
    pub fn new(horizon: Micros) -> Self {
        Self { horizon, steps: VecDeque::new() }
    }

    pub fn extend(&mut self, first_sequence: u64, records: &[Record]) {
        let (step, mut passed) = (self.horizon / STEPS + 1, 0);
        loop {
            let end = self.steps.back().map_or(Micros::MIN, |&(end, _)| end);
            passed += records[passed..].partition_point(|record| record.time < end);
            let Some(record) = records.get(passed) else { break };
            let end = (record.time.div_euclid(step) + 1) * step;
            self.steps.push_back((end, first_sequence + passed as u64));
        }
        let since = records.last().map_or(Micros::MIN, |last| last.time - self.horizon);
        self.steps.drain(..self.steps.partition_point(|&(end, _)| end <= since));
    }

    /// No transfer within the horizon has a lower number.
    pub fn oldest(&self) -> Option<u64> {
        self.steps.front().map(|&(_, sequence)| sequence)
    }
}
