//! When in the day and in the week a transfer was made.

use serde::Deserialize;

use crate::stream::SECOND;
use crate::stream::group::{Column, Group, Needs, Row};
use crate::stream::search::Searcher;

/// The epoch fell on a Thursday.
const FIRST_WEEKDAY: i64 = 3;

#[derive(Deserialize)]
pub struct Calendar {}

impl Group for Calendar {
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        vec![
            Column::new("hour_of_day", "Hour of the day, in UTC"),
            Column::new("day_of_week", "Day of the week in UTC, Monday being 0"),
        ]
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let hours = row.timestamp().div_euclid(3600 * SECOND);
        out[0] = hours.rem_euclid(24) as f32;
        out[1] = (hours.div_euclid(24) + FIRST_WEEKDAY).rem_euclid(7) as f32;
    }
}
