//! The streaming engine.

mod input;
mod output;
mod shared;
mod single;

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_pyarrow::{PyArrowType, ToPyArrow};
use eddyline_engine::stream::{self, Layout, Shown, Subject, Verdict, Window, Workspace};
use input::{ArrayRows, from_arrow};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyList;
use shared::{POISONED, Shared, refused};
pub use single::plain_number;
use single::{Given, Single};

use crate::errors::{InputError, SettingsError, StateError};

type Batch = PyArrowType<RecordBatch>;
/// Id, source, target, microseconds since the epoch, and amount.
type ShownTransfer = (String, String, String, i64, Option<f64>);
/// Of a user's pattern: its name, its description, its accounts, and each transfer's variable.
type ShownNames = (String, String, Vec<(String, String)>, Vec<Option<String>>);
type ShownPattern = (&'static str, Vec<ShownTransfer>, Option<ShownNames>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<FeatureSet>()?;
    module.add_class::<Engine>()?;
    module.add_class::<Frozen>()?;
    module.add_function(wrap_pyfunction!(declarations, module)?)
}

/// Every group with its settings, as JSON.
#[pyfunction]
fn declarations() -> String {
    serde_json::to_string(&stream::declarations()).expect("they are plain data")
}

/// What follows from some settings.
#[pyclass(frozen, get_all, module = "eddyline._core.stream")]
struct FeatureSet {
    /// Each column's group, name and label.
    columns: Vec<(&'static str, String, String)>,
    /// The further fields that patterns read, each with whether as text.
    logged_fields: Vec<(String, bool)>,
    retention: i64,
    horizon: i64,
    /// For each summary: the bytes of a row, the most rows, the tick and the horizon.
    summaries: Vec<(usize, usize, i64, i64)>,
}

#[pymethods]
impl FeatureSet {
    #[new]
    fn new(settings: &str) -> PyResult<Self> {
        let features = stream::FeatureSet::new(settings, false).map_err(SettingsError::new_err)?;
        let summaries = features.summary_sizes().collect();
        let columns = features.columns.into_iter().map(|(group, c)| (group, c.name, c.label));
        let stream::FeatureSet { logged_fields, retention, horizon, .. } = features;
        Ok(Self { columns: columns.collect(), logged_fields, retention, horizon, summaries })
    }
}

#[pyclass(frozen, module = "eddyline._core.stream")]
struct Engine {
    engine: Shared,
    evidence: Mutex<Workspace>,
    enriched: output::Enriched,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        settings: &str,
        evidence_only: bool,
        threads: Option<usize>,
        first_sequence: u64,
        lookback: u64,
    ) -> PyResult<Self> {
        let features =
            stream::FeatureSet::new(settings, evidence_only).map_err(SettingsError::new_err)?;
        let enriched = output::Enriched::new(&features);
        let engine = stream::Engine::new(features.into(), threads, first_sequence, lookback);
        Ok(Self { engine: Shared::new(engine), evidence: Mutex::default(), enriched })
    }

    fn insert(&self, py: Python<'_>, batch: Batch) -> PyResult<()> {
        py.detach(|| {
            let transfers = from_arrow(&batch.0, &self.engine.features)?;
            self.engine.write()?.insert(&transfers).map_err(refused)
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
            let transfers = from_arrow(&batch.0, &self.engine.features)?;
            self.enriched.batch(&passed.0, self.engine.transform(&transfers, Layout::ColumnMajor)?)
        })?;
        match schema {
            Some(schema) => output::with_schema(enriched, &schema),
            None => enriched.to_pyarrow(py),
        }
    }

    fn insert_array(&self, py: Python<'_>, rows: PyReadonlyArray2<f64>) -> PyResult<()> {
        let rows = ArrayRows::read(rows.as_array(), &self.engine.features)?;
        py.detach(|| self.engine.write()?.insert(&rows.transfers()).map_err(refused))
    }

