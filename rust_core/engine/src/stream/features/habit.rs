//! How a transfer sits among an account's latest ones, in size and in time of day.

use crate::stream::graph::{Entry, Side};
use crate::stream::{Micros, feature, ratio, seconds};

/// Of the source's payments and of the target's receipts, which the transfer is about to join.
pub const COMPARISONS: [&str; 5] =
    ["share_larger", "share_similar", "share_same_hours", "repeats", "clock_gap"];

// Microseconds. Floats hold them exactly for 285 years, and unlike integers divide in vectors.
const MINUTE: f64 = 60e6;
const DAY: f64 = 24.0 * 60.0 * MINUTE;
const SAME_HOURS: f64 = 120.0 * MINUTE;
/// Adding and subtracting this rounds to a whole number, on any CPU.
const ROUNDER: f64 = (3_u64 << 51) as f64;

#[inline]
pub fn smallest(side: &mut Side, since: Micros) -> f32 {
    side.smallest(since).map_or(f32::NAN, feature)
}

pub fn compare(now: Micros, value: f64, entries: &[Entry]) -> [f32; 5] {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512dq") {
        // SAFETY: the CPU has the feature.
        return unsafe { compare_with_avx512(now, value, entries) };
    }
    compare_portably(now, value, entries)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512dq")]
fn compare_with_avx512(now: Micros, value: f64, entries: &[Entry]) -> [f32; 5] {
    compare_portably(now, value, entries)
}

#[inline(always)]
fn compare_portably(now: Micros, value: f64, entries: &[Entry]) -> [f32; 5] {
    let (half, twice) = (value / 2.0, value * 2.0);
    let (low, high) = (half.min(twice), half.max(twice));
    let [mut larger, mut similar, mut same_hours, mut repeats] = [0_u64; 4];
    // Floats that are not negative sort as their bits do.
    let mut least_gap = DAY.to_bits();
    for entry in entries {
        larger += u64::from(entry.value > value);
        similar += u64::from((low <= entry.value) & (entry.value <= high));

        let age = (now - entry.time) as f64;
        let days = age * (1.0 / DAY) + ROUNDER - ROUNDER;
        let gap = (age - days * DAY).abs();
        same_hours += u64::from(gap <= SAME_HOURS);
        // A transfer of a moment ago has the same time of day without being a repeat.
        let gap = if age > DAY / 2.0 { gap } else { DAY };
        repeats += u64::from(gap <= MINUTE);
        least_gap = least_gap.min(gap.to_bits());
    }
    let share = |count| ratio(count as f64, entries.len() as f64);
    let least_gap = f64::from_bits(least_gap);
    let clock_gap = if least_gap == DAY { f32::NAN } else { seconds(least_gap as Micros) as f32 };
    [share(larger), share(similar), share(same_hours), repeats as f32, clock_gap]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stream::graph::{Horizon, Stamp};

    #[test]
    fn every_cpu_gives_the_same() {
        let mut random = fastrand::Rng::with_seed(1);
        let horizon = Horizon { stamp: Stamp::of(0), time: 0, described: 0, scanned: 0 };
        let (mut side, mut now) = (Side::default(), 0);
        for sequence in 0..500 {
            let value = f64::from(random.i32(-5..20));
            now += random.i64(0..3) * (DAY / 2.0) as Micros + random.i64(0..3) * MINUTE as Micros;
            let latest = side.latest(0);
            let [chosen, portable] = [compare, compare_portably].map(|f| f(now, value, latest));
            assert_eq!(chosen.map(f32::to_bits), portable.map(f32::to_bits));
            side.push(0, 1, (Stamp::of(sequence), now), value, horizon);
        }
    }
}
