//! Conditions and values, from the loosest operator to the tightest.

use super::ast::{Expr, Kind, Name, Quantified, Wanted};
use super::lexer::Token;
use super::parser::Parser;
use crate::pattern::error::{Result, Span, suggestion};
use crate::pattern::operators::{Comparison, Operator, TextTest};

type Parse<'s> = fn(&mut Parser<'s>) -> Result<Expr>;

impl<'s> Parser<'s> {
    pub fn expression(&mut self) -> Result<Expr> {
        let conjunction = |parser: &mut Self| parser.joined("AND", Self::negation, Kind::And);
        self.nested(|parser| parser.joined("OR", conjunction, Kind::Or))
    }

    /// A number, a duration, text, a truth value, or a list of those.
    pub fn literal(&mut self) -> Result<Expr> {
        let first = self.span();
        if self.eat("[") {
            let items = self.nested(|parser| parser.list("]", Self::literal))?;
            return Ok(self.expr(first, Kind::List(items)));
        }
        let sign = if self.eat("-") { -1 } else { 1 };
        let kind = match self.peek(0) {
            Token::Number(number) => Kind::Number(sign as f64 * number),
            Token::Duration(micros) => Kind::Duration(sign * micros),
            Token::Text(text) if sign == 1 => Kind::Text(text.clone()),
            _ if sign == 1 && self.is(0, "TRUE") => Kind::Bool(true),
            _ if sign == 1 && self.is(0, "FALSE") => Kind::Bool(false),
            _ => return Err(self.unexpected("a value, such as 0.9, 2d or 'text'")),
        };
        self.advance();
        Ok(self.expr(first, kind))
    }

    fn expr(&self, first: Span, kind: Kind) -> Expr {
        Expr { kind, span: self.since(first) }
    }

