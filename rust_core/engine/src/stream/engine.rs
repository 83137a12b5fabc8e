//! The path of a batch through the graph.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hashbrown::HashMap;

use super::compute::{Computation, Scratch};
use super::graph::{Graph, NOBODY, Record, SeenIds, Sharding, Stamp, Verdict};
use super::insert::{Arrivals, Mode, ShardInsert};
use super::output::Matrix;
use super::snapshot::Restoration;
use super::window::Slice;
use super::{
    Computed, DamagedFrame, FeatureSet, Layout, Micros, Texts, Transfers, Window, seconds,
};
use crate::workers::{Scheduler, Trial, Workers};

/// A larger batch goes through in slices, which stay in cache and bound what a view must skip.
const SLICE: usize = 2048;
/// The most rows that a thread takes at a time: a few cache lines of each column.
const ROWS_PER_TASK: usize = 32;
/// Below this many rows, waking a thread takes longer than the work that it would take over.
const ROWS_WORTH_SHARING: usize = 384;
/// Smaller batches may be worth it too if they follow closely, so that the threads stay awake.
const ROWS_ON_TRIAL: Range<usize> = 48..ROWS_WORTH_SHARING;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum EngineError {
    /// Nothing of the batch has been inserted.
    #[error(
        "a graph holds at most {} transfers: shorten its longest window, or use the preset `live`",
        Stamp::MOST_HELD
    )]
    Full,
    /// The graph holds the batch up to some point.
    #[error("interrupted")]
    Interrupted,
}

pub struct Engine {
    window: Window,
    workers: Workers,
    trial: Trial,
    lookback: u64,
    ids: SeenIds,
    scratch: Vec<Scratch>,
    restoration: Restoration,
}

impl Engine {
    /// The first transfer gets the number `first_sequence`. Evidence can be had for each transfer
    /// of a batch of up to `lookback`.
    pub fn new(
        features: Arc<FeatureSet>,
        threads: Option<usize>,
        first_sequence: u64,
        lookback: u64,
    ) -> Self {
        let workers = Workers::new(threads);
        Self {
            window: Window::new(features, Sharding::for_threads(workers.threads()), first_sequence),
            trial: Trial::default(),
            lookback,
            ids: SeenIds::default(),
            scratch: (0..workers.threads()).map(|_| Scratch::default()).collect(),
            restoration: Restoration::default(),
            workers,
        }
    }

    pub fn window(&self) -> &Window {
        &self.window
    }

    pub fn insert(&mut self, batch: &Transfers) -> Result<(), EngineError> {
        self.check_room(batch)?;
        let scheduler = self.workers.scheduler();
        let mut rest = batch.rows();
        while let Some(rows) = self.window.next_slice(batch, &mut rest) {
            self.window.apply((batch, rows), Mode::Insert, self.lookback, &scheduler, false);
        }
        Ok(())
    }

    /// Inserts the batch and computes its features.
    ///
    /// An exact search can take for ever, so `watch` is asked now and then, on this thread,
    /// whether to give up. It is shown the window, which holds whole transfers at that moment.
    pub fn transform(
        &mut self,
        batch: &Transfers,
        layout: Layout,
        watch: &(dyn Fn(&Window) -> bool + Sync),
    ) -> Result<Computed, EngineError> {
        self.check_room(batch)?;
        let matrix = Matrix::new(batch.rows().len(), self.window.features.columns.len(), layout);
        let scheduler = self.workers.scheduler();
        let mut late_seconds = Vec::with_capacity(batch.rows().len());
        self.scratch.iter_mut().for_each(|scratch| scratch.truncated.clear());
        let mut rest = batch.rows();
        while let Some(rows) = self.window.next_slice(batch, &mut rest) {
            let is_on_trial = ROWS_ON_TRIAL.contains(&rows.len()) && scheduler.is_in_full_swing();
            let (start, is_eager) = (Instant::now(), is_on_trial && self.trial.is_sharing());
            let slice = (batch, rows.clone());
            self.window.apply(slice, Mode::Compute, self.lookback, &scheduler, is_eager);
            let (window, timestamps) = (&self.window, batch.timestamps);
            let watch = || watch(window);
            let scheduler = &scheduler.watching(&watch);
            let computation = Computation { window, timestamps, first_row: rows.start, scheduler };
            compute(&computation, &mut self.scratch, &matrix, is_eager);
            if scheduler.was_interrupted() {
                return Err(EngineError::Interrupted);
            }
            if is_on_trial {
                self.trial.record(start.elapsed() / rows.len() as u32);
            }
            let applied = window.slice.records.iter().zip(&timestamps[rows]);
            late_seconds.extend(applied.map(|(record, &own)| seconds(record.time - own)));
        }
        let truncated_rows = self.scratch.iter().flat_map(|s| &s.truncated).copied().collect();
        let stride = matrix.stride();
        // SAFETY: the slices cover the batch, and `compute` writes each row of its slice.
        let features = unsafe { matrix.into_cells() };
        Ok(Computed { features, stride, truncated_rows, late_seconds })
    }

