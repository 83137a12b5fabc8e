//! Reading the bytes that producers send, which may be anything at all, and answering them.

mod answers;
mod avro;
mod columns;
mod connect;
mod decoder;
mod envelope;
mod field;
mod ipc;
mod logical;
mod mapping;
mod object;
mod protobuf;
mod record;
mod schemas;

pub use answers::{Score, encode_scores};
pub use avro::AvroSchema;
pub use columns::{Decoded, ExtraColumn, TextColumn};
pub use decoder::Decoder;
pub use envelope::open;
pub use ipc::{IpcSize, ipc_size, is_ipc};
pub use mapping::{Mapping, Slots};
pub use object::{array_items, utf8};
pub use record::Records;
pub use schemas::{Schemas, schema_id};

/// The longest id or account name, in bytes.
pub const MAX_NAME: usize = 1024;
/// The most bytes in the other fields that one transaction passes on.
pub const MAX_EXTRAS: usize = 256 * 1024;
/// The deepest nesting of a message.
pub const MAX_DEPTH: usize = 32;
/// The most bytes in an Avro or Protobuf message once it is written as JSON.
pub const MAX_EXPANDED: usize = 8 << 20;
