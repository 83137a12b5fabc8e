//! The streaming engine.

mod input;
mod output;

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use arrow_array::RecordBatch;
use arrow_pyarrow::{PyArrowType, ToPyArrow};
use eddyline_engine::stream::{self, Config, Described, Evidence, Layout, Transfers};
use input::{ArrayRows, from_arrow};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::errors::SettingsError;

type Batch = PyArrowType<RecordBatch>;
/// Id, source, target, microseconds since the epoch, and amount.
type Shown = (String, String, String, i64, f64);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Engine>()?;
    module.add_class::<Frozen>()?;
    module.add_function(wrap_pyfunction!(columns, module)?)
}

/// Each column's group and name.
#[pyfunction]
fn columns(config: &str) -> PyResult<Vec<(&'static str, String)>> {
    Ok(stream::columns(&parse(config)?).into_iter().map(|c| (c.group, c.name)).collect())
}

fn parse(config: &str) -> PyResult<Config> {
    serde_json::from_str(config).map_err(|error| SettingsError::new_err(error.to_string()))
}

#[pyclass(frozen, module = "eddyline._core.stream")]
struct Engine {
    /// Waited for only with the GIL released, so that two callers queue rather than deadlock.
    engine: Mutex<stream::Engine>,
    evidence: Mutex<Evidence>,
    config: Config,
    enriched: output::Enriched,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        config: &str,
        threads: Option<usize>,
        first_sequence: u64,
        lookback: u64,
    ) -> PyResult<Self> {
        let config = parse(config)?;
        Ok(Self {
            engine: stream::Engine::new(config.clone(), threads, first_sequence, lookback).into(),
            evidence: Mutex::default(),
            enriched: output::Enriched::new(&config),
            config,
        })
    }

    fn insert(&self, py: Python<'_>, batch: Batch) -> PyResult<()> {
        py.detach(|| {
            self.lock().insert(&from_arrow(&batch.0, &self.config)?);
            Ok(())
        })
    }

    /// Inserts `batch`, and gives the columns of `passed` followed by the features. Given the
    /// `schema` of an earlier result for the same columns, it spares making that again.
    fn transform<'py>(
        &self,
        py: Python<'py>,
        batch: Batch,
        passed: Batch,
        schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let enriched = py.detach(|| {
            let transfers = from_arrow(&batch.0, &self.config)?;
            self.enriched.batch(&passed.0, self.describe(&transfers, Layout::ColumnMajor)?)
        })?;
        match schema {
            Some(schema) => output::with_schema(enriched, &schema),
            None => enriched.to_pyarrow(py),
        }
    }

    fn insert_array(&self, py: Python<'_>, rows: PyReadonlyArray2<f64>) -> PyResult<()> {
        let rows = ArrayRows::read(rows.as_array(), &self.config)?;
        py.detach(|| self.lock().insert(&rows.transfers()));
        Ok(())
    }

    fn transform_array<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<f64>,
    ) -> PyResult<Bound<'py, PyArray2<f32>>> {
        let rows = ArrayRows::read(rows.as_array(), &self.config)?;
        let transfers = rows.transfers();
        let shape = [transfers.rows().len(), self.enriched.width()];
        let features = py.detach(|| self.describe(&transfers, Layout::RowMajor))?.features;
        Ok(Array2::from_shape_vec(shape, features).expect("it has that size").into_pyarray(py))
    }

    fn duplicates(&self, py: Python<'_>, batch: Batch) -> PyResult<Vec<usize>> {
        py.detach(|| {
            let transfers = from_arrow(&batch.0, &self.config)?;
            let duplicates = |ids| self.lock().duplicates(ids, transfers.timestamps);
            Ok(transfers.ids.map(duplicates).unwrap_or_default())
        })
    }

    fn evidence(&self, py: Python<'_>, sequence: u64) -> PyResult<Vec<(&'static str, Vec<Shown>)>> {
        py.detach(|| {
            let engine = self.lock();
            if !engine.viewable().contains(&sequence) {
                return Err(PyIndexError::new_err(format!("transfer {sequence} is out of reach")));
            }
            let show = |sequence| {
                let t = engine.transfer(sequence);
                (t.id, t.source.into(), t.target.into(), t.timestamp, t.amount)
            };
            let patterns = self.evidence.lock().expect(POISONED).of(&engine, sequence).into_iter();
            Ok(patterns.map(|(name, all)| (name, all.into_iter().map(show).collect())).collect())
        })
    }

    fn freeze(&self, py: Python<'_>) -> Frozen {
        Frozen { window: py.detach(|| self.lock().freeze()), fields: self.config.fields.clone() }
    }

    /// The first transfer in the window, the first that has evidence, and the next to come.
    fn sequences(&self, py: Python<'_>) -> (u64, u64, u64) {
        self.peek(py, |engine| {
            (engine.window().start, engine.viewable().start, engine.window().end)
        })
    }

    fn clock(&self, py: Python<'_>) -> Option<i64> {
        self.peek(py, stream::Engine::clock)
    }

    fn accounts(&self, py: Python<'_>) -> usize {
        self.peek(py, stream::Engine::accounts)
    }
}

const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);
const POISONED: &str = "an earlier call panicked, and left the graph half updated";

impl Engine {
    /// Python runs its signal handlers only when asked, so a long search asks.
    fn describe(&self, transfers: &Transfers, layout: Layout) -> PyResult<Described> {
        let (asked_at, raised) = (Mutex::new(Instant::now()), OnceLock::new());
        let watch = || {
            let mut asked_at = asked_at.lock().expect(POISONED);
            if asked_at.elapsed() > SIGNAL_INTERVAL {
                *asked_at = Instant::now();
                _ = Python::attach(|py| py.check_signals()).map_err(|error| raised.set(error));
            }
            raised.get().is_some()
        };
        let described = self.lock().transform(transfers, layout, &watch);
        described.ok_or_else(|| raised.into_inner().expect("only a signal interrupts"))
    }

    /// Keeps the GIL if it can, since getting it back may take a thousand times as long.
    fn peek<T: Send>(&self, py: Python<'_>, read: fn(&stream::Engine) -> T) -> T {
        match self.engine.try_lock() {
            Ok(engine) => read(&engine),
            Err(_) => py.detach(|| read(&self.lock())),
        }
    }

    fn lock(&self) -> MutexGuard<'_, stream::Engine> {
        self.engine.lock().expect(POISONED)
    }
}

#[pyclass(frozen, module = "eddyline._core.stream")]
struct Frozen {
    window: stream::Frozen,
    fields: Vec<String>,
}

#[pymethods]
impl Frozen {
    fn sequences(&self) -> (u64, u64) {
        (self.window.sequences().start, self.window.sequences().end)
    }

    /// Up to `count` transfers from number `first` on, in the columns that `insert` takes.
    fn batch(&self, py: Python<'_>, first: u64, count: u64) -> Batch {
        let held = self.window.sequences();
        let sequences = first.max(held.start)..first.saturating_add(count).min(held.end);
        py.detach(|| {
            let transfers: Vec<_> = sequences.map(|number| self.window.transfer(number)).collect();
            PyArrowType(output::transfers_batch(&transfers, &self.fields))
        })
    }
}
