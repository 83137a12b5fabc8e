//! Compiled schemas: those of a registry, and one Avro schema by itself.

use eddyline_wire as wire;
use pyo3::prelude::*;

use crate::errors::InputError;

#[pyclass(module = "eddyline._core.wire")]
#[derive(Default)]
pub struct Schemas(pub wire::Schemas);

#[pymethods]
impl Schemas {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, id: u32, kind: &str, text: &str, references: Vec<(String, String)>) {
        self.0.add(id, kind, text, &references);
    }

    fn as_json(&self, message: &[u8]) -> PyResult<Vec<u8>> {
        let mut json = Vec::new();
        self.0.write_json(message, &mut json).map_err(InputError::new_err)?;
        Ok(json)
    }
}

#[pyclass(module = "eddyline._core.wire", frozen)]
pub struct AvroSchema(wire::AvroSchema);

#[pymethods]
impl AvroSchema {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        wire::AvroSchema::parse(text, &[]).map(Self).map_err(InputError::new_err)
    }

    /// Up to `count` values, or about `size` bytes of them: the lines, their number, and the
    /// bytes of `block` that they took.
    fn json_lines(&self, block: &[u8], count: u64, size: usize) -> PyResult<(Vec<u8>, u64, usize)> {
        let (mut lines, mut line, mut rest, mut read) = (Vec::new(), Vec::new(), block, 0);
        while read < count && lines.len() < size {
            rest = self.0.write_json(rest, &mut line).map_err(InputError::new_err)?;
            lines.append(&mut line);
            lines.push(b'\n');
            read += 1;
        }
        Ok((lines, read, block.len() - rest.len()))
    }

    fn encode(&self, json: &[u8]) -> PyResult<Vec<u8>> {
        self.0.encode(json).map_err(InputError::new_err)
    }
}
