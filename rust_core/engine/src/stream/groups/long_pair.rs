//! Whether two accounts have dealt before, from each account's latest distinct counterparties.
//!
//! A pair is remembered while either end has it among its latest, so a customer remembers a shop
//! that has long forgotten the customer.

use serde::Deserialize;

use crate::stream::graph::Account;
use crate::stream::group::{Column, Group, Needs, Row, Setting, Visit};
use crate::stream::search::Searcher;
use crate::stream::summary::{LATEST, Shape};
use crate::stream::{Micros, SECOND};

const DAY: i64 = 86_400;
const COLUMNS: [(&str, &str); 4] = [
    ("pair_days", "Days lately on which the sender paid this receiver"),
    ("pair_seconds_since_last", "Seconds since the sender last paid this receiver"),
    ("reverse_pair_days", "Days lately on which the receiver paid this sender"),
    ("reverse_pair_seconds_since_last", "Seconds since the receiver last paid this sender"),
];

#[derive(Deserialize)]
pub struct LongPair {
    #[serde(rename = "long_pair_window")]
    window: Micros,
}

/// What one side knows of one counterparty.
struct Known {
    row: usize,
    age: u32,
    /// Bit `n` says that they dealt `n` days before today.
    days: u32,
}

impl Group for LongPair {
    const SETTINGS: &[Setting] =
        &[Setting::window("long_pair_window", "90d", "How long a counterparty is remembered.")];
    type Scratch = ();

    fn check(&self) -> Result<(), String> {
        if self.window < DAY * SECOND {
            return Err("long_pair_window must be at least 1d".into());
        }
        Shape::check_seconds("long_pair_window", self.window)
    }

    fn columns(&self) -> Vec<Column> {
        COLUMNS.map(|(name, label)| Column::new(name, label).prefixed("long")).into()
    }

    fn needs(&self) -> Needs {
        // The second of the last transfer, the counterparty, and the days as of then.
        let shape = Shape::by_seconds(3, LATEST, self.window);
        let summary = Some(Shape { account_column: Some(1), ..shape });
        Needs { reading: COLUMNS.len(), summary, ..Needs::default() }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let Some(reading) = reading else { return };
        for (side, out) in reading.as_chunks_mut().0.iter_mut().enumerate() {
            *out = find(visit, side).map_or([0.0, f32::NAN], |known| {
                [known.days.count_ones() as f32, known.age as f32]
            });
        }
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        let ((shape, now), other) = (visit.tick(), visit.other());
        let known = find(visit, visit.direction as usize);
        let days = known.as_ref().map_or(0, |known| known.days) | 1;
        visit.summary_mut().append(&shape, now, &[other, days], known.map(|known| known.row));
    }

    /// The source's payments are the target's receipts, and the other way round.
    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let [source, target] = row.readings();
        for (ours, theirs) in [(0, 2), (2, 0)] {
            out[ours] = source[ours].max(target[theirs]);
            out[ours + 1] = source[ours + 1].min(target[theirs + 1]);
        }
    }
}

#[inline]
fn find(visit: &Visit, side: usize) -> Option<Known> {
    let (shape, now) = visit.tick();
    let [seconds, others, days] = visit.summaries()[side].rows(&shape, now);
    let row = position(others, visit.other())?;
    let age = (now as u32).wrapping_sub(seconds[row]);
    let days_since = now.div_euclid(DAY) - (now - i64::from(age)).div_euclid(DAY);
    // Only days that lie wholly within the window count, or a rebuild could miss some.
    let counted = (shape.oldest / DAY as u32).min(u32::BITS);
    let days = days[row].unbounded_shl(days_since as u32) & (u32::MAX >> (u32::BITS - counted));
    Some(Known { row, age, days })
}

/// An account is there at most once. Without an early exit, the scan vectorises.
#[inline]
fn position(accounts: &[Account], wanted: Account) -> Option<usize> {
    let marks = accounts.iter().zip(1_u32..).map(|(&held, n)| if held == wanted { n } else { 0 });
    (marks.sum::<u32>() as usize).checked_sub(1)
}
