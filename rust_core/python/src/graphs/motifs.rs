use eddyline_engine::graphs::motifs::{Census, Size, Tally, TemporalCensus};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::Graph;
use super::job::{Answer, Job, JobOptions, array, both, object};
use super::prepared::prepared;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(motifs, module)?)?;
    module.add_function(wrap_pyfunction!(motifs_by_vertex, module)?)?;
    module.add_function(wrap_pyfunction!(prepare_motifs, module)?)?;
    module.add_function(wrap_pyfunction!(temporal_motifs, module)?)?;
    module.add_function(wrap_pyfunction!(prepare_temporal_motifs, module)?)
}

fn census(graph: &eddyline_engine::graphs::Graph, size: u8) -> Census {
    Census::new(graph, if size == 3 { Size::Three } else { Size::Four })
}

/// Each shape's total. `sum` is that of a cluster's tallies, if they are not to be made here.
#[pyfunction]
fn motifs(graph: &Graph, size: u8, sum: Option<Tally<u128>>, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, run| {
        let census = census(graph, size);
        let sum = sum.unwrap_or_else(|| Census::sum(&census.tally(run)));
        unless_stopped(run.is_stopped(), || object(census.totals(sum)))
    })
}

/// The totals, and each vertex's counts as the low and the high half of 128 bits.
#[pyfunction]
fn motifs_by_vertex(
    graph: &Graph,
    size: u8,
    tallies: Option<PyReadonlyArray1<'_, u64>>,
    options: JobOptions,
) -> PyResult<Job> {
    let tallies = tallies.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
    let tallies: Option<Vec<Tally>> = tallies.map(|flat| flat.as_chunks().0.to_vec());
    Ok(Job::start(graph, options, move |graph, run| {
        let census = census(graph, size);
        let tallies = tallies.unwrap_or_else(|| census.tally(run));
        unless_stopped(run.is_stopped(), || {
            let counts = census.by_vertex(&tallies).into_iter();
            let halves = counts.flat_map(|count| [count as u64, (count >> 64) as u64]);
            both(object(census.totals(Census::sum(&tallies))), array(halves.collect()))
        })
    }))
}

/// Some of the tallies would give negative counts.
fn unless_stopped(is_stopped: bool, answer: impl FnOnce() -> Answer) -> Answer {
    if is_stopped { object(()) } else { answer() }
}

/// A share comes to the sum of its tallies; or to the places of those that are not zero, and those.
#[pyfunction]
fn prepare_motifs(graph: &Graph, size: u8, by_vertex: bool, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, _| {
        let census = census(graph, size);
        prepared(census.roots(), move |run| {
            let tallies = census.tally(run);
            if !by_vertex {
                return object(Census::sum(&tallies));
            }
            let filled = (0u64..).zip(tallies.into_flattened()).filter(|&(_, count)| count > 0);
            let (places, counts) = filled.unzip();
            both(array(places), array(counts))
        })
    })
}

#[pyfunction]
fn temporal_motifs(graph: &Graph, window: u64, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, run| {
        object(TemporalCensus::new(graph, window).count(run))
    })
}

#[pyfunction]
fn prepare_temporal_motifs(graph: &Graph, window: u64, options: JobOptions) -> Job {
    Job::start(graph, options, move |graph, _| {
        let census = TemporalCensus::new(graph, window);
        prepared(census.roots(), move |run| object(census.count(run)))
    })
}
