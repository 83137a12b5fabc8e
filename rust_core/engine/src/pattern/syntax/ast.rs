//! A pattern as it was written.

use std::ops::RangeInclusive;

use crate::pattern::error::Span;
use crate::pattern::operators::{Comparison, Operator, TextTest};

#[derive(Debug)]
pub struct Definition {
    pub parameters: Vec<(Name, Expr)>,
    pub body: Match,
    pub within: Option<Expr>,
}

#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
    /// In backticks, and so neither a keyword nor a misspelling.
    pub quoted: bool,
}

#[derive(Debug)]
pub struct Match {
    pub paths: Vec<Path>,
    pub condition: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Path {
    pub first: Element,
    pub rest: Vec<(Link, Element)>,
}

/// What stands in an account's parentheses or a transfer's brackets.
#[derive(Debug, Default)]
pub struct Element {
    pub name: Option<Name>,
    pub label: Option<Name>,
    pub properties: Vec<(Name, Expr)>,
    pub condition: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Link {
    pub element: Element,
    pub arrow: Arrow,
    /// Only a path has these.
    pub hops: Option<RangeInclusive<usize>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arrow {
    Right,
    Left,
    Either,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    Number(f64),
    Duration(i64),
    Text(String),
    Bool(bool),
    List(Vec<Expr>),
    Parameter(String),
    Variable(Name),
    Property(Box<Expr>, Name),
    Negative(Box<Expr>),
    Arithmetic(Box<Expr>, Operator, Box<Expr>),
    /// `a < b <= c` is two comparisons.
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    In(Box<Expr>, Box<Expr>),
    IsNull(Box<Expr>),
    TextTest(Box<Expr>, TextTest, Box<Expr>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Call(Name, Vec<Expr>),
    Quantified(Box<Quantified>),
    Subquery(Box<Match>, Wanted),
}

/// `all(hop IN path WHERE condition)`, or `any`.
#[derive(Debug)]
pub struct Quantified {
    pub all: bool,
    pub hop: Name,
    pub path: Expr,
    pub condition: Expr,
}

/// What a subquery gives.
#[derive(Debug)]
pub enum Wanted {
    Exists,
    Count,
    CountDistinct(Box<Expr>),
    Sum(Box<Expr>),
}
