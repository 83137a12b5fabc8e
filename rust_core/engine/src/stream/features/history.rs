//! What an account, and a pair of accounts, did before this transfer.

use crate::stream::config::NamedWindow;
use crate::stream::graph::{Account, Side};
use crate::stream::{Micros, feature, ratio, seconds, stats};

pub const PAIR_COLUMNS: [&str; 2] = ["count", "seconds_since_last"];

pub fn account_columns(windows: &[NamedWindow]) -> Vec<String> {
    let of_window = |name| ["count", "sum", "amount_vs_mean"].map(|what| format!("{what}_{name}"));
    let mut columns: Vec<_> = windows.iter().flat_map(|window| of_window(&window.name)).collect();
    if !windows.is_empty() {
        columns.extend(["seconds_since_last", "amount_vs_last"].map(String::from));
    }
    columns
}

/// Fills `out` with the `account_columns`, and says how many entries it scanned.
#[inline]
pub fn of_account(
    side: &mut Side,
    now: Micros,
    value: f64,
    windows: &[NamedWindow],
    out: &mut [f32],
) -> usize {
    let (of_windows, of_last) = out.as_chunks_mut();
    let (mut of_windows, mut count_in_longest) = (of_windows.iter_mut(), 0);
    let scanned = counts_and_sums(side, now, windows, |count, sum| {
        *of_windows.next().expect("each window has its columns") =
            [count as f32, feature(sum), ratio(value * count as f64, sum)];
        count_in_longest = count;
    });
    of_last.copy_from_slice(&match side.entries().last().filter(|_| count_in_longest > 0) {
        Some(last) => [seconds(now - last.time) as f32, ratio(value, last.value)],
        None => [f32::NAN; 2],
    });
    scanned
}

/// Moves the trackers on as `of_account` would, so that every replica rounds alike.
#[inline]
pub fn keep_up(side: &mut Side, now: Micros, windows: &[NamedWindow]) -> usize {
    if side.is_busy() { counts_and_sums(side, now, windows, |_, _| ()) } else { 0 }
}

#[inline]
fn counts_and_sums(
    side: &mut Side,
    now: Micros,
    windows: &[NamedWindow],
    visit: impl FnMut(usize, f64),
) -> usize {
    let starts = windows.iter().map(|window| now - window.window);
    stats::counts_and_sums(side.tracked(starts.clone().next_back().unwrap_or(now)), starts, visit)
}

#[inline]
pub fn of_pair(side: &mut Side, other: Account, now: Micros, window: Micros) -> [f32; 2] {
    let count = side.count_with(other, now - window);
    let latest = (count > 0).then(|| side.latest_with(other, now - window)).flatten();
    let since_last = latest.map_or(f64::NAN, |place| seconds(now - side.entries()[place].time));
    [count as f32, since_last as f32]
}
