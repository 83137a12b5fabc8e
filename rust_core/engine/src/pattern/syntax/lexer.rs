//! Splits a pattern into tokens. An arrow is several, so that `x<-1` is a comparison.

use crate::pattern::error::{Result, Span};
use crate::pattern::limits;

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    Word(String),
    /// A name in backticks.
    Quoted(String),
    Parameter(String),
    Number(f64),
    Duration(i64),
    Text(String),
    Symbol(&'static str),
    End,
}

/// Longer ones first.
const SYMBOLS: [&str; 29] = [
    "<=", ">=", "<>", "!=", "==", "=~", "..", "&&", "||", "(", ")", "[", "]", "{", "}", "<", ">",
    "=", "+", "-", "*", "/", "%", ",", ".", ":", ";", "|", "~",
];
const SECOND: i64 = 1_000_000;
const UNITS: [(&str, i64); 7] = [
    ("d", 86_400 * SECOND),
    ("h", 3600 * SECOND),
    ("m", 60 * SECOND),
    ("s", SECOND),
    ("ms", 1000),
    ("us", 1),
    ("w", 7 * 86_400 * SECOND),
];

/// In the largest unit, up to days, that gives a whole number.
pub fn format_duration(micros: i64) -> String {
    let (unit, size) = UNITS.into_iter().find(|(_, size)| micros % size == 0).unwrap_or(("us", 1));
    format!("{}{unit}", micros / size)
}

/// Text as a literal that reads back the same.
pub fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'").replace('\n', r"\n"))
}

/// The first paragraph of the comment that the source begins with, on one line.
pub fn leading_comment(source: &str) -> String {
    let source = source.trim_start_matches(is_blank);
    let lines: Vec<_> = match source.strip_prefix("/*").and_then(|rest| rest.split_once("*/")) {
        Some((block, _)) => block.lines().map(|line| line.trim().trim_start_matches('*')).collect(),
        None => source.lines().map_while(|line| line.trim().strip_prefix("//")).collect(),
    };
    let lines = lines.into_iter().map(str::trim).skip_while(|line| line.is_empty());
    Vec::from_iter(lines.take_while(|line| !line.is_empty())).join(" ")
}

/// The last token is `End`, placed just after the one before it.
pub fn tokens(source: &str) -> Result<Vec<(Token, Span)>> {
    if source.len() > limits::SOURCE_BYTES {
        let message = format!("a pattern may be {} KiB long at most", limits::SOURCE_BYTES / 1024);
        return Err(Span::default().error(message));
    }
    let (mut lexer, mut tokens, mut end) = (Lexer { source, start: 0, at: 0 }, Vec::new(), 0);
    while let Some(first) = lexer.skip_comments()? {
        tokens.push((lexer.token(first)?, lexer.span()));
        end = lexer.at;
    }
    tokens.push((Token::End, Span { start: end, end }));
    Ok(tokens)
}

fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || letter == '\u{feff}'
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

struct Lexer<'s> {
    source: &'s str,
    /// Of the token being read.
    start: usize,
    at: usize,
}

impl<'s> Lexer<'s> {
    fn rest(&self) -> &'s str {
        &self.source[self.at..]
    }

    fn span(&self) -> Span {
        Span { start: self.start, end: self.at }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|letter| !wanted(letter)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn next(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|letter| self.at += letter.len_utf8())
    }

    /// Gives the first character of the next token.
    fn skip_comments(&mut self) -> Result<Option<char>> {
        loop {
            self.take_while(is_blank);
            self.start = self.at;
            if self.eat("//") {
                self.take_while(|letter| letter != '\n' && letter != '\r');
            } else if self.eat("/*") {
                let length = self.rest().find("*/");
                self.at +=
                    2 + length.ok_or_else(|| self.span().error("this comment has no `*/`"))?;
            } else {
                return Ok(self.rest().chars().next());
            }
        }
    }

    fn token(&mut self, first: char) -> Result<Token> {
        if first.is_ascii_digit() {
            return self.number();
        }
        if is_in_word(first) {
            return Ok(Token::Word(self.take_while(is_in_word).into()));
        }
        if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| self.eat(symbol)) {
            return Ok(Token::Symbol(symbol));
        }
        self.next();
        let hint = match first {
            '\'' | '"' => return self.quoted(first).map(Token::Text),
            '`' => return self.quoted(first).map(Token::Quoted),
            '$' => match self.take_while(is_in_word) {
                "" => ": a parameter needs a name, such as $limit",
                name => return Ok(Token::Parameter(name.into())),
            },
            '#' => ": a comment begins with //",
            '!' => ": write NOT",
            '‘' | '’' | '“' | '”' => ": text goes in straight quotes, 'like this'",
            '→' | '←' | '–' | '—' => ": an arrow is written -[x]-> or <-[x]-",
            _ => "",
        };
        Err(self.span().error(format!("unexpected character {first:?}{hint}")))
    }

    fn quoted(&mut self, quote: char) -> Result<String> {
        let mut text = String::new();
        loop {
            text.push(match self.next() {
                None | Some('\n') => Err(self.span().error(format!("no {quote} closes this")))?,
                // A doubled quote stands for itself.
                Some(letter) if letter == quote && !self.eat(&quote.to_string()) => {
                    return Ok(text);
                }
                Some('\\') if quote != '`' => match self.next() {
                    Some('n') => '\n',
                    Some('t') => '\t',
                    Some(letter @ ('\\' | '\'' | '"')) => letter,
                    _ => Err(self.span().error(r"unknown escape: write \\ for a backslash"))?,
                },
                Some(letter) => letter,
            });
        }
    }

    fn digit_follows(&self, prefix: &str) -> bool {
        let after = self.rest().strip_prefix(prefix);
        after.is_some_and(|after| after.starts_with(|letter: char| letter.is_ascii_digit()))
    }

    fn decimal(&mut self) -> f64 {
        let start = self.at;
        for prefix in ["", ".", "e", "E", "e-", "E-", "e+", "E+"] {
            if self.digit_follows(prefix) {
                self.eat(prefix);
                self.take_while(|letter| letter.is_ascii_digit() || letter == '_');
            }
        }
        self.source[start..self.at].replace('_', "").parse().unwrap_or(f64::NAN)
    }

    /// A number, or a duration of one or more parts: `1h30m`.
    fn number(&mut self) -> Result<Token> {
        let mut number = self.decimal();
        if !number.is_finite() {
            return Err(self.span().error("this is not a number that a double can hold"));
        }
        if !self.rest().starts_with(char::is_alphabetic) {
            return Ok(Token::Number(number));
        }
        let mut micros = 0.0;
        loop {
            let unit = self.take_while(char::is_alphabetic);
            let Some((_, size)) = UNITS.into_iter().find(|(known, _)| *known == unit) else {
                let message = "the units of time are w, d, h, m, s, ms and us; numbers have none";
                return Err(self.span().error(message));
            };
            micros += (number * size as f64).round();
            if !self.digit_follows("") {
                break;
            }
            number = self.decimal();
        }
        if micros <= limits::DURATION as f64 {
            return Ok(Token::Duration(micros as i64));
        }
        Err(self.span().error("this is longer than 10,000 years"))
    }
}
