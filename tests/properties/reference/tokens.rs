//! Text to tokens.

use super::calendar::UNITS;
use super::value::{Name, Value};
use super::{Outcome, invalid};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// A name or a mark.
    Word(Name),
    Variable(Name),
    /// Unsigned, since the least integer is a sign before a number that does not fit.
    Digits(u64),
    Constant(Value),
}

const PAIRS: [&str; 6] = [":-", "=>", "<=", ">=", "!=", ".."];

pub fn tokens(text: &str) -> Outcome<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = if first == '%' || rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").map_or(rest.len(), |end| end + 2)
        } else {
            let Some((token, length)) = token(rest, first) else {
                return invalid(format!("cannot read `{}`", rest.lines().next().unwrap()));
            };
            tokens.push(token);
            length
        };
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

fn token(text: &str, first: char) -> Option<(Token, usize)> {
    if first == '"' {
        let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
        let string = strings.next()?.ok()?;
        return Some((Token::Constant(Value::Text(string.into())), strings.byte_offset()));
    }
    if first.is_ascii_digit() {
        return number(text);
    }
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let length = if in_word(first) {
        text.find(|c| !in_word(c)).unwrap_or(text.len())
    } else if PAIRS.iter().any(|pair| text.starts_with(pair)) {
        2
    } else {
        first.len_utf8()
    };
    let word = text[..length].into();
    let is_variable = first.is_uppercase() || first == '_';
    Some((if is_variable { Token::Variable(word) } else { Token::Word(word) }, length))
}

fn number(text: &str) -> Option<(Token, usize)> {
    let digits = |from: usize| text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let mut end = whole;
    for mark in [".", "e", "e-", "e+"] {
        if text[end..].starts_with(mark) && digits(end + mark.len()) > 0 {
            end += mark.len() + digits(end + mark.len());
        }
    }
    if let Some((unit, micros)) = UNITS.iter().find(|(unit, _)| text[end..].starts_with(unit)) {
        let length = (text[..end].parse::<f64>().ok()? * *micros as f64).round() as i64;
        return Some((Token::Constant(Value::Duration(length)), end + unit.len()));
    }
    if end == whole {
        return Some((Token::Digits(text[..end].parse().ok()?), end));
    }
    Some((Token::Constant(Value::float(text[..end].parse().ok()?)?), end))
}
