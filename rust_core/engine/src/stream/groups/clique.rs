//! Accounts that all dealt with each other, whatever the directions.

use serde::Deserialize;

use crate::stream::Micros;
use crate::stream::group::{Column, Evidence, Group, Needs, Row};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct Clique {
    window: Micros,
}

impl Group for Clique {
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        vec![
            Column::new("clique_triangles", "Accounts that dealt with both sender and receiver"),
            Column::new("clique_size", "Largest group in which all dealt with each other"),
        ]
    }

    fn needs(&self) -> Needs {
        Needs::searching(self.window)
    }

    fn compute(&self, row: &Row, searcher: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let (triangles, tally) = searcher.cliques(row.within(self.window), row.transfer);
        out.copy_from_slice(&[triangles as f32, tally.largest() as f32]);
    }

    fn evidence(&self, row: &Row, searcher: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        let (_, tally) = searcher.cliques(row.within(self.window), row.transfer);
        if let Some((_, largest)) = tally.examples().last() {
            evidence.add("clique", largest.iter().copied());
        }
    }
}
