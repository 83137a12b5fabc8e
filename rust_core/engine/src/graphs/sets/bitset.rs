//! A bit for each vertex from the least member to the greatest.

use std::ops::Range;

use super::{Kernel, VertexSet};

pub struct Bitset {
    kernel: Kernel,
    /// The number of the first word held. Those outside are zero.
    first: usize,
    words: Vec<u64>,
    size: usize,
}

fn word_and_bit(vertex: u32) -> (usize, u64) {
    (vertex as usize / 64, 1 << (vertex % 64))
}

impl Bitset {
    fn span(&self) -> Range<usize> {
        self.first..self.first + self.words.len()
    }

    /// The words that both sets hold: the number of the first, ours, and theirs.
    fn overlap<'a>(&'a self, other: &'a Self) -> (usize, &'a [u64], &'a [u64]) {
        let (start, end) = (self.first.max(other.first), self.span().end.min(other.span().end));
        let part = |set: &'a Self| &set.words[start - set.first..end - set.first];
        if start < end { (start, part(self), part(other)) } else { (self.first, &[], &[]) }
    }

    fn cover(&mut self, span: Range<usize>) {
        if self.words.is_empty() {
            self.first = span.start;
        }
        if !span.is_empty() {
            let before = self.first.saturating_sub(span.start);
            self.words.splice(..0, std::iter::repeat_n(0, before));
            self.first -= before;
            self.words.resize(self.words.len().max(span.end - self.first), 0);
        }
    }

    fn copy(&mut self, first: usize, words: &[u64]) {
        self.first = first;
        words.clone_into(&mut self.words);
    }

    /// Combines the words that `other` holds too with its, then counts and trims.
    #[inline(always)]
    fn combine(&mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) {
        let start = self.first.max(other.first);
        let theirs = other.words.get(start - other.first..).unwrap_or_default();
        let (skipped, words) = (start - self.first, &mut self.words);
        self.size = self.kernel.run(
            #[inline(always)]
            |_| {
                for (ours, &theirs) in words.iter_mut().skip(skipped).zip(theirs) {
                    *ours = operation(*ours, theirs);
                }
                words.iter().map(|word| word.count_ones() as usize).sum()
            },
        );
        words.truncate(words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1));
        self.first += words.drain(..words.iter().take_while(|&&word| word == 0).count()).len();
    }
}

impl VertexSet for Bitset {
    fn empty(kernel: Kernel) -> Self {
        Self { kernel, first: 0, words: Vec::new(), size: 0 }
    }

    fn assign(&mut self, ascending: &[u32]) {
        self.words.clear();
        self.size = ascending.len();
        if let (Some(&least), Some(&greatest)) = (ascending.first(), ascending.last()) {
            self.cover(word_and_bit(least).0..word_and_bit(greatest).0 + 1);
        }
        for (word, bit) in ascending.iter().copied().map(word_and_bit) {
            self.words[word - self.first] |= bit;
        }
    }

    fn insert(&mut self, vertex: u32) {
        let (word, bit) = word_and_bit(vertex);
        self.size += usize::from(!self.contains(vertex));
        self.cover(word..word + 1);
        self.words[word - self.first] |= bit;
    }

    fn remove(&mut self, vertex: u32) {
        if self.contains(vertex) {
            let (word, bit) = word_and_bit(vertex);
            self.words[word - self.first] ^= bit;
            self.size -= 1;
        }
    }

    fn size(&self) -> usize {
        self.size
    }

    fn contains(&self, vertex: u32) -> bool {
        let (word, bit) = word_and_bit(vertex);
        self.span().contains(&word) && self.words[word - self.first] & bit != 0
    }

    fn members(&self) -> impl Iterator<Item = u32> {
        self.span().zip(&self.words).flat_map(|(number, &(mut word))| {
            std::iter::from_fn(move || {
                let bit = (word != 0).then(|| word.trailing_zeros())?;
                word &= word - 1;
                Some(64 * number as u32 + bit)
            })
        })
    }

    fn count_common(&self, other: &Self) -> usize {
        let (_, ours, theirs) = self.overlap(other);
        self.kernel.run(
            #[inline(always)]
            |_| ours.iter().zip(theirs).map(|(a, b)| (a & b).count_ones() as usize).sum(),
        )
    }

    fn intersect(&self, other: &Self, result: &mut Self) {
        let (first, ours, _) = self.overlap(other);
        result.copy(first, ours);
        result.combine(other, |ours, theirs| ours & theirs);
    }

    fn difference(&self, other: &Self, result: &mut Self) {
        result.copy(self.first, &self.words);
        result.combine(other, |ours, theirs| ours & !theirs);
    }

    fn union(&self, other: &Self, result: &mut Self) {
        result.copy(self.first, &self.words);
        result.cover(other.span());
        result.combine(other, |ours, theirs| ours | theirs);
    }
}
