//! The fan, degree, ratio, and eight statistics each of amount and age.

use super::Recent;
use super::moments::Moments;
use super::sliding::{Sliding, Summary};
use super::sorted::Sorted;
use crate::stream::graph::{Entry, QUIET};
use crate::stream::{Micros, feature, ratio, seconds};

pub const STATISTICS: [&str; 8] =
    ["sum", "mean", "min", "max", "median", "var", "skew", "kurtosis"];

#[derive(Debug, Clone, Copy)]
pub struct Statistics {
    /// Fan, degree and ratio.
    pub counts: [f32; 3],
    pub amount: [f32; 8],
    pub age: [f32; 8],
}

const NAN: f32 = f32::NAN;

impl Statistics {
    pub const EMPTY: Self = {
        let empty = [0.0, NAN, NAN, NAN, NAN, NAN, NAN, NAN];
        Self { counts: [0.0, 0.0, NAN], amount: empty, age: empty }
    };

    pub fn fan(&self) -> usize {
        self.counts[0] as usize
    }

    pub fn degree(&self) -> usize {
        self.counts[1] as usize
    }

    #[inline]
    fn of_one(entry: &Entry, now: Micros) -> Self {
        let constant = |value| [value, value, value, value, value, 0.0, NAN, NAN];
        Self {
            counts: if entry.is_loop() { [0.0, 1.0, NAN] } else { [1.0; 3] },
            amount: constant(feature(entry.value)),
            age: constant(seconds(now - entry.time) as f32),
        }
    }

    #[inline]
    fn of_several(
        window: &[Entry],
        fan: usize,
        amounts: [f64; 3],
        moments: (Moments, &Entry),
        now: Micros,
    ) -> Self {
        let (moments, pivot) = moments;
        let (degree, count) = (window.len(), window.len() as f64);
        let [amount, age] = moments.shapes();
        let [least, median, greatest] = amounts;
        let sum = moments.amount_sum();
        // The list is in time order, so the ages are sorted already.
        let age_at = |place: usize| seconds(now - window[place].time);
        let (youngest, oldest) = (age_at(degree - 1), age_at(0));
        let middle = (age_at((degree - 1) / 2) + age_at(degree / 2)) / 2.0;
        let mean = ((now - pivot.time) as f64 + moments.mean_extra_age()) * 1e-6;
        Self {
            counts: [fan as f32, degree as f32, ratio(count, fan as f64)],
            amount: [
                sum,
                sum / count,
                least,
                greatest,
                median,
                amount.variance,
                amount.skew,
                amount.kurtosis,
            ]
            .map(feature),
            age: [
                mean * count,
                mean,
                youngest,
                oldest,
                middle,
                age.variance,
                age.skew,
                age.kurtosis,
            ]
            .map(feature),
        }
    }
}

impl Recent<'_, Tracker> {
    #[inline]
    pub fn describe(&self, now: Micros) -> Statistics {
        match *self {
            Self::Few([]) => Statistics::EMPTY,
            Self::Few([entry]) => Statistics::of_one(entry, now),
            Self::Few(window @ [.., pivot]) => {
                let moments = (Moments::of(window, pivot), pivot);
                Statistics::of_several(
                    window,
                    fan_of(window),
                    order_statistics(window),
                    moments,
                    now,
                )
            }
            Self::Many(entries, Tracker { moments, amounts, fan, .. }) => {
                let window = &entries[moments.start()..];
                let moments = (moments.summary(entries), moments.pivot(entries));
                Statistics::of_several(window, *fan, amounts.order_statistics(), moments, now)
            }
        }
    }
}

/// Covers the entries from `moments.start()` to `end`.
pub struct Tracker {
    moments: Sliding<Moments>,
    amounts: Sorted,
    fan: usize,
    end: usize,
}

impl Tracker {
    pub fn new(entries: &[Entry], start: usize) -> Self {
        Self {
            moments: Sliding::new(entries, start),
            amounts: Sorted::new(entries[start..].iter().map(|entry| entry.value).collect()),
            fan: fan_of(&entries[start..]),
            end: entries.len(),
        }
    }

    pub fn start(&self) -> usize {
        self.moments.start()
    }

    pub fn advance(&mut self, entries: &[Entry], start: usize) {
        for (place, entry) in entries.iter().enumerate().skip(self.end) {
            self.amounts.insert(entry.value);
            let is_known = entry.previous(place).is_some_and(|previous| previous >= self.start());
            self.fan += usize::from(!is_known && !entry.is_loop());
        }
        self.end = entries.len();
        for (place, entry) in entries[..start].iter().enumerate().skip(self.start()) {
            self.amounts.remove(entry.value);
            self.fan -= usize::from(entry.is_latest(place, self.end));
        }
        self.moments.advance(entries, start);
    }

    pub fn shift(&mut self, expired: usize) {
        self.moments.shift(expired);
        self.end -= expired;
    }
}

/// The window must run to the end of its list.
#[inline]
fn fan_of(window: &[Entry]) -> usize {
    window.iter().enumerate().filter(|(place, entry)| entry.is_latest(*place, window.len())).count()
}

/// The least, median and greatest of a few amounts.
#[inline]
fn order_statistics(window: &[Entry]) -> [f64; 3] {
    // An insertion sort made of minima and maxima, which has no branch to mispredict. Only the
    // lower half is kept.
    let mut lowest = [f64::INFINITY; QUIET / 2 + 1];
    let lowest = &mut lowest[..=window.len() / 2];
    let mut greatest = f64::NEG_INFINITY;
    for entry in window {
        let mut value = entry.value;
        greatest = if value > greatest { value } else { greatest };
        for held in lowest.iter_mut() {
            let lower = if value < *held { value } else { *held };
            value = if value > *held { value } else { *held };
            *held = lower;
        }
    }
    [lowest[0], (lowest[(window.len() - 1) / 2] + lowest[window.len() / 2]) / 2.0, greatest]
}
