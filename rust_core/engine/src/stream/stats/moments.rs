//! Central moments of amount and age together, which the compiler keeps in one vector register.

use std::ops::{Add, Mul, Sub};

use super::sliding::Summary;
use super::sum::Sum;
use crate::stream::graph::Entry;

/// Amounts reach 1e78, whose fourth power overflows. A power of two scales without rounding.
const SCALE: f64 = 1.0 / (1 << 20) as f64;
/// Skew below this is rounding noise, and would differ after a restart.
const NOISE: f64 = 1e-10;

#[derive(Debug, Clone, Copy, Default)]
pub struct Pair {
    pub amount: f64,
    pub age: f64,
}

macro_rules! lanewise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Pair {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self { amount: self.amount.$method(other.amount), age: self.age.$method(other.age) }
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

impl Mul<f64> for Pair {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self { amount: factor, age: factor }
    }
}

/// Of differences from a pivot, so that values close together keep their digits.
#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    count: f64,
    sum: Sum,
    mean: Pair,
    /// Sums of the second, third and fourth powers of distances from the mean.
    m2: Pair,
    m3: Pair,
    m4: Pair,
}

pub struct Shape {
    pub variance: f64,
    pub skew: f64,
    pub kurtosis: f64,
}

impl Moments {
    pub fn amount_sum(&self) -> f64 {
        self.sum.total()
    }

    /// In microseconds, on top of the pivot's age.
    pub fn mean_extra_age(&self) -> f64 {
        self.mean.age / SCALE
    }

    /// Of amounts, and of ages in seconds.
    #[inline]
    pub fn shapes(&self) -> [Shape; 2] {
        let [m2, m3, m4] = [self.m2, self.m3, self.m4].map(|sum| sum * (1.0 / self.count));
        let shape = |m2: f64, m3: f64, m4: f64, unit: f64| {
            let inverse = if m2 * m2 >= f64::MIN_POSITIVE { 1.0 / m2 } else { f64::NAN };
            let skew = m3 * inverse * inverse.sqrt();
            Shape {
                variance: m2 * (unit * unit),
                skew: if skew.abs() < NOISE { 0.0 } else { skew },
                kurtosis: m4 * inverse * inverse - 3.0,
            }
        };
        [
            shape(m2.amount, m3.amount, m4.amount, 1.0 / SCALE),
            shape(m2.age, m3.age, m4.age, 1e-6 / SCALE),
        ]
    }
}

impl Summary for Moments {
    #[inline]
    fn of(entries: &[Entry], pivot: &Entry) -> Self {
        let offsets = entries.iter().map(|entry| {
            Pair { amount: entry.value - pivot.value, age: (pivot.time - entry.time) as f64 }
                * SCALE
        });
        let count = entries.len() as f64;
        let mean = offsets.clone().fold(Pair::default(), Pair::add) * (1.0 / count.max(1.0));
        let mut moments = Self { count, sum: Sum::over(entries), mean, ..Self::default() };
        for distance in offsets.map(|offset| offset - mean) {
            let square = distance * distance;
            moments.m2 = moments.m2 + square;
            moments.m3 = moments.m3 + square * distance;
            moments.m4 = moments.m4 + square * square;
        }
        moments
    }

    /// Pébay's pairwise update.
    #[inline]
    fn merged(self, other: Self) -> Self {
        let count = self.count + other.count;
        let inverse = 1.0 / count.max(1.0);
        let (own, theirs) = (self.count * inverse, other.count * inverse);
        let gap = other.mean - self.mean;
        let square = gap * gap;
        let between = square * (self.count * theirs);
        Self {
            count,
            sum: self.sum.merged(other.sum),
            mean: self.mean + gap * theirs,
            m2: self.m2 + other.m2 + between,
            m3: self.m3
                + other.m3
                + between * gap * (own - theirs)
                + gap * (other.m2 * own - self.m2 * theirs) * 3.0,
            m4: self.m4
                + other.m4
                + between * square * (own * own - own * theirs + theirs * theirs)
                + square * (other.m2 * (own * own) + self.m2 * (theirs * theirs)) * 6.0
                + gap * (other.m3 * own - self.m3 * theirs) * 4.0,
        }
    }
}
