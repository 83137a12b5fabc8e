//! The history of each account from its daily totals, for which no transfer need be held.

use serde::Deserialize;

use super::history::{of_window, window_columns};
use crate::stream::Micros;
use crate::stream::group::{Column, Group, Kind, Needs, Row, SIDES, Setting, Visit, duration_name};
use crate::stream::search::Searcher;
use crate::stream::summary::{Shape, Summary};

/// Each is a row that every transfer reads.
const MOST_STEPS: Micros = 400;

/// A window holds the current step so far, and the whole steps that make up its length.
#[derive(Deserialize)]
pub struct LongHistory {
    #[serde(rename = "long_history_windows")]
    windows: Vec<Micros>,
    #[serde(rename = "long_history_step")]
    step: Micros,
}

impl Group for LongHistory {
    const SETTINGS: &[Setting] = &[
        Setting {
            name: "long_history_windows",
            kind: Kind::Windows,
            default: "1d,7d,30d",
            help: "The windows of the history that is kept as totals.",
        },
        Setting::window("long_history_step", "1d", "The time that each of those totals covers."),
    ];
    type Scratch = ();

    fn check(&self) -> Result<(), String> {
        let fits = |w: &Micros| self.step > 0 && w % self.step == 0 && w / self.step <= MOST_STEPS;
        self.windows.iter().find(|window| !fits(window)).map_or(Ok(()), |&window| {
            let (window, step) = (duration_name(window), duration_name(self.step));
            Err(format!(
                "long_history_windows must be up to {MOST_STEPS} whole times long_history_step, \
                 and {window} is not such a multiple of {step}"
            ))
        })
    }

    fn columns(&self) -> Vec<Column> {
        let columns =
            Vec::from_iter(self.windows.iter().flat_map(|&window| window_columns(window)));
        let label =
            |column: Column| Column { label: format!("{}, roughly", column.label), ..column };
        Column::for_sides(&SIDES, &columns).into_iter().map(|c| label(c).prefixed("long")).collect()
    }

    fn needs(&self) -> Needs {
        // The step, the count, and the two halves of the sum.
        let oldest = self.windows.last().map_or(0, |longest| longest / self.step) as u32;
        let most_rows = oldest as usize + 1;
        let shape = Shape { columns: 4, most_rows, tick: self.step, oldest, account_column: None };
        Needs { reading: self.columns().len() / 2, summary: Some(shape), ..Needs::default() }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let Some(reading) = reading else { return };
        let (shape, now) = visit.tick();
        for (summary, out) in visit.summaries().iter().zip(reading.chunks_mut(reading.len() / 2)) {
            let [steps, counts, high, low] = summary.rows(&shape, now);
            let (mut row, mut count, mut sum) = (steps.len(), 0, 0.0);
            for (window, out) in self.windows.iter().zip(out.as_chunks_mut().0) {
                let age = |row: usize| Micros::from((now as u32).wrapping_sub(steps[row]));
                while row > 0 && age(row - 1) * self.step <= *window {
                    row -= 1;
                    (count, sum) =
                        (count + counts[row] as usize, sum + joined(high[row], low[row]));
                }
                *out = of_window(count, sum, visit.value);
            }
        }
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        let ((shape, now), value) = (visit.tick(), visit.value);
        let summary = visit.summary_mut();
        let (row, count, sum) = current_step(summary, &shape, now);
        let bits = (sum + value).to_bits();
        summary.append(
            &shape,
            now,
            &[count.saturating_add(1), (bits >> 32) as u32, bits as u32],
            row,
        );
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        row.copy_readings(0..out.len() / 2, out);
    }
}

/// Its row if it has one yet, its count and its sum.
#[inline]
fn current_step(summary: &Summary, shape: &Shape, now: i64) -> (Option<usize>, u32, f64) {
    match summary.rows(shape, now) {
        [[earlier @ .., _], [.., count], [.., high], [.., low]] if summary.newest() == now => {
            (Some(earlier.len()), *count, joined(*high, *low))
        }
        _ => (None, 0, 0.0),
    }
}

#[inline]
fn joined(high: u32, low: u32) -> f64 {
    f64::from_bits(u64::from(high) << 32 | u64::from(low))
}
