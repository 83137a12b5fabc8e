//! A condition on one row, written as a pattern's `WHERE` is. Null follows SQL's logic.

use super::error::Result;
use super::operators::{Comparison, TextTest};
use super::syntax::ast::{Expr, Kind};
use super::syntax::parse_condition;
use crate::text::parse_amount;

#[derive(Debug)]
pub struct Filter {
    condition: Expr,
    fields: Vec<String>,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Null,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    /// A field's name and text. What it is compared with decides its type.
    Field(&'a str, &'a str),
}

/// The error is the reason why a row cannot be judged.
type Judged<T> = std::result::Result<T, String>;
type Row<'a> = [Option<&'a str>];

impl Filter {
    pub fn parse(source: &str) -> Result<Self> {
        let (condition, mut fields) = (parse_condition(source)?, Vec::new());
        check(&condition, true, &mut fields)?;
        if fields.is_empty() {
            return Err(condition.span.error("this names no field; a name goes in `backticks`"));
        }
        Ok(Self { condition, fields })
    }

    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// `row` has the text of each of `fields`. `None` if the answer depends on a null.
    pub fn holds(&self, row: &Row) -> Judged<Option<bool>> {
        self.truth(&self.condition, row)
    }

    fn truth(&self, expr: &Expr, row: &Row) -> Judged<Option<bool>> {
        let value = |expr| self.value(expr, row);
        match &expr.kind {
            Kind::Not(inner) => Ok(self.truth(inner, row)?.map(|holds| !holds)),
            Kind::And(parts) => decided_by(false, parts.iter().map(|part| self.truth(part, row))),
            Kind::Or(parts) => decided_by(true, parts.iter().map(|part| self.truth(part, row))),
            Kind::IsNull(inner) => Ok(Some(matches!(value(inner)?, Value::Null))),
            Kind::Compare(first, others) => {
                let lefts = [&**first].into_iter().chain(others.iter().map(|(_, right)| right));
                let pairs = lefts.zip(others);
                decided_by(false, pairs.map(|(a, (how, b))| compare(value(a)?, *how, value(b)?)))
            }
            Kind::In(item, list) => {
                let Kind::List(list) = &list.kind else { unreachable!("it has been checked") };
                let item = value(item)?;
                decided_by(true, list.iter().map(|b| compare(item, Comparison::Equal, value(b)?)))
            }
            Kind::TextTest(left, test, right) => Ok(test_text(value(left)?, *test, value(right)?)),
            _ => value(expr)?.truth(),
        }
    }

    fn value<'a>(&'a self, expr: &'a Expr, row: &Row<'a>) -> Judged<Value<'a>> {
        let number = |expr| self.value(expr, row)?.number();
        Ok(match &expr.kind {
            Kind::Number(number) => Value::Number(*number),
            Kind::Text(text) => Value::Text(text),
            Kind::Bool(truth) => Value::Bool(*truth),
            Kind::Variable(name) => {
                let place = self.fields.iter().position(|field| *field == name.text);
                let text = place.and_then(|place| row[place]).filter(|text| !text.is_empty());
                text.map_or(Value::Null, |text| Value::Field(&name.text, text))
            }
            Kind::Negative(inner) => number(inner)?.map_or(Value::Null, |n| Value::Number(-n)),
            Kind::Arithmetic(left, operator, right) => (number(left)?.zip(number(right)?))
                .map_or(Value::Null, |(left, right)| Value::Number(operator.apply(left, right))),
            _ => unreachable!("it has been checked"),
        })
    }
}

impl Value<'_> {
    fn number(self) -> Judged<Option<f64>> {
        match self {
            Self::Null => Ok(None),
            Self::Bool(truth) => Ok(Some(truth.into())),
            Self::Number(number) => Ok(Some(number)),
            Self::Text(text) => Self::Field("the text", text).number(),
            Self::Field(name, text) => {
                parse_amount(text).map(Some).map_err(|why| format!("{name} {text:.60} {why}"))
            }
        }
    }

    fn truth(self) -> Judged<Option<bool>> {
        match self {
            Self::Field(name, text) => match text.to_ascii_lowercase().as_str() {
                "true" | "1" => Ok(Some(true)),
                "false" | "0" => Ok(Some(false)),
                _ => Err(format!("{name} {text:.60} is neither true nor false")),
            },
            _ => Ok(self.number()?.map(|number| number != 0.0)),
        }
    }
}

/// `OR` is decided by the first true part, and `AND` by the first false one.
fn decided_by(
    decisive: bool,
    parts: impl Iterator<Item = Judged<Option<bool>>>,
) -> Judged<Option<bool>> {
    let mut outcome = Some(!decisive);
    for part in parts {
        match part? {
            Some(truth) if truth == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => outcome = None,
        }
    }
    Ok(outcome)
}

fn compare(left: Value, how: Comparison, right: Value) -> Judged<Option<bool>> {
    use Value::{Bool, Field, Number};
    let numbers = || Ok(left.number()?.zip(right.number()?).map(|(a, b)| how.holds(a, b)));
    let texts = || Ok(test_text(left, TextTest::Compare(how), right));
    match (left, right) {
        (Bool(_), _) | (_, Bool(_)) => {
            Ok(left.truth()?.zip(right.truth()?).map(|(a, b)| how.holds(a, b)))
        }
        (Number(_), _) | (_, Number(_)) => numbers(),
        // Two accounts are the same only if their digits are, however many they have.
        (Field(..), Field(..)) if how.is_order() => numbers().or_else(|_: String| texts()),
        _ => texts(),
    }
}

fn test_text(left: Value, test: TextTest, right: Value) -> Option<bool> {
    let [left, right] = [left, right].map(|value| match value {
        Value::Text(text) | Value::Field(_, text) => Some(text),
        _ => None,
    });
    Some(test.holds(left?, right?))
}

/// Refuses what only a pattern may hold, and collects the fields.
fn check(expr: &Expr, is_condition: bool, fields: &mut Vec<String>) -> Result<()> {
    let (parts, are_conditions): (Vec<&Expr>, _) = match (&expr.kind, is_condition) {
        (Kind::Variable(name), _) => {
            if !fields.contains(&name.text) {
                fields.push(name.text.clone());
            }
            return Ok(());
        }
        (Kind::Bool(_), _) | (Kind::Number(_) | Kind::Text(_), false) => return Ok(()),
        (Kind::Negative(inner), false) | (Kind::IsNull(inner), true) => (vec![inner], false),
        (Kind::Arithmetic(left, _, right), false) | (Kind::TextTest(left, _, right), true) => {
            (vec![left, right], false)
        }
        (Kind::Not(inner), true) => (vec![inner], true),
        (Kind::And(parts) | Kind::Or(parts), true) => (parts.iter().collect(), true),
        (Kind::Compare(first, others), true) => {
            (others.iter().map(|(_, other)| other).chain([&**first]).collect(), false)
        }
        (Kind::In(item, list), true) => match &list.kind {
            Kind::List(items) => (items.iter().chain([&**item]).collect(), false),
            _ => return Err(list.span.error("expected a list, such as ['a', 'b']")),
        },
        (_, true) => return Err(expr.span.error("expected a condition, such as status = 'OK'")),
        (_, false) => return Err(expr.span.error("expected a field, a number or text")),
    };
    parts.into_iter().try_for_each(|part| check(part, are_conditions, fields))
}
