//! Accounts that both gather from several and scatter to several.

use serde::Deserialize;

use crate::stream::group::{Column, Group, Needs, Row};
use crate::stream::search::Searcher;

#[derive(Deserialize)]
pub struct GatherScatter {}

impl Group for GatherScatter {
    const REQUIRES: Option<&str> = Some("statistics");
    type Scratch = ();

    fn columns(&self) -> Vec<Column> {
        let label = "Accounts that the {side} both gathers from and scatters to";
        let ends = [("source", "sender"), ("target", "receiver")];
        Column::for_sides(&ends, &[Column::new("gather_scatter", label)])
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let [source_out, source_in, target_out, target_in] = row.degrees.fans;
        let sizes = [source_in.min(source_out), target_in.min(target_out)];
        out.copy_from_slice(&sizes.map(|size| if size >= 2.0 { size } else { 0.0 }));
    }
}
