use std::collections::BTreeMap;

use crate::stream::graph::Stamp;

/// How many patterns of each size a search has found and, for evidence, the first of each.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    counts: Vec<u64>,
    examples: Option<BTreeMap<usize, Vec<Stamp>>>,
}

impl Tally {
    pub(super) fn keeping_examples() -> Self {
        Self { counts: Vec::new(), examples: Some(BTreeMap::new()) }
    }

    /// Empty, and keeping examples if this one does.
    pub(super) fn emptied(&self) -> Self {
        Self { counts: Vec::new(), examples: self.examples.as_ref().map(|_| BTreeMap::new()) }
    }

    /// The largest size found, or 0.
    pub fn largest(&self) -> usize {
        self.counts.len().saturating_sub(1)
    }

    /// Sizes found, rising, with their counts.
    pub fn by_size(&self) -> impl Iterator<Item = (usize, u64)> {
        self.counts.iter().copied().enumerate().filter(|&(_, count)| count > 0)
    }

    /// Sizes found, rising, with the other transfers of one such pattern.
    pub fn examples(&self) -> impl Iterator<Item = (usize, &[Stamp])> {
        self.examples.iter().flatten().map(|(&size, example)| (size, example.as_slice()))
    }

    #[inline]
    pub fn clear(&mut self) {
        self.counts.clear();
        self.examples.iter_mut().for_each(BTreeMap::clear);
    }

    #[inline]
    pub fn add(&mut self, size: usize, example: impl FnOnce() -> Vec<Stamp>) {
        match self.counts.get_mut(size) {
            Some(count @ 1..) => *count += 1,
            _ => {
                *self.count_of(size) = 1;
                if let Some(examples) = &mut self.examples {
                    examples.insert(size, example());
                }
            }
        }
    }

    /// Takes in the tally of another part of the same search.
    pub(super) fn add_all(&mut self, part: &Self) {
        self.combine(part, |own, theirs| own + theirs);
    }

    /// Takes in the tally of another attempt at the same search. Both are lower bounds.
    pub(super) fn raise_to(&mut self, attempt: &Self) {
        self.combine(attempt, u64::max);
    }

    fn combine(&mut self, other: &Self, combined: impl Fn(u64, u64) -> u64) {
        for (size, theirs) in other.by_size() {
            let own = self.count_of(size);
            *own = combined(*own, theirs);
        }
        if let Some(examples) = &mut self.examples {
            examples.extend(other.examples().map(|(size, example)| (size, example.to_vec())));
        }
    }

    fn count_of(&mut self, size: usize) -> &mut u64 {
        if self.counts.len() <= size {
            self.counts.resize(size + 1, 0);
        }
        &mut self.counts[size]
    }
}
