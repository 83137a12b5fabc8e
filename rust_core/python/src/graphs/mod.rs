//! Whole graphs. Every search starts a [`job::Job`] and returns at once.

mod cliques;
mod cycles;
mod frequent;
pub(crate) mod job;
mod listing;
mod measures;
mod motifs;
mod options;
pub(crate) mod prepared;

use std::sync::Arc;

use eddyline_engine::graphs::{self, MAX_EDGES};
use numpy::{IntoPyArray, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::InputError;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Graph>()?;
    module.add_class::<job::Job>()?;
    module.add_class::<prepared::Prepared>()?;
    module.add_function(wrap_pyfunction!(cycles::cycles, module)?)?;
    module.add_function(wrap_pyfunction!(cycles::prepare_cycles, module)?)?;
    module.add_function(wrap_pyfunction!(cliques::cliques, module)?)?;
    module.add_function(wrap_pyfunction!(cliques::prepare_cliques, module)?)?;
    module.add_function(wrap_pyfunction!(options::kernels, module)?)?;
    module.add_function(wrap_pyfunction!(cycles::keyed_edges, module)?)?;
    module.add_function(wrap_pyfunction!(frequent::frequent, module)?)?;
    module.add_function(wrap_pyfunction!(listing::tuples, module)?)?;
    module.add_class::<listing::Names>()?;
    motifs::register(module)?;
    measures::register(module)
}

#[pyclass(frozen, module = "eddyline._core.graphs")]
pub struct Graph(Arc<graphs::Graph>);

#[pymethods]
impl Graph {
    #[new]
    fn new(
        vertices: usize,
        sources: PyReadonlyArray1<'_, u32>,
        targets: PyReadonlyArray1<'_, u32>,
        times: Option<PyReadonlyArray1<'_, i64>>,
    ) -> PyResult<Self> {
        let edges = pairs(vertices, &sources, &targets)?;
        if vertices.max(edges.len()) > MAX_EDGES {
            return Err(InputError::new_err(format!(
                "a graph holds at most {MAX_EDGES} vertices and as many edges"
            )));
        }
        let times = times.map(|times| times.as_array().to_vec());
        if times.as_ref().is_some_and(|times| times.len() != edges.len()) {
            return Err(InputError::new_err("there must be one time for each edge"));
        }
        Ok(Self(Arc::new(graphs::Graph { vertices, edges, times: times.unwrap_or_default() })))
    }

    /// So that it can be pickled, and sent to a cluster's workers.
    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let graphs::Graph { vertices, edges, times } = &*self.0;
        let (sources, targets): (Vec<_>, Vec<_>) = edges.iter().copied().unzip();
        let times = (times.len() == edges.len()).then(|| times.to_pyarray(py));
        (vertices, sources.into_pyarray(py), targets.into_pyarray(py), times).into_pyobject(py)
    }
}

fn pairs(
    vertices: usize,
    sources: &PyReadonlyArray1<'_, u32>,
    targets: &PyReadonlyArray1<'_, u32>,
) -> PyResult<Vec<(u32, u32)>> {
    let (sources, targets) = (sources.as_slice()?, targets.as_slice()?);
    let highest = sources.iter().chain(targets).copied().max();
    if sources.len() != targets.len() || highest.is_some_and(|end| end as usize >= vertices) {
        return Err(InputError::new_err("each edge needs two ends among the graph's vertices"));
    }
    Ok(sources.iter().copied().zip(targets.iter().copied()).collect())
}