    fn joined(&mut self, word: &str, part: Parse<'s>, join: fn(Vec<Expr>) -> Kind) -> Result<Expr> {
        let first = self.span();
        let mut parts = vec![part(self)?];
        while self.eat(word) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.expr(first, join(parts)) })
    }

    fn negation(&mut self) -> Result<Expr> {
        let first = self.span();
        if !self.eat("NOT") {
            return self.predicate();
        }
        let negated = self.nested(Self::negation)?;
        Ok(self.expr(first, Kind::Not(negated.into())))
    }

    fn predicate(&mut self) -> Result<Expr> {
        let (first, left) = (self.span(), Box::new(self.sum()?));
        let (negated, kind) = if self.eat("IS") {
            let negated = self.eat("NOT");
            self.expect("NULL")?;
            (negated, Kind::IsNull(left))
        } else if self.is(0, "IN") || (self.is(0, "NOT") && self.is(1, "IN")) {
            let negated = self.eat("NOT");
            self.advance();
            if self.is(0, "(") {
                return Err(self.unexpected("a list in square brackets, such as [1, 2]"));
            }
            (negated, Kind::In(left, self.sum()?.into()))
        } else if let Some(test) = self.text_test()? {
            (false, Kind::TextTest(left, test, self.sum()?.into()))
        } else {
            let mut others = Vec::new();
            while let Some(comparison) = self.comparison() {
                others.push((comparison, self.sum()?));
            }
            if others.is_empty() {
                return Ok(*left);
            }
            (false, Kind::Compare(left, others))
        };
        let predicate = self.expr(first, kind);
        Ok(if negated { self.expr(first, Kind::Not(predicate.into())) } else { predicate })
    }

    fn text_test(&mut self) -> Result<Option<TextTest>> {
        for (word, test) in [("STARTS", TextTest::StartsWith), ("ENDS", TextTest::EndsWith)] {
            if self.eat(word) {
                return self.expect("WITH").map(|()| Some(test));
            }
        }
        Ok(self.eat("CONTAINS").then_some(TextTest::Contains))
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let found = Comparison::ALL.into_iter().find(|comparison| self.eat(comparison.symbol()));
        found.or_else(|| self.eat("!=").then_some(Comparison::Unequal))
    }

    fn sum(&mut self) -> Result<Expr> {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};
        let product =
            |parser: &mut Self| parser.chain(&[Multiply, Divide, Remainder], Self::signed);
        self.chain(&[Add, Subtract], product)
    }

    fn chain(&mut self, operators: &[Operator], operand: Parse<'s>) -> Result<Expr> {
        let (first, mut left) = (self.span(), operand(self)?);
        if !operators.iter().any(|operator| self.is(0, operator.symbol())) {
            return Ok(left);
        }
        self.nested(|parser| {
            while let Some(&operator) = operators.iter().find(|each| parser.eat(each.symbol())) {
                if operator == Operator::Subtract && ["[", ">"].iter().any(|s| parser.is(0, s)) {
                    let message = "a shape in a condition goes inside EXISTS { ... }";
                    return Err(parser.since(first).error(message));
                }
                let right = operand(parser)?;
                left = parser.expr(first, Kind::Arithmetic(left.into(), operator, right.into()));
                parser.deepen()?;
            }
            Ok(left)
        })
    }

    fn signed(&mut self) -> Result<Expr> {
        let first = self.span();
        if self.eat("-") {
            let operand = self.nested(Self::signed)?;
            return Ok(self.expr(first, Kind::Negative(operand.into())));
        }
        let owner = self.atom()?;
        if !self.eat(".") {
            return Ok(owner);
        }
        let name = self.name("the name of a field")?;
        if self.is(0, ".") {
            let message = "a field has no parts; a name with a dot in it goes in `backticks`";
            return Err(self.span().error(message));
        }
        Ok(self.expr(first, Kind::Property(owner.into(), name)))
    }

    fn atom(&mut self) -> Result<Expr> {
        let first = self.span();
        let kind = if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            inner.kind
        } else if self.eat("[") {
            Kind::List(self.list("]", Self::expression)?)
        } else if let Token::Parameter(name) = self.peek(0).clone() {
            self.advance();
            Kind::Parameter(name)
        } else if !["TRUE", "FALSE", "CASE"].iter().any(|word| self.is(0, word))
            && let Some(name) = self.variable()
        {
            match () {
                () if self.eat("{") => self.nested(|parser| parser.subquery(&name))?,
                () if self.eat("(") => self.call(name)?,
                () => Kind::Variable(name),
            }
        } else {
            return self.literal();
        };
        Ok(self.expr(first, kind))
    }

    fn call(&mut self, name: Name) -> Result<Kind> {
        let function = name.text.to_uppercase();
        match function.as_str() {
            "EXISTS" | "COUNT" | "SUM" => Err(name.span.error(format!(
                "{function} takes a shape in braces: {function} {{ MATCH (a)-[r]->() ... }}"
            ))),
            "ALL" | "ANY" => {
                let hop = self.name("a name for each hop, as in all(hop IN e WHERE ...)")?;
                self.expect("IN")?;
                let path = self.expression()?;
                self.expect("WHERE")?;
                let (all, condition) = (function == "ALL", self.expression()?);
                self.expect(")")?;
                Ok(Kind::Quantified(Quantified { all, hop, path, condition }.into()))
            }
            _ => Ok(Kind::Call(name, self.list(")", Self::expression)?)),
        }
    }

    fn subquery(&mut self, name: &Name) -> Result<Kind> {
        const KNOWN: [&str; 3] = ["EXISTS", "COUNT", "SUM"];
        let kind = name.text.to_uppercase();
        if !KNOWN.contains(&kind.as_str()) {
            let known = suggestion(&kind, KNOWN);
            return Err(name.span.error(format!("{kind} {{ }} is not supported{known}")));
        }
        self.eat("MATCH");
        let body = self.body()?;
        let wanted = match (kind.as_str(), self.eat("RETURN")) {
            ("EXISTS", false) => Wanted::Exists,
            ("COUNT", false) => Wanted::Count,
            ("COUNT", true) if self.eat("DISTINCT") => {
                Wanted::CountDistinct(self.expression()?.into())
            }
            ("SUM", true) => Wanted::Sum(self.expression()?.into()),
            ("SUM", false) => return Err(self.unexpected("what to add up, as in RETURN r.amount")),
            _ => {
                let message = "leave RETURN out here, or count with RETURN DISTINCT";
                return Err(name.span.to(self.span()).error(message));
            }
        };
        if self.is(0, "WITHIN") {
            let message = "a subquery has no WITHIN: write r.timestamp >= x.timestamp - 7d";
            return Err(self.span().error(message));
        }
        self.expect("}")?;
        Ok(Kind::Subquery(body.into(), wanted))
    }
}
