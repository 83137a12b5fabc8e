//! From text to a syntax tree. Nothing here knows what a name stands for.

pub mod ast;
mod clauses;
mod expressions;
mod lexer;
mod parser;

pub use lexer::{format_duration, leading_comment, quoted};

use super::error::Result;
use parser::Parser;

pub fn parse(source: &str) -> Result<ast::Definition> {
    Parser::new(source)?.definition()
}

/// One value as `LET` takes it, with nothing after it.
pub fn parse_literal(source: &str) -> Result<ast::Expr> {
    let mut parser = Parser::new(source)?;
    let literal = parser.literal()?;
    parser.end().map(|()| literal)
}

/// A condition on one row, in which `a.b.c` is one name.
pub fn parse_condition(source: &str) -> Result<ast::Expr> {
    let mut parser = Parser::new(source)?;
    parser.join_dotted_names();
    let condition = parser.expression()?;
    parser.end().map(|()| condition)
}