    /// The rows whose id would be in the window already, were the other rows inserted in turn.
    pub fn duplicates(&mut self, ids: Texts, timestamps: &[Micros]) -> Vec<usize> {
        let (log, retention) = (&self.window.graph.log, self.window.features.retention);
        self.ids.catch_up(log);
        let mut clock = self.window.clock.unwrap_or(Micros::MIN);
        let mut accepted = HashMap::with_capacity(timestamps.len());
        let is_duplicate = |&row: &usize| {
            let (id, time) = (ids.get(row), clock.max(timestamps[row]));
            let in_log = || self.ids.find(id, log).map_or(Micros::MIN, |it| log.record(it).time);
            let last_seen = accepted.entry(id).or_insert_with(in_log);
            let is_duplicate = *last_seen >= time - retention;
            if !is_duplicate {
                (*last_seen, clock) = (time, time);
            }
            is_duplicate
        };
        (0..timestamps.len()).filter(is_duplicate).collect()
    }

    /// Takes verdicts, which no transfer inserted so far has seen.
    pub fn judge(&mut self, verdicts: impl IntoIterator<Item = Verdict>) {
        verdicts.into_iter().for_each(|verdict| self.window.judge(verdict));
    }

    /// Removes an account with its transfers, summaries and verdicts, and says whether it was held.
    pub fn forget(&mut self, name: &str) -> bool {
        let window = &mut self.window;
        let had_verdicts = window.forget_verdicts(name);
        let (Some(account), Some(clock)) =
            (window.graph.accounts.find(name.as_bytes()), window.clock)
        else {
            return had_verdicts;
        };
        window.graph.erase(account, window.horizon(clock));
        let (shard, slot) = window.graph.accounts.sharding().locate(account);
        window.summaries[shard].iter_mut().for_each(|all| *all.of_mut(slot) = Default::default());
        for summaries in window.summaries.iter_mut().flatten() {
            summaries.renumber(|other| if other == account { NOBODY } else { other });
        }
        true
    }

    /// Takes a snapshot's frames, in order and ahead of its transfers.
    pub fn restore_frame(&mut self, frame: &[u8]) -> Result<(), DamagedFrame> {
        self.restoration.read(frame, &mut self.window, &self.workers.scheduler())
    }

    /// Takes a snapshot's transfers. Those that were erased only keep their numbers and ids.
    pub fn restore(&mut self, batch: &Transfers) -> Result<(), EngineError> {
        self.check_room(batch)?;
        self.restoration = Restoration::default();
        let scheduler = self.workers.scheduler();
        let erased = batch.rows().filter(|&row| batch.sources.is_empty(row));
        let mut start = 0;
        for end in erased.chain([batch.rows().end]) {
            let mut rest = start..end;
            while let Some(rows) = self.window.next_slice(batch, &mut rest) {
                self.window.apply((batch, rows), Mode::Restore, self.lookback, &scheduler, false);
            }
            if let Some(&time) = batch.timestamps.get(end) {
                let record = Record { time, value: 0.0, source: NOBODY, target: NOBODY };
                self.window.graph.log.extend(&[record], batch, end);
                self.window.clock = Some(time);
            }
            start = end + 1;
        }
        Ok(())
    }

    fn check_room(&self, batch: &Transfers) -> Result<(), EngineError> {
        let held = self.window.graph.log.held();
        let fits = held.end - held.start + batch.rows().len() as u64 <= Stamp::MOST_HELD;
        fits.then_some(()).ok_or(EngineError::Full)
    }
}

impl Window {
    /// Splits off the rows that go in next. The same verdicts stand for all of them.
    fn next_slice(&mut self, batch: &Transfers, rest: &mut Range<usize>) -> Option<Range<usize>> {
        let timestamps = &batch.timestamps[rest.start..rest.end.min(rest.start + SLICE)];
        let first = *timestamps.first()?;
        self.advance_verdicts(self.clock.map_or(first, |clock| clock.max(first)));
        let due = self.graph.verdicts.next_due();
        let cut = due.and_then(|due| timestamps.iter().position(|&time| time >= due));
        let rows = rest.start..rest.start + cut.unwrap_or(timestamps.len());
        rest.start = rows.end;
        Some(rows)
    }

