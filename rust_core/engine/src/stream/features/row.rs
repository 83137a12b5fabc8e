//! Runs a transfer's searches, and lays out their results beside what the lanes have read.

use std::ops::Range;

use super::flow;
use crate::stream::config::{Bins, Pattern};
use crate::stream::graph::{Record, Stamp, View, prefetch};
use crate::stream::lane::Lane;
use crate::stream::search::{Searcher, Tally};
use crate::stream::stats::Statistics;
use crate::stream::{Config, Micros};
use crate::workers::Team;

pub struct Describer<'a> {
    config: &'a Config,
    /// Outgoing then incoming: of the amounts, and then of each further field.
    lanes: &'a [Lane],
    team: &'a Team<'a>,
    recalled_offsets: [usize; 7],
}

impl<'a> Describer<'a> {
    pub fn new(config: &'a Config, lanes: &'a [Lane], team: &'a Team<'a>) -> Self {
        let widths = Lane::recalled_widths(config);
        let recalled_offsets = std::array::from_fn(|part| widths[..part].iter().sum());
        Self { config, lanes, team, recalled_offsets }
    }

    /// Fetches the lists at which these transfers' searches start, all misses overlapping.
    pub fn prepare(&self, first_row: usize, transfers: &[Record]) {
        let [outgoing, incoming] = [self.lanes[0].sides(), self.lanes[1].sides()];
        for transfer in transfers {
            prefetch(&incoming[transfer.source as usize]);
            prefetch(&outgoing[transfer.target as usize]);
        }
        let has_flows = !self.config.flows.is_empty();
        for (row, transfer) in (first_row..).zip(transfers) {
            let (fans, ends) = (self.fans(row), [transfer.source, transfer.target]);
            let [source, target] = ends.map(|account| account as usize);
            if has_flows {
                incoming[source].prefetch(8);
            }
            if fans.allow_cycle(0) | fans.allow_scatter_gather(0) {
                incoming[source].prefetch_latest();
                outgoing[target].prefetch_latest();
                prefetch(&outgoing[source]);
                prefetch(&incoming[target]);
            }
        }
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
        let fans = self.fans(row);
        if let Some(Pattern { window, bins }) = &config.cycles {
            let longest = config.max_cycle_length;
            let tally = fans
                .allow_cycle(*window)
                .then(|| searcher.cycles(within(*window), transfer, longest, self.team));
            histogram(tally, bins, out);
        }
        if let Some(Pattern { window, bins }) = &config.temporal_cycles {
            let tally = fans
                .allow_cycle(*window)
                .then(|| searcher.temporal_cycles(within(*window), transfer, self.team));
            histogram(tally, bins, out);
        }
        if let Some(Pattern { window, bins }) = &config.scatter_gather {
            let tally = fans
                .allow_scatter_gather(*window)
                .then(|| searcher.scatter_gathers(within(*window), transfer));
            histogram(tally, bins, out);
        }
        if config.statistics.is_some() {
            self.statistics(row, out);
        }
        if self.recalled_offsets[3] > 0 {
            self.recall(row, 0..3, out);
        }
        for flow in &config.flows {
            out.extend(flow::describe(within(config.chain_window), transfer, flow));
        }
        if config.habit.is_some() {
            self.recall(row, 3..6, out);
        }
        if let Some(window) = config.biclique {
            out.extend(searcher.bicliques(within(window), transfer).map(|count| count as f32));
        }
        if let Some(window) = config.clique {
            out.extend(searcher.cliques(within(window), transfer).map(|count| count as f32));
        }
        searcher.is_truncated()
    }

    fn fans(&self, row: usize) -> Fans {
        match self.config.statistics {
            Some(window) => {
                Fans { window, counts: four_sides(self.lanes, row).map(|side| side.counts[0]) }
            }
            None => Fans { window: -1, counts: [0.0; 4] },
        }
    }

    fn statistics(&self, row: usize, out: &mut Vec<f32>) {
        let sides = |lanes| four_sides(lanes, row);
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

    /// Appends these parts of what was recalled, each from the outgoing lane and the incoming.
    fn recall(&self, row: usize, parts: Range<usize>, out: &mut Vec<f32>) {
        let width = self.recalled_offsets[6];
        for part in parts.map(|part| self.recalled_offsets[part]..self.recalled_offsets[part + 1]) {
            for lane in &self.lanes[..2] {
                out.extend_from_slice(&lane.recalled(row, width)[part.clone()]);
            }
        }
    }
}

/// Source out, source in, target out and target in.
fn four_sides(lanes: &[Lane], row: usize) -> [&Statistics; 4] {
    let [source_out, target_out] = lanes[0].statistics(row);
    let [source_in, target_in] = lanes[1].statistics(row);
    [source_out, source_in, target_out, target_in]
}

/// The four sides' fans rule out most searches in a window no longer than theirs, and reading
/// them touches no cold memory.
struct Fans {
    window: Micros,
    counts: [f32; 4],
}

impl Fans {
    fn allow_cycle(&self, window: Micros) -> bool {
        let [_, source_in, target_out, _] = self.counts;
        (window > self.window) | ((source_in > 0.0) & (target_out > 0.0))
    }

    fn allow_scatter_gather(&self, window: Micros) -> bool {
        let [source_out, source_in, target_out, target_in] = self.counts;
        let scatters = (source_out > 1.0) & (target_out > 0.0);
        let gathers = (target_in > 1.0) & (source_in > 0.0);
        (window > self.window) | scatters | gathers
    }
}

fn histogram(tally: Option<&Tally>, bins: &Bins, out: &mut Vec<f32>) {
    let first = out.len();
    out.resize(first + bins.0.len(), 0.0);
    // Sizes come in order, so each bin is summed as an integer and rounded once.
    let mut running = (0, 0);
    for (size, count) in tally.into_iter().flat_map(Tally::by_size) {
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
