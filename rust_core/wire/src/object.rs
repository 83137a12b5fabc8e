//! Picks the wanted parts out of JSON as unparsed text, so that no digit is lost.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::MAX_DEPTH;

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

pub fn utf8(bytes: &[u8]) -> Result<&str, String> {
    str::from_utf8(bytes).map_err(|error| format!("not UTF-8 at byte {}", error.valid_up_to()))
}

/// Sets `values[i]` to the JSON text of the member that has `keys[i]` as its name or dotted path.
pub fn pick<'a>(
    json: &'a str,
    keys: &[impl AsRef<str>],
    values: &mut [Option<&'a str>],
) -> Result<(), String> {
    values.fill(None);
    if !json.trim_ascii_start().starts_with('{') {
        return Err("not a JSON object or an Arrow stream".into());
    }
    pick_under(json, "", keys, values)
}

/// `path` leads to this object, and ends in a dot unless it is empty.
fn pick_under<'a>(
    json: &'a str,
    path: &str,
    keys: &[impl AsRef<str>],
    values: &mut [Option<&'a str>],
) -> Result<(), String> {
    let mut picker = Picker { path, keys, values, key: Cow::Borrowed(""), fault: None };
    let mut parser = serde_json::Deserializer::from_str(json);
    let parsed = parser.deserialize_map(&mut picker).and_then(|()| parser.end());
    parsed.map_err(|error| picker.explain(&error, json))?;
    picker.fault.map_or(Ok(()), Err)
}

/// The JSON text of each item of an array, or of the array under an object's `transactions`.
/// `None` for anything else, such as an object that has a `source_key` and so is a transaction.
pub fn array_items<'a>(
    json: &'a [u8],
    source_key: &str,
) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
    let (json, mut members) = (str::from_utf8(json).ok()?, [None; 2]);
    let array = match (pick(json, &["transactions", source_key], &mut members), members) {
        (Ok(()), [wrapped, None]) => wrapped?,
        _ => json,
    };
    let items: Vec<&RawValue> = serde_json::from_str(array).ok()?;
    Some(items.into_iter().map(RawValue::get))
}

/// The content of a JSON string. `None` for any other value, or half a surrogate pair.
pub fn string(json: &str) -> Option<Cow<'_, str>> {
    let content = json.strip_prefix('"')?.strip_suffix('"')?;
    if content.as_bytes().contains(&b'\\') {
        return serde_json::from_str(json).ok().map(Cow::Owned);
    }
    Some(Cow::Borrowed(content))
}

struct Picker<'p, 'a, K> {
    path: &'p str,
    keys: &'p [K],
    values: &'p mut [Option<&'a str>],
    key: Cow<'a, str>,
    fault: Option<String>,
}

impl<K> Picker<'_, '_, K> {
    fn explain(&self, error: &serde_json::Error, json: &str) -> String {
        // Python's own encoder writes these, so name the field rather than a column.
        let line = json.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
        match ["NaN", "Infinity"].into_iter().find(|word| rest.starts_with(word)) {
            Some(word) => format!("{:.60} is {word}, which is not finite and not JSON", self.key),
            None => format!("broken JSON: {error}"),
        }
    }
}

impl<'a, K: AsRef<str>> Visitor<'a> for &mut Picker<'_, 'a, K> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut members: M) -> Result<(), M::Error> {
        while let Some(Text(key)) = members.next_key()? {
            self.key = key;
            let value = members.next_value::<&RawValue>()?.get();
            if value.starts_with(['[', '{']) && depth(value) >= MAX_DEPTH {
                self.fault = Some(format!("JSON is nested more than {MAX_DEPTH} deep"));
                continue;
            }
            let mut inner_path = None;
            for (wanted, slot) in self.keys.iter().map(K::as_ref).zip(self.values.iter_mut()) {
                let Some(rest) = after_member(wanted, self.path, &self.key) else { continue };
                if rest.is_empty() {
                    if slot.replace(value).is_some() {
                        self.fault = Some(format!("{wanted} is given twice"));
                    }
                } else if value.starts_with('{') {
                    inner_path = Some(&wanted[..=wanted.len() - rest.len()]);
                } else if value == "null" {
                    // What is inside a null is null, and not absent.
                    *slot = Some(value);
                }
            }
            if let Some(path) = inner_path
                && let Err(fault) = pick_under(value, path, self.keys, self.values)
            {
                self.fault = Some(fault);
            }
        }
        Ok(())
    }
}

/// The rest of `wanted` if it names this member (nothing) or something inside it (from a dot on).
fn after_member<'w>(wanted: &'w str, path: &str, key: &str) -> Option<&'w str> {
    let (head, rest) = wanted.split_at_checked(path.len() + key.len())?;
    // An empty string points at no memory, and glibc's AVX-512 `memcmp` takes 100 ns over that.
    let is_member = (rest.is_empty() || rest.starts_with('.'))
        && head.ends_with(key)
        && (path.is_empty() || head.starts_with(path));
    is_member.then_some(rest)
}

/// Of valid JSON.
fn depth(json: &str) -> usize {
    let (mut depth, mut deepest, mut in_string) = (0, 0, false);
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth -= 1,
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
