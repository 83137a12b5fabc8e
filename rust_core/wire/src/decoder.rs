//! Messages straight into columns: unframe, open the envelope, pick, filter, check, append.
//!
//! Avro and Protobuf are first written as JSON, so that one set of rules holds for every format.

use std::borrow::Cow;
use std::ops::Range;

use eddyline_engine::text::{self, TimeUnit};

use crate::MAX_EXTRAS;
use crate::columns::{Decoded, ExtraColumn, Problem, TextColumn};
use crate::connect::ConnectTypes;
use crate::envelope::{self, Change, Opened};
use crate::field::Field;
use crate::logical::structured_number;
use crate::mapping::{AMOUNT, Envelope, Extra, ID, LABEL, Mapping, OWN_NAMES, Slots};
use crate::mapping::{SOURCE, TARGET, TIMESTAMP};
use crate::object::{pick, utf8};
use crate::record::Records;
use crate::schemas::{Schemas, schema_id};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The JSON text in each of the mapping's slots.
type Values<'a> = Vec<Option<Cow<'a, str>>>;

enum Outcome {
    Transfer { is_update: bool },
    PassedOver(&'static str),
}

enum ExtraValue<'a> {
    Text(Option<Cow<'a, str>>),
    Number(Option<f64>),
}

/// Decodes the messages of one batch.
pub struct Decoder<'m> {
    mapping: &'m Mapping,
    slots: &'m Slots,
    time_unit: Option<TimeUnit>,
    schemas: &'m Schemas,
    records: &'m Records<'m>,
    connect_types: ConnectTypes,
    transcoded: Vec<u8>,
    decoded: Decoded,
}

impl<'m> Decoder<'m> {
    pub fn new(
        mapping: &'m Mapping,
        slots: &'m Slots,
        time_unit: Option<TimeUnit>,
        schemas: &'m Schemas,
        records: &'m Records,
    ) -> Self {
        let column = |(_, kind): &(_, Extra)| match kind {
            Extra::Text => ExtraColumn::Text(TextColumn::default()),
            Extra::Number | Extra::NumberOrNull => ExtraColumn::Number(Vec::new()),
        };
        let decoded =
            Decoded { extras: mapping.extras.iter().map(column).collect(), ..Decoded::default() };
        let (connect_types, transcoded) = Default::default();
        Self { mapping, slots, time_unit, schemas, records, connect_types, transcoded, decoded }
    }

    pub fn finish(self) -> Decoded {
        self.decoded
    }

    /// Takes a framed message, one JSON object however it is laid out, or one object a line.
    pub fn add(&mut self, message: usize, bytes: &[u8]) {
        let mut ids = schema_id(bytes).into_iter().chain(self.records.key_schema_id(message));
        if let Some(id) = ids.find(|&id| !self.schemas.has(id)) {
            return self.decoded.unknown_schemas.push((message, id));
        }
        if schema_id(bytes).is_some() {
            let mut json = std::mem::take(&mut self.transcoded);
            json.clear();
            let outcome = self.schemas.write_json(bytes, &mut json);
            let outcome = outcome.and_then(|()| self.read(message, &json));
            self.transcoded = json;
            return self.settle(message, None, outcome);
        }
        let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
        if bytes.trim_ascii().is_empty() {
            return self.settle(message, None, Err("the message is empty".into()));
        }
        let whole = self.read(message, bytes);
        if whole.is_ok() || !is_json_lines(bytes) {
            return self.settle(message, None, whole);
        }
        for (line, range) in lines(bytes).enumerate() {
            if !bytes[range.clone()].trim_ascii().is_empty() {
                let outcome = self.read(message, &bytes[range]);
                self.settle(message, Some(line), outcome);
            }
        }
    }

    fn settle(&mut self, message: usize, line: Option<usize>, outcome: Result<Outcome, String>) {
        match outcome {
            Ok(Outcome::Transfer { is_update }) => {
                self.decoded.messages.push(message as i64);
                self.decoded.lines.push(line.map_or(-1, |line| line as i64));
                self.decoded.updates.push(is_update);
            }
            Ok(Outcome::PassedOver(what)) => self.decoded.passed_over.push((message, what)),
            Err(reason) => self.decoded.problems.push(Problem { message, line, reason }),
        }
    }

