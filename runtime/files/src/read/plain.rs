//! Reads the usual line of a live stream, some ten times as fast as the general readers do.
//!
//! It takes nothing that they would refuse, and leaves them all that is unusual or wrong.

use hindlog_compiler::constant::parse_datetime;
use hindlog_compiler::schema::{ColumnType, Relation};
use hindlog_data::value::Value;
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::Options;
use super::cell::{Field, Slot, is_short_number};
use super::json::object::Object;

/// A line that has been taken apart, but not typed.
pub struct PlainLine<'a> {
    pub name: &'a str,
    parts: Parts<'a>,
}

enum Parts<'a> {
    Arguments(SmallVec<[Argument<'a>; 8]>),
    Record(Object<'a>),
}

#[derive(Clone, Copy)]
enum Argument<'a> {
    Null,
    Int(i64),
    Float(f64),
    Text(&'a str),
    Datetime(i64),
}

/// How one relation's columns are typed.
pub struct Columns {
    slots: Vec<Slot>,
    /// `None` if records are filtered or numbered, or their cells need preparing.
    fields: Option<Vec<Field>>,
}

impl Columns {
    pub fn new(relation: &Relation, options: &Options) -> Columns {
        let fields = Field::all(relation, options);
        let is_plain = fields.len() == relation.arity()
            && fields.iter().all(|it| it.is_plain(options))
            && relation.filter == Default::default();
        Columns { slots: Slot::all(relation), fields: is_plain.then_some(fields) }
    }
}

impl<'a> PlainLine<'a> {
    pub fn split(line: &'a str) -> Option<PlainLine<'a>> {
        if line.starts_with('{') {
            let object = Object::parse(line).ok()?;
            let name = plain_string(object.at("relation").ok()??)?;
            return Some(PlainLine { name, parts: Parts::Record(object) });
        }
        let (name, rest) = word(line)?;
        let (mut rest, mut arguments) = (rest.strip_prefix('(')?, SmallVec::new());
        loop {
            let (next, after) = argument(rest.trim_ascii_start())?;
            arguments.push(next);
            if after == ")." {
                return Some(PlainLine { name, parts: Parts::Arguments(arguments) });
            }
            rest = after.strip_prefix(',')?;
        }
    }

    /// Adds the values to `row`, or gives up with `None`.
    pub fn read(&self, columns: &Columns, row: &mut Vec<Value>) -> Option<()> {
        match &self.parts {
            Parts::Arguments(arguments) if arguments.len() == columns.slots.len() => {
                for (argument, slot) in arguments.iter().zip(&columns.slots) {
                    row.push(slot.admit(argument.value()?)?);
                }
                Some(())
            }
            Parts::Arguments(_) => None,
            Parts::Record(object) => record(object, columns.fields.as_ref()?, row),
        }
    }
}

impl Argument<'_> {
    fn value(self) -> Option<Value> {
        match self {
            Argument::Null => Some(Value::NULL),
            Argument::Int(n) => Some(Value::int(n)),
            Argument::Float(x) => Value::float(x),
            Argument::Text(text) => Some(Value::text(text)),
            Argument::Datetime(micros) => Value::datetime(micros),
        }
    }
}

fn split_while(text: &str, belongs: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().take_while(|&byte| belongs(byte)).count())
}

fn word(text: &str) -> Option<(&str, &str)> {
    let starts_word = text.as_bytes().first()?.is_ascii_lowercase();
    starts_word.then(|| split_while(text, |byte| byte.is_ascii_alphanumeric() || byte == b'_'))
}

/// The text of the string that starts `text`, and what follows it, unless it has an escape.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let (inner, rest) =
        split_while(text.strip_prefix('"')?, |it| !matches!(it, b'"' | b'\\' | b'\n'));
    Some((inner, rest.strip_prefix('"')?))
}

fn plain_string(json: &str) -> Option<&str> {
    quoted(json).map(|(text, _)| text)
}

fn argument(text: &str) -> Option<(Argument<'_>, &str)> {
    match text.as_bytes().first()? {
        b'"' => quoted(text).map(|(text, rest)| (Argument::Text(text), rest)),
        b'@' => {
            let (date, rest) = quoted(text.strip_prefix("@datetime(")?)?;
            Some((Argument::Datetime(parse_datetime(date)?), rest.strip_prefix(')')?))
        }
        b'-' | b'0'..=b'9' => {
            let (number, rest) = split_while(text, |it| matches!(it, b'-' | b'.' | b'0'..=b'9'));
            let argument = match number.parse() {
                Ok(n) => Argument::Int(n),
                Err(_) if is_fraction(number) => Argument::Float(number.parse().ok()?),
                Err(_) => return None,
            };
            Some((argument, rest))
        }
        _ => match word(text)? {
            ("null", rest) => Some((Argument::Null, rest)),
            (word, rest) => Some((Argument::Text(word), rest)),
        },
    }
}

/// Whether this is a number with digits on both sides of its point.
fn is_fraction(number: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let sides = number.strip_prefix('-').unwrap_or(number).split_once('.');
    sides.is_some_and(|(whole, part)| is_digits(whole) && is_digits(part))
}

fn record(object: &Object, fields: &[Field], row: &mut Vec<Value>) -> Option<()> {
    let inner;
    let object = match object.at("row").ok()? {
        Some(json) if json.starts_with('[') => {
            let parts: SmallVec<[&RawValue; 8]> = serde_json::from_str(json).ok()?;
            for (field, part) in fields.iter().zip(&parts) {
                row.push(member(field.slot, part.get())?);
            }
            return (parts.len() == fields.len()).then_some(());
        }
        Some(json) if json.starts_with('{') => {
            inner = Object::parse(json).ok()?;
            &inner
        }
        _ => object,
    };
    for field in fields {
        row.push(member(field.slot, object.at(&field.name).ok()??)?);
    }
    Some(())
}

fn member(slot: Slot, json: &str) -> Option<Value> {
    match plain_string(json) {
        Some(text) if slot.takes_all() => Some(Value::text(text)),
        Some(text) if slot.takes_dates() => slot.parse(text),
        None if json == "0" || is_short_number(json) => slot.parse(json),
        None if is_fraction(json) && matches!(slot.declared, None | Some(ColumnType::Float)) => {
            slot.admit(Value::float(json.parse().ok()?)?)
        }
        _ => None,
    }
}
