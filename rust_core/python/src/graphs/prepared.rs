//! A search whose indexing is done, so that a cluster's worker can run many shares of it.

use std::sync::Arc;

use eddyline_engine::graphs::run::{Run, Share};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::job::{Answer, Job, JobOptions, PlainShare};

#[pyclass(frozen, module = "eddyline._core.graphs")]
pub struct Prepared {
    #[pyo3(get)]
    roots: usize,
    search: Arc<dyn Fn(&Run) -> Answer + Send + Sync>,
}

/// The answer of a job that prepares a search.
pub fn prepared(roots: usize, search: impl Fn(&Run) -> Answer + Send + Sync + 'static) -> Answer {
    Box::new(move |py| Prepared { roots, search: Arc::new(search) }.into_py_any(py))
}

#[pymethods]
impl Prepared {
    fn start(&self, share: PlainShare, options: JobOptions) -> Job {
        let roots = share.0.into_iter().map(|(start, end)| start..end).collect();
        let (share, search) = (Share { roots, branches: share.1 }, Arc::clone(&self.search));
        Job::spawn_share(options, Some(share), move |run| search(run))
    }
}
