//! A sorted bag of numbers that knows its median: short blocks, and a finger on the middle one.

const BLOCK: usize = 128;

pub struct Sorted {
    /// None is empty.
    blocks: Vec<Vec<f64>>,
    /// For each block but the last, a value that it does not exceed and the next does not undercut.
    dividers: Vec<f64>,
    len: usize,
    middle_block: usize,
    before_middle_block: usize,
}

impl Sorted {
    /// There must be at least one value, now and ever after.
    pub fn new(mut values: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let blocks: Vec<_> = values.chunks(BLOCK / 2).map(<[f64]>::to_vec).collect();
        let dividers = blocks[1..].iter().map(|block| block[0]).collect();
        let len = values.len();
        let mut sorted = Self { blocks, dividers, len, middle_block: 0, before_middle_block: 0 };
        sorted.find_middle();
        sorted
    }

    pub fn insert(&mut self, value: f64) {
        let which = self.dividers.partition_point(|&divider| divider < value);
        let block = &mut self.blocks[which];
        block.insert(block.partition_point(|&held| held <= value), value);
        self.len += 1;
        self.before_middle_block += usize::from(which < self.middle_block);
        if block.len() == BLOCK {
            let upper = block.split_off(BLOCK / 2);
            self.dividers.insert(which, upper[0]);
            self.blocks.insert(which + 1, upper);
            self.middle_block += usize::from(which < self.middle_block);
        }
        self.find_middle();
    }

    /// The value must be there.
    pub fn remove(&mut self, value: f64) {
        let mut which = self.dividers.partition_point(|&divider| divider < value);
        // A value equal to a divider may be on either side of it.
        which += usize::from(self.blocks[which].last().is_some_and(|&last| last < value));
        let block = &mut self.blocks[which];
        block.remove(block.partition_point(|&held| held <= value) - 1);
        self.len -= 1;
        self.before_middle_block -= usize::from(which < self.middle_block);
        if block.is_empty() {
            self.blocks.remove(which);
            self.dividers.remove(which.min(self.dividers.len() - 1));
            self.middle_block -= usize::from(which < self.middle_block);
        } else if block.len() < block.capacity() / 4 {
            block.shrink_to(2 * block.len());
        }
        self.find_middle();
    }

    /// The least, the median and the greatest.
    pub fn order_statistics(&self) -> [f64; 3] {
        let block = &self.blocks[self.middle_block];
        let place = (self.len - 1) / 2 - self.before_middle_block;
        let upper = block.get(place + 1 - self.len % 2);
        let upper = upper.unwrap_or_else(|| &self.blocks[self.middle_block + 1][0]);
        let last = &self.blocks[self.blocks.len() - 1];
        [self.blocks[0][0], (block[place] + upper) / 2.0, last[last.len() - 1]]
    }

    fn find_middle(&mut self) {
        let middle = (self.len - 1) / 2;
        while middle < self.before_middle_block {
            self.middle_block -= 1;
            self.before_middle_block -= self.blocks[self.middle_block].len();
        }
        while middle >= self.before_middle_block + self.blocks[self.middle_block].len() {
            self.before_middle_block += self.blocks[self.middle_block].len();
            self.middle_block += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    #[test]
    fn agrees_with_sorting_afresh() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (spread, drift) = (1 << random.u32(0..12), random.i32(-1..=1));
            let mut window = VecDeque::from([0.0]);
            let mut sorted = Sorted::new(vec![0.0]);
            for step in 0..3000 {
                let growing = (step / 750) % 2 == 0;
                if window.len() == 1 || random.f32() < if growing { 0.9 } else { 0.1 } {
                    let value = f64::from(random.i32(0..spread) + drift * step / 4);
                    window.push_back(value);
                    sorted.insert(value);
                } else {
                    sorted.remove(window.pop_front().unwrap());
                }
                let mut all = Vec::from(window.clone());
                all.sort_by(f64::total_cmp);
                let median = (all[(all.len() - 1) / 2] + all[all.len() / 2]) / 2.0;
                assert_eq!(sorted.order_statistics(), [all[0], median, all[all.len() - 1]]);
            }
        }
    }
}
