//! Habits, from a summary of each account's latest transfers: the second, and the amount as a
//! 32-bit float.

use serde::Deserialize;

use super::habit::{comparison_columns, smallest_column};
use super::history::last_columns;
use crate::stream::group::{Column, Group, Needs, Row, SIDES, Setting, Visit};
use crate::stream::search::Searcher;
use crate::stream::summary::{LATEST, Shape};
use crate::stream::{Micros, feature, ratio};

const DAY: u32 = 86_400;
const SAME_HOURS: u32 = 7200;
/// A reading has these for each side, and then the comparisons with the side being joined.
const PER_SIDE: usize = 3;
const COMPARISONS: usize = 5;

#[derive(Deserialize)]
pub struct LongHabit {
    #[serde(rename = "long_habit_window")]
    window: Micros,
}

impl Group for LongHabit {
    const SETTINGS: &[Setting] =
        &[Setting::window("long_habit_window", "90d", "How far back summarised habits go.")];
    type Scratch = ();

    fn check(&self) -> Result<(), String> {
        Shape::check_seconds("long_habit_window", self.window)
    }

    fn columns(&self) -> Vec<Column> {
        let [since_last, against_last] = last_columns();
        let of_sides = Column::for_sides(&SIDES, &[smallest_column(), since_last, against_last]);
        of_sides.into_iter().chain(comparison_columns()).map(|c| c.prefixed("long")).collect()
    }

    fn needs(&self) -> Needs {
        let summary = Some(Shape::by_seconds(2, LATEST, self.window));
        Needs { reading: 2 * PER_SIDE + COMPARISONS, summary, ..Needs::default() }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let Some(reading) = reading else { return };
        let (shape, now) = visit.tick();
        let sides = visit.summaries().each_ref().map(|summary| summary.rows(&shape, now));
        let (joined, value) = (visit.direction as usize, feature(visit.value));
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has the feature.
            return unsafe { read_with_avx2(sides, joined, (now as u32, value), reading) };
        }
        read(sides, joined, (now as u32, value), reading);
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        let ((shape, now), amount) = (visit.tick(), feature(visit.value));
        visit.summary_mut().append(&shape, now, &[amount.to_bits()], None);
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let rest = row.copy_readings(0..2 * PER_SIDE, out);
        row.copy_readings(2 * PER_SIDE..2 * PER_SIDE + COMPARISONS, rest);
    }
}

/// Seconds, and the bits of amounts.
type Latest<'a> = [&'a [u32]; 2];

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn read_with_avx2(sides: [Latest; 2], joined: usize, transfer: (u32, f32), out: &mut [f32]) {
    read(sides, joined, transfer, out);
}

#[inline(always)]
fn read(sides: [Latest; 2], joined: usize, (now, value): (u32, f32), out: &mut [f32]) {
    for ([seconds, amounts], out) in sides.into_iter().zip(out.as_chunks_mut::<PER_SIDE>().0) {
        *out = match (seconds.last(), amounts.last()) {
            (Some(&second), Some(&amount)) => {
                let against_last = ratio(value.into(), f32::from_bits(amount).into());
                [smallest(amounts), now.wrapping_sub(second) as f32, against_last]
            }
            _ => [f32::NAN; PER_SIDE],
        };
    }
    out[2 * PER_SIDE..].copy_from_slice(&compare(now, value, sides[joined]));
}

/// As integers, whose minimum vectorises. Flipping a negative float's lower bits makes them sort.
#[inline(always)]
fn smallest(amounts: &[u32]) -> f32 {
    let sortable = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let least = amounts.iter().fold(i32::MAX, |least, &bits| least.min(sortable(bits as i32)));
    f32::from_bits(sortable(least) as u32)
}

#[inline(always)]
fn compare(now: u32, value: f32, [seconds, amounts]: Latest) -> [f32; COMPARISONS] {
    let (half, twice) = (value / 2.0, value * 2.0);
    let (low, high) = (half.min(twice), half.max(twice));
    let ([mut larger, mut similar, mut same_hours, mut repeats], mut least_gap) = ([0_u32; 4], DAY);
    for (&second, &amount) in seconds.iter().zip(amounts) {
        let (amount, age) = (f32::from_bits(amount), now.wrapping_sub(second));
        larger += u32::from(amount > value);
        similar += u32::from((low <= amount) & (amount <= high));
        let gap = (age % DAY).min(DAY - age % DAY);
        same_hours += u32::from(gap <= SAME_HOURS);
        // A transfer of a moment ago has the same time of day without being a repeat.
        let gap = if age > DAY / 2 { gap } else { DAY };
        repeats += u32::from(gap <= 60);
        least_gap = least_gap.min(gap);
    }
    let share = |count: u32| ratio(count.into(), seconds.len() as f64);
    let clock_gap = if least_gap == DAY { f32::NAN } else { least_gap as f32 };
    [share(larger), share(similar), share(same_hours), repeats as f32, clock_gap]
}

#[cfg(test)]
#[cfg(target_arch = "x86_64")]
mod tests {
    use super::*;

    #[test]
    fn every_cpu_gives_the_same() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..=LATEST).filter(|_| is_x86_feature_detected!("avx2")) {
            let seconds =
                Vec::from_iter((0..len).map(|_| random.u32(0..9) * DAY / 2 + random.u32(0..99)));
            let amounts = Vec::from_iter((0..len).map(|_| (random.i32(-5..20) as f32).to_bits()));
            let (sides, transfer) = ([[&seconds[..], &amounts[..]]; 2], (5 * DAY, 4.0));
            let [mut wide, mut portable] = [[0.0; 2 * PER_SIDE + COMPARISONS]; 2];
            // SAFETY: the CPU has the feature.
            unsafe { read_with_avx2(sides, 0, transfer, &mut wide) };
            read(sides, 0, transfer, &mut portable);
            assert_eq!(wide.map(f32::to_bits), portable.map(f32::to_bits));
        }
    }
}