    fn read(&mut self, message: usize, json: &[u8]) -> Result<Outcome, String> {
        let (json, slots) = (utf8(json)?, self.slots);
        let mut picked = vec![None; slots.keys.len()];
        let mut opened = Opened::bare(json);
        if matches!(self.mapping.envelope, None | Some(Envelope::None)) {
            pick(json, &slots.keys, &mut picked)?;
        }
        // Envelopes have a `source` and an `id` of their own, but no target.
        if self.mapping.envelope != Some(Envelope::None) && !slots.has(TARGET, &picked) {
            opened = envelope::open(json)?;
            opened.pick(&slots.keys, &mut picked)?;
        }
        let change = opened.change.or(Change::of_flattened(&picked[slots.flattened_marks.clone()]));
        self.decoded.has_change_events |= change.is_some();
        if let Some(Change::Other(what)) = change {
            return Ok(Outcome::PassedOver(what));
        }
        // `eddyline produce` sends our own names, and may share its settings with the worker.
        if slots.lacks_all_renamed(&picked) {
            pick(opened.row, &OWN_NAMES, &mut picked[..OWN_NAMES.len()])?;
        }
        let mut values: Values = picked.into_iter().map(|json| json.map(plain)).collect();
        if let Some(schema) = opened.connect_schema {
            self.connect_types.apply(schema, opened.change.is_some(), &slots.keys, &mut values)?;
        }
        for &slot in &slots.of_record {
            values[slot] =
                self.records.json(message, &slots.keys[slot], self.schemas)?.map(Cow::Owned);
        }
        if !self.passes_filter(&values)? {
            return Ok(Outcome::PassedOver("filtered"));
        }
        slots.join_parts(&mut values)?;
        let is_update = change == Some(Change::Update);
        self.append(&values, is_update)?;
        Ok(Outcome::Transfer { is_update })
    }

    fn passes_filter(&self, values: &Values) -> Result<bool, String> {
        let Some((filter, slots)) = &self.slots.filter else { return Ok(true) };
        let mut fields = slots.clone().map(|slot| self.slots.field(slot, values));
        let texts: Vec<_> = fields.clone().map(Field::text).collect::<Result<_, _>>()?;
        let holds = filter.holds(&Vec::from_iter(texts.iter().map(Option::as_deref)))?;
        // A misspelt name must not filter everything out without a word.
        match (holds, fields.find(|field| field.json.is_none())) {
            (None, Some(absent)) => Err(format!("{}, and --where needs it", absent.missing())),
            _ => Ok(holds == Some(true)),
        }
    }

    /// Checks every field before it appends any.
    fn append(&mut self, values: &Values, is_update: bool) -> Result<(), String> {
        let field = |slot: usize| self.slots.field(slot, values);
        let is_expected = |own| field(own).json.is_some() || self.mapping.named[own];
        let source = field(SOURCE).name()?.ok_or_else(|| field(SOURCE).missing())?;
        let target = field(TARGET).name()?.ok_or_else(|| field(TARGET).missing())?;
        let id = field(ID).name()?;
        if field(ID).json.is_none() && self.mapping.named[ID] {
            return Err(field(ID).missing());
        }
        if is_update && id.is_none() {
            return Err("an update needs an id, or it would count twice: give --id-column".into());
        }
        let time = field(TIMESTAMP).parsed(|text| text::parse_timestamp(text, self.time_unit))?;
        let time = time.ok_or_else(|| field(TIMESTAMP).missing())?;
        let amount = if is_expected(AMOUNT) {
            field(AMOUNT).parsed(text::parse_amount)?.ok_or_else(|| field(AMOUNT).missing())?
        } else {
            1.0
        };
        let label = field(LABEL).parsed(text::parse_label)?;
        let kept = values[self.slots.extras.clone()].iter().flatten();
        if kept.map(|json| json.len()).sum::<usize>() > MAX_EXTRAS {
            return Err(format!("the fields to pass on are larger than {MAX_EXTRAS} bytes"));
        }
        let mut extras = Vec::with_capacity(self.mapping.extras.len());
        for (slot, (_, kind)) in self.slots.extras.clone().zip(&self.mapping.extras) {
            extras.push(match kind {
                Extra::Text => ExtraValue::Text(field(slot).text()?),
                Extra::Number => ExtraValue::Number(field(slot).number()?),
                Extra::NumberOrNull => ExtraValue::Number(field(slot).number().unwrap_or(None)),
            });
        }

        let columns = &mut self.decoded;
        columns.ids.push(id.as_deref());
        columns.sources.push(Some(&source));
        columns.targets.push(Some(&target));
        columns.timestamps.push(time);
        columns.amounts.push(amount);
        columns.labels.push(label.map(i8::from));
        for pair in columns.extras.iter_mut().zip(&extras) {
            match pair {
                (ExtraColumn::Text(column), ExtraValue::Text(text)) => column.push(text.as_deref()),
                (ExtraColumn::Number(column), ExtraValue::Number(number)) => column.push(*number),
                _ => unreachable!("both follow the mapping"),
            }
        }
        Ok(())
    }
}

fn plain(json: &str) -> Cow<'_, str> {
    structured_number(json).map_or(json.into(), Cow::Owned)
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', bytes).chain([bytes.len()]);
    ends.map(move |end| std::mem::replace(&mut start, end + 1)..end)
}

/// Tells JSON lines with a bad line from one bad object laid out over many, which is one reject.
fn is_json_lines(bytes: &[u8]) -> bool {
    let is_object = |line: &[u8]| line.starts_with(b"{") && line.trim_ascii_end().ends_with(b"}");
    bytes.trim_ascii().contains(&b'\n')
        && lines(bytes).any(|range| is_object(&bytes[range]))
        && serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_err()
}
