//! Arrow and NumPy as the engine's borrowed columns. What would break the engine is refused here.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrowPrimitiveType, RecordBatch};
use eddyline_engine::stream::{FeatureSet, Names, Texts, Transfers};
use eddyline_engine::text::{TimeUnit, from_epoch, from_epoch_float};
use numpy::ndarray::ArrayView2;
use pyo3::prelude::*;

use crate::errors::InputError;

/// The position of the first further field, after id, source, target, timestamp, amount and value.
const FIRST_FIELD: usize = 6;
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

/// Columns go by position. An id may be null, and a further field NaN.
pub fn from_arrow<'a>(batch: &'a RecordBatch, features: &FeatureSet) -> PyResult<Transfers<'a>> {
    let read = || {
        let texts = |index: usize| {
            let column = batch.columns().get(index)?.as_string_opt::<i32>()?;
            let texts = Texts { offsets: column.value_offsets(), bytes: column.value_data() };
            (index == 0 || column.null_count() == 0).then_some(texts)
        };
        let fields = (FIRST_FIELD..).take(features.fields.len());
        let transfers = Transfers {
            ids: Some(texts(0)?),
            sources: Names::Text(texts(1)?),
            targets: Names::Text(texts(2)?),
            timestamps: numbers::<TimestampMicrosecondType>(batch, 3)?,
            amounts: numbers::<Float64Type>(batch, 4)?,
            values: numbers::<Float64Type>(batch, 5)?,
            fields: fields
                .map(|index| numbers::<Float64Type>(batch, index))
                .collect::<Option<_>>()?,
        };
        let is_time = |&time: &i64| from_epoch(time, Some(TimeUnit::Microseconds)).is_ok();
        let is_sound = transfers.timestamps.iter().all(is_time)
            && !transfers.values.iter().any(|v| v.is_nan());
        is_sound.then_some(transfers)
    };
    read().ok_or_else(|| InputError::new_err("the batch is not one of conformed transfers"))
}

fn numbers<T: ArrowPrimitiveType>(batch: &RecordBatch, index: usize) -> Option<&[T::Native]> {
    let column = batch.columns().get(index)?.as_primitive_opt::<T>()?;
    (column.null_count() == 0).then(|| &column.values()[..])
}

/// The columns of rows of `[id, source, target, seconds, amount, fields...]`.
pub struct ArrayRows {
    sources: Vec<i64>,
    targets: Vec<i64>,
    timestamps: Vec<i64>,
    amounts: Vec<f64>,
    fields: Vec<Vec<f64>>,
}

impl ArrayRows {
    pub fn read(rows: ArrayView2<f64>, features: &FeatureSet) -> PyResult<Self> {
        if let Some((name, _)) = features.logged_fields.iter().find(|(_, is_text)| *is_text) {
            let message = format!("a pattern reads '{name}' as text: give a table, not an array");
            return Err(InputError::new_err(message));
        }
        let width = 5 + features.fields.len();
        if rows.ncols() < width {
            let names = ["id, source, target, seconds, amount".into()]
                .into_iter()
                .chain(features.fields.clone());
            let names = names.collect::<Vec<String>>().join(", ");
            return Err(InputError::new_err(format!(
                "expected {width} columns ({names}), not {}",
                rows.ncols()
            )));
        }
        let account = |number: f64| {
            Some(number as i64)
                .filter(|&whole| whole as f64 == number && number.abs() <= LARGEST_EXACT)
        };
        let time = |seconds| from_epoch_float(seconds, Some(TimeUnit::Seconds)).ok();
        Ok(Self {
            sources: column(rows, 1, account, "source", "a whole number up to 2^53")?,
            targets: column(rows, 2, account, "target", "a whole number up to 2^53")?,
            timestamps: column(
                rows,
                3,
                time,
                "time",
                "seconds since the epoch, in the years 1 to 9999",
            )?,
            amounts: column(
                rows,
                4,
                |amount| amount.is_finite().then_some(amount),
                "amount",
                "finite",
            )?,
            fields: (5..width).map(|index| rows.column(index).to_vec()).collect(),
        })
    }

    pub fn transfers(&self) -> Transfers<'_> {
        Transfers {
            ids: None,
            sources: Names::Numbers(&self.sources),
            targets: Names::Numbers(&self.targets),
            timestamps: &self.timestamps,
            amounts: &self.amounts,
            values: &self.amounts,
            fields: self.fields.iter().map(Vec::as_slice).collect(),
        }
    }
}

fn column<T>(
    rows: ArrayView2<f64>,
    index: usize,
    convert: impl Fn(f64) -> Option<T>,
    name: &str,
    expected: &str,
) -> PyResult<Vec<T>> {
    let mut values = Vec::with_capacity(rows.nrows());
    for (row, &number) in rows.column(index).iter().enumerate() {
        let fault =
            || InputError::new_err(format!("row {row}: {name} {number:?} is not {expected}"));
        values.push(convert(number).ok_or_else(fault)?);
    }
    Ok(values)
}
