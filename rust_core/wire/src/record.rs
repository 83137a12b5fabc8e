//! Fields taken from the Kafka record around a message: its key, its headers and its time.

use std::collections::HashMap;

use crate::object::{pick, utf8};
use crate::schemas::{Schemas, schema_id};

pub const PREFIX: &str = "kafka:";
const KEY: &str = "kafka:key";

/// By name, such as `kafka:key` or `kafka:header:ce_id`, the bytes for each message.
#[derive(Default)]
pub struct Records<'a>(pub HashMap<&'a str, Vec<Option<&'a [u8]>>>);

impl Records<'_> {
    fn bytes(&self, message: usize, name: &str) -> Option<&[u8]> {
        *self.0.get(name)?.get(message)?
    }

    pub(crate) fn key_schema_id(&self, message: usize) -> Option<u32> {
        self.bytes(message, KEY).and_then(schema_id)
    }

    /// The value as JSON text. `kafka:key.id` is a field inside a key that is framed, or JSON.
    pub(crate) fn json(
        &self,
        message: usize,
        name: &str,
        schemas: &Schemas,
    ) -> Result<Option<String>, String> {
        let path = name.strip_prefix(KEY).and_then(|rest| rest.strip_prefix('.'));
        let whole = if path.is_some() { KEY } else { name };
        let Some(mut bytes) = self.bytes(message, whole) else { return Ok(None) };
        let fault = |why| format!("{whole}: {why}");
        let (is_framed, mut json) = (whole == KEY && schema_id(bytes).is_some(), Vec::new());
        if is_framed {
            schemas.write_json(bytes, &mut json).map_err(fault)?;
            bytes = &json;
        }
        let text = utf8(bytes).map_err(fault)?;
        let Some(path) = path else {
            return Ok(Some(match is_framed {
                true => text.into(),
                false => serde_json::Value::from(text).to_string(),
            }));
        };
        let mut found = [None; 2];
        pick(text, &[path, &format!("payload.{path}")], &mut found).map_err(fault)?;
        Ok(found[0].or(found[1]).map(String::from))
    }
}
