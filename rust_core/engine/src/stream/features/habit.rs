//! How a transfer sits among an account's latest ones, in size and in time of day.

use crate::stream::graph::{Account, Direction, Entry, Record, View, partition_from_end};
use crate::stream::{Micros, feature, ratio, seconds};

/// Of the source's payments and of the target's receipts, which the transfer is about to join.
pub const COMPARISONS: [&str; 5] =
    ["share_larger", "share_similar", "share_same_hours", "repeats", "clock_gap"];

/// Only so many transfers are read, so that a hub costs no more.
const LATEST: usize = 64;
const MINUTE: Micros = 60_000_000;
const DAY: Micros = 24 * 60 * MINUTE;
const SAME_HOURS: Micros = 120 * MINUTE;

/// Appends the smallest amount of each side, and then the comparisons.
pub fn describe(view: View, transfer: &Record, out: &mut Vec<f32>) {
    let sides @ [source_out, _, _, target_in] = [
        latest(view, transfer.source, Direction::Out),
        latest(view, transfer.source, Direction::In),
        latest(view, transfer.target, Direction::Out),
        latest(view, transfer.target, Direction::In),
    ];
    out.extend(sides.map(smallest));
    out.extend(compare(transfer, source_out));
    out.extend(compare(transfer, target_in));
}

/// Unlike a span, this never looks for the far end of the window, which is cold memory.
fn latest(view: View<'_>, account: Account, direction: Direction) -> &[Entry] {
    let entries = view.entries(direction, account);
    let is_expired = |entry: &Entry| entry.time < view.since;
    let end = partition_from_end(entries, |e| is_expired(e) || view.stamp.is_after(e.stamp));
    let latest = &entries[end.saturating_sub(LATEST)..end];
    &latest[latest.iter().take_while(|entry| is_expired(entry)).count()..]
}

fn smallest(entries: &[Entry]) -> f32 {
    let values = entries.iter().map(|entry| entry.value);
    values
        .reduce(|least, value| if value < least { value } else { least })
        .map_or(f32::NAN, feature)
}

fn compare(transfer: &Record, entries: &[Entry]) -> [f32; 5] {
    let (half, twice) = (transfer.value / 2.0, transfer.value * 2.0);
    let (low, high) = (half.min(twice), half.max(twice));
    let [mut larger, mut similar, mut same_hours, mut repeats] = [0_u32; 4];
    let mut least_gap = DAY;
    for entry in entries {
        larger += u32::from(entry.value > transfer.value);
        similar += u32::from((low <= entry.value) & (entry.value <= high));

        let age = transfer.time - entry.time;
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
