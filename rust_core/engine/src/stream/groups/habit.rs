//! How a transfer sits among an account's latest ones, in size and in time of day.

use serde::Deserialize;

use crate::stream::graph::{Entry, Side};
use crate::stream::group::{Column, Group, Needs, Row, SIDES, Setting, Visit};
use crate::stream::search::Searcher;
use crate::stream::{Micros, feature, ratio, seconds};

/// Habits are of this many transfers at most, so that a hub costs no more.
pub const LATEST: usize = 64;

/// Of the source's payments and of the target's receipts, which the transfer is about to join.
const COMPARISONS: [(&str, &str); 5] = [
    ("share_larger", "Share of {side} that were larger than this one"),
    ("share_similar", "Share of {side} that were of about this size"),
    ("share_same_hours", "Share of {side} at about this time of day"),
    ("repeats", "Number of {side} at this very minute on earlier days"),
    ("clock_gap", "Seconds from this time of day to the nearest of {side} on earlier days"),
];

// Microseconds. Floats hold them exactly for 285 years, and unlike integers divide in vectors.
const MINUTE: f64 = 60e6;
const DAY: f64 = 24.0 * 60.0 * MINUTE;
const SAME_HOURS: f64 = 120.0 * MINUTE;
/// Adding and subtracting this rounds to a whole number, on any CPU.
const ROUNDER: f64 = (3_u64 << 51) as f64;

#[derive(Deserialize)]
pub struct Habit {
    habit_window: Micros,
}

impl Group for Habit {
    const SETTINGS: &[Setting] =
        &[Setting::window("habit_window", "90d", "How far back habits go.")];
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        [Column::for_sides(&SIDES, &[smallest_column()]), comparison_columns()].concat()
    }

    fn needs(&self) -> Needs {
        let (retention, reading) = (self.habit_window, 2 + COMPARISONS.len());
        Needs { retention, reading, latest: LATEST, ..Needs::default() }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let Some(reading) = reading else { return };
        let (now, since) = (visit.transfer.time, visit.transfer.time - self.habit_window);
        reading[..2].copy_from_slice(&visit.sides.each_mut().map(|side| smallest(side, since)));
        let joined = latest(&visit.sides[visit.direction as usize], since);
        reading[2..].copy_from_slice(&compare(now, visit.value, joined));
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        let side = &mut visit.sides[visit.direction as usize];
        match side.bookmark() {
            Some((_, smallest)) if visit.value <= smallest.value => side.set_bookmark(Some(0)),
            Some((after, _)) if after >= LATEST => side.set_bookmark(None),
            _ => {}
        }
    }

    /// `before_insert` has done the work, and left it in the two accounts' readings.
    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let rest = row.copy_readings(0..2, out);
        row.copy_readings(2..2 + COMPARISONS.len(), rest);
    }
}

pub fn smallest_column() -> Column {
    Column::new("smallest", "Smallest of {side} lately")
}

pub fn comparison_columns() -> Vec<Column> {
    let columns = COMPARISONS.map(|(name, label)| Column::new(name, label));
    let [source_out, .., target_in] = SIDES;
    Column::for_sides(&[source_out, target_in], &columns)
}

#[inline]
fn latest(side: &Side, since: Micros) -> &[Entry] {
    let latest = &side.entries()[side.entries().len().saturating_sub(LATEST)..];
    &latest[latest.iter().take_while(|entry| entry.time < since).count()..]
}

/// The least value of the `latest`. The list's bookmark spares the search until that one leaves.
#[inline]
fn smallest(side: &mut Side, since: Micros) -> f32 {
    if side.bookmark().is_none_or(|(_, entry)| entry.time < since) {
        let values = latest(side, since).iter().rev().map(|entry| entry.value).zip(0..);
        let least = values.reduce(|least, next| if next.0 < least.0 { next } else { least });
        side.set_bookmark(least.map(|(_, after)| after));
    }
    side.bookmark().map_or(f32::NAN, |(_, entry)| feature(entry.value))
}

fn compare(now: Micros, value: f64, entries: &[Entry]) -> [f32; 5] {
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
    use crate::stream::graph::Stamp;

    #[test]
    fn every_cpu_gives_the_same() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut entries, mut now) = (Vec::new(), 0);
        for sequence in 0..if cfg!(miri) { 20 } else { 500 } {
            let value = f64::from(random.i32(-5..20));
            now += random.i64(0..3) * (DAY / 2.0) as Micros + random.i64(0..3) * MINUTE as Micros;
            let latest = &entries[entries.len().saturating_sub(LATEST)..];
            let [chosen, portable] = [compare, compare_portably].map(|f| f(now, value, latest));
            assert_eq!(chosen.map(f32::to_bits), portable.map(f32::to_bits));
            entries.push(Entry::new(1, Stamp::of(sequence), now, value, false));
        }
    }
}
