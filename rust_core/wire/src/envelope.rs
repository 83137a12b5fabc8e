//! Finds the row inside a CloudEvent, Kafka Connect's JSON or a Debezium change event.
//!
//! They can be inside one another, in that order.

use crate::mapping::{OWN_NAMES, SOURCE, TIMESTAMP};
use crate::object::pick;

const MARKS: [&str; 7] = ["specversion", "data", "schema", "payload", "op", "after", "source"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// An insert, or a row read for a snapshot.
    Insert,
    Update,
    Other(&'static str),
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

    /// A CloudEvent's attributes serve for what its data lacks, but its `source` is no account.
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
        row.iter_mut().zip(attributes).for_each(|(own, attribute)| *own = own.or(attribute));
        Ok(())
    }
}

pub fn open(json: &str) -> Result<Opened<'_>, String> {
    let mut opened = Opened::bare(json);
    let mut found = marks(json)?;
    if let [Some(_), data, ..] = found {
        (opened.cloud_event, opened.row) = (Some(json), object(data, "the CloudEvent's data")?);
        found = marks(opened.row)?;
    }
    if let [_, _, Some(schema), payload @ Some(_), ..] = found {
        opened.connect_schema = Some(schema);
        if payload == Some("null") {
            return Ok(Opened { change: Some(Change::Other("tombstone")), ..opened });
        }
        opened.row = object(payload, "the payload")?;
        found = marks(opened.row)?;
    }
    if let [.., Some(op), after, source] = found
        && (after.is_some() || source.is_some_and(|source| source.starts_with('{')))
    {
        opened.change = Some(match op.trim_matches('"') {
            "c" | "r" => Change::Insert,
            "u" => Change::Update,
            "d" => Change::Other("delete"),
            "t" => Change::Other("truncate"),
            "m" => Change::Other("message"),
            _ => return Err(format!("op {op:.60} is no operation of Debezium's")),
        });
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
