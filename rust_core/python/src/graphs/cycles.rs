use eddyline_engine::graphs::cycles::{Kind, Query, Through, find};
use pyo3::prelude::*;

use super::Graph;
use super::job::{Job, JobOptions, counts};
use super::options;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CycleQuery {
    window: Option<u64>,
    temporal: bool,
    min_length: u32,
    max_length: Option<u32>,
    /// No vertex, one, or the two ends of an edge.
    through: Vec<u32>,
    loops: bool,
    algorithm: String,
}

#[pyfunction]
pub fn cycles(graph: &Graph, query: CycleQuery, options: JobOptions) -> PyResult<Job> {
    let CycleQuery { window, min_length, max_length, loops, .. } = query;
    let kind = match window {
        _ if query.temporal => Kind::Temporal { window },
        Some(window) => Kind::Windowed { window },
        None => Kind::Simple,
    };
    let through = match query.through[..] {
        [] => None,
        [vertex] => Some(Through::Vertex(vertex)),
        [from, to, ..] => Some(Through::Edge(from, to)),
    };
    let algorithm = options::algorithm(&query.algorithm)?;
    let query = Query { kind, min_length, max_length, through, loops, algorithm };
    Ok(Job::start(graph, options, move |graph, run| {
        find(graph, &query, run);
        counts(run)
    }))
}
