use eddyline_engine::graphs::frequent::{Query, find};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::Graph;
use super::job::{Job, JobOptions, object};
use crate::errors::InputError;

/// Each subgraph's labels, edges and support; and whether the limit cut them short.
#[pyfunction]
pub fn frequent(
    graph: &Graph,
    labels: PyReadonlyArray1<'_, u32>,
    support: usize,
    max_edges: Option<usize>,
    directed: bool,
    options: JobOptions,
) -> PyResult<Job> {
    let labels = labels.as_array().to_vec();
    if labels.len() != graph.0.vertices {
        return Err(InputError::new_err("there must be one label for each account"));
    }
    Ok(Job::start(graph, options, move |graph, run| {
        let found = find(graph, &labels, &Query { support, max_edges, directed }, run).into_iter();
        let found = Vec::from_iter(found.map(|it| (it.labels, it.edges, it.support)));
        object((found, run.counts().truncated))
    }))
}
