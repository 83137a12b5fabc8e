//! The number of the target's receipts and of the source's payments, each as a 1 in its bin.

use serde::Deserialize;

use crate::stream::group::{Bins, Column, Group, Needs, Row, Setting};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct DegreeHistogram {
    degree_bins: Bins,
}

impl Group for DegreeHistogram {
    const SETTINGS: &[Setting] = &[Setting::bins("degree_bins")];
    const REQUIRES: Option<&str> = Some("statistics");
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let incoming = self.degree_bins.columns("degree_in", "The receiver was paid {size} times");
        [incoming, self.degree_bins.columns("degree_out", "The sender paid {size} times")].concat()
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let [source_out, .., target_in] = row.degrees.transfers;
        self.degree_bins.one_hot([target_in, source_out], out);
    }
}
