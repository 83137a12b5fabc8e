//! Runs a transfer's searches, and lays out their results beside what the lanes have read.

use std::ops::Range;

use super::flow::Chains;
use crate::stream::config::{Bins, Pattern};
use crate::stream::graph::{Direction, Record, Stamp, View, prefetch, prefetch_all};
use crate::stream::layer::Layer;
use crate::stream::route::Routes;
use crate::stream::search::{Searcher, Tally};
use crate::stream::stats::{AMOUNTS, DEGREE, FAN, WIDTH};
use crate::stream::{Config, Micros};
use crate::workers::Team;

/// That of a transfer's source, and that of its target.
type Readings<'a> = [&'a [f32]; 2];

/// One thread's working memory.
#[derive(Default)]
pub struct Workspace {
    searcher: Searcher,
    chains: Chains,
    /// The features of the transfers last described, row after row.
    pub rows: Vec<f32>,
}

pub struct Describer<'a> {
    pub config: &'a Config,
    /// Of the amounts, and then of each further field.
    pub layers: &'a [Layer],
    pub routes: &'a Routes,
    pub team: &'a Team<'a>,
    /// The number of the routes' first transfer.
    pub first_sequence: u64,
}

impl Describer<'_> {
    /// Describes the routes' transfers from `first_row` on, and tells of each row that is truncated.
    pub fn describe(
        &self,
        first_row: usize,
        transfers: &[Record],
        Workspace { searcher, chains, rows }: &mut Workspace,
        mut on_truncated: impl FnMut(usize),
    ) {
        self.fetch(first_row, transfers);
        let Config { flows, chain_window, .. } = self.config;
        if !flows.is_empty() {
            let view_of = |place| self.view(first_row + place, &transfers[place], *chain_window);
            chains.follow(transfers, view_of, flows);
        }
        rows.clear();
        for (place, transfer) in transfers.iter().enumerate() {
            let row = first_row + place;
            self.write_row(row, transfer, chains.features(place, flows.len()), searcher, rows);
            if searcher.is_truncated() {
                on_truncated(row);
            }
        }
    }

    fn view(&self, row: usize, transfer: &Record, window: Micros) -> View<'_> {
        let stamp = Stamp::of(self.first_sequence + row as u64);
        View { adjacency: &self.layers[0].adjacency, stamp, since: transfer.time - window }
    }

    /// Fetches the lists at which these transfers' searches start, all misses overlapping.
    fn fetch(&self, first_row: usize, transfers: &[Record]) {
        let amounts = &self.layers[0];
        let readings = |row| amounts.readings(self.routes, row);
        let side = |direction, account| amounts.adjacency.side(direction, account);
        for (row, transfer) in (first_row..).zip(transfers) {
            prefetch(amounts.adjacency.sides(transfer.source));
            prefetch(amounts.adjacency.sides(transfer.target));
            readings(row).into_iter().for_each(prefetch_all);
        }
        for (row, transfer) in (first_row..).zip(transfers) {
            let fans = self.fans(readings(row));
            if fans.allow_cycle(0) | fans.allow_scatter_gather(0) {
                for direction in Direction::BOTH {
                    side(direction, transfer.source).prefetch_latest(2);
                    side(direction, transfer.target).prefetch_latest(2);
                }
            }
        }
    }

    fn write_row(
        &self,
        row: usize,
        transfer: &Record,
        flows: &[f32],
        searcher: &mut Searcher,
        out: &mut Vec<f32>,
    ) {
        let (config, parts) = (self.config, &self.layers[0].parts);
        let within = |window| self.view(row, transfer, window);
        let readings = self.layers[0].readings(self.routes, row);
        searcher.begin(config.budget);
        let fans = self.fans(readings);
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
            both(readings, &parts.statistics, out);
            for field in &self.layers[1..] {
                let sides = four_sides(field.readings(self.routes, row));
                sides.iter().for_each(|side| out.extend_from_slice(&side[AMOUNTS]));
            }
            self.drawn_from_statistics(readings, out);
        }
        if parts.has_recalled() {
            both(readings, &parts.history, out);
            out.extend_from_slice(&readings[0][parts.pair.clone()]);
        }
        out.extend_from_slice(flows);
        if config.habit.is_some() {
            both(readings, &parts.smallest, out);
            both(readings, &parts.comparisons, out);
        }
        if let Some(window) = config.biclique {
            out.extend(searcher.bicliques(within(window), transfer).map(|count| count as f32));
        }
        if let Some(window) = config.clique {
            out.extend(searcher.cliques(within(window), transfer).map(|count| count as f32));
        }
    }

    fn fans(&self, readings: Readings) -> Fans {
        match self.config.statistics {
            Some(window) => Fans { window, counts: four_sides(readings).map(|side| side[FAN]) },
            None => Fans { window: -1, counts: [0.0; 4] },
        }
    }

    fn drawn_from_statistics(&self, readings: Readings, out: &mut Vec<f32>) {
        let [source_out, source_in, target_out, target_in] = four_sides(readings);
        if self.config.gather_scatter {
            let sizes = [source_in[FAN].min(source_out[FAN]), target_in[FAN].min(target_out[FAN])];
            out.extend(sizes.map(|size| if size >= 2.0 { size } else { 0.0 }));
        }
        for (count, bins) in [(FAN, &self.config.fan_bins), (DEGREE, &self.config.degree_bins)] {
            if let Some(bins) = bins {
                one_hot(target_in[count] as usize, bins, out);
                one_hot(source_out[count] as usize, bins, out);
            }
        }
    }
}

#[inline]
fn both(readings: Readings, part: &Range<usize>, out: &mut Vec<f32>) {
    readings.iter().for_each(|reading| out.extend_from_slice(&reading[part.clone()]));
}

/// The statistics of source out, source in, target out and target in.
#[inline]
fn four_sides([source, target]: Readings<'_>) -> [&[f32]; 4] {
    [&source[..WIDTH], &source[WIDTH..2 * WIDTH], &target[..WIDTH], &target[WIDTH..2 * WIDTH]]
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
