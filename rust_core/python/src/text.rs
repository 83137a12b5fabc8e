//! Whole columns through the engine's rules for values.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int8Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, RecordBatch};
use arrow_pyarrow::PyArrowType;
use eddyline_engine::text::{self, TimeUnit, ValueError};
use pyo3::prelude::*;

use crate::errors::{InputError, SettingsError};

/// Each row that could not be read, and why.
type Failures = Vec<(usize, String)>;
/// A batch of one column in, one out: null where the value was null or is among the failures.
type Parsed = PyResult<(PyArrowType<RecordBatch>, Failures)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(sound_columns, module)?)?;
    module.add_function(wrap_pyfunction!(parse_timestamps, module)?)?;
    module.add_function(wrap_pyfunction!(parse_amounts, module)?)?;
    module.add_function(wrap_pyfunction!(parse_labels, module)?)
}

pub fn time_unit(name: Option<&str>) -> PyResult<Option<TimeUnit>> {
    let unknown =
        |name| SettingsError::new_err(format!("time unit {name:?} is not s, ms, us or ns"));
    name.map(|name| TimeUnit::named(name).ok_or_else(|| unknown(name))).transpose()
}

/// The names of those of a transfer's columns that need no conversion, and have no value missing.
#[pyfunction]
fn sound_columns(batch: PyArrowType<RecordBatch>) -> Vec<String> {
    let is_sound = |column: &ArrayRef| {
        if let Some(names) = column.as_string_opt::<i32>() {
            all(names.offsets().lengths(), |length| length > 0)
        } else if let Some(times) = column.as_primitive_opt::<TimestampMicrosecondType>() {
            all(times.values(), |&time| {
                text::from_epoch(time, Some(TimeUnit::Microseconds)).is_ok()
            })
        } else if let Some(amounts) = column.as_primitive_opt::<Float64Type>() {
            all(amounts.values(), |amount| amount.is_finite())
        } else {
            let labels = column.as_primitive_opt::<Int8Type>();
            labels.is_some_and(|labels| all(labels.values(), |label| matches!(label, 0 | 1)))
        }
    };
    let columns = batch.0.schema_ref().fields().iter().zip(batch.0.columns());
    let sound = columns.filter(|(_, column)| column.null_count() == 0 && is_sound(column));
    sound.map(|(field, _)| field.name().clone()).collect()
}

/// It does not stop early, so that it can run in vector registers.
fn all<T>(values: impl IntoIterator<Item = T>, holds: impl Fn(T) -> bool) -> bool {
    values.into_iter().fold(true, |all, value| all & holds(value))
}

#[pyfunction]
fn parse_timestamps(py: Python<'_>, batch: PyArrowType<RecordBatch>, unit: Option<&str>) -> Parsed {
    let unit = time_unit(unit)?;
    let column = batch.0.column(0);
    let (times, failures) = py.detach(|| {
        if let Some(numbers) = column.as_primitive_opt::<Int64Type>() {
            Ok(convert(numbers.iter(), |number| text::from_epoch(number, unit)))
        } else if let Some(numbers) = column.as_primitive_opt::<Float64Type>() {
            Ok(convert(numbers.iter(), |number| text::from_epoch_float(number, unit)))
        } else {
            convert_text::<TimestampMicrosecondType>(column, |t| text::parse_timestamp(t, unit))
        }
    })?;
    parsed((times.with_timezone("UTC"), failures))
}

#[pyfunction]
fn parse_amounts(py: Python<'_>, batch: PyArrowType<RecordBatch>) -> Parsed {
    parsed(py.detach(|| convert_text::<Float64Type>(batch.0.column(0), text::parse_amount))?)
}

#[pyfunction]
fn parse_labels(py: Python<'_>, batch: PyArrowType<RecordBatch>) -> Parsed {
    let parse = |label: &str| text::parse_label(label).map(i8::from);
    parsed(py.detach(|| convert_text::<Int8Type>(batch.0.column(0), parse))?)
}

fn convert_text<T: ArrowPrimitiveType>(
    column: &ArrayRef,
    parse: impl Fn(&str) -> Result<T::Native, ValueError>,
) -> PyResult<(PrimitiveArray<T>, Failures)> {
    let not_text = || InputError::new_err(format!("expected text, not {}", column.data_type()));
    Ok(convert(column.as_string_opt::<i32>().ok_or_else(not_text)?.iter(), parse))
}

fn convert<V, T: ArrowPrimitiveType>(
    values: impl Iterator<Item = Option<V>>,
    parse: impl Fn(V) -> Result<T::Native, ValueError>,
) -> (PrimitiveArray<T>, Failures) {
    let mut failures = Vec::new();
    let converted = values
        .enumerate()
        .map(|(row, value)| parse(value?).map_err(|why| failures.push((row, why.to_string()))).ok())
        .collect();
    (converted, failures)
}

fn parsed((values, failures): (impl Array + 'static, Failures)) -> Parsed {
    let batch = RecordBatch::try_from_iter([("values", Arc::new(values) as ArrayRef)]);
    Ok((PyArrowType(batch.expect("one column has one length")), failures))
}
