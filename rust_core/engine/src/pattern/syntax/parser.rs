//! A cursor over tokens, and what to say when the next one does not fit.

use super::ast::Name;
use super::lexer::{Token, tokens};
use crate::pattern::error::{Error, Result, Span, nearest};
use crate::pattern::limits;

const KEYWORDS: [&str; 16] = [
    "AND", "CONTAINS", "DISTINCT", "ENDS", "IN", "IS", "LET", "MATCH", "NOT", "NULL", "OR",
    "RETURN", "STARTS", "WHERE", "WITH", "WITHIN",
];

/// Parts of GQL, Cypher and SQL that the language leaves out, and what to do instead.
const UNSUPPORTED: [(&[&str], &str); 16] = [
    (&["RETURN"], "a match holds all its variables; only SUM and COUNT subqueries return"),
    (&["MATCH"], "a file holds one MATCH; join its paths with commas"),
    (&["OPTIONAL"], "use EXISTS { ... } or COUNT { ... }"),
    (&["WITH", "UNWIND", "CALL", "NEXT", "FILTER", "FOR"], "a pattern is one MATCH and one WHERE"),
    (&["UNION"], "write each pattern in a file of its own"),
    (&["ORDER", "GROUP", "HAVING", "SKIP", "OFFSET"], "list the matches, and process the list"),
    (&["LIMIT"], "give --limit to `eddyline match`"),
    (&["CREATE", "INSERT", "MERGE", "SET", "DELETE", "DETACH", "REMOVE"], "patterns only read"),
    (
        &["SHORTEST", "ANY", "ALL", "WALK", "TRAIL", "SIMPLE", "ACYCLIC"],
        "every acyclic path matches",
    ),
    (&["CASE", "XOR"], "use AND, OR and NOT"),
    (&["BETWEEN"], "write low <= value <= high"),
    (&["LIKE", "=~"], "use STARTS WITH, ENDS WITH or CONTAINS"),
    (&["=="], "write ="),
    (&["&&", "||", "|"], "write AND or OR"),
    (&["~"], "write -[x]- for a transfer in either direction"),
    (&["NULL"], "write IS NULL or IS NOT NULL"),
];

pub struct Parser<'s> {
    source: &'s str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s str) -> Result<Self> {
        Ok(Self { source, tokens: tokens(source)?, at: 0, depth: 0 })
    }

    pub fn join_dotted_names(&mut self) {
        use Token::{Quoted, Symbol, Word};
        for (token, span) in std::mem::take(&mut self.tokens) {
            if let Word(part) | Quoted(part) = &token
                && let [.., (Word(path) | Quoted(path), first), (Symbol("."), _)] = &self.tokens[..]
            {
                let joined = (Quoted(format!("{path}.{part}")), first.to(span));
                self.tokens.truncate(self.tokens.len() - 2);
                self.tokens.push(joined);
            } else {
                self.tokens.push((token, span));
            }
        }
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        self.tokens.get(self.at + ahead).map_or(&Token::End, |(token, _)| token)
    }

    /// Of the next token.
    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `first` to the token just taken.
    pub fn since(&self, first: Span) -> Span {
        first.to(self.tokens[self.at - 1].1)
    }

    pub fn advance(&mut self) {
        self.at = (self.at + 1).min(self.tokens.len() - 1);
    }

    /// Whether that token is this symbol, or this keyword in any case.
    pub fn is(&self, ahead: usize, text: &str) -> bool {
        match self.peek(ahead) {
            Token::Symbol(symbol) => *symbol == text,
            Token::Word(word) => word.eq_ignore_ascii_case(text),
            _ => false,
        }
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.is(0, text);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn end(&self) -> Result<()> {
        if *self.peek(0) == Token::End { Ok(()) } else { Err(self.unexpected("nothing more")) }
    }

    /// Any word, as after a dot.
    pub fn name(&mut self, expected: &str) -> Result<Name> {
        let (text, quoted) = match self.peek(0) {
            Token::Word(text) => (text.clone(), false),
            Token::Quoted(text) => (text.clone(), true),
            _ => return Err(self.unexpected(expected)),
        };
        let span = self.span();
        self.advance();
        Ok(Name { text, span, quoted })
    }

    /// The next word, unless it is a keyword.
    pub fn variable(&mut self) -> Option<Name> {
        let is_word = matches!(self.peek(0), Token::Word(_) | Token::Quoted(_));
        (is_word && !self.is_keyword()).then(|| self.name("a name").ok())?
    }

    pub fn is_keyword(&self) -> bool {
        KEYWORDS.iter().any(|keyword| self.is(0, keyword))
    }

    /// Items separated by commas, up to and including `close`.
    pub fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses something one level further in.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    /// Counts a level until the enclosing `nested` ends.
    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth <= limits::NESTING {
            return Ok(());
        }
        Err(self.span().error(format!("expressions may be nested {} deep", limits::NESTING)))
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        let span = self.span();
        let found = span.of(self.source);
        let unsupported = UNSUPPORTED.iter().find(|(words, _)| words.iter().any(|w| self.is(0, w)));
        let misspelt = nearest(found, KEYWORDS).filter(|_| !self.is_keyword());
        span.error(match (self.peek(0), unsupported, misspelt) {
            (Token::End, ..) => format!("expected {expected}, but the pattern ends here"),
            (_, Some((_, instead)), _) => format!("`{found}` is not supported here: {instead}"),
            (Token::Word(_), _, Some(keyword)) => {
                format!("expected {expected}, found `{found}`; did you mean {keyword}?")
            }
            _ => format!("expected {expected}, found `{found}`"),
        })
    }
}
