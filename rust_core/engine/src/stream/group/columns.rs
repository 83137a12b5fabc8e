//! Columns, and the pieces from which groups name and label them.

use serde::Deserialize;

use crate::stream::search::Tally;
use crate::stream::{Micros, SECOND};

/// The name of each of a transfer's four sides, and what an investigator calls it.
pub const SIDES: [(&str, &str); 4] = [
    ("source_out", "the sender's payments"),
    ("source_in", "the sender's receipts"),
    ("target_out", "the receiver's payments"),
    ("target_in", "the receiver's receipts"),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// In an investigator's words.
    pub label: String,
}

impl Column {
    pub fn new(name: impl Into<String>, label: impl Into<String>) -> Self {
        Self { name: name.into(), label: label.into() }
    }

    /// The `columns` for each of `sides` in turn. In a label, `{side}` stands for the side.
    pub fn for_sides(sides: &[(&str, &str)], columns: &[Self]) -> Vec<Self> {
        let of_side = |&(side, words): &(&str, &str)| -> Vec<Self> {
            let place = |column: &Self| column.label.replace("{side}", words);
            columns.iter().map(|c| Self::new(format!("{side}_{}", c.name), place(c))).collect()
        };
        sides.iter().flat_map(of_side).collect()
    }

    pub fn prefixed(self, prefix: &str) -> Self {
        Self { name: format!("{prefix}_{}", self.name), ..self }
    }
}

/// In the largest unit, up to days, that gives a whole number.
pub fn duration_name(micros: Micros) -> String {
    let seconds = [("d", 86_400), ("h", 3600), ("m", 60), ("s", 1)].map(|(u, n)| (u, n * SECOND));
    let mut units = seconds.into_iter().chain([("ms", 1000)]);
    let (unit, size) = units.find(|(_, size)| micros % size == 0).unwrap_or(("us", 1));
    format!("{}{unit}", micros / size)
}

/// A histogram's rising lower edges. The last bin also holds everything larger.
#[derive(Debug, Clone, Deserialize)]
pub struct Bins(pub Vec<u32>);

impl Bins {
    pub fn of(&self, size: usize) -> Option<usize> {
        self.0.partition_point(|&edge| edge as usize <= size).checked_sub(1)
    }

    /// In the label, `{size}` stands for the bin's edge.
    pub fn columns(&self, prefix: &str, label: &str) -> Vec<Column> {
        let column = |edge: &u32| {
            Column::new(format!("{prefix}_{edge}"), label.replace("{size}", &edge.to_string()))
        };
        self.0.iter().map(column).collect()
    }

    #[inline]
    pub fn histogram(&self, tally: Option<&Tally>, out: &mut [f32]) {
        out.fill(0.0);
        // Sizes come in order, so each bin is summed as an integer and rounded once.
        let mut running = (0, 0);
        for (size, count) in tally.into_iter().flat_map(Tally::by_size) {
            if let Some(bin) = self.of(size) {
                running = (bin, count + if bin == running.0 { running.1 } else { 0 });
                out[bin] = running.1 as f32;
            }
        }
    }

    /// For each of `sizes` in turn, 1 in its bin and 0 in the others.
    pub fn one_hot(&self, sizes: [f32; 2], out: &mut [f32]) {
        out.fill(0.0);
        for (size, out) in sizes.into_iter().zip(out.chunks_exact_mut(self.0.len())) {
            self.of(size as usize).into_iter().for_each(|bin| out[bin] = 1.0);
        }
    }
}
