//! The type of each expression, and arithmetic.

use super::Resolver;
use crate::pattern::error::{Error, Result, Span, suggestion};
use crate::pattern::limits;
use crate::pattern::operators::Operator;
use crate::pattern::query::{Condition, Number, Test, Text};
use crate::pattern::slots::Slot;
use crate::pattern::syntax::ast::{Expr, Kind, Name};

#[derive(Debug, Clone)]
pub enum Value {
    Number(Number),
    Instant(Number),
    Duration(Number),
    Text(Text),
    /// A further field, which is a number or text according to how it is used.
    Field(Slot, Name),
    Bool(bool),
    Condition(Condition),
    Account(Slot),
    Transfer(Slot),
    Path(Vec<Slot>),
    List(Vec<Value>),
}

impl Value {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Number(_) => "a number",
            Self::Instant(_) => "a timestamp",
            Self::Duration(_) => "a length of time",
            Self::Text(_) => "text",
            Self::Field(..) => "a further field",
            Self::Bool(_) | Self::Condition(_) => "a condition",
            Self::Account(_) => "an account",
            Self::Transfer(_) => "a transfer",
            Self::Path(_) => "a path",
            Self::List(_) => "a list",
        }
    }

    pub fn is_not(&self, expected: &str, span: Span) -> Error {
        span.error(format!("expected {expected}, but this is {}", self.kind()))
    }
}

/// For two values that `action` cannot be applied to.
pub fn mismatch(action: &str, left: &Value, right: &Value, span: Span) -> Error {
    use Value::{Account, Duration, Field, Instant, Number, Text, Transfer};
    let hint = |pair| match pair {
        (&Instant(_) | &Duration(_), &Number(_)) => {
            Some(": a length of time has a unit, as in 90m")
        }
        (Instant(_), Text(_)) => Some(": compare with another transfer's timestamp"),
        (Instant(_) | Duration(_), Field(..)) => Some(": a transfer's time is its `timestamp`"),
        (Field(..), Text(_)) => Some(": text in a further field takes only =, <> and IN"),
        (Account(_), _) => Some(": use the account's name, as in a.name"),
        (Transfer(_), _) => Some(": use one of the transfer's fields, as in x.amount"),
        (Text(_), Number(_)) => Some(": text goes in quotes, as in '42'"),
        _ => None,
    };
    let hint = hint((left, right)).or(hint((right, left))).unwrap_or_default();
    span.error(format!("cannot {action} {} and {}{hint}", left.kind(), right.kind()))
}

