//! The decoders of messages, and the encoder of answers.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int8Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_pyarrow::PyArrowType;
use eddyline_engine::wire::{self, Decoded, ExtraColumn, JsonDecoder, Mapping, Score, TextColumn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{InputError, SettingsError};
use crate::text::time_unit;

/// The message, its line if the others were usable, and the reason.
type Problems = Vec<(usize, Option<usize>, String)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_NAME", wire::MAX_NAME)?;
    module.add("MAX_EXTRAS", wire::MAX_EXTRAS)?;
    module.add_function(wrap_pyfunction!(decode_json, module)?)?;
    module.add_function(wrap_pyfunction!(array_items, module)?)?;
    module.add_function(wrap_pyfunction!(encode_scores, module)?)?;
    module.add_function(wrap_pyfunction!(ipc_size, module)?)
}

/// Gives the transactions, each led by its message and line; the problems; and the messages that
/// are Arrow, which are left to the caller. It stops after `most_arrow` of those.
#[pyfunction]
fn decode_json(
    py: Python<'_>,
    messages: Vec<Option<PyBackedBytes>>,
    mapping: &str,
    unit: Option<&str>,
    most_arrow: usize,
) -> PyResult<(PyArrowType<RecordBatch>, Problems, Vec<usize>)> {
    let mapping: Mapping =
        serde_json::from_str(mapping).map_err(|error| SettingsError::new_err(error.to_string()))?;
    let unit = time_unit(unit)?;
    py.detach(|| {
        let mut decoder = JsonDecoder::new(&mapping, unit);
        let (mut problems, mut arrow_messages) = (Problems::new(), Vec::new());
        for (index, message) in messages.iter().enumerate() {
            match message {
                None => problems.push((index, None, "the message is a tombstone".into())),
                Some(bytes) if wire::is_ipc(bytes) => arrow_messages.push(index),
                Some(bytes) => decoder.add(index, bytes),
            }
            if arrow_messages.len() == most_arrow {
                break;
            }
        }
        let mut decoded = decoder.finish();
        problems.extend(decoded.problems.drain(..).map(|p| (p.message, p.line, p.reason)));
        Ok((PyArrowType(to_batch(decoded, &mapping)), problems, arrow_messages))
    })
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
