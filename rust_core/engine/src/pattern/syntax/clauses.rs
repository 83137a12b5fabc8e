//! The clauses of a pattern, and the shape that `MATCH` draws.

use std::ops::RangeInclusive;

use super::ast::{Arrow, Definition, Element, Expr, Link, Match, Name, Path};
use super::lexer::Token;
use super::parser::Parser;
use crate::pattern::error::{Result, Span};
use crate::pattern::limits;

impl Parser<'_> {
    pub fn definition(&mut self) -> Result<Definition> {
        let mut parameters = Vec::new();
        while self.eat("LET") {
            parameters.push(self.parameter()?);
            while self.eat(",") {
                parameters.push(self.parameter()?);
            }
            self.eat(";");
        }
        self.expect("MATCH")?;
        let mut body = self.body()?;
        let within = self.eat("WITHIN").then(|| self.within()).transpose()?;
        if body.condition.is_none() {
            body.condition = self.condition()?;
        }
        self.eat(";");
        if *self.peek(0) != Token::End {
            return Err(self.unexpected(match (&body.condition, &within) {
                (None, None) => "an arrow, a comma, WHERE or WITHIN",
                (Some(_), None) => "AND, OR or WITHIN",
                (_, Some(_)) => "the end of the pattern",
            }));
        }
        Ok(Definition { parameters, body, within })
    }

    fn parameter(&mut self) -> Result<(Name, Expr)> {
        let (Token::Parameter(text), span) = (self.peek(0).clone(), self.span()) else {
            return Err(self.unexpected("a parameter, as in LET $limit = 10000"));
        };
        self.advance();
        self.expect("=")?;
        Ok((Name { text, span, quoted: false }, self.literal()?))
    }

    fn within(&mut self) -> Result<Expr> {
        match self.peek(0) {
            Token::Duration(_) | Token::Parameter(_) => self.expression(),
            _ => Err(self.unexpected("a length of time, such as 90m or 2d")),
        }
    }

    /// What follows `MATCH`.
    pub fn body(&mut self) -> Result<Match> {
        let first = self.span();
        let mut paths = vec![self.path()?];
        while self.eat(",") {
            paths.push(self.path()?);
        }
        Ok(Match { paths, span: self.since(first), condition: self.condition()? })
    }

    fn condition(&mut self) -> Result<Option<Expr>> {
        self.eat("WHERE").then(|| self.expression()).transpose()
    }

    fn path(&mut self) -> Result<Path> {
        if self.is(1, "=") {
            let message = "a name for a whole path is not supported: name its hops, -[e]->{2,4}";
            return Err(self.span().error(message));
        }
        let mut path = Path { first: self.account()?, rest: Vec::new() };
        while self.is(0, "-") || self.is(0, "<") {
            path.rest.push((self.link()?, self.account()?));
        }
        Ok(path)
    }

    fn account(&mut self) -> Result<Element> {
        let first = self.span();
        if !self.eat("(") {
            return Err(self.unexpected("an account in parentheses, such as (a)"));
        }
        if self.is(0, "(") {
            let message = "a path in parentheses is not supported: repeat one hop, -[e]->{2,4}";
            return Err(self.span().error(message));
        }
        let name = self.name_and_label()?;
        self.rest_of_element(name, first, ")")
    }

    fn link(&mut self) -> Result<Link> {
        let (first, left) = (self.span(), self.eat("<"));
        self.expect("-")?;
        let (mut element, mut hops) = (Element::default(), None);
        if self.eat("[") {
            let name = self.name_and_label()?;
            hops = self.is(0, "*").then(|| self.hops("..")).transpose()?;
            element = self.rest_of_element(name, first, "]")?;
            self.expect("-")?;
        } else {
            self.eat("-");
        }
        let arrow = match (left, self.eat(">")) {
            (false, true) => Arrow::Right,
            (true, false) => Arrow::Left,
            _ => Arrow::Either,
        };
        if hops.is_none() && ["{", "*", "+"].iter().any(|symbol| self.is(0, symbol)) {
            hops = Some(self.hops(",")?);
            self.expect("}")?;
        }
        element.span = self.since(first);
        Ok(Link { element, arrow, hops })
    }

    fn name_and_label(&mut self) -> Result<Element> {
        if self.is_keyword() && !self.is(0, "WHERE") {
            let message = "this word is a keyword: choose another name, or put it in `backticks`";
            return Err(self.span().error(message));
        }
        let name = self.variable();
        let label = self.eat(":").then(|| self.name("a label")).transpose()?;
        Ok(Element { name, label, ..Element::default() })
    }

    fn rest_of_element(&mut self, named: Element, first: Span, close: &str) -> Result<Element> {
        let property = |parser: &mut Self| {
            let name = parser.name("the name of a field")?;
            parser.expect(":")?;
            Ok((name, parser.expression()?))
        };
        let properties = if self.eat("{") { self.list("}", property)? } else { Vec::new() };
        let condition = self.condition()?;
        self.expect(close)?;
        Ok(Element { properties, condition, span: self.since(first), ..named })
    }

    /// `*2..4` or `{2,4`, from the opening symbol on.
    fn hops(&mut self, separator: &str) -> Result<RangeInclusive<usize>> {
        let first = self.span();
        self.advance();
        let least = self.hop_count()?;
        let most = if self.eat(separator) { self.hop_count()? } else { least };
        // Where the least is left out, it is 1 in Cypher and 0 in GQL.
        let least = least.unwrap_or(usize::from(separator == ".."));
        Err(self.since(first).error(match most {
            None => "a path of any length is not supported: give the most hops, as in {1,4}".into(),
            Some(_) if least == 0 => "a path has at least one hop, as in {1,4}".into(),
            Some(most) if most < least => "the smaller number of hops goes first".into(),
            Some(most) if most > limits::HOPS => format!("a path may have {} hops", limits::HOPS),
            Some(most) => return Ok(least..=most),
        }))
    }

    fn hop_count(&mut self) -> Result<Option<usize>> {
        match *self.peek(0) {
            Token::Number(count) if count.fract() == 0.0 => {
                self.advance();
                Ok(Some(count as usize))
            }
            Token::Number(_) | Token::Parameter(_) => {
                Err(self.unexpected("a whole number of hops"))
            }
            _ => Ok(None),
        }
    }
}
