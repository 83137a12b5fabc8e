//! Work in the background, which Python polls. So Python keeps Ctrl-C and the progress bar.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use eddyline_engine::graphs::Graph;
use eddyline_engine::graphs::run::{self, Event, Run};
use eddyline_engine::workers::Workers;
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::SettingsError;

/// What the work came to, waiting for the interpreter to turn it into an object.
pub type Answer = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

#[derive(FromPyObject)]
pub struct JobOptions {
    threads: Option<usize>,
    limit: Option<u64>,
    listing: bool,
}

#[pyclass(frozen, module = "eddyline._core.graphs")]
pub struct Job(Mutex<Option<run::Job<Answer>>>);

impl Job {
    pub fn start(
        graph: &super::Graph,
        options: JobOptions,
        work: impl FnOnce(&Graph, &Run) -> Answer + Send + 'static,
    ) -> Self {
        let graph = Arc::clone(&graph.0);
        let work = move |run: &Run| work(&graph, run);
        let (workers, run) = (Workers::new(options.threads), Run::default());
        let job = run::Job::start(workers, run.with_limit(options.limit), options.listing, work);
        Self(Mutex::new(Some(job)))
    }

    fn with<T>(&self, action: impl FnOnce(&run::Job<Answer>) -> T) -> PyResult<T> {
        let job = self.0.lock().unwrap();
        job.as_ref().map(action).ok_or_else(|| SettingsError::new_err("the search was closed"))
    }
}

/// The counts by size, each in little-endian bytes since it may be any size, and whether cut.
pub fn counts(run: &Run) -> Answer {
    let counts = run.counts();
    let by_size: Vec<_> = counts.by_size.iter().map(|(&size, n)| (size, n.to_bytes_le())).collect();
    Box::new(move |py| (by_size, counts.truncated).into_py_any(py))
}

#[pymethods]
impl Job {
    /// `(False, batch)`, `(True, answer)`, or `None` if neither comes in time.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> PyResult<Option<(bool, Py<PyAny>)>> {
        let patience = Duration::from_millis(milliseconds);
        Ok(match py.detach(|| self.with(|job| job.wait(patience)))? {
            None => None,
            Some(Event::Finished(answer)) => Some((true, answer(py)?)),
            Some(Event::Listed(batch)) => {
                let arrays = (batch.offsets.into_pyarray(py), batch.members.into_pyarray(py));
                Some((false, arrays.into_py_any(py)?))
            }
        })
    }

    /// Steps done, steps planned and results found.
    fn progress(&self) -> PyResult<(u64, u64, u64)> {
        self.with(run::Job::progress).map(|now| (now.done, now.planned, now.found))
    }

    fn close(&self) {
        // A panic that came through `wait` has poisoned the lock, and the work must still stop.
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).take();
    }
}
