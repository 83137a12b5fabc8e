//! Comparisons and `IN`, by the types of their sides.

use super::Resolver;
use super::values::{Value, mismatch};
use crate::pattern::error::{Result, Span};
use crate::pattern::operators::{Comparison, TextTest};
use crate::pattern::query::{Aggregate, Condition, Number, Test, Text};
use crate::pattern::syntax::ast::Expr;
use crate::pattern::text_code;

impl Resolver<'_> {
    pub fn comparisons(
        &mut self,
        first: &Expr,
        others: &[(Comparison, Expr)],
    ) -> Result<Condition> {
        let lefts = [first].into_iter().chain(others.iter().map(|(_, right)| right));
        let parts = lefts.zip(others).map(|(left, (comparison, right))| {
            let (span, left, right) =
                (left.span.to(right.span), self.value(left)?, self.value(right)?);
            self.compare(left, *comparison, right, span)
        });
        parts.collect::<Result<_>>().map(Condition::All)
    }

    pub fn compare(
        &mut self,
        left: Value,
        how: Comparison,
        right: Value,
        span: Span,
    ) -> Result<Condition> {
        use Value::{Account, Bool, Duration, Field, Instant, Number as Plain, Transfer};
        let error = mismatch("compare", &left, &right, span);
        let is_by_key = matches!(
            (&left, &right),
            (Account(_), Account(_))
                | (Transfer(_), Transfer(_))
                | (Field(..), Field(..) | Value::Text(_) | Bool(_))
                | (Value::Text(_) | Bool(_), Field(..))
        );
        if is_by_key && !how.is_order() {
            return Ok(Condition::Compare(self.key(left, span)?, how, self.key(right, span)?));
        }
        Ok(match (self.numeric(left), self.numeric(right)) {
            (Value::Text(left), Value::Text(right)) => {
                Condition::Is(Test::Text(left, TextTest::Compare(how), right), true)
            }
            (Plain(left), Plain(right)) => {
                let early = self.threshold(&left, how, &right);
                let early = early.or_else(|| self.threshold(&right, how.mirrored(), &left));
                early.unwrap_or(Condition::Compare(left, how, right))
            }
            // Zero needs no unit.
            (Instant(left), Instant(right))
            | (Duration(left), Duration(right) | Plain(right @ Number::Constant(0.0)))
            | (Plain(left @ Number::Constant(0.0)), Duration(right)) => {
                Condition::Compare(left, how, right)
            }
            _ => return Err(error),
        })
    }

    /// A count that is compared with a constant can stop once it has passed that.
    fn threshold(&self, left: &Number, how: Comparison, right: &Number) -> Option<Condition> {
        let (&Number::Aggregate(call), &Number::Constant(limit)) = (left, right) else {
            return None;
        };
        let (least, wanted) = match how {
            _ if self.subqueries[call.subquery].aggregate == Aggregate::Sum || limit.is_nan() => {
                return None;
            }
            Comparison::AtLeast | Comparison::Less => (limit.ceil(), how == Comparison::AtLeast),
            Comparison::Greater | Comparison::AtMost => {
                (limit.floor() + 1.0, how == Comparison::Greater)
            }
            _ if limit == 0.0 => (1.0, how == Comparison::Unequal),
            _ => return None,
        };
        Some(Condition::Is(Test::AtLeast(call, least as u64), wanted))
    }

    /// A number that is equal where the values are. A further field is taken as text.
    pub fn key(&mut self, value: Value, span: Span) -> Result<Number> {
        Ok(match value {
            Value::Number(number) | Value::Instant(number) | Value::Duration(number) => number,
            Value::Account(slot) | Value::Transfer(slot) => Number::Identity(slot),
            Value::Field(transfer, name) => self.field(transfer, &name, true),
            Value::Bool(truth) => Number::Constant(text_code(&truth.to_string())),
            Value::Text(Text::Literal(text)) => Number::Constant(text_code(&text)),
            Value::Text(text) => Number::Code(text),
            other => return Err(other.is_not("a single value", span)),
        })
    }

    pub fn among(&mut self, item: &Expr, list: &Expr) -> Result<Condition> {
        let (span, value) = (item.span.to(list.span), self.value(item)?);
        let members = match self.value(list)? {
            Value::List(members) => members,
            Value::Path(hops) => hops.into_iter().map(Value::Transfer).collect(),
            other => return Err(other.is_not("a list, such as [1, 2]", list.span)),
        };
        let mut tests = Vec::new();
        for member in members {
            self.count_terms(item.span.end.saturating_sub(item.span.start) / 16, span)?;
            tests.push(self.compare(value.clone(), Comparison::Equal, member, span)?);
        }
        Ok(as_one_lookup(&tests).unwrap_or(Condition::Any(tests)))
    }
}

/// Tests of one value for equality, if all are with constants of one type.
fn as_one_lookup(tests: &[Condition]) -> Option<Condition> {
    let field_of =
        |number: &Number| if let Number::Field(_, field) = number { Some(*field) } else { None };
    match tests.first()? {
        Condition::Is(Test::Text(text, ..), _) => {
            let literals = tests.iter().map(|test| match test {
                Condition::Is(Test::Text(_, _, Text::Literal(literal)), _) => Some(literal.clone()),
                _ => None,
            });
            Some(Condition::Is(
                Test::TextAmong(text.clone(), literals.collect::<Option<_>>()?),
                true,
            ))
        }
        Condition::Compare(number, ..) => {
            let constants = tests.iter().map(|test| match test {
                Condition::Compare(left, _, Number::Constant(constant))
                    if field_of(left) == field_of(number) && !constant.is_nan() =>
                {
                    Some(*constant)
                }
                _ => None,
            });
            let mut constants: Vec<_> = constants.collect::<Option<_>>()?;
            constants.sort_by(f64::total_cmp);
            Some(Condition::Among(number.clone(), constants, true))
        }
        _ => None,
    }
}
