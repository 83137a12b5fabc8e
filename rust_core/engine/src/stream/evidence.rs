//! The actual transfers behind a row's features, as the graph stood at that row.

use super::Engine;
use super::config::{Bins, Pattern};
use super::features::flow;
use super::graph::{Direction, Stamp};
use super::search::{Searcher, Tally};
use crate::workers::Team;

/// The most transfers that one alert shows. A pattern that would not fit is left out whole.
const TRANSFERS_SHOWN: usize = 200;
const PATTERNS_OF_A_KIND: usize = 9;
const FAN_SHOWN: usize = 12;

/// Finds evidence, and keeps its working memory from one alert to the next.
pub struct Evidence {
    searcher: Searcher,
}

impl Default for Evidence {
    fn default() -> Self {
        Self { searcher: Searcher::keeping_examples() }
    }
}

impl Evidence {
    /// The patterns that a viewable transfer completes, each as the numbers of its transfers, this
    /// one among them. A cycle's and a chain's are in the order in which the money goes.
    pub fn of(&mut self, engine: &Engine, sequence: u64) -> Vec<(&'static str, Vec<u64>)> {
        let (config, team, searcher) = (engine.config(), Team::alone(), &mut self.searcher);
        let (transfer, view) = engine.at(sequence);
        let within = |window| view.since(transfer.time - window);
        let mut found = Found { own: view.stamp, patterns: Vec::new() };
        searcher.begin(config.budget);
        // In the order of the features, so that a budget cuts the searches at the same points.
        if let Some(Pattern { window, bins }) = &config.cycles {
            let longest = config.max_cycle_length;
            found.add_each(
                "cycle",
                searcher.cycles(within(*window), transfer, longest, &team),
                bins,
            );
        }
        if let Some(Pattern { window, bins }) = &config.temporal_cycles {
            found.add_each(
                "temporal_cycle",
                searcher.temporal_cycles(within(*window), transfer, &team),
                bins,
            );
        }
        found.patterns.sort_by_key(|(name, _)| *name != "temporal_cycle");
        if let Some(Pattern { window, bins }) = &config.scatter_gather {
            found.add_each(
                "scatter_gather",
                searcher.scatter_gathers(within(*window), transfer),
                bins,
            );
        }
        // The strictest rule that finds a chain tells the most.
        let chain = |flow| {
            flow::chain(within(config.chain_window), transfer, flow).map(|hop| hop.stamp).collect()
        };
        if let Some(hops) = config.flows.iter().map(chain).find(|hops: &Vec<_>| !hops.is_empty()) {
            found.add("chain", hops.into_iter().rev());
        }
        if transfer.source != transfer.target {
            for (name, direction) in [("fan_out", Direction::Out), ("fan_in", Direction::In)] {
                let span = within(config.fan_window).span(direction, direction.ends(transfer).0);
                let legs: Vec<_> =
                    span.neighbours().take(FAN_SHOWN).map(|(_, leg)| leg.stamp).collect();
                if legs.len() >= 2 {
                    found.add(name, legs.into_iter().rev());
                }
            }
        }
        found.shown(sequence)
    }
}

struct Found {
    own: Stamp,
    patterns: Vec<(&'static str, Vec<Stamp>)>,
}

impl Found {
    fn add(&mut self, name: &'static str, transfers: impl Iterator<Item = Stamp>) {
        let others = transfers.filter(|&stamp| stamp != self.own);
        self.patterns.push((name, others.chain([self.own]).collect()));
    }

    /// The smallest pattern of each bin.
    fn add_each(&mut self, name: &'static str, tally: &Tally, bins: &Bins) {
        let mut last_bin = None;
        let firsts = tally.examples().filter(|(size, _)| {
            let bin = bins.of(*size);
            bin != std::mem::replace(&mut last_bin, bin)
        });
        for (_, example) in firsts.take(PATTERNS_OF_A_KIND) {
            self.add(name, example.iter().copied());
        }
    }

    fn shown(self, sequence: u64) -> Vec<(&'static str, Vec<u64>)> {
        let mut room = TRANSFERS_SHOWN;
        let fitting = self
            .patterns
            .into_iter()
            .filter(|(_, stamps)| room.checked_sub(stamps.len()).map(|left| room = left).is_some());
        let numbered =
            |stamps: Vec<Stamp>| stamps.iter().map(|stamp| stamp.sequence(sequence)).collect();
        fitting.map(|(name, stamps)| (name, numbered(stamps))).collect()
    }
}
