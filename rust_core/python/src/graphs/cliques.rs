use eddyline_engine::graphs::cliques::{Goal, Query, find};
use pyo3::prelude::*;

use super::Graph;
use super::job::{Job, JobOptions, counts};
use super::options::{self, AlgebraNames};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CliqueQuery {
    min_size: usize,
    size: Option<usize>,
    stars: bool,
    order: String,
    algebra: AlgebraNames,
}

#[pyfunction]
pub fn cliques(graph: &Graph, query: CliqueQuery, options: JobOptions) -> PyResult<Job> {
    let goal = match query.size {
        None => Goal::Maximal { min_size: query.min_size },
        Some(size) if query.stars => Goal::Stars(size),
        Some(size) => Goal::OfSize(size),
    };
    let (order, algebra) = (options::order(&query.order)?, query.algebra.chosen()?);
    Ok(Job::start(graph, options, move |graph, run| {
        find(graph, &Query { goal, order, algebra }, run);
        counts(run)
    }))
}
