//! Runs a transfer's searches, and lays out their results beside what the lanes have read.

use super::{flow, habit, history};
use crate::stream::Config;
use crate::stream::config::{Bins, Pattern};
use crate::stream::graph::{Record, Stamp, View};
use crate::stream::lane::Lane;
use crate::stream::search::{Searcher, Tally};
use crate::stream::stats::Statistics;
use crate::workers::Team;

pub struct Describer<'a> {
    config: &'a Config,
    /// Outgoing then incoming: of the amounts, and then of each further field.
    lanes: &'a [Lane],
    team: &'a Team<'a>,
    account_history: usize,
}

impl<'a> Describer<'a> {
    pub fn new(config: &'a Config, lanes: &'a [Lane], team: &'a Team<'a>) -> Self {
        let account_history = history::account_columns(&config.history).len();
        Self { config, lanes, team, account_history }
    }

    /// Appends the features of the lanes' arrival number `row`, and says if they are truncated.
    pub fn describe(
        &self,
        row: usize,
        stamp: Stamp,
        transfer: &Record,
        searcher: &mut Searcher,
        out: &mut Vec<f32>,
    ) -> bool {
        let config = self.config;
        let sides = [self.lanes[0].sides(), self.lanes[1].sides()];
        let within = |window| View { sides, stamp, since: transfer.time - window };
        searcher.begin(config.budget);
        if let Some(Pattern { window, bins }) = &config.cycles {
            let longest = config.max_cycle_length;
            histogram(searcher.cycles(within(*window), transfer, longest, self.team), bins, out);
        }
        if let Some(Pattern { window, bins }) = &config.temporal_cycles {
            histogram(searcher.temporal_cycles(within(*window), transfer, self.team), bins, out);
        }
        if let Some(Pattern { window, bins }) = &config.scatter_gather {
            histogram(searcher.scatter_gathers(within(*window), transfer), bins, out);
        }
        if config.statistics.is_some() {
            self.statistics(row, out);
        }
        self.history(row, out);
        for flow in &config.flows {
            out.extend(flow::describe(within(config.chain_window), transfer, flow));
        }
        if let Some(window) = config.habit {
            habit::describe(within(window), transfer, out);
        }
        if let Some(window) = config.biclique {
            out.extend(searcher.bicliques(within(window), transfer).map(|count| count as f32));
        }
        if let Some(window) = config.clique {
            out.extend(searcher.cliques(within(window), transfer).map(|count| count as f32));
        }
        searcher.is_truncated()
    }

    fn statistics(&self, row: usize, out: &mut Vec<f32>) {
        let sides = |lanes: &'a [Lane]| -> [&'a Statistics; 4] {
            let ([source_out, target_out], [source_in, target_in]) =
                (lanes[0].statistics(row), lanes[1].statistics(row));
            [source_out, source_in, target_out, target_in]
        };
        let all @ [source_out, source_in, target_out, target_in] = sides(self.lanes);
        for side in all {
            out.extend_from_slice(&side.counts);
            out.extend_from_slice(&side.amount);
            out.extend_from_slice(&side.age);
        }
        for side in self.lanes[2..].chunks(2).flat_map(sides) {
            out.extend_from_slice(&side.amount);
        }
        if self.config.gather_scatter {
            let sizes =
                [source_in.fan().min(source_out.fan()), target_in.fan().min(target_out.fan())];
            out.extend(sizes.map(|size| if size >= 2 { size as f32 } else { 0.0 }));
        }
        if let Some(bins) = &self.config.fan_bins {
            one_hot(target_in.fan(), bins, out);
            one_hot(source_out.fan(), bins, out);
        }
        if let Some(bins) = &self.config.degree_bins {
            one_hot(target_in.degree(), bins, out);
            one_hot(source_out.degree(), bins, out);
        }
    }

    fn history(&self, row: usize, out: &mut Vec<f32>) {
        let account = self.account_history;
        let width = 2 * account + self.config.pairs.map_or(0, |_| history::PAIR_COLUMNS.len());
        if width == 0 {
            return;
        }
        for part in [0..account, account..2 * account, 2 * account..width] {
            for lane in &self.lanes[..2] {
                out.extend_from_slice(&lane.history(row, width)[part.clone()]);
            }
        }
    }
}

fn histogram(tally: &Tally, bins: &Bins, out: &mut Vec<f32>) {
    let first = out.len();
    out.resize(first + bins.0.len(), 0.0);
    // Sizes come in order, so each bin is summed as an integer and rounded once.
    let mut running = (0, 0);
    for (size, count) in tally.by_size() {
        if let Some(bin) = bins.of(size) {
            running = (bin, count + if bin == running.0 { running.1 } else { 0 });
            out[first + bin] = running.1 as f32;
        }
    }
}

fn one_hot(size: usize, bins: &Bins, out: &mut Vec<f32>) {
    let own = bins.of(size);
    out.extend((0..bins.0.len()).map(|bin| f32::from(Some(bin) == own)));
}
