//! Users' own patterns, in a subset of GQL.
//!
//! Text goes through four stages, each of which knows only the one before:
//!
//! 1. `syntax` reads it into a tree.
//! 2. `resolve` checks names and types, and gives a `query` shape for each length of its paths.
//! 3. `plan` decides how to search each shape from the transfer that completes it.
//! 4. The `matcher` runs the plan on a [`Graph`]: a [`whole`] file, or the window of a stream.

mod error;
mod filter;
mod limits;
mod matcher;
mod operators;
mod plan;
mod query;
mod resolve;
mod slots;
mod syntax;
pub mod whole;

use std::hash::Hasher;
use std::mem::discriminant;

pub use error::{Error, Span, suggestion};
pub use filter::Filter;
pub use matcher::{Budget, Example, Found, Graph, Last, Matcher, Scratch};
pub use plan::{Direction, Plan};
use query::Shape;
use resolve::Resolved;
pub use resolve::{Column, Field, Inputs};
use syntax::ast::Kind;

#[derive(Debug)]
pub struct Pattern {
    pub source: String,
    /// Its leading comment, with the values of the parameters that this names.
    pub description: String,
    /// Each name, and where its value stands in the source.
    pub parameters: Vec<(String, Span)>,
    pub columns: Vec<Column>,
    pub inputs: Inputs,
    pub plan: Plan,
    shapes: Vec<Shape>,
    within: Option<i64>,
}

impl Pattern {
    pub fn new(source: &str) -> Result<Self, Error> {
        let definition = syntax::parse(source)?;
        let Resolved { shapes, within, columns, inputs } = resolve::resolve(&definition)?;
        let parameters =
            definition.parameters.into_iter().map(|(name, value)| (name.text, value.span));
        let parameters = Vec::from_iter(parameters);
        let description = with_values(&syntax::leading_comment(source), &parameters, source);
        let plan = Plan::of(shapes.clone(), within)?;
        Ok(Self {
            source: source.into(),
            description,
            parameters,
            columns,
            inputs,
            plan,
            shapes,
            within,
        })
    }

    /// How long a stream must hold transfers for it, unless it cannot run on one.
    pub fn reach_on_a_stream(&self) -> Result<i64, Error> {
        if let Some(span) = self.inputs.labels {
            return Err(span.error("the accounts of a stream have no labels: test their names"));
        }
        if let Some(Field { span, .. }) = self.inputs.fields.iter().find(|it| it.name == "label") {
            return Err(
                span.error("a feature may not read `label`, which is what a model predicts")
            );
        }
        let end = self.source.trim_end().len();
        let message = match self.plan.reach {
            Some(reach) if reach <= limits::DURATION => return Ok(reach),
            Some(_) => "its subqueries reach back more than 10,000 years",
            None => "on a stream, a pattern must end with its longest span, such as WITHIN 1d",
        };
        Err(Span { start: end, end }.error(message))
    }

    /// The source, with another default for a parameter. Text needs no quotes.
    pub fn source_with(&self, parameter: &str, value: &str) -> Result<String, String> {
        let Some((_, span)) = self.parameters.iter().find(|(name, _)| name == parameter) else {
            let known = suggestion(parameter, self.parameters.iter().map(|(name, _)| &**name));
            return Err(format!("there is no parameter ${parameter}{known}"));
        };
        let (before, default, after) =
            (&self.source[..span.start], span.of(&self.source), &self.source[span.end..]);
        let kind = syntax::parse_literal(default).map_err(|error| error.message)?.kind;
        let literal = match syntax::parse_literal(value) {
            Ok(given) if discriminant(&given.kind) == discriminant(&kind) => {
                given.span.of(value).into()
            }
            _ if matches!(kind, Kind::Text(_)) => syntax::quoted(value),
            _ => return Err(format!("${parameter} takes a value like {default}, not {value:?}")),
        };
        Ok(format!("{before}{literal}{after}"))
    }
}

fn with_values(comment: &str, parameters: &[(String, Span)], source: &str) -> String {
    let mut pieces = comment.split('$');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        let rest =
            piece.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
        match parameters.iter().find(|(name, _)| *name == piece[..piece.len() - rest.len()]) {
            Some((_, value)) if text.len() < limits::DESCRIPTION_BYTES => {
                text + value.of(source) + rest
            }
            _ => text + "$" + piece,
        }
    })
}

/// The number that stands for text in a further field: 53 bits of its SipHash-2-4.
///
/// Snapshots hold these, so it must never change.
pub fn text_code(text: &str) -> f64 {
    #[expect(deprecated, reason = "it is the only hasher in `std` whose algorithm is fixed")]
    let mut hasher = std::hash::SipHasher::new();
    hasher.write(text.as_bytes());
    (hasher.finish() >> 11) as f64
}

#[cfg(test)]
mod tests;
