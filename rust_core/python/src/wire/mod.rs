//! The decoders of messages, and the encoder of answers.

mod filter;
mod schemas;

use std::collections::HashMap;
use std::mem::take;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int8Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_pyarrow::PyArrowType;
use eddyline_wire as wire;
use eddyline_wire::{Decoded, Decoder, ExtraColumn, Mapping, Records, Score, Slots, TextColumn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{InputError, SettingsError};
use crate::text::time_unit;
use schemas::{AvroSchema, Schemas};

type Messages = Vec<Option<PyBackedBytes>>;
/// The message, its line if the others were usable, and the reason.
type Problems = Vec<(usize, Option<usize>, String)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_NAME", wire::MAX_NAME)?;
    module.add("MAX_EXTRAS", wire::MAX_EXTRAS)?;
    module.add_class::<AvroSchema>()?;
    module.add_class::<Schemas>()?;
    module.add_class::<filter::Filter>()?;
    module.add_function(wrap_pyfunction!(decode_messages, module)?)?;
    module.add_function(wrap_pyfunction!(open_envelopes, module)?)?;
    module.add_function(wrap_pyfunction!(array_items, module)?)?;
    module.add_function(wrap_pyfunction!(encode_scores, module)?)?;
    module.add_function(wrap_pyfunction!(ipc_size, module)?)
}

/// `transfers` has each transaction, led by its message, its line and whether it is an update.
#[derive(IntoPyObject)]
struct Batch {
    transfers: PyArrowType<RecordBatch>,
    problems: Problems,
    /// Left to the caller, as are tombstones.
    arrow: Vec<usize>,
    tombstones: Vec<usize>,
    passed_over: Vec<(usize, &'static str)>,
    unknown_schemas: Vec<(usize, u32)>,
    has_change_events: bool,
}

/// Stops after `most_arrow` Arrow messages.
#[pyfunction]
fn decode_messages(
    py: Python<'_>,
    messages: Messages,
    mapping: &str,
    unit: Option<&str>,
    most_arrow: usize,
    schemas: &Schemas,
    records: HashMap<String, Messages>,
) -> PyResult<Batch> {
    let mapping: Mapping =
        serde_json::from_str(mapping).map_err(|error| SettingsError::new_err(error.to_string()))?;
    let (slots, unit) = (Slots::new(&mapping).map_err(SettingsError::new_err)?, time_unit(unit)?);
    let borrowed = records
        .iter()
        .map(|(name, values)| (name.as_str(), values.iter().map(Option::as_deref).collect()));
    let records = Records(borrowed.collect());
    py.detach(|| {
        let mut decoder = Decoder::new(&mapping, &slots, unit, &schemas.0, &records);
        let (mut arrow, mut tombstones) = (Vec::new(), Vec::new());
        for (index, message) in messages.iter().enumerate() {
            match message {
                None => tombstones.push(index),
                Some(bytes) if wire::is_ipc(bytes) => arrow.push(index),
                Some(bytes) => decoder.add(index, bytes),
            }
            if arrow.len() == most_arrow {
                break;
            }
        }
        let mut decoded = decoder.finish();
        Ok(Batch {
            problems: decoded.problems.drain(..).map(|p| (p.message, p.line, p.reason)).collect(),
            arrow,
            tombstones,
            passed_over: take(&mut decoded.passed_over),
            unknown_schemas: take(&mut decoded.unknown_schemas),
            has_change_events: decoded.has_change_events,
            transfers: PyArrowType(to_batch(decoded, &mapping)),
        })
    })
}

/// The names of a JSON message's envelopes, and the row inside them.
#[pyfunction]
fn open_envelopes(json: &[u8]) -> PyResult<(Vec<&'static str>, &str)> {
    let opened = wire::utf8(json).and_then(wire::open).map_err(InputError::new_err)?;
    Ok((opened.envelopes(), opened.row))
}

#[pyfunction]
fn array_items<'a>(json: &'a [u8], source_key: &str) -> Option<Vec<&'a [u8]>> {
    Some(wire::array_items(json, source_key)?.map(str::as_bytes).collect())
}

#[pyfunction]
fn encode_scores(scores: PyArrowType<RecordBatch>) -> PyResult<Vec<u8>> {
    let batch = &scores.0;
    let ids: &StringArray = column(batch, "id")?;
    let scores: &Float64Array = column(batch, "score")?;
    let alerts: &BooleanArray = column(batch, "alert")?;
    let truncated: &BooleanArray = column(batch, "truncated")?;
    let late_seconds: &Float64Array = column(batch, "late_seconds")?;
    Ok(wire::encode_scores((0..batch.num_rows()).map(|row| Score {
        id: ids.value(row),
        score: scores.value(row),
        alert: alerts.value(row),
        truncated: truncated.value(row),
        late_seconds: late_seconds.value(row),
    })))
}

fn column<'a, A: 'static>(batch: &'a RecordBatch, name: &str) -> PyResult<&'a A> {
    let found = batch.column_by_name(name).and_then(|column| column.as_any().downcast_ref());
    found.ok_or_else(|| InputError::new_err(format!("there is no usable '{name}' column")))
}

/// Bytes once decompressed, and values.
#[pyfunction]
fn ipc_size(stream: &[u8]) -> PyResult<(u64, u64)> {
    let size = wire::ipc_size(stream).map_err(InputError::new_err)?;
    Ok((size.bytes, size.values))
}

fn to_batch(decoded: Decoded, mapping: &Mapping) -> RecordBatch {
    let timestamps = TimestampMicrosecondArray::from(decoded.timestamps).with_timezone("UTC");
    let fields: [(&str, ArrayRef); _] = [
        ("message", Arc::new(Int64Array::from(decoded.messages))),
        ("line", Arc::new(Int64Array::from(decoded.lines))),
        ("is_update", Arc::new(BooleanArray::from(decoded.updates))),
        ("id", strings(decoded.ids)),
        ("source", strings(decoded.sources)),
        ("target", strings(decoded.targets)),
        ("timestamp", Arc::new(timestamps)),
        ("amount", Arc::new(Float64Array::from(decoded.amounts))),
        ("label", Arc::new(Int8Array::from(decoded.labels))),
    ];
    let extras =
        mapping.extras.iter().zip(decoded.extras).map(|((name, _), column)| match column {
            ExtraColumn::Text(texts) => (name.as_str(), strings(texts)),
            ExtraColumn::Number(numbers) => {
                (name.as_str(), Arc::new(Float64Array::from(numbers)) as _)
            }
        });
    let columns = fields.into_iter().chain(extras).map(|(name, column)| (name, column, true));
    RecordBatch::try_from_iter_with_nullable(columns).expect("a row is appended whole")
}

fn strings(column: TextColumn) -> ArrayRef {
    let offsets = std::iter::once(0).chain(column.ends.iter().map(|&end| end as i32));
    let nulls = column.is_present.contains(&false).then(|| column.is_present.into());
    Arc::new(StringArray::new(
        OffsetBuffer::new(offsets.collect()),
        column.bytes.into_bytes().into(),
        nulls,
    ))
}
