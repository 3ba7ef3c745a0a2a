//! The smallest pieces of the syntax, and the state that all parsers share.

use std::cell::Cell;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while};
use nom::character::complete::{char, digit1, multispace1, one_of, satisfy};
use nom::combinator::{opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::{Err, IResult, Parser};

use super::MAX_NESTING;
use crate::constant::{Const, DURATION_LIMIT, UNITS};
use crate::source::Span;

/// Why parsing stopped at `rest`.
pub struct Problem<'a> {
    pub rest: &'a str,
    pub text: &'static str,
    /// Whether `text` names what should have come, or is a message of its own.
    pub expectation: bool,
}

impl<'a> Problem<'a> {
    pub fn expected(rest: &'a str, text: &'static str) -> Self {
        Problem { rest, text, expectation: true }
    }
}

impl<'a> ParseError<&'a str> for Problem<'a> {
    fn from_error_kind(rest: &'a str, _: ErrorKind) -> Self {
        Problem::expected(rest, "something else")
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl<'a> From<Err<Problem<'a>>> for Problem<'a> {
    fn from(error: Err<Problem<'a>>) -> Self {
        match error {
            Err::Error(problem) | Err::Failure(problem) => problem,
            Err::Incomplete(_) => Problem::expected("", "more text"),
        }
    }
}

pub type Parsed<'a, T> = IResult<&'a str, T, Problem<'a>>;

pub fn missing<'a, T>(rest: &'a str, what: &'static str) -> Parsed<'a, T> {
    Err(Err::Failure(Problem::expected(rest, what)))
}

pub fn refuse<'a, T>(rest: &'a str, text: &'static str) -> Parsed<'a, T> {
    Err(Err::Failure(Problem { rest, text, expectation: false }))
}

/// One file being parsed.
pub struct Reader<'a> {
    pub file: usize,
    pub text: &'a str,
    depth: Cell<usize>,
    /// Whether a word before a brace is only a word, as the bound of a choice can be.
    pub ignores_aggregates: Cell<bool>,
}

impl<'a> Reader<'a> {
    pub fn new(file: usize, text: &'a str) -> Self {
        Reader { file, text, depth: Cell::new(0), ignores_aggregates: Cell::new(false) }
    }

    pub fn offset(&self, rest: &str) -> usize {
        self.text.len() - rest.len()
    }

    /// What was read between `from` and `rest`, less the blanks before it.
    pub fn span(&self, from: &str, rest: &str) -> Span {
        let end = self.offset(rest);
        Span { file: self.file, start: self.offset(blank(from)).min(end), end }
    }

    /// Runs `parse` `levels` deeper.
    pub fn nested<T>(
        &self,
        input: &'a str,
        levels: usize,
        parse: impl FnOnce(&'a str) -> Parsed<'a, T>,
    ) -> Parsed<'a, T> {
        let depth = self.depth.get();
        if depth + levels > MAX_NESTING {
            return refuse(input, "this is nested more than 200 levels deep");
        }
        self.depth.set(depth + levels);
        let result = parse(input);
        self.depth.set(depth);
        result
    }
}

/// Skips white space and comments.
pub fn blank(input: &str) -> &str {
    if input.starts_with(|c: char| !c.is_whitespace() && c != '%' && c != '/') {
        return input;
    }
    let line = recognize((alt((tag("%"), tag("//"))), take_till(|c| c == '\n')));
    let block = recognize((tag("/*"), take_until("*/"), tag("*/")));
    let space = alt((multispace1, recognize(satisfy(char::is_whitespace))));
    let skipped: Parsed<_> = many0_count(alt((space, line, block))).parse(input);
    skipped.map_or(input, |(rest, _)| rest)
}

/// The text after `symbol`, if that comes next.
pub fn eat<'a>(input: &'a str, symbol: &str) -> Option<&'a str> {
    blank(input).strip_prefix(symbol)
}

pub fn expect<'a>(input: &'a str, symbol: &str, what: &'static str) -> Parsed<'a, ()> {
    eat(input, symbol).map_or_else(|| missing(input, what), |rest| Ok((rest, ())))
}

fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// A word or a variable.
pub fn identifier(input: &str) -> Parsed<'_, &str> {
    recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(continues_word)))
        .parse(blank(input))
}

/// The word that `text` ends with, blanks aside. It is empty if there is none.
pub fn last_word(text: &str) -> &str {
    let text = text.trim_end();
    &text[text.trim_end_matches(continues_word).len()..]
}

pub fn is_variable(identifier: &str) -> bool {
    identifier.starts_with(|c: char| c.is_uppercase() || c == '_')
}

/// The text after the word `keyword`, if that comes next.
pub fn keyword<'a>(input: &'a str, keyword: &str) -> Option<&'a str> {
    eat(input, keyword).filter(|rest| !rest.starts_with(continues_word))
}

/// Items with commas between them, up to and including `close`.
pub fn list<'a, T>(
    mut input: &'a str,
    close: &str,
    mut item: impl FnMut(&'a str) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let mut items = Vec::new();
    if let Some(rest) = eat(input, close) {
        return Ok((rest, items));
    }
    loop {
        let (rest, next) = item(input)?;
        items.push(next);
        if let Some(rest) = eat(rest, close) {
            return Ok((rest, items));
        }
        let what = match close {
            ")" => "`,` or `)`",
            "}" => "`,` or `}`",
            ":" => "`,` or `:`",
            _ => "`,` or `.`",
        };
        input = expect(rest, ",", what)?.0;
    }
}

