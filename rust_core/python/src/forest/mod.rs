//! The tree evaluator, over the columns of an Arrow batch.

mod columns;

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use columns::{Categories, Columns, Layout};
use eddyline_engine::forest::{self, Contribution};
use eddyline_engine::workers::{Scheduler, Workers};
use foldhash::HashMap;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};

use crate::errors::InputError;
use crate::stream::plain_number;

/// Inputs that the caller worked out, which stand in for the batch's columns of those names.
type Encoded<'py> = HashMap<String, PyReadonlyArray1<'py, f32>>;
/// An input's index, its value, and what it added to the log-odds.
type Reason = (usize, Option<f64>, f64);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Forest>()
}

#[pyclass(frozen, module = "eddyline._core.forest")]
struct Forest {
    forest: forest::Forest,
    inputs: Vec<String>,
    index_of: HashMap<String, usize>,
    /// By input.
    categories: Vec<Option<Categories>>,
    last_layout: Mutex<Option<Arc<Layout>>>,
    /// Those of the last large batch, and the number that was asked for.
    last_workers: Mutex<Option<(Option<usize>, Workers)>>,
}

#[pymethods]
impl Forest {
    /// `categories` has the known values of those inputs that come as text.
    #[new]
    #[pyo3(signature = (trees, inputs, categories = HashMap::default()))]
    fn new(
        py: Python<'_>,
        trees: &str,
        inputs: Vec<String>,
        categories: HashMap<String, Vec<String>>,
    ) -> PyResult<Self> {
        let numbered = |known: &Vec<String>| {
            let numbers = known.iter().enumerate();
            numbers.map(|(number, text)| (text.as_bytes().into(), number as f32)).collect()
        };
        let forest = py.detach(|| forest::Forest::from_json(trees, inputs.len()));
        Ok(Self {
            forest: forest.map_err(|error| PyValueError::new_err(error.to_string()))?,
            index_of: inputs.iter().cloned().zip(0..).collect(),
            categories: inputs.iter().map(|name| categories.get(name).map(numbered)).collect(),
            last_layout: Mutex::default(),
            inputs,
            last_workers: Mutex::default(),
        })
    }

    fn score<'py>(
        &self,
        batch: &Bound<'py, PyAny>,
        encoded: Encoded<'py>,
        threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let scores = self.with_columns(batch, &encoded, |columns, rows| {
            let mut scores = vec![0.0; rows];
            if rows <= forest::ROWS_PER_TASK {
                self.forest.score(columns, &mut scores, &Scheduler::alone());
                return scores;
            }
            // Taken out, so that callers on other threads need not wait.
            let kept = || self.last_workers.lock().expect("nothing panics under this lock");
            let last = kept().take_if(|(asked, _)| *asked == threads);
            let mut workers = last.map_or_else(|| Workers::new(threads), |(_, workers)| workers);
            self.forest.score(columns, &mut scores, &workers.scheduler());
            *kept() = Some((threads, workers));
            scores
        })?;
        Ok(PyArray1::from_vec(batch.py(), scores))
    }

    /// Takes a value for each input. Gives `None` if one is not plain.
    fn score_one(&self, values: Vec<Bound<'_, PyAny>>) -> Option<f64> {
        let encode =
            |(value, categories): (&Bound<'_, PyAny>, &Option<Categories>)| match categories {
                _ if value.is_none() => Some(f32::NAN),
                Some(known) => {
                    let text = value.cast::<PyString>().ok()?.to_cow().ok()?;
                    Some(known.get(text.as_bytes()).copied().unwrap_or(f32::NAN))
                }
                None => {
                    plain_number(value).map(|number| number as f32).filter(|n| !n.is_infinite())
                }
            };
        let row: Vec<f32> =
            values.iter().zip(&self.categories).map(encode).collect::<Option<_>>()?;
        let (columns, mut score) = (Vec::from_iter(row.chunks(1)), [0.0]);
        self.forest.score(&columns, &mut score, &Scheduler::alone());
        Some(score[0])
    }

    fn explain(
        &self,
        batch: &Bound<'_, PyAny>,
        encoded: Encoded<'_>,
        rows: Vec<usize>,
        most: usize,
    ) -> PyResult<Vec<Vec<Reason>>> {
        self.with_columns(batch, &encoded, |columns, length| {
            let reasons = |row| {
                if row >= length {
                    return Err(PyIndexError::new_err(format!("the batch has no row {row}")));
                }
                let reason = |Contribution { input, log_odds }| {
                    (input, shown(columns[input][row]), log_odds)
                };
                Ok(self.forest.explain(columns, row, most).into_iter().map(reason).collect())
            };
            rows.into_iter().map(reasons).collect()
        })?
    }
}

impl Forest {
    /// Gives `work` the inputs' columns and the number of rows, with the GIL released.
    fn with_columns<T: Send>(
        &self,
        batch: &Bound<'_, PyAny>,
        encoded: &Encoded<'_>,
        work: impl FnOnce(&[&[f32]], usize) -> T + Send,
    ) -> PyResult<T> {
        let layout = self.layout_of(batch)?;
        // SAFETY: `layout_of` has checked the batch's class and its schema.
        let given = unsafe { Columns::of(batch, &layout) }?;
        let column = |(input, name): (usize, &String)| match encoded.get(name) {
            Some(values) if values.len()? == given.rows() => Ok(values.as_slice()?.into()),
            Some(_) => Err(PyValueError::new_err(format!("'{name}' has the wrong length"))),
            None if !layout.has(input) => {
                Err(InputError::new_err(format!("the model needs a '{name}' column")))
            }
            None if !self.forest.reads(input) => Ok(Cow::default()),
            None => given.values(input, self.categories[input].as_ref())?.ok_or_else(|| {
                InputError::new_err(format!("the '{name}' column must hold floating-point numbers"))
            }),
        };
        let columns = self.inputs.iter().enumerate().map(column).collect::<PyResult<Vec<_>>>()?;
        let (columns, rows) = (Vec::from_iter(columns.iter().map(AsRef::as_ref)), given.rows());
        Ok(batch.py().detach(|| work(&columns, rows)))
    }

    fn layout_of(&self, batch: &Bound<'_, PyAny>) -> PyResult<Arc<Layout>> {
        static RECORD_BATCH: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        if !batch.is_instance(RECORD_BATCH.import(batch.py(), "pyarrow", "RecordBatch")?)? {
            return Err(PyTypeError::new_err("expected a pyarrow.RecordBatch"));
        }
        let schema = batch.getattr(intern!(batch.py(), "schema"))?;
        // The lock is never held while Python runs, which could hand the GIL to a second caller.
        let kept = || self.last_layout.lock().expect("nothing panics under this lock");
        let last = kept().clone();
        match last {
            Some(layout) if layout.fits(&schema)? => Ok(layout),
            _ => {
                let layout = Arc::new(Layout::of(&schema, &self.index_of)?);
                *kept() = Some(layout.clone());
                Ok(layout)
            }
        }
    }
}

/// Through its shortest decimal, so that 0.95 does not become 0.949999988.
fn shown(value: f32) -> Option<f64> {
    value.is_finite().then(|| value.to_string().parse().ok())?
}
