//! Confluent's framing: a zero byte, the schema's id in four, and the message.

use std::collections::HashMap;

use crate::avro::AvroSchema;
use crate::protobuf::ProtobufSchema;
use crate::{MAX_DEPTH, MAX_EXPANDED};

const HEADER_BYTES: usize = 5;

enum Schema {
    Avro(AvroSchema),
    Protobuf(ProtobufSchema),
    Json,
}

/// By id: a schema, or why it cannot be used.
#[derive(Default)]
pub struct Schemas(HashMap<u32, Result<Schema, String>>);

pub fn schema_id(message: &[u8]) -> Option<u32> {
    let [0, id @ ..] = *message.first_chunk::<HEADER_BYTES>()? else { return None };
    Some(u32::from_be_bytes(id))
}

impl Schemas {
    /// `references` are the name and text of all that it imports, each after its own imports.
    pub fn add(&mut self, id: u32, kind: &str, text: &str, references: &[(String, String)]) {
        let schema = match kind {
            "AVRO" => AvroSchema::parse(text, references).map(Schema::Avro),
            "PROTOBUF" => ProtobufSchema::parse(text, references).map(Schema::Protobuf),
            "JSON" => Ok(Schema::Json),
            _ => Err(format!("its type is {kind}")),
        };
        self.0.insert(id, schema);
    }

    pub fn has(&self, id: u32) -> bool {
        self.0.contains_key(&id)
    }

    pub fn write_json(&self, message: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
        let id = schema_id(message).ok_or("the message is not framed")?;
        let schema = self.0.get(&id).ok_or_else(|| format!("schema {id} is not known"))?;
        let body = &message[HEADER_BYTES..];
        match schema.as_ref().map_err(|why| format!("schema {id} cannot be used: {why}"))? {
            Schema::Avro(schema) => match schema.write_json(body, out) {
                Ok([]) => Ok(()),
                Ok(rest) => Err(format!("{} bytes follow the Avro of schema {id}", rest.len())),
                Err(why) => Err(format!("broken Avro for schema {id}: {why}")),
            },
            Schema::Protobuf(schema) => (schema.write_json(body, out))
                .map_err(|why| format!("broken Protobuf for schema {id}: {why}")),
            Schema::Json => {
                out.extend(body);
                Ok(())
            }
        }
    }
}

/// A few bytes can stand for any number of nulls or defaults, nested to any depth.
pub fn check_limits(depth: usize, out: &[u8]) -> Result<(), String> {
    if depth > MAX_DEPTH {
        return Err(format!("it is nested more than {MAX_DEPTH} deep"));
    }
    if out.len() > MAX_EXPANDED {
        return Err(format!("it expands to more than {MAX_EXPANDED} bytes"));
    }
    Ok(())
}

/// Ends an array or object, each of whose items was followed by a comma.
pub fn close(bracket: u8, out: &mut Vec<u8>) {
    out.pop_if(|last| *last == b',');
    out.push(bracket);
}