    /// Inserts one slice of a batch. If `is_eager`, even a small one is shared among the threads.
    fn apply(
        &mut self,
        (batch, rows): (&Transfers, Range<usize>),
        mode: Mode,
        lookback: u64,
        scheduler: &Scheduler,
        is_eager: bool,
    ) {
        // 1. Drop from the log what no view can reach any more.
        let first_sequence = self.graph.log.held().end;
        self.oldest_viewable = self.oldest_viewable.max(first_sequence.saturating_sub(lookback));
        let timestamps = &batch.timestamps[rows.clone()];
        let mut clock = self.clock.map_or(timestamps[0], |clock| clock.max(timestamps[0]));
        let (horizon, is_in_cache) = (self.horizon(clock), self.is_in_cache());
        let Graph { log, accounts, adjacency, fields, verdicts } = &mut self.graph;
        let expired = log.expire(horizon.time);

        // 2. Number the accounts, and append to the log.
        let Slice { records, routes, layers } = &mut self.slice;
        let is_large = is_eager || rows.len() >= ROWS_WORTH_SHARING;
        routes.plan((batch, rows.clone()), accounts, is_large, scheduler);
        records.clear();
        records.extend(rows.clone().zip(routes.accounts()).map(|(row, [source, target])| {
            clock = clock.max(batch.timestamps[row]);
            Record { time: clock, value: batch.values[row], source, target }
        }));
        log.extend(records, batch, rows.start);
        self.clock = Some(clock);
        if mode != Mode::Restore && !self.features.summaries.is_empty() {
            self.milestones.extend(first_sequence, records);
        }

        // 3. Append to the accounts' lists, each shard of each field on its own.
        let values = batch.fields.iter().map(|field| Some(&field[rows.clone()]));
        let lists = [(adjacency, None)].into_iter().chain(fields.iter_mut().zip(values));
        let mut inserts = Vec::with_capacity(layers.len() * accounts.shards.len());
        for ((adjacency, field), layer) in lists.zip(layers) {
            let shards = adjacency.shards.iter_mut().zip(routes.endpoints());
            for (number, ((shard, endpoints), readings)) in
                shards.zip(&mut layer.by_shard).enumerate()
            {
                let (width, names, summaries) = (layer.width, None, &mut []);
                readings.resize(readings.len().max(endpoints.len() * width), 0.0);
                inserts.push(ShardInsert {
                    shard,
                    number,
                    endpoints,
                    readings,
                    width,
                    field,
                    names,
                    summaries,
                });
            }
        }
        let sharding = accounts.sharding();
        let owned = accounts.shards.iter_mut().zip(&mut self.summaries);
        for (insert, (names, summaries)) in inserts.iter_mut().zip(owned) {
            (insert.names, insert.summaries) = (Some(names), summaries);
        }
        let features = &*self.features;
        let arrivals = Arrivals {
            features,
            mode,
            first_sequence,
            records,
            timestamps,
            horizon,
            expired,
            verdicts,
            sharding,
            is_in_cache,
        };
        scheduler.each(inserts.into_iter(), is_large, |insert| insert.run(&arrivals));

        // 4. Carry from summary to summary what crosses shards.
        if mode != Mode::Restore && !features.passing_summaries.is_empty() {
            self.pass_on(mode == Mode::Compute);
        }
    }
}

/// Shares the slice's rows out among the threads, which write them into the matrix.
fn compute(computation: &Computation, scratch: &mut [Scratch], matrix: &Matrix, is_eager: bool) {
    let rows = computation.window.slice.records.len();
    // A small batch may be a heavy one, and must still divide evenly.
    let per_task = (rows / (4 * scratch.len())).clamp(4, ROWS_PER_TASK);
    let tasks = (0..rows).step_by(per_task).map(|first| first..rows.min(first + per_task));
    let scratch = Mutex::new(scratch.iter_mut());
    let own_scratch = || scratch.lock().ok().and_then(|mut all| all.next()).expect("one a thread");
    let is_large = is_eager || rows >= ROWS_WORTH_SHARING;
    computation.scheduler.each_with(tasks, is_large, own_scratch, |scratch, task| {
        let (first, count) = (computation.first_row + task.start, task.len());
        matrix.prepare(first, count);
        computation.run(task, scratch);
        // SAFETY: each task has rows of its own.
        unsafe { matrix.write_rows(first, count, &scratch.rows) };
    });
}
