//! The path of a batch through the graph.

use std::ops::Range;
use std::sync::Mutex;

use hashbrown::HashMap;

use super::features::{Describer, Parts, Workspace, columns};
use super::graph::{
    Accounts, Frozen, Horizon, Log, Record, SeenIds, Sharding, Stamp, Transfer, View,
};
use super::lane::Arrivals;
use super::layer::Layer;
use super::output::Matrix;
use super::route::Routes;
use super::{Config, Described, Layout, Micros, Texts, Transfers, seconds};
use crate::workers::{Team, Watch, Workers};

/// A larger batch goes through in slices, which stay in cache and bound what a view must skip.
const SLICE: usize = 2048;
/// The most rows that a thread takes at a time: a few cache lines of each column.
const ROWS_PER_TASK: usize = 32;
/// Below this many rows, waking a thread takes longer than the work that it would take over.
const ROWS_WORTH_SHARING: usize = 384;

/// Aligned, so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Scratch {
    workspace: Workspace,
    truncated_rows: Vec<usize>,
}

pub struct Engine {
    workers: Workers,
    state: State,
}

struct State {
    config: Config,
    width: usize,
    lookback: u64,
    accounts: Accounts,
    log: Log,
    ids: SeenIds,
    /// Of the amounts, and then of each further field.
    layers: Vec<Layer>,
    routes: Routes,
    clock: Option<Micros>,
    /// The graph can be viewed as it stood at this transfer and at any later one.
    oldest_viewable: u64,
    slice: Vec<Record>,
    scratch: Vec<Scratch>,
}

impl Engine {
    /// The first transfer gets the number `first_sequence`. Evidence can be had for each transfer
    /// of a batch of up to `lookback`.
    pub fn new(config: Config, threads: Option<usize>, first_sequence: u64, lookback: u64) -> Self {
        let workers = Workers::new(threads);
        let sharding = Sharding::for_threads(workers.threads());
        let fields = config.fields.iter().map(|_| Parts::of_field(&config));
        let parts = [Parts::of(&config)].into_iter().chain(fields);
        let state = State {
            width: columns(&config).len(),
            lookback,
            accounts: Accounts::new(sharding),
            log: Log::starting_at(first_sequence),
            ids: SeenIds::default(),
            layers: parts.map(|parts| Layer::new(sharding, parts)).collect(),
            routes: Routes::new(sharding),
            clock: None,
            oldest_viewable: first_sequence,
            slice: Vec::new(),
            scratch: (0..workers.threads()).map(|_| Scratch::default()).collect(),
            config,
        };
        Self { workers, state }
    }

    pub fn config(&self) -> &Config {
        &self.state.config
    }

    pub fn width(&self) -> usize {
        self.state.width
    }

    /// The newest timestamp applied.
    pub fn clock(&self) -> Option<Micros> {
        self.state.clock
    }

    /// The numbers of the transfers in the longest window. The next transfer gets its end.
    pub fn window(&self) -> Range<u64> {
        self.state.log.first_since(self.window_start())..self.state.log.held().end
    }

    /// The numbers of the transfers for which there is evidence.
    pub fn viewable(&self) -> Range<u64> {
        self.state.oldest_viewable..self.state.log.held().end
    }

    /// How many are held in memory. Those that have left the window are freed a little later.
    pub fn accounts(&self) -> usize {
        self.state.accounts.len()
    }

    pub fn insert(&mut self, batch: &Transfers) {
        let team = self.workers.team();
        for rows in slices(batch) {
            self.state.apply(batch, rows, false, &team);
        }
    }

    /// Inserts the batch and describes it.
    ///
    /// An exact search can take for ever. If `watch` interrupts one, there is no result, and the
    /// graph holds the batch up to some point.
    pub fn transform(
        &mut self,
        batch: &Transfers,
        layout: Layout,
        watch: Watch,
    ) -> Option<Described> {
        let matrix = Matrix::new(batch.rows().len(), self.width(), layout);
        let (team, state) = (self.workers.team().watching(watch), &mut self.state);
        let mut late_seconds = Vec::with_capacity(batch.rows().len());
        for rows in slices(batch) {
            state.apply(batch, rows.clone(), true, &team);
            state.describe(rows.start, &matrix, &team);
            if team.was_interrupted() {
                state.scratch.iter_mut().for_each(|scratch| scratch.truncated_rows.clear());
                return None;
            }
            let applied = state.slice.iter().zip(&batch.timestamps[rows]);
            late_seconds.extend(applied.map(|(record, &own)| seconds(record.time - own)));
        }
        let truncated_rows =
            state.scratch.iter_mut().flat_map(|s| s.truncated_rows.drain(..)).collect();
        let stride = matrix.stride();
        // SAFETY: the slices cover the batch, and `describe` writes each row of its slice.
        let features = unsafe { matrix.into_cells() };
        Some(Described { features, stride, truncated_rows, late_seconds })
    }

    /// The rows whose id would be in the window already, were the other rows inserted in turn.
    pub fn duplicates(&mut self, ids: Texts, timestamps: &[Micros]) -> Vec<usize> {
        let State { config, log, ids: seen, clock, .. } = &mut self.state;
        seen.catch_up(log);
        let mut clock = clock.unwrap_or(Micros::MIN);
        let mut accepted = HashMap::with_capacity(timestamps.len());
        let is_duplicate = |&row: &usize| {
            let (id, time) = (ids.get(row), clock.max(timestamps[row]));
            let in_log = || seen.find(id, log).map_or(Micros::MIN, |found| log.record(found).time);
            let last_seen = accepted.entry(id).or_insert_with(in_log);
            let is_duplicate = *last_seen >= time - config.retention;
            if !is_duplicate {
                (*last_seen, clock) = (time, time);
            }
            is_duplicate
        };
        (0..timestamps.len()).filter(is_duplicate).collect()
    }

