//! One thread's results, kept apart so that threads do not contend for them.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use num_bigint::BigUint;

use super::Run;

const BATCH_MEMBERS: usize = 1 << 16;
/// How long a result may wait for its batch to fill.
const LINGER: Duration = Duration::from_millis(100);

/// Results laid out as an Arrow list: the `i`th is `members[offsets[i]..offsets[i + 1]]`.
#[derive(Debug)]
pub struct Batch {
    pub offsets: Vec<i32>,
    pub members: Vec<u32>,
}

impl Default for Batch {
    fn default() -> Self {
        Self { offsets: vec![0], members: Vec::new() }
    }
}

impl Batch {
    /// Growing a batch step by step would copy it over and over.
    fn empty_of_like_size(&self) -> Self {
        let room = |length: usize| length + length / 8;
        let mut offsets = Vec::with_capacity(room(self.offsets.len()));
        offsets.push(0);
        Self { offsets, members: Vec::with_capacity(room(self.members.len())) }
    }
}

/// Hands what it still holds to the run when it is dropped.
pub struct Collector<'run> {
    run: &'run Run,
    /// Sums of 64-bit numbers, of which there will never be 2^64.
    by_size: Vec<u128>,
    unpublished: u64,
    batch: Batch,
    last_sent: Instant,
}

impl<'run> Collector<'run> {
    pub fn new(run: &'run Run) -> Self {
        let (batch, last_sent) = (Batch::default(), Instant::now());
        Self { run, by_size: Vec::new(), unpublished: 0, batch, last_sent }
    }

    #[inline]
    pub fn is_listing(&self) -> bool {
        self.run.sink.is_some()
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.run.is_stopped()
    }

    /// Counts results without listing them, and says how many the limit let in.
    #[inline]
    pub fn count(&mut self, size: usize, results: u64) -> u64 {
        let admitted = self.run.admit(results);
        if size >= self.by_size.len() {
            self.by_size.resize(size + 1, 0);
        }
        self.by_size[size] += u128::from(admitted);
        self.unpublished = self.unpublished.saturating_add(admitted);
        admitted
    }

    pub fn count_many(&mut self, size: usize, results: BigUint) {
        let small = u64::try_from(&results).ok();
        if small.is_some() || self.run.allowance.is_some() {
            self.count(size, small.unwrap_or(u64::MAX));
        } else {
            self.unpublished = u64::MAX;
            *self.run.by_size.lock().unwrap().entry(size).or_default() += results;
        }
    }

    /// Counts one result, and lists it if the run does.
    #[inline]
    pub fn add(&mut self, members: impl ExactSizeIterator<Item = u32>) {
        self.add_sized(members.len(), members);
    }

    /// As [`Self::add`], for a result whose size is not its number of members.
    #[inline]
    pub fn add_sized(&mut self, size: usize, members: impl Iterator<Item = u32>) {
        if self.count(size, 1) == 1 && self.is_listing() {
            self.batch.members.extend(members);
            self.batch.offsets.push(self.batch.members.len() as i32);
            if self.batch.members.len() >= BATCH_MEMBERS {
                self.send();
            }
        }
    }

    /// Lets the caller see what has been found. Searches call this every so often.
    pub fn publish(&mut self) {
        let fresh = std::mem::take(&mut self.unpublished);
        if fresh > 0 {
            let add = |found: u64| Some(found.saturating_add(fresh));
            let _always_ok = self.run.found.fetch_update(Relaxed, Relaxed, add);
        }
        if !self.batch.members.is_empty() && self.last_sent.elapsed() >= LINGER {
            self.send();
        }
    }

    fn send(&mut self) {
        if let Some(sink) = self.run.sink.as_ref().filter(|_| !self.batch.members.is_empty()) {
            let next = self.batch.empty_of_like_size();
            sink(std::mem::replace(&mut self.batch, next));
            self.last_sent = Instant::now();
        }
    }
}

impl Drop for Collector<'_> {
    fn drop(&mut self) {
        self.send();
        self.publish();
        let mut by_size = self.run.by_size.lock().unwrap();
        for (size, &count) in self.by_size.iter().enumerate().filter(|(_, count)| **count > 0) {
            *by_size.entry(size).or_default() += count;
        }
    }
}
