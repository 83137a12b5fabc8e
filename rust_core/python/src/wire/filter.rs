//! `--where` on columns, for files and Arrow messages.

use std::collections::BTreeMap;

use arrow_array::{Array, RecordBatch, StringArray};
use arrow_pyarrow::PyArrowType;
use eddyline_engine::pattern;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use super::column;
use crate::errors::SettingsError;

type Reasons = BTreeMap<usize, String>;

#[pyclass(module = "eddyline._core.wire", frozen)]
pub struct Filter(pattern::Filter);

#[pymethods]
impl Filter {
    #[new]
    fn new(source: &str) -> PyResult<Self> {
        pattern::Filter::parse(source).map(Self).map_err(|error| {
            let column = source[..error.span.start].chars().count() + 1;
            SettingsError::new_err(format!("--where, at character {column}: {}", error.message))
        })
    }

    #[getter]
    fn fields(&self) -> Vec<String> {
        self.0.fields().to_vec()
    }

    /// Which rows are left out, and the reason for each that cannot be judged.
    fn excluded<'py>(
        &self,
        py: Python<'py>,
        texts: PyArrowType<RecordBatch>,
    ) -> PyResult<(Bound<'py, PyArray1<bool>>, Reasons)> {
        let columns = self.0.fields().iter().map(|name| column(&texts.0, name));
        let columns: Vec<&StringArray> = columns.collect::<PyResult<_>>()?;
        let (mut reasons, mut cells) = (Reasons::new(), Vec::new());
        let is_excluded = |row| {
            cells.clear();
            cells.extend(columns.iter().map(|texts| texts.is_valid(row).then(|| texts.value(row))));
            let holds = self.0.holds(&cells).map_err(|reason| reasons.insert(row, reason));
            holds.is_ok_and(|holds| holds != Some(true))
        };
        let excluded: Vec<_> = py.detach(|| (0..texts.0.num_rows()).map(is_excluded).collect());
        Ok((excluded.into_pyarray(py), reasons))
    }
}
