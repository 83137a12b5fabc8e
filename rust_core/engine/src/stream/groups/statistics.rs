//! The fan, the degree, and statistics of the amounts and ages on each of the four sides.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Column, Degrees, Group, Needs, Row, SIDES, Visit};
use crate::stream::search::Searcher;
use crate::stream::stats::{self, AMOUNTS, DEGREE, FAN, WIDTH};

/// In the order of a `stats::Row`.
const STATISTICS: [(&str, &str); 8] = [
    ("sum", "Total"),
    ("mean", "Average"),
    ("min", "Smallest"),
    ("max", "Largest"),
    ("median", "Median"),
    ("var", "Spread of the"),
    ("skew", "Lopsidedness of the"),
    ("kurtosis", "Extremes in the"),
];
/// By side.
const FANS: [&str; 4] = [
    "Accounts that the sender paid",
    "Accounts that paid the sender",
    "Accounts that the receiver paid",
    "Accounts that paid the receiver",
];

#[derive(Deserialize)]
pub struct Statistics {
    window: Micros,
    stats_fields: Vec<String>,
}

impl Group for Statistics {
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let eight = |field: &str| {
            STATISTICS.map(|(name, words)| {
                Column::new(format!("{field}_{name}"), format!("{words} {field} of {{side}}"))
            })
        };
        let own = SIDES.into_iter().zip(FANS).flat_map(|(side, fan)| {
            let counts = [
                Column::new("fan", fan),
                Column::new("degree", "Number of {side}"),
                Column::new("ratio", "Transfers per counterparty among {side}"),
            ];
            Column::for_sides(&[side], &[&counts[..], &eight("amount"), &eight("age")].concat())
        });
        let fields = self.stats_fields.iter();
        own.chain(fields.flat_map(|field| Column::for_sides(&SIDES, &eight(field)))).collect()
    }

    fn needs(&self) -> Needs {
        let scanning = Needs::scanning(self.window);
        Needs { tracked: self.window, reading: 2 * WIDTH, reads_fields: true, ..scanning }
    }

    /// Trackers move on whether or not there is a reading, so that every replica rounds alike.
    #[inline]
    fn after_insert(&self, visit: &mut Visit, mut reading: Option<&mut [f32]>) {
        let now = visit.transfer.time;
        for which in 0..2 {
            if reading.is_some() || visit.sides[which].is_busy() {
                let recent = stats::statistics(&mut visit.sides[which], now - self.window);
                if let Some(reading) = &mut reading {
                    recent.write(now, &mut reading.as_chunks_mut().0[which]);
                }
                let scanned = recent.scanned();
                visit.note_scan(which, scanned);
            }
        }
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let of_fields = row.copy_readings(0..2 * WIDTH, out).chunks_exact_mut(AMOUNTS.len());
        for (out, side) in of_fields.zip(row.field_readings().flat_map(four_sides)) {
            out.copy_from_slice(&side[AMOUNTS]);
        }
    }
}

impl Statistics {
    #[inline]
    pub fn degrees(&self, readings: [&[f32]; 2]) -> Degrees {
        let sides = four_sides(readings);
        let (fans, transfers) = (sides.map(|side| side[FAN]), sides.map(|side| side[DEGREE]));
        Degrees { window: self.window, fans, transfers }
    }
}

#[inline]
fn four_sides([source, target]: [&[f32]; 2]) -> [&[f32]; 4] {
    [&source[..WIDTH], &source[WIDTH..2 * WIDTH], &target[..WIDTH], &target[WIDTH..2 * WIDTH]]
}
