//! What every search shares: its threads, its results, its progress and its end.

mod collector;
mod job;
mod parallel;
mod share;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use collector::Batch;
pub use collector::Collector;
pub use job::{Event, Job};
use num_bigint::BigUint;
pub use parallel::{PerThread, Search, Spawner, for_each_root, search_roots};
use rayon::prelude::*;
pub use share::Share;

type Sink = Box<dyn Fn(Batch) + Send + Sync>;

/// One search, as its threads and its caller see it. By default it counts, without a limit.
#[derive(Default)]
pub struct Run {
    sink: Option<Sink>,
    /// How many more results the limit allows.
    allowance: Option<AtomicU64>,
    /// Splits work at every chance, wanted or not, so that small graphs test stealing.
    force_steals: bool,
    /// The part of the search to do, unless all of it.
    share: Option<Share>,
    remainder: Mutex<Share>,
    begun: AtomicBool,
    suspended: AtomicBool,
    stopped: AtomicBool,
    truncated: AtomicBool,
    by_size: Mutex<BTreeMap<usize, BigUint>>,
    planned: AtomicU64,
    done: AtomicU64,
    found: AtomicU64,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counts {
    pub by_size: BTreeMap<usize, BigUint>,
    /// There were more results than the limit.
    pub truncated: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Progress {
    pub done: u64,
    pub planned: u64,
    /// Results so far, as far as 64 bits go.
    pub found: u64,
}

impl Run {
    pub fn with_limit(self, limit: Option<u64>) -> Self {
        // One short of the most, so that a count past 64 bits always exceeds it.
        Self { allowance: limit.map(|limit| limit.min(u64::MAX - 1).into()), ..self }
    }

    /// Lists the results too. The search waits while `sink` does, which bounds its memory.
    pub fn with_sink(self, sink: impl Fn(Batch) + Send + Sync + 'static) -> Self {
        Self { sink: Some(Box::new(sink)), ..self }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// How many more results the limit lets in, if there is one.
    #[inline]
    pub fn allowance(&self) -> Option<u64> {
        self.allowance.as_ref().map(|left| left.load(Relaxed))
    }

    pub fn progress(&self) -> Progress {
        let [done, planned, found] =
            [&self.done, &self.planned, &self.found].map(|number| number.load(Relaxed));
        Progress { done, planned, found }
    }

    pub fn counts(&self) -> Counts {
        let by_size = self.by_size.lock().unwrap().clone();
        Counts { by_size, truncated: self.truncated.load(Relaxed) }
    }

    /// Starts a stage of `steps` steps.
    pub(super) fn plan(&self, steps: usize) {
        self.done.store(0, Relaxed);
        self.planned.store(steps as u64, Relaxed);
    }

    pub(super) fn advance(&self, steps: usize) {
        self.done.fetch_add(steps as u64, Relaxed);
    }

    /// The numbers of a stage's steps, in parallel, until the run is stopped.
    pub(super) fn each_step(&self, steps: usize) -> impl ParallelIterator<Item = usize> {
        self.plan(steps);
        (0..steps).into_par_iter().filter(|_| !self.is_stopped()).inspect(|_| self.advance(1))
    }

    /// How many of these results the limit lets in. The first that it refuses ends the search.
    #[inline]
    pub(super) fn admit(&self, results: u64) -> u64 {
        let Some(allowance) = &self.allowance else { return results };
        let spend = |left: u64| Some(left.saturating_sub(results));
        let left = allowance.fetch_update(Relaxed, Relaxed, spend).unwrap_or(0);
        if left < results {
            self.truncated.store(true, Relaxed);
            self.stop();
        }
        left.min(results)
    }
}

#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
