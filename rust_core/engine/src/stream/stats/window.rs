//! The fan, degree, ratio, and eight statistics each of amount and age.

use std::ops::Range;

use super::Recent;
use super::median::Median;
use super::moments::Moments;
use super::sliding::{Sliding, Summary};
use crate::stream::graph::{Entry, QUIET, Tracker, prefetch};
use crate::stream::{Micros, feature, ratio, seconds};

/// Sum, mean, least, greatest, median, variance, skew and kurtosis.
const STATISTICS: usize = 8;

/// Fan, degree and ratio, then the statistics of the amounts, and those of the ages.
pub type Row = [f32; WIDTH];
pub const FAN: usize = 0;
pub const DEGREE: usize = 1;
pub const AMOUNTS: Range<usize> = 3..3 + STATISTICS;
pub const WIDTH: usize = AMOUNTS.end + STATISTICS;

const NAN: f32 = f32::NAN;

impl Recent<'_> {
    pub fn scanned(&self) -> usize {
        if let Self::Few(window) = self { window.len() } else { 0 }
    }

    #[inline]
    pub fn write(&self, now: Micros, out: &mut Row) {
        match *self {
            Self::Few([]) => {
                let empty = [0.0, NAN, NAN, NAN, NAN, NAN, NAN, NAN];
                fill([0.0, 0.0, NAN], empty, empty, out);
            }
            Self::Few([entry]) => {
                let constant = |value| [value, value, value, value, value, 0.0, NAN, NAN];
                let counts = if entry.is_loop() { [0.0, 1.0, NAN] } else { [1.0; 3] };
                let age = seconds(now - entry.time) as f32;
                fill(counts, constant(feature(entry.value)), constant(age), out);
            }
            Self::Few(window @ [.., pivot]) => {
                let moments = (Moments::of(window, pivot), pivot);
                of_several(window, fan_of(window), order_statistics(window), moments, now, out);
            }
            Self::Many(entries, Running { summary, median, fan, .. }) => {
                let Amounts { moments, least, greatest } = summary.summary(entries);
                let (window, moments) =
                    (&entries[summary.start()..], (moments, summary.pivot(entries)));
                of_several(window, *fan, [least, median.value(), greatest], moments, now, out);
            }
        }
    }
}

#[inline(always)]
fn fill(counts: [f32; 3], amounts: [f32; 8], ages: [f32; 8], out: &mut Row) {
    out[..AMOUNTS.start].copy_from_slice(&counts);
    out[AMOUNTS].copy_from_slice(&amounts);
    out[AMOUNTS.end..].copy_from_slice(&ages);
}

#[inline]
fn of_several(
    window: &[Entry],
    fan: usize,
    [least, median, greatest]: [f64; 3],
    (moments, pivot): (Moments, &Entry),
    now: Micros,
    out: &mut Row,
) {
    let (degree, count) = (window.len(), window.len() as f64);
    let [amount, age] = moments.shapes();
    let sum = moments.amount_sum();
    let amounts =
        [sum, sum / count, least, greatest, median, amount.variance, amount.skew, amount.kurtosis];
    // The list is in time order, so the ages are sorted already.
    let age_at = |place: usize| seconds(now - window[place].time);
    let (youngest, oldest) = (age_at(degree - 1), age_at(0));
    let middle = (age_at((degree - 1) / 2) + age_at(degree / 2)) / 2.0;
    let mean = ((now - pivot.time) as f64 + moments.mean_extra_age()) * 1e-6;
    let ages = [mean * count, mean, youngest, oldest, middle, age.variance, age.skew, age.kurtosis];
    let counts = [fan as f32, degree as f32, ratio(count, fan as f64)];
    fill(counts, amounts.map(feature), ages.map(feature), out);
}

/// All of a window's statistics that follow from those of its parts.
#[derive(Clone, Copy)]
struct Amounts {
    moments: Moments,
    least: f64,
    greatest: f64,
}

impl Default for Amounts {
    fn default() -> Self {
        Self { moments: Moments::default(), least: f64::INFINITY, greatest: f64::NEG_INFINITY }
    }
}

impl Summary for Amounts {
    #[inline]
    fn of(entries: &[Entry], pivot: &Entry) -> Self {
        let values = || entries.iter().map(|entry| entry.value);
        Self {
            moments: Moments::of(entries, pivot),
            least: values().fold(f64::INFINITY, lesser),
            greatest: values().fold(f64::NEG_INFINITY, greater),
        }
    }

    #[inline]
    fn merged(self, other: Self) -> Self {
        Self {
            moments: self.moments.merged(other.moments),
            least: lesser(self.least, other.least),
            greatest: greater(self.greatest, other.greatest),
        }
    }
}

/// Covers the entries from `summary.start()` to `end`.
pub struct Running {
    summary: Sliding<Amounts>,
    median: Median,
    fan: usize,
    end: usize,
}

impl Running {
    pub fn new(entries: &[Entry], start: usize) -> Self {
        Self {
            summary: Sliding::new(entries, start),
            median: Median::new(&entries[start..]),
            fan: fan_of(&entries[start..]),
            end: entries.len(),
        }
    }

    pub fn start(&self) -> usize {
        self.summary.start()
    }

    pub fn advance(&mut self, entries: &[Entry], start: usize) {
        for (place, entry) in entries.iter().enumerate().skip(self.end) {
            self.median.insert(entry.value);
            let is_known = entry.previous(place).is_some_and(|previous| previous >= self.start());
            self.fan += usize::from(!is_known && !entry.is_loop());
        }
        self.end = entries.len();
        for (place, entry) in entries[..start].iter().enumerate().skip(self.start()) {
            self.median.remove(entry.value);
            self.fan -= usize::from(entry.is_latest(place, self.end));
        }
        self.median.settle(&entries[start..]);
        self.summary.advance(entries, start);
    }
}

impl Tracker for Running {
    fn prefetch(&self, entries: &[Entry]) {
        self.summary.prefetch_start(entries);
        self.median.prefetch();
        prefetch(self.summary.pivot(entries));
        prefetch(&entries[self.start().midpoint(self.end)]);
    }

    fn shift(&mut self, expired: usize) {
        self.summary.shift(expired);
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
        greatest = greater(value, greatest);
        for held in lowest.iter_mut() {
            (*held, value) = (lesser(value, *held), greater(value, *held));
        }
    }
    [lowest[0], (lowest[(window.len() - 1) / 2] + lowest[window.len() / 2]) / 2.0, greatest]
}

/// One instruction, where `f64::min` would also look out for NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
