use eddyline_engine::graphs::cliques::{Goal, Prepared, Query, find};
use pyo3::prelude::*;

use super::Graph;
use super::job::{Job, JobOptions, counts};
use super::options::{self, AlgebraNames};
use super::prepared::prepared;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CliqueQuery {
    min_size: usize,
    size: Option<usize>,
    stars: bool,
    order: String,
    algebra: AlgebraNames,
}

impl CliqueQuery {
    fn parsed(self) -> PyResult<Query> {
        let goal = match self.size {
            None => Goal::Maximal { min_size: self.min_size },
            Some(size) if self.stars => Goal::Stars(size),
            Some(size) => Goal::OfSize(size),
        };
        Ok(Query { goal, order: options::order(&self.order)?, algebra: self.algebra.chosen()? })
    }
}

#[pyfunction]
pub fn cliques(graph: &Graph, query: CliqueQuery, options: JobOptions) -> PyResult<Job> {
    let query = query.parsed()?;
    Ok(Job::start(graph, options, move |graph, run| {
        find(graph, &query, run);
        counts(run)
    }))
}

#[pyfunction]
pub fn prepare_cliques(graph: &Graph, query: CliqueQuery, options: JobOptions) -> PyResult<Job> {
    let query = query.parsed()?;
    Ok(Job::start(graph, options, move |graph, run| {
        let cliques = Prepared::new(graph, &query, run);
        prepared(cliques.roots(), move |run| {
            cliques.search(run);
            counts(run)
        })
    }))
}