    fn transform_array<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<f64>,
    ) -> PyResult<Bound<'py, PyArray2<f32>>> {
        let rows = ArrayRows::read(rows.as_array(), &self.engine.features)?;
        let transfers = rows.transfers();
        let shape = [transfers.rows().len(), self.enriched.width()];
        let features = py.detach(|| self.engine.transform(&transfers, Layout::RowMajor))?.features;
        Ok(Array2::from_shape_vec(shape, features).expect("it has that size").into_pyarray(py))
    }

    /// Gives the transfer's five values, its features and its flags. Gives `None`, and inserts
    /// nothing, if a value is not plain.
    fn transform_one<'py>(
        &self,
        py: Python<'py>,
        given: Given<'py>,
    ) -> PyResult<Option<Bound<'py, PyList>>> {
        let single = Single::read(&given).filter(|_| self.engine.features.fields.is_empty());
        let Some(single) = single else { return Ok(None) };
        let computed =
            py.detach(|| self.engine.transform(&single.transfers(), Layout::RowMajor))?;
        let row = PyList::new(py, single.conformed(py)?)?;
        computed.features.iter().try_for_each(|feature| row.append(feature))?;
        row.append(!computed.truncated_rows.is_empty())?;
        row.append(computed.late_seconds[0])?;
        Ok(Some(row))
    }

    fn duplicates(&self, py: Python<'_>, batch: Batch) -> PyResult<Vec<usize>> {
        py.detach(|| {
            let transfers = from_arrow(&batch.0, &self.engine.features)?;
            let Some(ids) = transfers.ids else { return Ok(Vec::new()) };
            Ok(self.engine.write()?.duplicates(ids, transfers.timestamps))
        })
    }

    fn evidence(&self, py: Python<'_>, sequence: u64) -> PyResult<Vec<ShownPattern>> {
        let find = |window: &Window| {
            if !window.viewable().contains(&sequence) {
                return Err(PyIndexError::new_err(format!("transfer {sequence} is out of reach")));
            }
            let transfer = |sequence| {
                let t = window.transfer(sequence);
                (t.id, t.source.into(), t.target.into(), t.timestamp, Some(t.amount))
            };
            let show = |Shown { pattern, transfers, names, confirmed }| {
                let names = names.map(|it| (it.pattern, it.description, it.accounts, it.variables));
                let confirmed = confirmed.iter().filter_map(|verdict| judged_transfer(verdict));
                (pattern, confirmed.chain(transfers.into_iter().map(transfer)).collect(), names)
            };
            let workspace = &mut self.evidence.lock().expect(POISONED);
            Ok(window.evidence(sequence, workspace).into_iter().map(show).collect())
        };
        py.detach(|| self.engine.read(find))
    }

    /// Takes a JSON array of the engine's own verdicts.
    fn judge(&self, py: Python<'_>, verdicts: &str) -> PyResult<()> {
        py.detach(|| {
            let verdicts: Vec<Verdict> = serde_json::from_str(verdicts)
                .map_err(|error| InputError::new_err(format!("not verdicts: {error}")))?;
            self.engine.write()?.judge(verdicts);
            Ok(())
        })
    }

    fn forget(&self, py: Python<'_>, account: &str) -> PyResult<bool> {
        py.detach(|| Ok(self.engine.write()?.forget(account)))
    }

    fn freeze(&self, py: Python<'_>) -> Frozen {
        let window = py.detach(|| self.engine.read(Window::freeze));
        Frozen { window, fields: self.engine.features.fields.clone() }
    }

    fn restore_frame(&self, py: Python<'_>, frame: &[u8]) -> PyResult<()> {
        let damaged = |error| StateError::new_err(format!("the snapshot is damaged: {error}"));
        py.detach(|| self.engine.write()?.restore_frame(frame).map_err(damaged))
    }

    fn restore(&self, py: Python<'_>, batch: Batch) -> PyResult<()> {
        py.detach(|| {
            let transfers = from_arrow(&batch.0, &self.engine.features)?;
            self.engine.write()?.restore(&transfers).map_err(refused)
        })
    }

    /// The first transfer that is remembered, that is retained and that has evidence, and the next
    /// to come.
    fn sequences(&self, py: Python<'_>) -> (u64, u64, u64, u64) {
        self.engine.peek(py, |window| {
            let retained = window.retained();
            (window.oldest_remembered(), retained.start, window.viewable().start, retained.end)
        })
    }

    fn clock(&self, py: Python<'_>) -> Option<i64> {
        self.engine.peek(py, Window::clock)
    }

    fn accounts(&self, py: Python<'_>) -> usize {
        self.engine.peek(py, Window::accounts)
    }
}

fn judged_transfer(verdict: &Verdict) -> Option<ShownTransfer> {
    let Subject::Transfer { id, source, target } = verdict.subject.clone() else { return None };
    Some((id, source, target, verdict.timestamp, verdict.amount))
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

    fn next_frame(&self, py: Python<'_>) -> Option<Vec<u8>> {
        py.detach(|| self.window.next_frame())
    }

    /// Up to `count` transfers from number `first` on, in the columns that `restore` takes.
    fn batch(&self, py: Python<'_>, first: u64, count: u64) -> Batch {
        let held = self.window.sequences();
        let sequences = first.max(held.start)..first.saturating_add(count).min(held.end);
        py.detach(|| {
            let transfers: Vec<_> = sequences.map(|number| self.window.transfer(number)).collect();
            PyArrowType(output::transfers_batch(&transfers, &self.fields))
        })
    }
}
