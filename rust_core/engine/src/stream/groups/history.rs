//! What each account did before this transfer, over several windows.

use serde::Deserialize;

use crate::stream::graph::Side;
use crate::stream::group::{Column, Group, Kind, Needs, Row, SIDES, Setting, Visit, duration_name};
use crate::stream::search::Searcher;
use crate::stream::{Micros, feature, ratio, seconds, stats};

#[derive(Deserialize)]
pub struct History {
    #[serde(rename = "history_windows")]
    windows: Vec<Micros>,
}

impl Group for History {
    const SETTINGS: &[Setting] = &[Setting {
        name: "history_windows",
        kind: Kind::Windows,
        default: "1d,7d,30d",
        help: "The windows of the history.",
    }];
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let of_windows = self.windows.iter().flat_map(|&window| window_columns(window));
        Column::for_sides(&SIDES, &of_windows.chain(last_columns()).collect::<Vec<_>>())
    }

    fn needs(&self) -> Needs {
        let longest = self.windows.last().copied().unwrap_or_default();
        Needs { reading: self.columns().len() / 2, ..Needs::scanning(longest) }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let (now, value) = (visit.transfer.time, visit.value);
        let mut halves = reading.map(|reading| reading.chunks_exact_mut(reading.len() / 2));
        for which in 0..2 {
            let side = &mut visit.sides[which];
            let scanned = match halves.as_mut().and_then(Iterator::next) {
                Some(out) => self.read(side, now, value, out),
                // The trackers move on all the same, so that every replica rounds alike.
                None if side.is_busy() => stats::totals(side, now, &self.windows, |_, _| ()),
                None => 0,
            };
            visit.note_scan(which, scanned);
        }
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        row.copy_readings(0..out.len() / 2, out);
    }
}

impl History {
    /// Says how many entries it scanned.
    #[inline]
    fn read(&self, side: &mut Side, now: Micros, value: f64, out: &mut [f32]) -> usize {
        let (of_windows, of_last) = out.as_chunks_mut();
        let (mut of_windows, mut count_in_longest) = (of_windows.iter_mut(), 0);
        let scanned = stats::totals(side, now, &self.windows, |count, sum| {
            *of_windows.next().expect("each window has its columns") = of_window(count, sum, value);
            count_in_longest = count;
        });
        of_last.copy_from_slice(&match side.entries().last().filter(|_| count_in_longest > 0) {
            Some(last) => [seconds(now - last.time) as f32, ratio(value, last.value)],
            None => [f32::NAN; 2],
        });
        scanned
    }
}

pub fn window_columns(window: Micros) -> [Column; 3] {
    let name = duration_name(window);
    let columns = [
        ("count", format!("Number of {{side}} in the last {name}")),
        ("sum", format!("Total of {{side}} in the last {name}")),
        ("amount_vs_mean", format!("Amount against the {name} average of {{side}}")),
    ];
    columns.map(|(what, label)| Column::new(format!("{what}_{name}"), label))
}

/// The values of the `window_columns`.
#[inline]
pub fn of_window(count: usize, sum: f64, value: f64) -> [f32; 3] {
    [count as f32, feature(sum), ratio(value * count as f64, sum)]
}

pub fn last_columns() -> [Column; 2] {
    [
        Column::new("seconds_since_last", "Seconds since the last of {side}"),
        Column::new("amount_vs_last", "Amount against the last of {side}"),
    ]
}
