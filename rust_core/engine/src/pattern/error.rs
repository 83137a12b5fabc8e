//! What is wrong with a pattern, and where.

use std::cmp::Reverse;

/// Bytes of a pattern's source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn of(self, source: &str) -> &str {
        &source[self.start..self.end]
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        Error { span: self, message: message.into() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    pub span: Span,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Characters quoted on each side of the start of an error.
const QUOTED: usize = 80;

impl Error {
    /// `file:line:column: message`, then the line, and carets under the place.
    pub fn render(&self, file: &str, source: &str) -> String {
        let (before, after) = source.split_at(self.span.start);
        let line = before.matches('\n').count() + 1;
        let before: Vec<_> = before.rsplit('\n').next().unwrap_or_default().chars().collect();
        let after = after.lines().next().unwrap_or_default();
        let lead = printable(before[before.len().saturating_sub(QUOTED)..].iter().copied());
        let rest = printable(after.chars().take(QUOTED));
        let marked = after[..after.len().min(self.span.end - self.span.start)].chars().count();
        let (indent, carets) = (lead.chars().count(), "^".repeat(marked.clamp(1, QUOTED)));
        let (column, message) = (before.len() + 1, printable(self.message.chars()));
        format!("{file}:{line}:{column}: {message}\n  {lead}{rest}\n  {:indent$}{carets}", "")
    }
}

/// A tab would move the caret, and an escape would command the terminal.
fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

/// The known name that `name` may be a misspelling or the beginning of.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let distance = |candidate: &str| match candidate.to_lowercase() {
        longer if name.len() > 3 && longer.starts_with(&name) => 1,
        other => strsim::osa_distance(&name, &other),
    };
    // A letter is more often left out than added.
    let ranked = known.into_iter().map(|known| (distance(known), Reverse(known.len()), known));
    let (distance, _, best) = ranked.min()?;
    (distance <= name.chars().count().div_ceil(3).min(name.len().saturating_sub(1))).then_some(best)
}

/// The end of a message about an unknown name: the nearest known one, or else all of them.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let mut known = Vec::from_iter(known);
    known.sort_unstable();
    known.dedup();
    match nearest(name, known.iter().copied()) {
        Some(best) => format!("; did you mean `{best}`?"),
        None if known.is_empty() => String::new(),
        None => format!("; known: {}", known.join(", ")),
    }
}
