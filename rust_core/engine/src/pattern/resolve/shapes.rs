//! A `MATCH` as one shape for each choice of its paths' lengths.

use super::values::Value;
use super::{Column, Resolver};
use crate::pattern::error::Result;
use crate::pattern::limits;
use crate::pattern::operators::Comparison;
use crate::pattern::query::{Aggregate, Call, Condition, Edge, Shape, Subquery, Test, Variable};
use crate::pattern::query::{Number, Text};
use crate::pattern::slots::{Slot, Slots};
use crate::pattern::syntax::ast::{Arrow, Element, Link, Match, Wanted};

/// A shape as far as `MATCH` draws it.
#[derive(Default)]
struct Drawing<'a> {
    edges: Vec<Edge>,
    /// With what each stands for. Their conditions wait until every name is known.
    elements: Vec<(&'a Element, Value)>,
    columns: Vec<(Column, Vec<Slot>)>,
}

impl Drawing<'_> {
    /// What has no name is called by its place: `account_2`.
    fn name_for(&self, element: &Element, is_account: bool) -> String {
        let is_alike = |(_, value): &&(_, Value)| matches!(value, Value::Account(_)) == is_account;
        let place = self.elements.iter().filter(is_alike).count() + 1;
        let unnamed = format!("{}_{place}", if is_account { "account" } else { "transfer" });
        element.name.as_ref().map_or(unnamed, |name| name.text.clone())
    }
}

