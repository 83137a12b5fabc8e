//! Reading the bytes that producers send, which may be anything at all, and answering them.

mod answers;
mod ipc;
mod json;
mod object;

pub use answers::{Score, encode_scores};
pub use ipc::{IpcSize, ipc_size, is_ipc};
pub use json::{Decoded, Extra, ExtraColumn, JsonDecoder, Mapping, Problem, TextColumn};
pub use object::array_items;

/// The longest id or account name, in bytes.
pub const MAX_NAME: usize = 1024;
/// The most bytes in the other fields that one transaction passes on.
pub const MAX_EXTRAS: usize = 256 * 1024;
/// The deepest nesting of JSON.
pub const MAX_DEPTH: usize = 32;
