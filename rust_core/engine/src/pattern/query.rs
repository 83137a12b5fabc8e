//! A pattern with its names resolved and its types checked: what the planner is given.

use std::collections::BTreeSet;

use super::error::Span;
use super::operators::{Comparison, Operator, TextTest};
use super::slots::{Slot, Slots};

/// A `MATCH` with one length chosen for each of its paths.
#[derive(Debug, Clone, Default)]
pub struct Shape {
    /// By slot: all that are in scope, the outer ones first.
    pub variables: Vec<Variable>,
    /// The variables that this shape binds. They differ from each other.
    pub own: Slots,
    pub edges: Vec<Edge>,
    /// All must hold.
    pub conditions: Vec<Condition>,
    /// In a subquery: what is added up, or whose distinct values are counted.
    pub returned: Option<Number>,
    pub subqueries: Vec<Subquery>,
    /// The slots behind each of the pattern's columns.
    pub columns: Vec<Vec<Slot>>,
}

#[derive(Debug, Clone, Default)]
pub struct Variable {
    pub name: Option<String>,
    pub is_transfer: bool,
    /// Its place in a path, from 1.
    pub hop: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub transfer: Slot,
    pub source: Slot,
    pub target: Slot,
    pub directed: bool,
}

#[derive(Debug, Clone)]
pub struct Subquery {
    pub aggregate: Aggregate,
    pub shapes: Vec<Shape>,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    CountDistinct,
    Sum,
}

/// One of a shape's subqueries, where it is used.
#[derive(Debug, Clone, Copy)]
pub struct Call {
    pub subquery: usize,
    /// The outer variables that it reads.
    pub uses: Slots,
}

/// A negation is pushed down to the tests, so that a missing value fails both `=` and `<>`.
#[derive(Debug, Clone)]
pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Compare(Number, Comparison, Number),
    /// Whether the number is in this sorted list, and the answer wanted.
    Among(Number, Vec<f64>, bool),
    /// A test that is never unknown, and the answer wanted of it.
    Is(Test, bool),
}

#[derive(Debug, Clone)]
pub enum Test {
    Missing(Number),
    Text(Text, TextTest, Text),
    TextAmong(Text, BTreeSet<String>),
    /// A count, which need not go on past this number.
    AtLeast(Call, u64),
}

/// NaN stands for a missing value. Lengths of time are in microseconds.
#[derive(Debug, Clone)]
pub enum Number {
    Constant(f64),
    Amount(Slot),
    /// Relative to the match's last transfer, which keeps it exact in a double.
    Timestamp(Slot),
    Field(Slot, usize),
    /// Of an account or a transfer; good only for telling whether two are the same.
    Identity(Slot),
    /// The [`text_code`](super::text_code), in which form fields hold text.
    Code(Text),
    Absolute(Box<Number>),
    Arithmetic(Box<Number>, Operator, Box<Number>),
    Aggregate(Call),
}

#[derive(Debug, Clone)]
pub enum Text {
    Literal(String),
    Name(Slot),
    Label(Slot),
}

impl Shape {
    /// Every slot that it reads or binds.
    pub fn uses(&self) -> Slots {
        let ends = self.edges.iter().flat_map(|edge| [edge.source, edge.target]).collect();
        let read = self.conditions.iter().map(Condition::uses);
        read.chain(self.returned.iter().map(Number::uses)).fold(self.own.union(ends), Slots::union)
    }
}

impl Condition {
    pub fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::All(parts) => Self::Any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
            Self::Compare(left, comparison, right) => {
                Self::Compare(left, comparison.negated(), right)
            }
            Self::Among(number, list, wanted) => Self::Among(number, list, !wanted),
            Self::Is(test, wanted) => Self::Is(test, !wanted),
        }
    }

    /// Adds itself to conditions that must all hold, in as many parts as it can.
    pub fn split_into(self, conditions: &mut Vec<Self>) {
        match self {
            Self::All(parts) => parts.into_iter().for_each(|part| part.split_into(conditions)),
            Self::Any(mut parts) if parts.len() == 1 => parts.remove(0).split_into(conditions),
            whole => conditions.push(whole),
        }
    }

    pub fn uses(&self) -> Slots {
        let mut slots = Slots::default();
        self.visit(&mut |leaf| slots = slots.union(leaf.uses()));
        slots
    }

    /// Whether `wanted` holds for any value in it.
    pub fn has(&self, wanted: impl Fn(&Number) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |leaf| found |= wanted(leaf));
        found
    }

    fn visit(&self, on_leaf: &mut dyn FnMut(&Number)) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.visit(on_leaf))
            }
            Self::Compare(left, _, right) => [left, right].iter().for_each(|n| n.visit(on_leaf)),
            Self::Among(number, ..) | Self::Is(Test::Missing(number), _) => number.visit(on_leaf),
            Self::Is(Test::TextAmong(text, _), _) => on_leaf(&Number::Code(text.clone())),
            Self::Is(Test::Text(left, _, right), _) => {
                [left, right].into_iter().for_each(|text| on_leaf(&Number::Code(text.clone())));
            }
            Self::Is(Test::AtLeast(call, _), _) => on_leaf(&Number::Aggregate(*call)),
        }
    }
}

impl Number {
    pub fn of(left: Self, operator: Operator, right: Self) -> Self {
        match (left, right) {
            (Self::Constant(left), Self::Constant(right)) => {
                Self::Constant(operator.apply(left, right))
            }
            (left, right) => Self::Arithmetic(left.into(), operator, right.into()),
        }
    }

    pub fn uses(&self) -> Slots {
        match self {
            Self::Constant(_) | Self::Code(Text::Literal(_)) => Slots::default(),
            Self::Amount(slot)
            | Self::Timestamp(slot)
            | Self::Field(slot, _)
            | Self::Identity(slot)
            | Self::Code(Text::Name(slot) | Text::Label(slot)) => Slots::default().with(*slot),
            Self::Absolute(inner) => inner.uses(),
            Self::Arithmetic(left, _, right) => left.uses().union(right.uses()),
            Self::Aggregate(call) => call.uses,
        }
    }

    fn visit(&self, on_leaf: &mut dyn FnMut(&Self)) {
        match self {
            Self::Absolute(inner) => inner.visit(on_leaf),
            Self::Arithmetic(left, _, right) => [left, right].iter().for_each(|n| n.visit(on_leaf)),
            leaf => on_leaf(leaf),
        }
    }
}