impl Resolver<'_> {
    /// `wanted` is given for a subquery.
    pub fn shapes(&mut self, body: &Match, wanted: Option<&Wanted>) -> Result<Vec<Shape>> {
        let links = body.paths.iter().flat_map(|path| &path.rest);
        let ranges = Vec::from_iter(links.map(|(link, _)| link.hops.clone().unwrap_or(1..=1)));
        if ranges.is_empty() {
            return Err(body.span.error("a shape needs a transfer, as in (a)-[x]->(b)"));
        }
        let mut lengths = Vec::from_iter(ranges.iter().map(|range| *range.start()));
        let mut shapes = Vec::new();
        loop {
            self.shapes_made += 1;
            if self.shapes_made > limits::SHAPES {
                return Err(body.span.error(format!(
                    "a pattern may have {} shapes: one for each choice of the lengths of paths, \
                     and as many for each subquery",
                    limits::SHAPES
                )));
            }
            shapes.push(self.shape(body, wanted, &lengths)?);
            let Some(next) = lengths.iter().zip(&ranges).position(|(n, range)| n < range.end())
            else {
                return Ok(shapes);
            };
            lengths[next] += 1;
            (0..next).for_each(|earlier| lengths[earlier] = *ranges[earlier].start());
        }
    }

    pub fn subquery(&mut self, body: &Match, wanted: &Wanted) -> Result<Value> {
        let shapes = self.shapes(body, Some(wanted))?;
        let outer = shapes.iter().map(|shape| shape.uses().without(shape.own));
        let uses = outer.fold(Slots::default(), Slots::union);
        let call = Call { subquery: self.subqueries.len(), uses };
        let aggregate = match wanted {
            Wanted::Exists | Wanted::Count => Aggregate::Count,
            Wanted::CountDistinct(_) => Aggregate::CountDistinct,
            Wanted::Sum(_) => Aggregate::Sum,
        };
        self.subqueries.push(Subquery { aggregate, shapes, span: body.span });
        Ok(match wanted {
            Wanted::Exists => Value::Condition(Condition::Is(Test::AtLeast(call, 1), true)),
            _ => Value::Number(Number::Aggregate(call)),
        })
    }

    fn shape(&mut self, body: &Match, wanted: Option<&Wanted>, lengths: &[usize]) -> Result<Shape> {
        let (outer_variables, outer_names) = (self.variables.len(), self.names.len());
        let outer_subqueries = std::mem::take(&mut self.subqueries);
        let Drawing { edges, elements, columns } = self.draw(body, lengths)?;
        let own = (outer_variables..self.variables.len()).filter_map(Slot::new).collect();
        check_connected(&edges, &elements, own, wanted.is_some())?;

        let mut conditions = Vec::new();
        for (element, value) in &elements {
            self.conditions_in(element, value, &mut conditions)?;
        }
        if let Some(condition) = &body.condition {
            self.condition(condition)?.split_into(&mut conditions);
        }
        let returned = match wanted {
            Some(Wanted::Sum(term)) => Some(self.number(term)?),
            Some(Wanted::CountDistinct(key)) => {
                let value = self.value(key)?;
                Some(self.key(value, key.span)?)
            }
            _ => None,
        };

        let (descriptions, columns) = columns.into_iter().unzip();
        if wanted.is_none() {
            self.columns = descriptions;
        }
        let variables = self.variables.clone();
        self.variables.truncate(outer_variables);
        self.names.truncate(outer_names);
        let subqueries = std::mem::replace(&mut self.subqueries, outer_subqueries);
        Ok(Shape { variables, own, edges, conditions, returned, subqueries, columns })
    }

    fn draw<'a>(&mut self, body: &'a Match, lengths: &[usize]) -> Result<Drawing<'a>> {
        let (mut drawing, mut lengths) = (Drawing::default(), lengths.iter());
        for path in &body.paths {
            let mut left = self.account(&path.first, &mut drawing)?;
            for ((link, element), &length) in path.rest.iter().zip(&mut lengths) {
                let place = drawing.columns.len();
                let right = self.account(element, &mut drawing)?;
                let columns = self.link(link, (left, right), length, &mut drawing)?;
                drawing.columns.splice(place..place, columns);
                left = right;
            }
        }
        Ok(drawing)
    }

    fn account<'a>(&mut self, element: &'a Element, drawing: &mut Drawing<'a>) -> Result<Slot> {
        let slot = match element.name.as_ref().and_then(|name| self.find(name)) {
            Some(Value::Account(slot)) => *slot,
            Some(_) => return Err(element.span.error("this name is that of a transfer")),
            None => {
                let name = element.name.as_ref().map(|name| name.text.clone());
                let variable = Variable { name: name.clone(), ..Variable::default() };
                let slot = self.declare(variable, element.span)?;
                self.names.extend(name.map(|name| (name, Value::Account(slot))));
                let name = drawing.name_for(element, true);
                drawing
                    .columns
                    .push((Column { name, holds_accounts: true, longest: None }, vec![slot]));
                slot
            }
        };
        drawing.elements.push((element, Value::Account(slot)));
        Ok(slot)
    }

    /// The hops of a path are in the order in which the money goes.
    fn link<'a>(
        &mut self,
        link: &'a Link,
        (left, right): (Slot, Slot),
        length: usize,
        drawing: &mut Drawing<'a>,
    ) -> Result<Vec<(Column, Vec<Slot>)>> {
        let Link { element, arrow, hops: range } = link;
        if let Some(name) = element.name.as_ref().filter(|name| self.find(name).is_some()) {
            let message = "is in use already: each transfer needs a name of its own";
            return Err(name.span.error(format!("`{}` {message}", name.text)));
        }
        let name = element.name.as_ref().map(|name| name.text.clone());
        let (first, last) = if *arrow == Arrow::Left { (right, left) } else { (left, right) };
        let (mut accounts, mut hops) = (vec![first], Vec::new());
        for place in 1..=length {
            let hop = range.as_ref().map(|_| place);
            let variable = Variable { name: name.clone(), is_transfer: true, hop };
            let transfer = self.declare(variable, element.span)?;
            let target = match place < length {
                true => self.declare(Variable::default(), element.span)?,
                false => last,
            };
            let (source, directed) = (accounts[place - 1], *arrow != Arrow::Either);
            drawing.edges.push(Edge { transfer, source, target, directed });
            accounts.push(target);
            hops.push(transfer);
        }
        let value =
            if range.is_some() { Value::Path(hops.clone()) } else { Value::Transfer(hops[0]) };
        self.names.extend(name.map(|name| (name, value.clone())));

        let (name, longest) = (drawing.name_for(element, false), range.as_ref().map(|r| *r.end()));
        drawing.elements.push((element, value));
        let along = longest.map(|hops| {
            let name = format!("{name}_accounts");
            (Column { name, holds_accounts: true, longest: Some(hops + 1) }, accounts)
        });
        Ok([(Column { name, holds_accounts: false, longest }, hops)]
            .into_iter()
            .chain(along)
            .collect())
    }

    /// The label, properties and `WHERE` inside brackets. On a path, they hold for each hop.
    fn conditions_in(
        &mut self,
        element: &Element,
        of: &Value,
        all: &mut Vec<Condition>,
    ) -> Result<()> {
        if let Value::Path(hops) = of {
            return hops.iter().try_for_each(|&hop| {
                let mut add =
                    |own: &mut Self| own.conditions_in(element, &Value::Transfer(hop), all);
                match &element.name {
                    Some(name) => self.with_hop(name, hop, add),
                    None => add(self),
                }
            });
        }
        if let Some(label) = &element.label {
            let Value::Account(account) = *of else {
                let message = "transfers have no types: leave this out, or test a field in WHERE";
                return Err(label.span.error(message));
            };
            self.inputs.labels.get_or_insert(label.span);
            let [own, wanted] =
                [Text::Label(account), Text::Literal(label.text.clone())].map(Value::Text);
            all.push(self.compare(own, Comparison::Equal, wanted, label.span)?);
        }
        for (name, expr) in &element.properties {
            let (own, wanted) = (self.property(of.clone(), name)?, self.value(expr)?);
            all.push(self.compare(own, Comparison::Equal, wanted, name.span.to(expr.span))?);
        }
        if let Some(condition) = &element.condition {
            self.condition(condition)?.split_into(all);
        }
        Ok(())
    }
}

/// Every account must be joined to the first one, or in a subquery to an outer one.
fn check_connected(
    edges: &[Edge],
    elements: &[(&Element, Value)],
    own: Slots,
    is_subquery: bool,
) -> Result<()> {
    let accounts = elements.iter().filter_map(|(element, value)| match value {
        Value::Account(slot) => Some((element.span, *slot)),
        _ => None,
    });
    let slots = accounts.clone().map(|(_, slot)| slot);
    let mut reached: Slots = match is_subquery {
        true => slots.filter(|&slot| !own.contains(slot)).collect(),
        false => slots.take(1).collect(),
    };
    for Edge { source, target, .. } in edges.iter().cycle().take(edges.len().pow(2)) {
        if reached.contains(*source) || reached.contains(*target) {
            reached = reached.with(*source).with(*target);
        }
    }
    let message = match is_subquery {
        true => "each path of a subquery must be joined to an account of the outer pattern",
        false => "no transfers join this account to the first one: a shape must be connected",
    };
    let apart = accounts.into_iter().find(|(_, slot)| !reached.contains(*slot));
    apart.map_or(Ok(()), |(span, _)| Err(span.error(message)))
}
