//! The schema in Kafka Connect's JSON, which says what its base64 and its integers mean.

use std::borrow::Cow;

use serde_json::Value;

use crate::logical::{Logical, from_base64, write_decimal};

/// Every message repeats its schema, so what the last one said of each slot is kept.
#[derive(Default)]
pub struct ConnectTypes {
    schema: String,
    types: Vec<Option<Logical>>,
}

impl ConnectTypes {
    /// Rewrites decimals as numbers, and times as ISO 8601.
    pub fn apply(
        &mut self,
        schema: &str,
        is_change: bool,
        keys: &[String],
        values: &mut [Option<Cow<str>>],
    ) -> Result<(), String> {
        if self.schema != schema {
            let whole = serde_json::from_str(schema).map_err(|e| format!("broken schema: {e}"))?;
            let row = if is_change { member(&whole, "after") } else { Some(&whole) };
            self.types = keys.iter().map(|key| logical_type(member(row?, key)?)).collect();
            self.schema = schema.into();
        }
        for ((key, logical), value) in keys.iter().zip(&self.types).zip(values) {
            let (Some(logical), Some(json)) = (logical, value) else { continue };
            let mut out = Vec::new();
            match (*logical, json.parse()) {
                // With `decimal.format=NUMERIC` it is a number already.
                (Logical::Decimal(scale), _) if json.starts_with('"') => from_base64(json)
                    .ok_or_else(|| "is not the base64 of a decimal".to_owned())
                    .and_then(|bytes| write_decimal(&bytes, scale, &mut out))
                    .map_err(|why| format!("{key} {json:.60} {why}"))?,
                (logical, Ok(number)) => logical.write_integer(number, &mut out),
                _ => continue,
            }
            *json = String::from_utf8(out).expect("both are written in ASCII").into();
        }
        Ok(())
    }
}

fn member<'a>(schema: &'a Value, path: &str) -> Option<&'a Value> {
    schema["fields"].as_array()?.iter().find_map(|field| {
        match path.strip_prefix(field["field"].as_str()?)? {
            "" => Some(field),
            rest => member(field, rest.strip_prefix('.')?),
        }
    })
}

fn logical_type(field: &Value) -> Option<Logical> {
    match field["name"].as_str()? {
        "org.apache.kafka.connect.data.Decimal" => {
            let scale = &field["parameters"]["scale"];
            scale.as_i64().or_else(|| scale.as_str()?.parse().ok()).map(Logical::Decimal)
        }
        name => Logical::named(name),
    }
}
