//! The functions of the language. Those on paths are written out, hop by hop.

use super::Resolver;
use super::values::Value;
use crate::pattern::error::{Result, Span, suggestion};
use crate::pattern::operators::{Comparison, Operator};
use crate::pattern::query::{Condition, Number};
use crate::pattern::slots::Slot;
use crate::pattern::syntax::ast::{Expr, Name, Quantified};

/// Each with an example of its use.
const FUNCTIONS: [(&str, &str); 8] = [
    ("abs", "abs(x.amount - y.amount)"),
    ("all", "all(hop IN e WHERE hop.amount > 100)"),
    ("any", "any(hop IN e WHERE hop.amount > 100)"),
    ("first", "first(e).amount"),
    ("keeps", "keeps(e, 0.9) or keeps(x, y, z, 0.9)"),
    ("last", "last(e).amount"),
    ("rising", "rising(e) or rising(x, y, z)"),
    ("size", "size(e)"),
];

impl Resolver<'_> {
    pub fn call(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Result<Value> {
        let function = name.text.to_lowercase();
        let Some((_, example)) = FUNCTIONS.iter().find(|(known, _)| *known == function) else {
            let known = suggestion(&function, FUNCTIONS.map(|(known, _)| known));
            return Err(name
                .span
                .error(format!("the function `{}` is not supported{known}", name.text)));
        };
        let misused = || span.error(format!("`{function}` is used like this: {example}"));
        let is_series = |hops: &[Slot], given: &[Expr], own: &mut Self| {
            hops.len() > 1 || given.iter().any(|expr| matches!(own.value(expr), Ok(Value::Path(_))))
        };
        Ok(match (function.as_str(), arguments) {
            ("abs", [operand]) => match self.value(operand).map(|value| self.numeric(value))? {
                Value::Number(number) => Value::Number(Number::Absolute(number.into())),
                Value::Duration(length) => Value::Duration(Number::Absolute(length.into())),
                other => return Err(other.is_not("a number or a length of time", operand.span)),
            },
            ("first", [_]) => Value::Transfer(self.hops(arguments)?[0]),
            ("last", [_]) => Value::Transfer(self.hops(arguments)?.pop().ok_or_else(misused)?),
            ("size", [_]) => Value::Number(Number::Constant(self.hops(arguments)?.len() as f64)),
            ("rising", _) => {
                let hops = self.hops(arguments)?;
                if !is_series(&hops, arguments, self) {
                    return Err(misused());
                }
                self.inputs.timestamps.get_or_insert(span);
                each_pair(&hops, |before, after| {
                    Condition::Compare(
                        Number::Timestamp(before),
                        Comparison::Less,
                        Number::Timestamp(after),
                    )
                })
            }
            ("keeps", [series @ .., share]) => {
                let hops = self.hops(series)?;
                if !is_series(&hops, series, self) {
                    return Err(misused());
                }
                let Number::Constant(share @ 0.0..=1.0) = self.number(share)? else {
                    return Err(share
                        .span
                        .error("the share kept is a fixed number from 0 to 1, such as 0.9"));
                };
                self.inputs.amounts.get_or_insert(span);
                each_pair(&hops, |before, after| {
                    let [before, after] = [before, after].map(Number::Amount);
                    let least =
                        Number::of(Number::Constant(share), Operator::Multiply, before.clone());
                    Condition::All(vec![
                        Condition::Compare(after.clone(), Comparison::AtLeast, least),
                        Condition::Compare(after, Comparison::AtMost, before),
                    ])
                })
            }
            _ => return Err(misused()),
        })
    }

    pub fn quantified(&mut self, quantified: &Quantified) -> Result<Condition> {
        let Quantified { all, hop: name, path, condition } = quantified;
        let hops = self.hops(std::slice::from_ref(path))?.into_iter();
        let parts = hops.map(|hop| self.with_hop(name, hop, |own| own.condition(condition)));
        parts.collect::<Result<_>>().map(if *all { Condition::All } else { Condition::Any })
    }

    /// The transfers that these expressions stand for, in order.
    fn hops(&mut self, series: &[Expr]) -> Result<Vec<Slot>> {
        let mut hops = Vec::new();
        for expr in series {
            match self.value(expr)? {
                Value::Transfer(transfer) => hops.push(transfer),
                Value::Path(path) => hops.extend(path),
                other => return Err(other.is_not("a path or a transfer", expr.span)),
            }
            self.count_terms(hops.len(), expr.span)?;
        }
        Ok(hops)
    }
}

fn each_pair(hops: &[Slot], condition: impl Fn(Slot, Slot) -> Condition) -> Value {
    let pairs = hops.windows(2).map(|pair| condition(pair[0], pair[1]));
    Value::Condition(Condition::All(pairs.collect()))
}