impl Resolver<'_> {
    pub fn value(&mut self, expr: &Expr) -> Result<Value> {
        let span = expr.span;
        self.count_terms(1, span)?;
        Ok(match &expr.kind {
            Kind::Number(number) => Value::Number(Number::Constant(*number)),
            Kind::Duration(micros) => Value::Duration(Number::Constant(*micros as f64)),
            Kind::Text(text) => Value::Text(Text::Literal(text.clone())),
            Kind::Bool(truth) => Value::Bool(*truth),
            Kind::List(items) => Value::List(self.each(items, Self::value)?),
            Kind::Parameter(name) => self.parameter(name, span)?,
            Kind::Variable(name) => self.variable(name)?,
            Kind::Property(owner, name) => {
                let owner = self.value(owner)?;
                self.property(owner, name)?
            }
            Kind::Negative(operand) => {
                let operand = self.value(operand)?;
                let minus_one = Value::Number(Number::Constant(-1.0));
                self.arithmetic(minus_one, Operator::Multiply, operand, span)?
            }
            Kind::Arithmetic(left, operator, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.arithmetic(left, *operator, right, span)?
            }
            Kind::Compare(first, others) => Value::Condition(self.comparisons(first, others)?),
            Kind::In(item, list) => Value::Condition(self.among(item, list)?),
            Kind::IsNull(operand) => {
                let operand = self.value(operand)?;
                Value::Condition(Condition::Is(Test::Missing(self.key(operand, span)?), true))
            }
            Kind::TextTest(left, test, right) => match (self.value(left)?, self.value(right)?) {
                (Value::Text(left), Value::Text(right)) => {
                    Value::Condition(Condition::Is(Test::Text(left, *test, right), true))
                }
                (left, right) => {
                    return Err(mismatch(
                        &format!("use {} on", test.symbol()),
                        &left,
                        &right,
                        span,
                    ));
                }
            },
            Kind::Not(operand) => Value::Condition(self.condition(operand)?.negated()),
            Kind::And(parts) => {
                Value::Condition(Condition::All(self.each(parts, Self::condition)?))
            }
            Kind::Or(parts) => Value::Condition(Condition::Any(self.each(parts, Self::condition)?)),
            Kind::Call(name, arguments) => self.call(name, arguments, span)?,
            Kind::Quantified(quantified) => Value::Condition(self.quantified(quantified)?),
            Kind::Subquery(body, wanted) => self.subquery(body, wanted)?,
        })
    }

    pub fn count_terms(&mut self, terms: usize, span: Span) -> Result<()> {
        self.terms_made += terms;
        if self.terms_made <= limits::TERMS {
            return Ok(());
        }
        let most = limits::TERMS;
        Err(span.error(format!("conditions may have {most} terms, with each path written out")))
    }

    fn each<T>(&mut self, all: &[Expr], one: fn(&mut Self, &Expr) -> Result<T>) -> Result<Vec<T>> {
        all.iter().map(|expr| one(self, expr)).collect()
    }

    pub fn condition(&mut self, expr: &Expr) -> Result<Condition> {
        match self.value(expr)? {
            Value::Condition(condition) => Ok(condition),
            Value::Bool(true) => Ok(Condition::All(Vec::new())),
            Value::Bool(false) => Ok(Condition::Any(Vec::new())),
            other => Err(other.is_not("a condition, such as x.amount > 100", expr.span)),
        }
    }

    pub fn number(&mut self, expr: &Expr) -> Result<Number> {
        let value = self.value(expr)?;
        match self.numeric(value) {
            Value::Number(number) => Ok(number),
            other => Err(other.is_not("a number", expr.span)),
        }
    }

    /// Takes a further field as a number.
    pub fn numeric(&mut self, value: Value) -> Value {
        match value {
            Value::Field(transfer, name) => Value::Number(self.field(transfer, &name, false)),
            other => other,
        }
    }

    pub fn property(&mut self, owner: Value, name: &Name) -> Result<Value> {
        let Name { text, span, quoted } = name;
        let is_misspelling_of =
            |own: &&str| !quoted && strsim::osa_distance(&text.to_lowercase(), own) <= 1;
        Ok(match (owner, text.as_str()) {
            (Value::Account(slot), "name") => Value::Text(Text::Name(slot)),
            (Value::Account(slot), "label") => {
                self.inputs.labels.get_or_insert(*span);
                Value::Text(Text::Label(slot))
            }
            (Value::Account(_), _) => {
                let known = suggestion(text, ["name", "label"]);
                return Err(span.error(format!("an account has no `{text}`{known}")));
            }
            (Value::Transfer(slot), "amount") => {
                self.inputs.amounts.get_or_insert(*span);
                Value::Number(Number::Amount(slot))
            }
            (Value::Transfer(slot), "timestamp") => {
                self.inputs.timestamps.get_or_insert(*span);
                Value::Instant(Number::Timestamp(slot))
            }
            (Value::Transfer(_), "id" | "source" | "target") => {
                let instead = "compare the variables themselves, as in x <> y or a.name = 'A'";
                return Err(
                    span.error(format!("a transfer's `{text}` is not supported: {instead}"))
                );
            }
            (Value::Transfer(slot), _) => {
                match ["amount", "timestamp"].into_iter().find(is_misspelling_of) {
                    None => Value::Field(slot, name.clone()),
                    Some(own) => {
                        let otherwise = "A field that has this name goes in backticks";
                        return Err(span.error(format!("did you mean `{own}`? {otherwise}")));
                    }
                }
            }
            (Value::Path(_), _) => {
                return Err(span.error(format!(
                    "a path has a `{text}` for each hop: use first(e).{text}, last(e).{text} or \
                     all(hop IN e WHERE hop.{text} ...)"
                )));
            }
            (other, _) => return Err(span.error(format!("{} has no fields", other.kind()))),
        })
    }

    fn arithmetic(
        &mut self,
        left: Value,
        operator: Operator,
        right: Value,
        span: Span,
    ) -> Result<Value> {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};
        use Value::{Duration, Instant, Number as Plain};
        let error = mismatch(&format!("use {} on", operator.symbol()), &left, &right, span);
        let of = |left, right| Number::of(left, operator, right);
        Ok(match (self.numeric(left), operator, self.numeric(right)) {
            (Plain(left), _, Plain(right)) | (Duration(left), Divide, Duration(right)) => {
                Plain(of(left, right))
            }
            (Instant(left), Add | Subtract, Duration(right))
            | (Duration(left), Add, Instant(right)) => Instant(of(left, right)),
            (Instant(left), Subtract, Instant(right))
            | (Duration(left), Add | Subtract | Remainder, Duration(right))
            | (Duration(left), Multiply | Divide, Plain(right))
            | (Plain(left), Multiply, Duration(right)) => Duration(of(left, right)),
            _ => return Err(error),
        })
    }
}