/// An integer, float or duration, with its minus.
pub fn number(input: &str) -> Parsed<'_, Const> {
    let input = blank(input);
    let fraction = (char('.'), digit1);
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    let (rest, digits) =
        recognize((opt(char('-')), digit1, opt(fraction), opt(exponent))).parse(input)?;
    let (rest, unit) = take_while(continues_word).parse(rest)?;
    let whole = !digits.contains(['.', 'e', 'E']);
    let float = digits.parse::<f64>().ok().filter(|float| float.is_finite());
    if unit.is_empty() {
        return match (digits.parse(), float) {
            (Ok(int), _) => Ok((rest, Const::Int(int))),
            _ if whole => refuse(input, "this integer does not fit in 64 bits"),
            (_, Some(float)) => Ok((rest, Const::Float((float + 0.0).to_bits()))),
            _ => refuse(input, "this float is too large"),
        };
    }
    let Some((_, size)) = UNITS.iter().find(|(name, _)| *name == unit) else {
        return refuse(input, "a duration's unit is one of `us`, `ms`, `s`, `m`, `h` and `d`");
    };
    let micros = match digits.parse::<i64>() {
        Ok(count) => count.checked_mul(*size),
        Err(_) => float.map(|count| (count * *size as f64).round() as i64),
    };
    match micros.filter(|micros| micros.unsigned_abs() < DURATION_LIMIT as u64) {
        Some(micros) => Ok((rest, Const::Duration(micros))),
        None => refuse(input, "this duration is too long"),
    }
}

/// Text in double quotes, with JSON's escapes.
pub fn quoted(input: &str) -> Parsed<'_, String> {
    let start = blank(input);
    let (mut rest, _) = char('"').parse(start)?;
    let mut text = String::new();
    loop {
        let (after, plain) = take_till(|c| matches!(c, '"' | '\\' | '\n')).parse(rest)?;
        text.push_str(plain);
        if let Some(after) = after.strip_prefix('"') {
            return Ok((after, text));
        }
        let Some(escape) = after.strip_prefix('\\') else {
            return refuse(start, "this text has no closing quote on its line");
        };
        let Some((after, c)) = unescape(escape) else {
            return refuse(start, r"this text has an unknown escape; write `\\` for a backslash");
        };
        text.push(c);
        rest = after;
    }
}

fn unescape(input: &str) -> Option<(&str, char)> {
    let code = |input: &str| {
        let digits = input.get(..4).filter(|digits| !digits.starts_with('+'))?;
        u16::from_str_radix(digits, 16).ok()
    };
    let c = match input.chars().next()? {
        c @ ('"' | '\\' | '/') => c,
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        'b' => '\u{8}',
        'f' => '\u{c}',
        'u' => {
            let (first, rest) = (code(&input[1..])?, &input[5..]);
            if let Some(c) = char::from_u32(first.into()) {
                return Some((rest, c));
            }
            let second = code(rest.strip_prefix("\\u")?)?;
            return Some((&rest[6..], char::decode_utf16([first, second]).next()?.ok()?));
        }
        _ => return None,
    };
    Some((&input[1..], c))
}

/// The length of the token that starts `input`, for skipping and marking it.
pub fn length(input: &str) -> usize {
    let rest = match input.chars().next() {
        None => input,
        Some('"') => {
            let mut escaped = false;
            let end = input[1..].find(|c| {
                let ends = c == '\n' || (c == '"' && !escaped);
                escaped = c == '\\' && !escaped;
                ends
            });
            let rest = end.map_or("", |end| &input[1 + end..]);
            rest.strip_prefix('"').unwrap_or(rest)
        }
        Some(c) if continues_word(c) => input.trim_start_matches(continues_word),
        Some(c) => &input[c.len_utf8()..],
    };
    input.len() - rest.len()
}

/// The text from the first of `stops`, or from the closing bracket, that is outside all brackets.
/// Looking ahead like this spares the parser from backtracking.
pub fn scan<'a>(mut input: &'a str, stops: &[char]) -> &'a str {
    let mut depth = 0;
    loop {
        input = blank(input);
        match input.chars().next() {
            None => return input,
            Some('/') if input.starts_with("/*") => return "",
            Some('.') if input[1..].starts_with('\n') => return input,
            Some('(' | '{') => depth += 1,
            Some(')' | '}') if depth == 0 => return input,
            Some(')' | '}') => depth -= 1,
            Some(c) if depth == 0 && stops.contains(&c) => return input,
            Some(_) => {}
        }
        input = &input[length(input)..];
    }
}

/// Where parsing resumes after an error at `input`.
pub fn past_statement(mut input: &str) -> &str {
    loop {
        input = blank(input);
        if input.is_empty() || input.starts_with("/*") {
            return "";
        }
        let (token, rest) = input.split_at(length(input));
        let unclosed = token.starts_with('"') && token.trim_end().ends_with('.');
        if unclosed || (token == "." && rest.starts_with(char::is_whitespace)) {
            return rest;
        }
        input = rest;
    }
}
