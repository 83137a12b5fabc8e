//! The actual transfers behind a row's features, as the graph stood at that row.

use std::sync::Arc;

use super::{Bins, Row};
use crate::stream::Micros;
use crate::stream::graph::{Direction, Stamp, Verdict};
use crate::stream::search::Tally;

/// Of a longer pattern, only the end is shown.
const LONGEST_PATTERN: usize = 200;
/// Once an alert shows this many transfers, it gets no further context.
const ROOM_FOR_CONTEXT: usize = 200;
const FAN_SHOWN: usize = 12;

/// One pattern that a transfer completes.
#[derive(Debug, Clone, PartialEq)]
pub struct Shown {
    pub pattern: &'static str,
    /// Their numbers, ending with the transfer's own. A path's are in the order that money goes.
    pub transfers: Vec<u64>,
    pub names: Option<Names>,
    /// Confirmed transfers, which go ahead of the others. The graph may no longer hold them.
    pub confirmed: Vec<Arc<Verdict>>,
}

/// What a user's own pattern calls itself and its parts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Names {
    pub pattern: String,
    pub description: String,
    /// Each variable, and the account that it stands for.
    pub accounts: Vec<(String, String)>,
    /// One for each transfer.
    pub variables: Vec<Option<String>>,
}

pub struct Evidence {
    sequence: u64,
    shown: Vec<Shown>,
}

impl Evidence {
    pub(in crate::stream) fn for_transfer(sequence: u64) -> Self {
        Self { sequence, shown: Vec::new() }
    }

    /// A pattern that a rule can name, which is therefore always shown.
    pub fn add(&mut self, pattern: &'static str, transfers: impl IntoIterator<Item = Stamp>) {
        let others = transfers.into_iter().map(|stamp| stamp.sequence(self.sequence));
        let mut transfers: Vec<_> = others.filter(|&other| other != self.sequence).collect();
        transfers.push(self.sequence);
        transfers.drain(..transfers.len().saturating_sub(LONGEST_PATTERN));
        self.shown.push(Shown { pattern, transfers, names: None, confirmed: Vec::new() });
    }

    /// The `transfers` end with the row's own.
    pub fn add_named(
        &mut self,
        pattern: &'static str,
        transfers: impl Iterator<Item = Stamp>,
        names: Names,
    ) {
        let transfers = transfers.map(|stamp| stamp.sequence(self.sequence)).collect();
        self.shown.push(Shown { pattern, transfers, names: Some(names), confirmed: Vec::new() });
    }

    /// Each is shown once, the oldest first.
    pub fn add_confirmed(&mut self, verdicts: impl Iterator<Item = Arc<Verdict>>) {
        let mut confirmed = Vec::new();
        for verdict in verdicts {
            if !confirmed.contains(&verdict) {
                confirmed.push(verdict);
            }
        }
        confirmed.sort_by_key(|verdict| verdict.timestamp);
        if !confirmed.is_empty() {
            let transfers = vec![self.sequence];
            self.shown.push(Shown { pattern: "confirmed", transfers, names: None, confirmed });
        }
    }

    /// The smallest pattern of each bin.
    pub fn add_each(&mut self, pattern: &'static str, tally: &Tally, bins: &Bins) {
        let mut last_bin = None;
        for (size, example) in tally.examples() {
            if bins.of(size) != std::mem::replace(&mut last_bin, bins.of(size)) {
                self.add(pattern, example.iter().copied());
            }
        }
    }

    /// Moves these patterns ahead of those that tell less.
    pub fn put_first(&mut self, pattern: &'static str) {
        self.shown.sort_by_key(|shown| shown.pattern != pattern);
    }

    /// Adds the payments of the source and the receipts of the target, if there is room.
    pub(in crate::stream) fn with_fans(mut self, row: &Row, window: Micros) -> Vec<Shown> {
        for (name, direction) in [("fan_out", Direction::Out), ("fan_in", Direction::In)] {
            let (account, other) = direction.ends(row.transfer);
            let legs = row.within(window).span(direction, account).neighbours().take(FAN_SHOWN);
            let legs: Vec<_> = legs.map(|(_, leg)| leg.stamp).collect();
            let taken: usize = self.shown.iter().map(|shown| shown.transfers.len()).sum();
            if account != other && legs.len() >= 2 && taken + legs.len() <= ROOM_FOR_CONTEXT {
                self.add(name, legs.into_iter().rev());
            }
        }
        self.shown
    }
}
