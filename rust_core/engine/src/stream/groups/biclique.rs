//! Payers and payees that are fully joined, two of one kind with two or more of the other.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Column, Evidence, Group, Needs, Row};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct Biclique {
    window: Micros,
}

impl Group for Biclique {
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let largest = "Largest group that two accounts both paid, or were paid by";
        vec![
            Column::new("biclique_count", "Pairs of senders that paid the same pair of receivers"),
            Column::new("biclique_size", largest),
        ]
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.window)
    }

    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let (count, tally) = searcher.bicliques(row.within(self.window), row.transfer);
        out.copy_from_slice(&[count as f32, tally.largest() as f32]);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        let (_, tally) = searcher.bicliques(row.within(self.window), row.transfer);
        if let Some((_, largest)) = tally.examples().last() {
            evidence.add("biclique", largest.iter().copied());
        }
    }
}