    pub fn freeze(&self) -> Frozen {
        Frozen::new(&self.state.log, self.window_start(), &self.state.accounts)
    }

    pub fn transfer(&self, sequence: u64) -> Transfer<'_> {
        self.state.log.transfer(sequence, |account| self.state.accounts.name(account))
    }

    /// A viewable transfer, and the graph as it stood then.
    pub(super) fn at(&self, sequence: u64) -> (&Record, View<'_>) {
        let State { log, layers, config, .. } = &self.state;
        let (transfer, adjacency) = (log.record(sequence), &layers[0].adjacency);
        let since = transfer.time - config.retention;
        (transfer, View { adjacency, stamp: Stamp::of(sequence), since })
    }

    fn window_start(&self) -> Micros {
        self.clock().map_or(Micros::MIN, |clock| clock - self.config().retention)
    }
}

impl State {
    fn apply(&mut self, batch: &Transfers, rows: Range<usize>, describe: bool, team: &Team) {
        let first_sequence = self.log.held().end;
        let is_large = rows.len() >= ROWS_WORTH_SHARING;
        let (horizon, expired) = self.expire(batch.timestamps[rows.start]);
        self.routes.plan((batch, rows.clone()), &mut self.accounts, is_large, team);
        self.append(batch, rows.clone());

        let fields = batch.fields.iter().map(|field| Some(&field[rows.clone()]));
        let layers = self.layers.iter_mut().zip([None].into_iter().chain(fields));
        let mut lanes: Vec<_> =
            layers.flat_map(|(layer, field)| layer.lanes(&self.routes, field)).collect();
        for (lane, roster) in lanes.iter_mut().zip(&mut self.accounts.shards) {
            lane.roster = Some(roster);
        }
        let (config, records) = (&self.config, &self.slice[..]);
        let arrivals = Arrivals { config, first_sequence, records, horizon, expired, describe };
        team.each(lanes.into_iter(), is_large, |lane| lane.apply(&arrivals));
    }

    /// Forgets the transfers that no view can reach any more, the next one being of `timestamp`,
    /// and says how many they were.
    fn expire(&mut self, timestamp: Micros) -> (Horizon, usize) {
        let next = self.log.held().end;
        self.oldest_viewable = self.oldest_viewable.max(next.saturating_sub(self.lookback));
        let oldest_time = match self.oldest_viewable {
            oldest if oldest < next => self.log.record(oldest).time,
            _ => self.clock.map_or(timestamp, |clock| clock.max(timestamp)),
        };
        let time = oldest_time - self.config.retention;
        let expired = self.log.expire(time);
        let (described, scanned) =
            (self.config.statistics.unwrap_or_default(), self.config.scanned_window());
        (Horizon { stamp: Stamp::of(self.oldest_viewable), time, described, scanned }, expired)
    }

    /// Gives each transfer its time and its accounts' numbers, in the log and in `slice`.
    fn append(&mut self, batch: &Transfers, rows: Range<usize>) {
        let mut clock = self.clock.unwrap_or(Micros::MIN);
        self.slice.clear();
        self.slice.extend(rows.clone().zip(self.routes.accounts()).map(
            |(row, [source, target])| {
                clock = clock.max(batch.timestamps[row]);
                Record { time: clock, value: batch.values[row], source, target }
            },
        ));
        self.log.extend(&self.slice, batch, rows.start);
        self.clock = Some(clock);
    }

    /// Writes the features of the slice just applied, which starts at the matrix's `first_row`.
    fn describe(&mut self, first_row: usize, matrix: &Matrix, team: &Team) {
        let first_sequence = self.log.held().end - self.slice.len() as u64;
        let (config, layers, routes) = (&self.config, &self.layers[..], &self.routes);
        let describer = Describer { config, layers, routes, team, first_sequence };
        // A small batch may be a heavy one, and must still divide evenly.
        let rows_per_task = (self.slice.len() / 32).clamp(4, ROWS_PER_TASK);
        let tasks =
            self.slice.chunks(rows_per_task).zip((0..self.slice.len()).step_by(rows_per_task));
        let scratch = Mutex::new(self.scratch.iter_mut());
        let own_scratch =
            || scratch.lock().ok().and_then(|mut all| all.next()).expect("one a thread");
        let is_large = self.slice.len() >= ROWS_WORTH_SHARING;
        team.each_with(tasks, is_large, own_scratch, |scratch, (transfers, first)| {
            let Scratch { workspace, truncated_rows } = scratch;
            matrix.prepare(first_row + first, transfers.len());
            describer
                .describe(first, transfers, workspace, |row| truncated_rows.push(first_row + row));
            // SAFETY: each task has rows of its own.
            unsafe { matrix.write_rows(first_row + first, transfers.len(), &workspace.rows) };
        });
    }
}

fn slices(batch: &Transfers) -> impl Iterator<Item = Range<usize>> {
    let end = batch.rows().end;
    batch.rows().step_by(SLICE).map(move |start| start..end.min(start + SLICE))
}
