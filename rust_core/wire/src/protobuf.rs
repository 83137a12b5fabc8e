//! Protobuf as JSON: fields by their names in the schema, with defaults and times spelled out.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::prost::Message;
use prost_reflect::prost::encoding::decode_varint;
use prost_reflect::prost_types::FileDescriptorProto;
use prost_reflect::{
    DynamicMessage, FieldDescriptor, MapKey, MessageDescriptor, ReflectMessage, Value,
};
use protox::file::{File, FileResolver, GoogleFileResolver};

use crate::logical::{Logical, write_base64, write_float, write_value};
use crate::schemas::{check_limits, close};

const OWN_FILE: &str = "(schema).proto";
/// A registry has these built in, so a schema imports them without a reference.
const BUILT_IN: [(&str, &str); 4] = [
    (
        "confluent/meta.proto",
        r#"package confluent; import "google/protobuf/descriptor.proto";
        message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
        extend google.protobuf.FileOptions { Meta file_meta = 1088; }
        extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
        extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
        extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
        extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }"#,
    ),
    (
        "confluent/type/decimal.proto",
        "package confluent.type;
        message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }",
    ),
    (
        "google/type/date.proto",
        "package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }",
    ),
    (
        "google/type/money.proto",
        "package google.type;
        message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }",
    ),
];

/// The file's top-level messages.
pub struct ProtobufSchema(Vec<MessageDescriptor>);

impl ProtobufSchema {
    pub fn parse(text: &str, references: &[(String, String)]) -> Result<Self, String> {
        let files = references.iter().cloned().chain([(OWN_FILE.into(), text.into())]);
        let mut compiler = protox::Compiler::with_file_resolver(Files(files.collect()));
        compiler.open_file(OWN_FILE).map_err(|error| error.to_string())?;
        let file = compiler.descriptor_pool().get_file_by_name(OWN_FILE);
        Ok(Self(file.expect("it has been compiled").messages().collect()))
    }

    pub fn write_json(&self, mut bytes: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
        let descriptor =
            self.message_type(&mut bytes).ok_or("it names no message of the schema")?;
        let message = DynamicMessage::decode(descriptor, bytes).map_err(|e| e.to_string())?;
        write_message(&message, 0, out)
    }

    /// The message starts with its type's place in the file, as a list of zigzag integers.
    fn message_type(&self, bytes: &mut &[u8]) -> Option<MessageDescriptor> {
        let mut next = || decode_varint(bytes).ok().filter(|n| n % 2 == 0).map(|n| n as usize / 2);
        let depth = next()?;
        let mut found = self.0.get(if depth == 0 { 0 } else { next()? })?.clone();
        for _ in 1..depth {
            let inner = found.child_messages().nth(next()?)?;
            found = inner;
        }
        Some(found)
    }
}

struct Files(HashMap<String, String>);

impl FileResolver for Files {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        if let Ok(file) = GoogleFileResolver::new().open_file(name) {
            return Ok(file);
        }
        if let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == name) {
            return File::from_source(name, &format!("syntax = \"proto3\"; {text}"));
        }
        let text = self.0.get(name).ok_or_else(|| protox::Error::file_not_found(name))?;
        // Some registries give back the serialized descriptor that a client registered.
        let serialized = BASE64_STANDARD.decode(text).ok();
        match serialized.and_then(|bytes| FileDescriptorProto::decode(&*bytes).ok()) {
            Some(file) => Ok(File::from_file_descriptor_proto(FileDescriptorProto {
                name: Some(name.into()),
                ..file
            })),
            None => File::from_source(name, text),
        }
    }
}

fn write_message(message: &DynamicMessage, depth: usize, out: &mut Vec<u8>) -> Result<(), String> {
    let descriptor = message.descriptor();
    let integer = |number| {
        let value = message.get_field_by_number(number);
        value.and_then(|value| value.as_i64().or(value.as_i32().map(i64::from))).unwrap_or(0)
    };
    match descriptor.full_name() {
        "google.protobuf.Timestamp" => {
            let micros = integer(1).saturating_mul(1_000_000).saturating_add(integer(2) / 1000);
            Logical::Timestamp(1_000_000).write_integer(micros, out);
        }
        "google.type.Date" => {
            write_value(&format!("{:04}-{:02}-{:02}", integer(1), integer(2), integer(3)), out);
        }
        _ if descriptor.parent_file().name() == "google/protobuf/wrappers.proto" => {
            let field = descriptor.get_field(1).ok_or("a wrapper has no value")?;
            write_field(&message.get_field(&field), &field, depth, out)?;
        }
        _ => {
            out.push(b'{');
            for field in descriptor.fields() {
                // A field's name is an identifier, and needs no escapes.
                for part in ["\"", field.name(), "\":"] {
                    out.extend(part.as_bytes());
                }
                if field.supports_presence() && !message.has_field(&field) {
                    out.extend(b"null");
                } else {
                    write_field(&message.get_field(&field), &field, depth + 1, out)?;
                }
                out.push(b',');
            }
            close(b'}', out);
        }
    }
    Ok(())
}

fn write_field(
    value: &Value,
    field: &FieldDescriptor,
    depth: usize,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    check_limits(depth, out)?;
    match value {
        Value::Bool(truth) => write_value(truth, out),
        Value::I32(number) => write_value(number, out),
        Value::I64(number) => write_value(number, out),
        Value::U32(number) => write_value(number, out),
        Value::U64(number) => write_value(number, out),
        Value::F32(number) => write_float(*number, out),
        Value::F64(number) => write_float(*number, out),
        Value::String(text) => write_value(text, out),
        Value::Bytes(bytes) => write_base64(bytes, out),
        Value::EnumNumber(number) => {
            match field.kind().as_enum().and_then(|e| e.get_value(*number)) {
                Some(known) => write_value(known.name(), out),
                None => write_value(number, out),
            }
        }
        Value::Message(message) => write_message(message, depth, out)?,
        Value::List(items) => {
            out.push(b'[');
            for item in items {
                write_field(item, field, depth + 1, out)?;
                out.push(b',');
            }
            close(b']', out);
        }
        Value::Map(entries) => {
            let values = field.kind().as_message().map(MessageDescriptor::map_entry_value_field);
            // A replay must give the same text.
            let mut entries = Vec::from_iter(entries);
            entries.sort_unstable_by_key(|&(key, _)| key);
            out.push(b'{');
            for (key, value) in entries {
                write_value(&key_text(key), out);
                out.push(b':');
                write_field(value, values.as_ref().unwrap_or(field), depth + 1, out)?;
                out.push(b',');
            }
            close(b'}', out);
        }
    }
    Ok(())
}

fn key_text(key: &MapKey) -> String {
    match key {
        MapKey::Bool(truth) => truth.to_string(),
        MapKey::I32(number) => number.to_string(),
        MapKey::I64(number) => number.to_string(),
        MapKey::U32(number) => number.to_string(),
        MapKey::U64(number) => number.to_string(),
        MapKey::String(text) => text.clone(),
    }
}
