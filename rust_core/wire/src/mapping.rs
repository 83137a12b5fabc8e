//! Which of a producer's fields are wanted, and the slot that each is picked into.

use std::borrow::Cow;
use std::ops::Range;

use eddyline_engine::pattern::Filter;
use eddyline_engine::text::parse_amount;
use serde::Deserialize;

use crate::envelope::FLATTENED_MARKS;
use crate::field::Field;
use crate::record;

pub const OWN_NAMES: [&str; 6] = ["id", "source", "target", "timestamp", "amount", "label"];
pub const ID: usize = 0;
pub const SOURCE: usize = 1;
pub const TARGET: usize = 2;
pub const TIMESTAMP: usize = 3;
pub const AMOUNT: usize = 4;
pub const LABEL: usize = 5;
const OWN_FIELDS: usize = OWN_NAMES.len();

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extra {
    Text,
    Number,
    /// As a model takes it: whatever is no number counts as missing.
    NumberOrNull,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Envelope {
    None,
    Connect,
    Debezium,
    CloudEvents,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Mapping {
    /// The producer's name for each of `OWN_NAMES`.
    pub fields: [String; OWN_FIELDS],
    /// Whether the user gave that name, so that the field may not be absent.
    pub named: [bool; OWN_FIELDS],
    pub extras: Vec<(String, Extra)>,
    /// Without one, a message that has no target is tried as an envelope.
    pub envelope: Option<Envelope>,
    pub filter: Option<String>,
}

/// A transfer's own fields come first.
pub struct Slots {
    pub(crate) keys: Vec<String>,
    pub(crate) extras: Range<usize>,
    pub(crate) filter: Option<(Filter, Range<usize>)>,
    /// Empty if envelopes are forbidden.
    pub(crate) flattened_marks: Range<usize>,
    /// Those filled from the Kafka record, and not from its value.
    pub(crate) of_record: Vec<usize>,
    /// For each own field named like `A+B`, the slots of `A` and `B`.
    parts: [Range<usize>; OWN_FIELDS],
    renamed: Vec<usize>,
}

impl Slots {
    pub fn new(mapping: &Mapping) -> Result<Self, String> {
        let mut keys = mapping.fields.to_vec();
        let mut reserve = |names: Vec<&str>| {
            keys.extend(names.iter().map(|&name| name.to_owned()));
            keys.len() - names.len()..keys.len()
        };
        let extras = reserve(mapping.extras.iter().map(|(name, _)| &**name).collect());
        let parts = mapping.fields.each_ref().map(|name| {
            reserve(name.split('+').map(str::trim).filter(|_| name.contains('+')).collect())
        });
        let filter = match &mapping.filter {
            Some(source) => {
                let filter = Filter::parse(source).map_err(|e| e.render("--where", source))?;
                let slots = reserve(filter.fields().iter().map(String::as_str).collect());
                Some((filter, slots))
            }
            None => None,
        };
        let has_envelopes = mapping.envelope != Some(Envelope::None);
        let flattened_marks = reserve(if has_envelopes { FLATTENED_MARKS.into() } else { vec![] });
        let is_of_record = |slot: &usize| keys[*slot].starts_with(record::PREFIX);
        let is_joined = |slot: &usize| parts.get(*slot).is_some_and(|parts| !parts.is_empty());
        let of_record = (0..keys.len()).filter(|s| is_of_record(s) && !is_joined(s)).collect();
        let is_renamed = |own: &usize| mapping.named[*own] && keys[*own] != OWN_NAMES[*own];
        let renamed = (0..OWN_FIELDS).filter(|own| is_renamed(own) && !is_of_record(own)).collect();
        Ok(Self { keys, extras, filter, flattened_marks, of_record, parts, renamed })
    }

    pub(crate) fn field<'a>(&self, slot: usize, values: &'a [Option<Cow<str>>]) -> Field<'_, 'a> {
        Field { key: &self.keys[slot], json: values[slot].as_deref() }
    }

    pub(crate) fn has(&self, own: usize, picked: &[Option<&str>]) -> bool {
        picked[own].is_some() || picked[self.parts[own].clone()].iter().any(Option::is_some)
    }

    pub(crate) fn lacks_all_renamed(&self, picked: &[Option<&str>]) -> bool {
        !self.renamed.is_empty() && !self.renamed.iter().any(|&own| self.has(own, picked))
    }

    /// As in a file: `bank/number`, a date and a time of day, or the first amount that is not 0.
    pub(crate) fn join_parts(&self, values: &mut [Option<Cow<str>>]) -> Result<(), String> {
        for (own, parts) in self.parts.iter().enumerate() {
            if parts.is_empty() || values[own].is_some() {
                continue;
            }
            let mut texts = Vec::new();
            for part in parts.clone().map(|slot| self.field(slot, values)) {
                match if own <= TARGET { part.name()? } else { part.text()? } {
                    Some(text) if !text.is_empty() => texts.push(text),
                    _ if own == AMOUNT && part.json.is_some() => {}
                    _ => return Err(part.missing()),
                }
            }
            let joined = match own {
                AMOUNT => (texts.iter().find(|text| parse_amount(text).ok() != Some(0.0)))
                    .or(texts.last())
                    .map(Cow::to_string),
                TIMESTAMP => Some(texts.join(" ")),
                _ => Some(texts.join("/")),
            };
            values[own] = Some(serde_json::Value::from(joined).to_string().into());
        }
        Ok(())
    }
}
