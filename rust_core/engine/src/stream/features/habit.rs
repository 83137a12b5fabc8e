//! How a transfer sits among an account's latest ones, in size and in time of day.

use crate::stream::graph::{Entry, Side};
use crate::stream::{Micros, feature, ratio, seconds};

/// Of the source's payments and of the target's receipts, which the transfer is about to join.
pub const COMPARISONS: [&str; 5] =
    ["share_larger", "share_similar", "share_same_hours", "repeats", "clock_gap"];

const MINUTE: Micros = 60_000_000;
const DAY: Micros = 24 * 60 * MINUTE;
const SAME_HOURS: Micros = 120 * MINUTE;

#[inline]
pub fn smallest(side: &mut Side, since: Micros) -> f32 {
    side.smallest(since).map_or(f32::NAN, feature)
}

pub fn compare(now: Micros, value: f64, entries: &[Entry]) -> [f32; 5] {
    let (half, twice) = (value / 2.0, value * 2.0);
    let (low, high) = (half.min(twice), half.max(twice));
    let [mut larger, mut similar, mut same_hours, mut repeats] = [0_u32; 4];
    let mut least_gap = DAY;
    for entry in entries {
        larger += u32::from(entry.value > value);
        similar += u32::from((low <= entry.value) & (entry.value <= high));

        let age = now - entry.time;
        let past = (age as u64 % DAY as u64) as Micros;
        let gap = past.min(DAY - past);
        same_hours += u32::from(gap <= SAME_HOURS);
        // A transfer of a moment ago has the same time of day without being a repeat.
        let gap = if age > DAY / 2 { gap } else { DAY };
        repeats += u32::from(gap <= MINUTE);
        least_gap = least_gap.min(gap);
    }
    let share = |count| ratio(f64::from(count), entries.len() as f64);
    let clock_gap = if least_gap == DAY { f32::NAN } else { seconds(least_gap) as f32 };
    [share(larger), share(similar), share(same_hours), repeats as f32, clock_gap]
}
