//! The tree evaluator, over the columns of an Arrow batch.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ffi::CStr;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use eddyline_engine::forest::{self, Contribution};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::InputError;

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
    cores: usize,
}

#[pymethods]
impl Forest {
    #[new]
    fn new(py: Python<'_>, trees: &str, inputs: Vec<String>) -> PyResult<Self> {
        let forest = py.detach(|| forest::Forest::from_json(trees, inputs.len()));
        Ok(Self {
            forest: forest.map_err(|error| PyValueError::new_err(error.to_string()))?,
            index_of: inputs.iter().cloned().zip(0..).collect(),
            inputs,
            cores: std::thread::available_parallelism().map_or(1, usize::from),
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
            self.forest.score(columns, &mut scores, threads.unwrap_or(self.cores));
            scores
        })?;
        Ok(PyArray1::from_vec(batch.py(), scores))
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
    ///
    /// The batch is read through Arrow's C interface as it stands: making arrow-rs arrays of a few
    /// hundred columns would take longer than scoring a small batch.
    fn with_columns<T: Send>(
        &self,
        batch: &Bound<'_, PyAny>,
        encoded: &Encoded<'_>,
        work: impl FnOnce(&[&[f32]], usize) -> T + Send,
    ) -> PyResult<T> {
        let (schema, array) =
            batch.call_method0(intern!(batch.py(), "__arrow_c_array__"))?.extract()?;
        // SAFETY: Arrow's capsules of these names hold these structures.
        let (schema, array): (&FFI_ArrowSchema, &FFI_ArrowArray) =
            unsafe { (contents(&schema, c"arrow_schema")?, contents(&array, c"arrow_array")?) };
        if schema.format() != "+s" || array.offset() != 0 {
            return Err(PyTypeError::new_err("expected an Arrow record batch"));
        }

        let mut found = vec![None; self.inputs.len()];
        for (position, field) in schema.children().enumerate() {
            if let Some(&input) = field.name().and_then(|name| self.index_of.get(name)) {
                found[input] = Some((field, array.child(position)));
            }
        }
        let column = |(input, name): (usize, &String)| match (encoded.get(name), found[input]) {
            (Some(values), _) if values.len()? == array.len() => Ok(values.as_slice()?.into()),
            (Some(_), _) => Err(PyValueError::new_err(format!("'{name}' has the wrong length"))),
            (None, None) => Err(InputError::new_err(format!("the model needs a '{name}' column"))),
            (None, Some(_)) if !self.forest.reads(input) => Ok(Cow::default()),
            (None, Some((field, values))) => floats(field, values).ok_or_else(|| {
                InputError::new_err(format!("the '{name}' column must hold floating-point numbers"))
            }),
        };
        let columns = self.inputs.iter().enumerate().map(column).collect::<PyResult<Vec<_>>>()?;
        let (columns, rows) = (Vec::from_iter(columns.iter().map(AsRef::as_ref)), array.len());
        Ok(batch.py().detach(|| work(&columns, rows)))
    }
}

/// Through its shortest decimal, so that 0.95 does not become 0.949999988.
fn shown(value: f32) -> Option<f64> {
    value.is_finite().then(|| value.to_string().parse().ok())?
}

/// # Safety
/// A capsule of this name must hold a `T`.
unsafe fn contents<'a, T>(capsule: &'a Bound<'_, PyCapsule>, name: &CStr) -> PyResult<&'a T> {
    let pointer = capsule.pointer_checked(Some(name))?;
    // SAFETY: the type is the caller's promise, and the capsule owns the value.
    Ok(unsafe { pointer.cast().as_ref() })
}

/// Borrows a column of float32 without nulls, and converts any other of float32 or float64.
fn floats<'a>(field: &FFI_ArrowSchema, array: &'a FFI_ArrowArray) -> Option<Cow<'a, [f32]>> {
    let is_single = match field.format() {
        "f" => true,
        "g" => false,
        _ => return None,
    };
    let (validity, values) = (array.buffer(0), array.buffer(1));
    let (singles, doubles) = (values.cast::<f32>(), values.cast::<f64>());
    let all_valid = array.null_count_opt() == Some(0) || validity.is_null();
    if is_single && all_valid && singles.is_aligned() && !array.is_empty() {
        // SAFETY: the buffer holds offset + length values, which last as long as the array.
        return Some(
            unsafe { std::slice::from_raw_parts(singles.add(array.offset()), array.len()) }.into(),
        );
    }
    // SAFETY: both buffers cover every index below offset + length.
    let value = |index: usize| unsafe {
        if !all_valid && *validity.add(index / 8) >> (index % 8) & 1 == 0 {
            f32::NAN
        } else if is_single {
            singles.add(index).read_unaligned()
        } else {
            (doubles.add(index).read_unaligned() as f32).clamp(f32::MIN, f32::MAX)
        }
    };
    Some((array.offset()..array.offset() + array.len()).map(value).collect())
}
