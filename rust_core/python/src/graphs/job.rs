//! Work in the background, which Python polls. So Python keeps Ctrl-C and the progress bar.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use eddyline_engine::graphs::Graph;
use eddyline_engine::graphs::run::{self, Event, Run, Share};
use eddyline_engine::workers::Workers;
use numpy::{Element, IntoPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::SettingsError;

/// What the work came to, waiting for the interpreter to turn it into an object.
pub type Answer = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

/// A [`Share`] as Python holds it: ranges of roots, and branches.
pub type PlainShare = (Vec<(usize, usize)>, Vec<Vec<u32>>);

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
        Self::spawn(options, move |run| work(&graph, run))
    }

    pub fn spawn(options: JobOptions, work: impl FnOnce(&Run) -> Answer + Send + 'static) -> Self {
        Self::spawn_share(options, None, work)
    }

    pub fn spawn_share(
        options: JobOptions,
        share: Option<Share>,
        work: impl FnOnce(&Run) -> Answer + Send + 'static,
    ) -> Self {
        let run = Run::default().with_limit(options.limit).with_share(share);
        let job = run::Job::start(Workers::new(options.threads), run, options.listing, work);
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
    object((by_size, counts.truncated))
}

pub fn array<T: Element + 'static>(values: Vec<T>) -> Answer {
    Box::new(move |py| values.into_pyarray(py).into_py_any(py))
}

pub fn both(first: Answer, second: Answer) -> Answer {
    Box::new(move |py| (first(py)?, second(py)?).into_py_any(py))
}

pub fn object<T: for<'py> IntoPyObject<'py> + Send + 'static>(value: T) -> Answer {
    Box::new(move |py| value.into_py_any(py))
}

#[pymethods]
impl Job {
    /// `(False, batch)`, `(True, answer)`, or `None` if neither comes in time.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> PyResult<Option<(bool, Py<PyAny>)>> {
        let timeout = Duration::from_millis(milliseconds);
        Ok(match py.detach(|| self.with(|job| job.wait(timeout)))? {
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
        self.with(|job| job.run().progress()).map(|now| (now.done, now.planned, now.found))
    }

    /// Makes the search of a share finish soon, with a `remainder`.
    fn suspend(&self) -> PyResult<()> {
        self.with(|job| job.run().suspend())
    }

    fn remainder(&self) -> PyResult<PlainShare> {
        self.with(|job| job.run().take_remainder()).map(|Share { roots, branches }| {
            (roots.into_iter().map(|range| (range.start, range.end)).collect(), branches)
        })
    }

    fn close(&self) {
        // A panic that came through `wait` has poisoned the lock, and the work must still stop.
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).take();
    }
}
