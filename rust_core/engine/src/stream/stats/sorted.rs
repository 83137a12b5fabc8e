//! A sorted bag of numbers, in short blocks, with a finger on the block that was last read.

use smallvec::SmallVec;

use crate::stream::graph::prefetch_all;

const BLOCK: usize = 128;

pub struct Sorted {
    /// None is empty, unless it is the only one.
    blocks: SmallVec<[Vec<f64>; 1]>,
    /// For each block but the last, a value that it does not exceed and the next does not undercut.
    dividers: Vec<f64>,
    len: usize,
    finger: usize,
    before_finger: usize,
}

impl Sorted {
    pub fn new(mut values: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let mut blocks: SmallVec<[_; 1]> =
            values.chunks(BLOCK * 3 / 4).map(<[f64]>::to_vec).collect();
        blocks.resize_with(blocks.len().max(1), Vec::new);
        let dividers = blocks[1..].iter().map(|block| block[0]).collect();
        Self { blocks, dividers, len: values.len(), finger: 0, before_finger: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The block that `at` will most likely read.
    #[inline]
    pub fn prefetch(&self) {
        if let [only] = &self.blocks[..] {
            prefetch_all(&only[..]);
        }
    }

    pub fn insert(&mut self, value: f64) {
        let which = self.dividers.partition_point(|&divider| divider < value);
        let block = &mut self.blocks[which];
        block.insert(block.partition_point(|&held| held <= value), value);
        self.len += 1;
        self.before_finger += usize::from(which < self.finger);
        if block.len() == BLOCK {
            let upper = block.split_off(BLOCK / 2);
            self.dividers.insert(which, upper[0]);
            self.blocks.insert(which + 1, upper);
            self.finger += usize::from(which < self.finger);
        }
    }

    /// The value must be there.
    pub fn remove(&mut self, value: f64) {
        let mut which = self.dividers.partition_point(|&divider| divider < value);
        // A value equal to a divider may be on either side of it.
        which += usize::from(self.blocks[which].last().is_some_and(|&last| last < value));
        let block = &mut self.blocks[which];
        block.remove(block.partition_point(|&held| held <= value) - 1);
        self.len -= 1;
        self.before_finger -= usize::from(which < self.finger);
        if block.is_empty() && self.len > 0 {
            self.blocks.remove(which);
            self.dividers.remove(which.min(self.dividers.len() - 1));
            self.finger -= usize::from(which < self.finger);
        } else if block.len() < block.capacity() / 4 {
            block.shrink_to(2 * block.len());
        }
    }

    /// The value with `rank` others before it. It is quick when that is near the last one read.
    pub fn at(&mut self, rank: usize) -> f64 {
        while rank < self.before_finger {
            self.finger -= 1;
            self.before_finger -= self.blocks[self.finger].len();
        }
        while rank >= self.before_finger + self.blocks[self.finger].len() {
            self.before_finger += self.blocks[self.finger].len();
            self.finger += 1;
        }
        self.blocks[self.finger][rank - self.before_finger]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg_attr(miri, ignore = "slow, and of safe code")]
    fn agrees_with_a_plain_sorted_list() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (spread, drift) = (1 << random.u32(0..12), random.i32(-1..=1));
            let (mut plain, mut sorted) = (Vec::new(), Sorted::new(Vec::new()));
            for step in 0..6000 {
                let growing = (step / 1000) % 3 == 0;
                if plain.is_empty() || random.f32() < if growing { 0.9 } else { 0.1 } {
                    let value = f64::from(random.i32(0..spread) + drift * step / 4);
                    plain.insert(plain.partition_point(|&held| held < value), value);
                    sorted.insert(value);
                } else {
                    sorted.remove(plain.remove(random.usize(0..plain.len())));
                }
                assert_eq!(sorted.len(), plain.len());
                if let Some(rank) = random.choice(0..plain.len()) {
                    assert_eq!(sorted.at(rank), plain[rank]);
                }
            }
        }
    }
}
