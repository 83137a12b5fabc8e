//! What a batch of messages is decoded into.

#[derive(Debug, Default)]
pub struct TextColumn {
    pub bytes: String,
    /// Where each value ends, and whether it is there at all.
    pub ends: Vec<usize>,
    pub is_present: Vec<bool>,
}

impl TextColumn {
    pub(crate) fn push(&mut self, value: Option<&str>) {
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
    /// Whether it is a changed row, and so a transfer only if its id is new.
    pub updates: Vec<bool>,
    pub ids: TextColumn,
    pub sources: TextColumn,
    pub targets: TextColumn,
    pub timestamps: Vec<i64>,
    pub amounts: Vec<f64>,
    pub labels: Vec<Option<i8>>,
    pub extras: Vec<ExtraColumn>,
    pub problems: Vec<Problem>,
    /// For each row that is no transfer, and no fault either: its message, and what it is.
    pub passed_over: Vec<(usize, &'static str)>,
    /// For each message whose schema has not been loaded: the message, and the schema's id.
    pub unknown_schemas: Vec<(usize, u32)>,
    pub has_change_events: bool,
}
