//! The value of a condition or a number, for the variables as they are bound.

use super::{Graph, Matcher, Searched};
use crate::pattern::plan::Search;
use crate::pattern::query::{Condition, Number, Test, Text};
use crate::pattern::slots::Slot;
use crate::pattern::text_code;

impl<G: Graph> Matcher<'_, G> {
    pub(super) fn holds(&mut self, search: &Search, condition: &Condition) -> Searched<bool> {
        Ok(match condition {
            Condition::All(parts) => !self.any_is(false, search, parts)?,
            Condition::Any(parts) => self.any_is(true, search, parts)?,
            Condition::Compare(left, how, right) => {
                how.holds(self.number(search, left)?, self.number(search, right)?)
            }
            Condition::Among(number, list, wanted) => {
                let number = self.number(search, number)?;
                let found = list.get(list.partition_point(|&item| item < number)) == Some(&number);
                !number.is_nan() && found == *wanted
            }
            Condition::Is(test, wanted) => self.test(search, test)? == *wanted,
        })
    }

    fn any_is(&mut self, answer: bool, search: &Search, parts: &[Condition]) -> Searched<bool> {
        for part in parts {
            if self.holds(search, part)? == answer {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn test(&mut self, search: &Search, test: &Test) -> Searched<bool> {
        Ok(match test {
            Test::Missing(number) => self.number(search, number)?.is_nan(),
            Test::Text(left, how, right) => how.holds(self.text(left), self.text(right)),
            Test::TextAmong(text, list) => list.contains(self.text(text)),
            Test::AtLeast(call, least) => self.aggregate(search, *call, *least)? >= *least as f64,
        })
    }

    /// The commonest two take no call.
    #[inline(always)]
    pub(super) fn number(&mut self, search: &Search, number: &Number) -> Searched<f64> {
        match number {
            Number::Constant(constant) => Ok(*constant),
            Number::Amount(slot) => Ok(self.scratch.bindings.amounts[slot.index()]),
            _ => self.any_number(search, number),
        }
    }

    fn any_number(&mut self, search: &Search, number: &Number) -> Searched<f64> {
        let bindings = &self.scratch.bindings;
        Ok(match number {
            Number::Constant(constant) => *constant,
            Number::Amount(slot) => bindings.amounts[slot.index()],
            Number::Timestamp(slot) => {
                bindings.timestamp(*slot).saturating_sub(bindings.timestamp(Slot::LAST)) as f64
            }
            Number::Field(slot, field) => self.graph.field(bindings.id(*slot), *field),
            Number::Identity(slot) => bindings.id(*slot).into(),
            Number::Code(text) => text_code(self.text(text)),
            Number::Absolute(inner) => self.number(search, inner)?.abs(),
            Number::Arithmetic(left, operator, right) => {
                operator.apply(self.number(search, left)?, self.number(search, right)?)
            }
            Number::Aggregate(call) => self.aggregate(search, *call, u64::MAX)?,
        })
    }

    fn text<'t>(&'t self, text: &'t Text) -> &'t str {
        match text {
            Text::Literal(literal) => literal,
            Text::Name(slot) => self.graph.name(self.scratch.bindings.id(*slot)),
            Text::Label(slot) => self.graph.label(self.scratch.bindings.id(*slot)),
        }
    }
}
