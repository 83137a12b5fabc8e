//! JSON messages straight into columns.

use std::borrow::Cow;
use std::ops::Range;

use serde::Deserialize;

use super::object::{pick, string};
use super::{MAX_EXTRAS, MAX_NAME};
use crate::text::{self, TimeUnit, ValueError};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const OWN_NAMES: [&str; 6] = ["id", "source", "target", "timestamp", "amount", "label"];
const OWN_FIELDS: usize = OWN_NAMES.len();

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extra {
    Text,
    Number,
    /// As a model takes it: whatever is no number counts as missing.
    NumberOrNull,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Mapping {
    /// The producer's names for id, source, target, timestamp, amount and label.
    pub fields: [String; OWN_FIELDS],
    pub extras: Vec<(String, Extra)>,
}

#[derive(Debug, Default)]
pub struct TextColumn {
    pub bytes: String,
    /// Where each value ends, and whether it is there at all.
    pub ends: Vec<usize>,
    pub is_present: Vec<bool>,
}

impl TextColumn {
    fn push(&mut self, value: Option<&str>) {
        self.bytes.push_str(value.unwrap_or_default());
        self.ends.push(self.bytes.len());
        self.is_present.push(value.is_some());
    }
}

#[derive(Debug)]
pub enum ExtraColumn {
    Text(TextColumn),
    Number(Vec<Option<f64>>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub message: usize,
    /// The line, from 0, where the message's other lines were usable.
    pub line: Option<usize>,
    pub reason: String,
}

/// The usable transactions, and the problems with the rest.
#[derive(Debug, Default)]
pub struct Decoded {
    pub messages: Vec<i64>,
    /// From 0, or -1 where the whole message is the transaction.
    pub lines: Vec<i64>,
    pub ids: TextColumn,
    pub sources: TextColumn,
    pub targets: TextColumn,
    pub timestamps: Vec<i64>,
    pub amounts: Vec<f64>,
    pub labels: Vec<Option<i8>>,
    pub extras: Vec<ExtraColumn>,
    pub problems: Vec<Problem>,
}

enum ExtraValue<'a> {
    Text(Option<Cow<'a, str>>),
    Number(Option<f64>),
}

/// Decodes the messages of one batch.
pub struct JsonDecoder<'m, 'a> {
    mapping: &'m Mapping,
    time_unit: Option<TimeUnit>,
    keys: Vec<String>,
    values: Vec<Option<&'a str>>,
    extras: Vec<ExtraValue<'a>>,
    decoded: Decoded,
}

impl<'m, 'a> JsonDecoder<'m, 'a> {
    pub fn new(mapping: &'m Mapping, time_unit: Option<TimeUnit>) -> Self {
        let extra_keys = mapping.extras.iter().map(|(key, _)| key);
        let keys: Vec<_> = mapping.fields.iter().chain(extra_keys).cloned().collect();
        let column = |(_, kind): &(_, Extra)| match kind {
            Extra::Text => ExtraColumn::Text(TextColumn::default()),
            Extra::Number | Extra::NumberOrNull => ExtraColumn::Number(Vec::new()),
        };
        let decoded =
            Decoded { extras: mapping.extras.iter().map(column).collect(), ..Decoded::default() };
        Self {
            mapping,
            time_unit,
            values: vec![None; keys.len()],
            keys,
            extras: Vec::new(),
            decoded,
        }
    }

    pub fn finish(self) -> Decoded {
        self.decoded
    }

    /// Takes one object, however it is laid out, or one object a line.
    pub fn add(&mut self, message: usize, bytes: &'a [u8]) {
        let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
        let whole = self.pick(bytes);
        if whole.is_ok() || !is_json_lines(bytes) {
            let whole = if bytes.trim_ascii().is_empty() {
                Err("the message is empty".into())
            } else {
                whole
            };
            return self.settle(message, None, whole);
        }
        for (line, range) in lines(bytes).enumerate() {
            if !bytes[range.clone()].trim_ascii().is_empty() {
                let picked = self.pick(&bytes[range]);
                self.settle(message, Some(line), picked);
            }
        }
    }

    fn pick(&mut self, bytes: &'a [u8]) -> Result<(), String> {
        let json = str::from_utf8(bytes)
            .map_err(|error| format!("not UTF-8 at byte {}", error.valid_up_to()))?;
        pick(json, &self.keys, &mut self.values)?;
        // `eddyline produce` sends our own names, and may share its settings with the worker.
        let mut renamed =
            (0..OWN_FIELDS).filter(|&index| self.keys[index] != OWN_NAMES[index]).peekable();
        if renamed.peek().is_some() && renamed.all(|index| self.values[index].is_none()) {
            pick(json, &OWN_NAMES, &mut self.values[..OWN_FIELDS])?;
        }
        Ok(())
    }

    fn settle(&mut self, message: usize, line: Option<usize>, picked: Result<(), String>) {
        match picked.and_then(|()| self.append()) {
            Ok(()) => {
                self.decoded.messages.push(message as i64);
                self.decoded.lines.push(line.map_or(-1, |line| line as i64));
            }
            Err(reason) => self.decoded.problems.push(Problem { message, line, reason }),
        }
    }

    /// Checks every field before it appends any.
    fn append(&mut self) -> Result<(), String> {
        let field = |index: usize| Field { key: &self.keys[index], json: self.values[index] };
        let id = field(0).name()?;
        let source = field(1).name()?.ok_or_else(|| field(1).missing())?;
        let target = field(2).name()?.ok_or_else(|| field(2).missing())?;
        let timestamp = field(3).parsed(|text| text::parse_timestamp(text, self.time_unit))?;
        let timestamp = timestamp.ok_or_else(|| field(3).missing())?;
        let amount = match field(4).json {
            Some(_) => field(4).parsed(text::parse_amount)?.ok_or_else(|| field(4).missing())?,
            None => 1.0,
        };
        let label = field(5).parsed(text::parse_label)?;
        if self.values[OWN_FIELDS..].iter().flatten().map(|json| json.len()).sum::<usize>()
            > MAX_EXTRAS
        {
            return Err(format!("the fields to pass on are larger than {MAX_EXTRAS} bytes"));
        }
        self.extras.clear();
        for (index, (_, kind)) in (OWN_FIELDS..).zip(&self.mapping.extras) {
            self.extras.push(match kind {
                Extra::Text => ExtraValue::Text(field(index).text()?),
                Extra::Number => ExtraValue::Number(field(index).number()?),
                Extra::NumberOrNull => ExtraValue::Number(field(index).number().unwrap_or(None)),
            });
        }

        let columns = &mut self.decoded;
        columns.ids.push(id.as_deref());
        columns.sources.push(Some(&source));
        columns.targets.push(Some(&target));
        columns.timestamps.push(timestamp);
        columns.amounts.push(amount);
        columns.labels.push(label.map(i8::from));
        for pair in columns.extras.iter_mut().zip(&self.extras) {
            match pair {
                (ExtraColumn::Text(column), ExtraValue::Text(text)) => column.push(text.as_deref()),
                (ExtraColumn::Number(column), ExtraValue::Number(number)) => column.push(*number),
                _ => unreachable!("both follow the mapping"),
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Field<'k, 'a> {
    key: &'k str,
    json: Option<&'a str>,
}

impl<'a> Field<'_, 'a> {
    /// A string's content, or any other value as it was written. `None` if absent or null.
    fn text(self) -> Result<Option<Cow<'a, str>>, String> {
        match self.json {
            None | Some("null") => Ok(None),
            Some(json) if !json.starts_with('"') => Ok(Some(json.into())),
            Some(json) => string(json).map(Some).ok_or_else(|| self.fault("is not valid Unicode")),
        }
    }

    fn name(self) -> Result<Option<Cow<'a, str>>, String> {
        let Some(mut name) = self.text()?.filter(|name| !name.is_empty()) else { return Ok(None) };
        if let Some(json) = self.json.filter(|json| !json.starts_with('"')) {
            let whole = json.strip_suffix(".0").unwrap_or(json);
            if !whole.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(self.fault("is neither text nor a whole number"));
            }
            name = whole.into();
        }
        if name.len() > MAX_NAME {
            return Err(self.fault(format_args!("is longer than {MAX_NAME} bytes")));
        }
        Ok(Some(name))
    }

    fn number(self) -> Result<Option<f64>, String> {
        match self.json {
            Some("\"\"") => Ok(None),
            Some(truth @ ("true" | "false")) => Ok(Some(f64::from(truth == "true"))),
            _ => self.parsed(text::parse_amount),
        }
    }

    fn parsed<T>(self, parse: impl Fn(&str) -> Result<T, ValueError>) -> Result<Option<T>, String> {
        self.text()?.map(|text| parse(&text).map_err(|why| self.fault(why))).transpose()
    }

    fn missing(self) -> String {
        format!("{} is missing", self.key)
    }

    fn fault(self, why: impl std::fmt::Display) -> String {
        format!("{} {:.60} {why}", self.key, self.json.unwrap_or_default())
    }
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', bytes).chain([bytes.len()]);
    ends.map(move |end| std::mem::replace(&mut start, end + 1)..end)
}

/// Tells JSON lines with a bad line from one bad object laid out over many, which is one reject.
fn is_json_lines(bytes: &[u8]) -> bool {
    let is_object = |line: &[u8]| line.starts_with(b"{") && line.trim_ascii_end().ends_with(b"}");
    bytes.trim_ascii().contains(&b'\n') && lines(bytes).any(|range| is_object(&bytes[range]))
}
