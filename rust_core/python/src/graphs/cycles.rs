use eddyline_engine::graphs::cycles::{Kind, Prepared, Query, Through, find};
use pyo3::prelude::*;

use super::Graph;
use super::job::{Job, JobOptions, array, both, counts};
use super::options;
use super::prepared::prepared;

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

impl CycleQuery {
    fn parsed(self) -> PyResult<Query> {
        let Self { window, min_length, max_length, loops, .. } = self;
        let kind = match window {
            _ if self.temporal => Kind::Temporal { window },
            Some(window) => Kind::Windowed { window },
            None => Kind::Simple,
        };
        let through = match self.through[..] {
            [] => None,
            [vertex] => Some(Through::Vertex(vertex)),
            [from, to, ..] => Some(Through::Edge(from, to)),
        };
        let algorithm = options::algorithm(&self.algorithm)?;
        Ok(Query { kind, min_length, max_length, through, loops, algorithm })
    }
}

#[pyfunction]
pub fn cycles(graph: &Graph, query: CycleQuery, options: JobOptions) -> PyResult<Job> {
    let query = query.parsed()?;
    Ok(Job::start(graph, options, move |graph, run| {
        find(graph, &query, run);
        counts(run)
    }))
}

#[pyfunction]
pub fn prepare_cycles(graph: &Graph, query: CycleQuery, options: JobOptions) -> PyResult<Job> {
    let query = query.parsed()?;
    Ok(Job::start(graph, options, move |graph, _| {
        let cycles = Prepared::new(graph, &query);
        prepared(cycles.roots(), move |run| {
            cycles.search(run);
            counts(run)
        })
    }))
}

#[pyfunction]
pub fn keyed_edges(graph: &Graph, query: CycleQuery, options: JobOptions) -> PyResult<Job> {
    let query = query.parsed()?;
    Ok(Job::start(graph, options, move |graph, _| {
        let (edges, roots) = Prepared::new(graph, &query).keyed_edges();
        both(array(edges.into_flattened()), array(roots))
    }))
}
