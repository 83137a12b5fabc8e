//! The median of a sliding window. Only a band of values around it is kept in order. All others
//! are merely counted, so that a long window costs few cache misses and little memory.

use super::sorted::Sorted;
use crate::stream::graph::Entry;

/// The band reaches this share of the window to either side. The median cannot leave it in fewer
/// steps than that, which pays for choosing the next band.
const REACH_DIVISOR: usize = 32;
const LEAST_REACH: usize = if cfg!(test) { 4 } else { 24 };

pub struct Median {
    /// The band's edges. Values on them are counted too, as there may be any number of those.
    low: f64,
    high: f64,
    below: usize,
    at_low: usize,
    inside: Sorted,
    at_high: usize,
    /// The two middle values, which are the same in a window of odd length.
    middle: [f64; 2],
}

impl Median {
    /// The window must not be empty.
    pub fn new(window: &[Entry]) -> Self {
        Self::of(window.iter().map(|entry| entry.value).collect())
    }

    fn of(mut values: Vec<f64>) -> Self {
        let (len, reach) = (values.len(), reach(values.len()));
        let mut edge = |rank: usize| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
        let (low, high) = match (len / 2).checked_sub(reach + 1) {
            Some(rank) => (edge(rank), edge(len / 2 + reach)),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let count = |holds: &dyn Fn(f64) -> bool| values.iter().filter(|&&v| holds(v)).count();
        let (below, at_low) = (count(&|value| value < low), count(&|value| value == low));
        let at_high = count(&|value| low < value && value == high);
        values.retain(|&value| low < value && value < high);
        let inside = Sorted::new(values);
        let mut median = Self { low, high, below, at_low, inside, at_high, middle: [0.0; 2] };
        median.middle = median.find_middle(len).expect("the band lies around the middle");
        median
    }

    pub fn value(&self) -> f64 {
        (self.middle[0] + self.middle[1]) / 2.0
    }

    #[inline]
    pub fn prefetch(&self) {
        self.inside.prefetch();
    }

    #[inline]
    pub fn insert(&mut self, value: f64) {
        if self.count(value, 1) {
            self.inside.insert(value);
        }
    }

    /// The value must be there.
    #[inline]
    pub fn remove(&mut self, value: f64) {
        if self.count(value, -1) {
            self.inside.remove(value);
        }
    }

    /// Brings `value` up to date, once what was inserted and removed adds up to `window`.
    #[inline]
    pub fn settle(&mut self, window: &[Entry]) {
        if !self.try_settle(window.len()) {
            *self = Self::new(window);
        }
    }

    fn try_settle(&mut self, len: usize) -> bool {
        let is_narrow = self.inside.len() <= 8 * reach(len);
        is_narrow && self.find_middle(len).map(|middle| self.middle = middle).is_some()
    }

    /// Counts the value where it belongs, or says that this is inside the band.
    #[inline]
    fn count(&mut self, value: f64, change: isize) -> bool {
        let add = |count: &mut usize, holds| {
            *count = count.wrapping_add_signed(if holds { change } else { 0 });
        };
        add(&mut self.below, value < self.low);
        add(&mut self.at_low, value == self.low);
        add(&mut self.at_high, (self.low < value) & (value == self.high));
        (self.low < value) & (value < self.high)
    }

    fn find_middle(&mut self, len: usize) -> Option<[f64; 2]> {
        Some([self.at((len - 1) / 2)?, self.at(len / 2)?])
    }

    fn at(&mut self, rank: usize) -> Option<f64> {
        let Some(rank) = rank.checked_sub(self.below)?.checked_sub(self.at_low) else {
            return Some(self.low);
        };
        match rank.checked_sub(self.inside.len()) {
            None => Some(self.inside.at(rank)),
            Some(beyond) => (beyond < self.at_high).then_some(self.high),
        }
    }
}

fn reach(len: usize) -> usize {
    (len / REACH_DIVISOR).max(LEAST_REACH)
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    #[test]
    #[cfg_attr(miri, ignore = "slow, and of safe code")]
    fn agrees_with_sorting_afresh() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (spread, drift) = (1 << random.u32(0..12), random.i32(-1..=1));
            let mut window = VecDeque::from([0.0]);
            let mut median = Median::of(vec![0.0]);
            for step in 0..3000 {
                let growing = (step / 750) % 2 == 0;
                if window.len() == 1 || random.f32() < if growing { 0.9 } else { 0.1 } {
                    let value = f64::from(random.i32(0..spread) + drift * step / 4);
                    window.push_back(value);
                    median.insert(value);
                } else {
                    median.remove(window.pop_front().unwrap());
                }
                let mut all = Vec::from(window.clone());
                if !median.try_settle(all.len()) {
                    median = Median::of(all.clone());
                }
                all.sort_by(f64::total_cmp);
                assert_eq!(median.value(), (all[(all.len() - 1) / 2] + all[all.len() / 2]) / 2.0);
            }
        }
    }
}
