//! A summary of a sliding window in amortised constant time, by the two-stack method.
//!
//! Nothing is ever subtracted, so a huge amount leaves no trace once it has left the window.

use crate::stream::graph::{Entry, prefetch_all};

/// Summaries are kept for runs of this many entries. The ragged ends are read each time.
const RUN: usize = 8;

pub trait Summary: Copy + Default {
    /// Summaries that will be merged share a `pivot`, from which they may measure.
    fn of(entries: &[Entry], pivot: &Entry) -> Self;
    fn merged(self, other: Self) -> Self;
}

/// The window is `start..`, in a front part before `middle` and a back part from there on.
pub struct Sliding<S> {
    start: usize,
    middle: usize,
    /// `front[k]` covers the `k` runs before `middle`.
    front: Vec<S>,
    /// Covers `middle..back_end`.
    back: S,
    back_end: usize,
}

impl<S: Summary> Sliding<S> {
    pub fn new(entries: &[Entry], start: usize) -> Self {
        let middle = entries.len();
        let mut front = Vec::with_capacity((middle - start) / RUN + 1);
        front.push(S::default());
        for run in entries[start..].rchunks_exact(RUN) {
            front.push(S::of(run, &entries[middle - 1]).merged(front[front.len() - 1]));
        }
        Self { start, middle, front, back: S::default(), back_end: middle }
    }

    pub fn start(&self) -> usize {
        self.start
    }

    /// The last of the front to leave, so always one of the window's own.
    pub fn pivot<'a>(&self, entries: &'a [Entry]) -> &'a Entry {
        &entries[self.middle - 1]
    }

    /// The window must not be empty.
    pub fn advance(&mut self, entries: &[Entry], start: usize) {
        if start >= self.middle {
            *self = Self::new(entries, start);
        }
        self.start = start;
        for run in entries[self.back_end..].chunks_exact(RUN) {
            self.back = self.back.merged(S::of(run, self.pivot(entries)));
            self.back_end += RUN;
        }
    }

    pub fn summary(&self, entries: &[Entry]) -> S {
        let (runs, pivot) = ((self.middle - self.start) / RUN, self.pivot(entries));
        let head = S::of(&entries[self.start..self.middle - runs * RUN], pivot);
        let tail = S::of(&entries[self.back_end..], pivot);
        head.merged(self.front[runs]).merged(self.back.merged(tail))
    }

    /// The ragged ends, and the summary of what lies between.
    #[inline]
    pub fn prefetch_start(&self, entries: &[Entry]) {
        prefetch_all(&entries[self.start..entries.len().min(self.start + RUN + 1)]);
        prefetch_all(&entries[self.back_end..]);
        prefetch_all(&self.front[(self.middle - self.start) / RUN..][..1]);
    }

    pub fn shift(&mut self, expired: usize) {
        self.start -= expired;
        self.middle -= expired;
        self.back_end -= expired;
    }
}
