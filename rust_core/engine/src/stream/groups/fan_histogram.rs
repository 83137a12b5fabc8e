//! The fan of the target's receipts and of the source's payments, each as a 1 in its bin.

use serde::Deserialize;

use crate::stream::group::{Bins, Column, Group, Needs, Row, Setting};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct FanHistogram {
    fan_bins: Bins,
}

impl Group for FanHistogram {
    const SETTINGS: &[Setting] = &[Setting::bins("fan_bins")];
    const REQUIRES: Option<&str> = Some("statistics");
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let incoming = self.fan_bins.columns("fan_in", "The receiver was paid by {size} accounts");
        [incoming, self.fan_bins.columns("fan_out", "The sender paid {size} accounts")].concat()
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let [source_out, .., target_in] = row.degrees.fans;
        self.fan_bins.one_hot([target_in, source_out], out);
    }
}
