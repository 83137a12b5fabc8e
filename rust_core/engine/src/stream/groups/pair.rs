//! Earlier transfers between the same two accounts, within the longest history window.

use serde::Deserialize;

use crate::stream::graph::Direction;
use crate::stream::group::{Column, Group, Needs, Row, Visit};
use crate::stream::search::Searcher;
use crate::stream::{Micros, seconds};

const COLUMNS: [(&str, &str); 4] = [
    ("pair_count", "Earlier transfers from this sender to this receiver"),
    ("pair_seconds_since_last", "Seconds since the sender last paid this receiver"),
    ("reverse_pair_count", "Earlier transfers from this receiver to this sender"),
    ("reverse_pair_seconds_since_last", "Seconds since the receiver last paid this sender"),
];

#[derive(Deserialize)]
pub struct Pair {
    history_windows: Vec<Micros>,
}

impl Group for Pair {
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        COLUMNS.map(|(name, label)| Column::new(name, label)).into()
    }

    fn needs(&self) -> Needs {
        Needs { reading: COLUMNS.len(), ..Needs::scanning(self.window()) }
    }

    /// The source's lists hold both directions.
    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let (Some(reading), Direction::Out) = (reading, visit.direction) else { return };
        let (now, other) = (visit.transfer.time, visit.other());
        for (side, out) in visit.sides.iter_mut().zip(reading.as_chunks_mut().0) {
            let count = side.count_with(other, now - self.window());
            let latest = (count > 0).then(|| side.latest_with(other, now - self.window()));
            let age = latest.flatten().map(|place| seconds(now - side.entries()[place].time));
            *out = [count as f32, age.unwrap_or(f64::NAN) as f32];
        }
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        out.copy_from_slice(row.readings()[0]);
    }
}

impl Pair {
    fn window(&self) -> Micros {
        self.history_windows.last().copied().unwrap_or_default()
    }
}
