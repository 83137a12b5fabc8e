//! Finds the row inside a CloudEvent, Kafka Connect's JSON or a Debezium change event.
//!
//! They can be inside one another, in that order.

use crate::mapping::{ID, OWN_NAMES, SOURCE, TIMESTAMP};
use crate::object::pick;

const MARKS: [&str; 8] =
    ["specversion", "data", "iodebeziumop", "schema", "payload", "op", "after", "source"];
/// What Debezium's `ExtractNewRecordState` can add to the row that it takes out of its envelope.
pub const FLATTENED_MARKS: [&str; 2] = ["__op", "__deleted"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// An insert, or a row read for a snapshot.
    Insert,
    Update,
    Other(&'static str),
}

impl Change {
    fn of(op: &str) -> Result<Self, String> {
        Ok(match op.trim_matches('"') {
            "c" | "r" => Self::Insert,
            "u" => Self::Update,
            "d" => Self::Other("delete"),
            "t" => Self::Other("truncate"),
            "m" => Self::Other("message"),
            _ => return Err(format!("op {op:.60} is no operation of Debezium's")),
        })
    }

    /// By the values of a row's `FLATTENED_MARKS`.
    pub(crate) fn of_flattened(marks: &[Option<&str>]) -> Option<Self> {
        match marks {
            [_, Some("\"true\"" | "true")] => Some(Self::Other("delete")),
            [op, deleted] => {
                op.and_then(|op| Self::of(op).ok()).or(deleted.and(Some(Self::Insert)))
            }
            _ => None,
        }
    }
}

pub struct Opened<'a> {
    pub row: &'a str,
    pub cloud_event: Option<&'a str>,
    pub connect_schema: Option<&'a str>,
    pub change: Option<Change>,
}

impl<'a> Opened<'a> {
    pub(crate) fn bare(row: &'a str) -> Self {
        Self { row, cloud_event: None, connect_schema: None, change: None }
    }

    /// The names of its envelopes, from the outside in.
    pub fn envelopes(&self) -> Vec<&'static str> {
        let names = [
            self.cloud_event.and(Some("cloudevents")),
            self.connect_schema.and(Some("connect")),
            self.change.and(Some("debezium")),
        ];
        names.into_iter().flatten().collect()
    }

    /// A CloudEvent's attributes serve for what its data lacks, but its `source` is no account,
    /// and its `id` is new with each change of a row.
    pub(crate) fn pick(&self, keys: &[String], row: &mut [Option<&'a str>]) -> Result<(), String> {
        pick(self.row, keys, row)?;
        let Some(event) = self.cloud_event else { return Ok(()) };
        let keys = Vec::from_iter(keys.iter().map(|key| match key.as_str() {
            key if key == OWN_NAMES[TIMESTAMP] => "time",
            key if key == OWN_NAMES[SOURCE] => "data.source",
            key => key,
        }));
        let mut attributes = vec![None; keys.len()];
        pick(event, &keys, &mut attributes)?;
        if self.change == Some(Change::Update) {
            attributes[ID] = None;
        }
        row.iter_mut().zip(attributes).for_each(|(own, attribute)| *own = own.or(attribute));
        Ok(())
    }
}

pub fn open(json: &str) -> Result<Opened<'_>, String> {
    let mut opened = Opened::bare(json);
    let mut found = marks(json)?;
    // Debezium's own CloudEvents have the operation as an attribute, and not in their data.
    let mut op = None;
    if let [Some(_), data, attribute, ..] = found {
        (opened.cloud_event, opened.row) = (Some(json), object(data, "the CloudEvent's data")?);
        (op, found) = (attribute, marks(opened.row)?);
    }
    if let [_, _, _, Some(schema), payload @ Some(_), ..] = found {
        opened.connect_schema = Some(schema);
        if payload == Some("null") {
            return Ok(Opened { change: Some(Change::Other("tombstone")), ..opened });
        }
        opened.row = object(payload, "the payload")?;
        found = marks(opened.row)?;
    }
    let [.., own_op, after, source] = found;
    if after.is_some() || source.is_some_and(|source| source.starts_with('{')) {
        op = op.or(own_op);
    }
    if let Some(op) = op {
        opened.change = Some(Change::of(op)?);
        if matches!(opened.change, Some(Change::Insert | Change::Update)) {
            opened.row = object(after, "the change event's after")?;
        }
    }
    Ok(opened)
}

fn marks(json: &str) -> Result<[Option<&str>; MARKS.len()], String> {
    let mut found = [None; MARKS.len()];
    pick(json, &MARKS, &mut found).map(|()| found)
}

fn object<'a>(json: Option<&'a str>, what: &str) -> Result<&'a str, String> {
    json.filter(|json| json.starts_with('{')).ok_or_else(|| format!("{what} is not a JSON object"))
}
