use eddyline_engine::graphs::measures;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::job::{Answer, Job, JobOptions, array, both};
use super::options::{self, AlgebraNames};
use super::{Graph, pairs};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(distinct_edges, module)?)?;
    module.add_function(wrap_pyfunction!(triangles, module)?)?;
    module.add_function(wrap_pyfunction!(core_numbers, module)?)?;
    module.add_function(wrap_pyfunction!(order, module)?)?;
    module.add_function(wrap_pyfunction!(similarities, module)?)?;
    module.add_function(wrap_pyfunction!(predict_links, module)?)?;
    module.add_function(wrap_pyfunction!(jarvis_patrick, module)?)?;
    module.add_function(wrap_pyfunction!(label_propagation, module)?)?;
    module.add_function(wrap_pyfunction!(louvain, module)?)
}

fn ends(pairs: impl Iterator<Item = (u32, u32)>) -> Answer {
    let (ones, others): (Vec<_>, Vec<_>) = pairs.unzip();
    both(array(ones), array(others))
}

#[pyfunction]
fn distinct_edges(graph: &Graph, options: JobOptions) -> Job {
    Job::start(graph, options, |graph, _| ends(measures::distinct_edges(graph).into_iter()))
}

#[pyfunction]
fn triangles(graph: &Graph, algebra: AlgebraNames, options: JobOptions) -> PyResult<Job> {
    let algebra = algebra.chosen()?;
    Ok(Job::start(graph, options, move |graph, run| {
        array(measures::triangles(graph, algebra, run))
    }))
}

#[pyfunction]
fn core_numbers(graph: &Graph, options: JobOptions) -> Job {
    Job::start(graph, options, |graph, _| array(measures::core_numbers(graph)))
}

#[pyfunction]
fn order(graph: &Graph, by: &str, algebra: AlgebraNames, options: JobOptions) -> PyResult<Job> {
    let (by, algebra) = (options::order(by)?, algebra.chosen()?);
    Ok(Job::start(graph, options, move |graph, run| {
        array(measures::order(graph, by, algebra, run))
    }))
}

#[pyfunction]
fn similarities(
    graph: &Graph,
    ends: (PyReadonlyArray1<'_, u32>, PyReadonlyArray1<'_, u32>),
    measure: &str,
    algebra: AlgebraNames,
    options: JobOptions,
) -> PyResult<Job> {
    let pairs = pairs(graph.0.vertices, &ends.0, &ends.1)?;
    let (measure, algebra) = (options::similarity(measure)?, algebra.chosen()?);
    Ok(Job::start(graph, options, move |graph, run| {
        array(measures::similarities(graph, &pairs, measure, algebra, run))
    }))
}

#[pyfunction]
fn predict_links(graph: &Graph, measure: &str, top: usize, options: JobOptions) -> PyResult<Job> {
    let measure = options::similarity(measure)?;
    Ok(Job::start(graph, options, move |graph, run| {
        let links = measures::predict_links(graph, measure, top, run);
        let scores = links.iter().map(|link| link.score).collect();
        both(ends(links.iter().map(|link| link.ends)), array(scores))
    }))
}

#[pyfunction]
fn jarvis_patrick(
    graph: &Graph,
    measure: &str,
    threshold: f64,
    algebra: AlgebraNames,
    options: JobOptions,
) -> PyResult<Job> {
    let (measure, algebra) = (options::similarity(measure)?, algebra.chosen()?);
    Ok(Job::start(graph, options, move |graph, run| {
        array(measures::jarvis_patrick(graph, measure, threshold, algebra, run))
    }))
}

#[pyfunction]
fn label_propagation(graph: &Graph, seed: u64, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, run| {
        array(measures::label_propagation(graph, seed, run))
    })
}

#[pyfunction]
fn louvain(graph: &Graph, seed: u64, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, run| array(measures::louvain(graph, seed, run)))
}
