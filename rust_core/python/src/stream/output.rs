//! The engine's results as Arrow.

use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowArray;
use arrow_array::{
    ArrayRef, BooleanArray, Float32Array, Float64Array, RecordBatch, StringArray, StructArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::ScalarBuffer;
use arrow_schema::{DataType, Field, FieldRef, Schema};
use eddyline_engine::stream::{Computed, FeatureSet, Transfer};
use pyo3::prelude::*;

use crate::errors::InputError;

/// The columns that enrichment adds: the features, then `truncated` and `late_seconds`.
pub struct Enriched {
    fields: Vec<FieldRef>,
}

impl Enriched {
    pub fn new(features: &FeatureSet) -> Self {
        let features = features.columns.iter().map(|(_, c)| (c.name.clone(), DataType::Float32));
        let flags =
            [("truncated".into(), DataType::Boolean), ("late_seconds".into(), DataType::Float64)];
        Self {
            fields: features
                .chain(flags)
                .map(|(name, kind)| Field::new(name, kind, true).into())
                .collect(),
        }
    }

    pub fn width(&self) -> usize {
        self.fields.len() - 2
    }

    /// The feature columns are slices of the matrix, which must be column-major.
    pub fn batch(&self, passed: &RecordBatch, computed: Computed) -> PyResult<RecordBatch> {
        let (rows, stride) = (computed.late_seconds.len(), computed.stride);
        let features = ScalarBuffer::from(computed.features);
        let feature = |index| {
            Arc::new(Float32Array::new(features.slice(index * stride, rows), None)) as ArrayRef
        };
        let mut truncated = vec![false; rows];
        computed.truncated_rows.iter().for_each(|&row| truncated[row] = true);

        let mut columns = passed.columns().to_vec();
        columns.extend((0..self.width()).map(feature));
        columns.push(Arc::new(BooleanArray::from(truncated)));
        columns.push(Arc::new(Float64Array::from(computed.late_seconds)));
        let fields: Vec<_> =
            passed.schema_ref().fields().iter().chain(&self.fields).cloned().collect();
        RecordBatch::try_new(Schema::new(fields).into(), columns)
            .map_err(|error| InputError::new_err(error.to_string()))
    }
}

/// Hands over the arrays alone. For hundreds of columns, the schema is half of the cost.
pub fn with_schema<'py>(
    batch: RecordBatch,
    schema: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let mut exported = FFI_ArrowArray::new(&StructArray::from(batch).into());
    let class = schema.py().import("pyarrow")?.getattr("RecordBatch")?;
    class.call_method1("_import_from_c", (&raw mut exported as usize, schema))
}

pub fn transfers_batch(transfers: &[Transfer], fields: &[String]) -> RecordBatch {
    let texts = |text: for<'a> fn(&'a Transfer<'a>) -> &'a str| {
        Arc::new(StringArray::from_iter_values(transfers.iter().map(text))) as ArrayRef
    };
    let numbers = |number: &dyn Fn(&Transfer) -> f64| {
        Arc::new(Float64Array::from_iter_values(transfers.iter().map(number))) as ArrayRef
    };
    let timestamps =
        TimestampMicrosecondArray::from_iter_values(transfers.iter().map(|t| t.timestamp));
    let own = [
        ("id", texts(|t| &t.id)),
        ("source", texts(|t| t.source)),
        ("target", texts(|t| t.target)),
        ("timestamp", Arc::new(timestamps.with_timezone("UTC"))),
        ("amount", numbers(&|t| t.amount)),
        ("value", numbers(&|t| t.value)),
    ];
    let further = fields
        .iter()
        .enumerate()
        .map(|(index, name)| (name.as_str(), numbers(&|t| t.fields[index])));
    RecordBatch::try_from_iter(own.into_iter().chain(further)).expect("each column has every row")
}
