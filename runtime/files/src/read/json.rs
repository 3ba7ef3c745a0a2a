//! JSON Lines and JSON arrays. A record is an object, or an array that goes by position.

use std::borrow::Cow;
use std::fmt;

use hindlog_compiler::constant::is_word;
use hindlog_compiler::schema::ColumnType;
use hindlog_compiler::syntax::MAX_NESTING;
use hindlog_data::value::Value;
use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, quoted};
use super::lines;
use super::records::{Collector, Datum, is_named};

/// Whether text starts with a record or with an array of them.
pub fn starts(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('{'), Some('"')) | (Some('['), Some('{' | '[' | ']'))
    )
}

pub fn read(
    decoder: &mut Decoder,
    mut head: Vec<u8>,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let start = String::from_utf8_lossy(&head);
    let start = start.trim_start();
    let is_array = start.starts_with('[') && starts(start);
    let is_indented = start.lines().next().is_some_and(|line| line.trim_end() == "{");
    let mut offered = Vec::new();
    let mut take = |rows: &mut Collector, line: u64, record: &str| {
        if offered.is_empty() || rows.found.rows == 0 && rows.found.records < 100 {
            paths(record, "", &mut offered);
        }
        add(rows, line, record);
    };
    if is_array || is_indented {
        while !decoder.ended() {
            decoder.fill(&mut head, 1 << 20)?;
        }
        let text = encoding::text(&head, true)?;
        let records: Result<Vec<&RawValue>, _> = match is_array {
            true => serde_json::from_str(text),
            false => serde_json::Deserializer::from_str(text).into_iter().collect(),
        };
        let (mut line, mut counted) = (1, 0);
        for record in records.map_err(|error| malformed(&error).at(error.line() as u64))? {
            let offset = record.get().as_ptr().addr() - text.as_ptr().addr();
            line += encoding::line_breaks(&head[std::mem::replace(&mut counted, offset)..offset]);
            take(&mut rows, line, record.get());
            if rows.is_done() {
                break;
            }
        }
    } else {
        lines::each(decoder, head, &mut rows, |rows, line, text| match text.trim() {
            "" => {}
            record => take(rows, line, record),
        })?;
    }
    rows.finish(&offered)
}

fn malformed(error: &serde_json::Error) -> Fault {
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    Fault::new(format!("this is not a JSON record: {cause}, at character {}", error.column()))
}

pub fn add(rows: &mut Collector, line: u64, record: &str) {
    match data(rows, record) {
        Ok(data) => rows.add(line, &data, Some(record)),
        Err(fault) => rows.refuse(line, fault, record),
    }
}

fn data<'a>(rows: &Collector, record: &'a str) -> Result<Vec<Datum<'a>>, Fault> {
    let parts: Vec<Option<&RawValue>> = if record.starts_with('[') {
        let parts: Vec<&RawValue> = serde_json::from_str(record).map_err(|it| malformed(&it))?;
        if parts.len() != rows.names.len() {
            let (found, wanted) = (parts.len(), rows.names.len());
            return Err(Fault::new(format!("this row has {found} values, not {wanted}")));
        }
        parts.into_iter().map(Some).collect()
    } else {
        let object = Object::parse(record)?;
        rows.names.iter().map(|name| object.at(name)).collect::<Result<_, _>>()?
    };
    let is_text = |at| {
        rows.fields
            .get(at)
            .is_some_and(|it: &super::cell::Field| it.slot.declared == Some(ColumnType::Text))
    };
    let datum = |(at, part): (usize, Option<&'a RawValue>)| {
        part.map_or(Datum::Absent, |part| datum(part.get(), is_text(at)))
    };
    Ok(parts.into_iter().enumerate().map(datum).collect())
}

fn datum(json: &str, is_text: bool) -> Datum<'_> {
    let unfit = || Datum::Unfit(format!("{}, which is not a value", quoted(json)));
    match json.as_bytes().first() {
        Some(b'"') => {
            serde_json::from_str(json).map_or_else(|_| unfit(), |Key(it)| Datum::Text(it))
        }
        Some(b'n') => Datum::Value(Value::NULL),
        Some(b'[' | b'{') if !is_text => value(json, 0).map_or_else(unfit, Datum::Value),
        Some(b'-' | b'0'..=b'9') => Datum::Number(json.into()),
        _ => Datum::Text(json.into()),
    }
}

/// An array is `list(...)`. Of objects, only the writer's sets and compounds are values.
fn value(json: &str, depth: usize) -> Option<Value> {
    let values = |json: &str| {
        let parts: Vec<&RawValue> =
            serde_json::from_str(json).ok().filter(|_| depth < MAX_NESTING)?;
        parts.iter().map(|part| value(part.get(), depth + 1)).collect::<Option<Vec<_>>>()
    };
    if json.starts_with('[') {
        return Value::compound("list", &values(json)?);
    }
    if json.starts_with('{') {
        let object = Object::parse(json).ok()?;
        let member = |key| Some(object.at(key).ok()??.get());
        return match object.0.len() {
            1 => Value::set(values(member("set")?)?),
            2 => {
                let Key(name) = serde_json::from_str(member("term")?).ok()?;
                Value::compound(is_word(&name).then_some(&name)?, &values(member("args")?)?)
            }
            _ => None,
        };
    }
    match datum(json, false) {
        Datum::Text(text) => Some(Value::text(&text)),
        Datum::Number(text) if text.contains(['.', 'e', 'E']) => Value::float(text.parse().ok()?),
        Datum::Number(text) => text.parse().ok().map(Value::int),
        Datum::Value(value) => Some(value),
        _ => None,
    }
}

/// Adds the paths in a record, for a message.
fn paths(json: &str, above: &str, out: &mut Vec<String>) {
    for (Key(key), part) in Object::parse(json).map(|it| it.0).unwrap_or_default() {
        let path = format!("{above}{key}");
        if part.get().starts_with("{\"") && path.len() < 60 {
            paths(part.get(), &format!("{path}."), out);
        } else if out.len() < 100 && !out.contains(&path) {
            out.push(path);
        }
    }
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members, unparsed, so that numbers keep their digits and repeated keys show.
pub struct Object<'a>(Vec<(Key<'a>, &'a RawValue)>);

impl<'a> Object<'a> {
    pub fn parse(json: &'a str) -> Result<Object<'a>, Fault> {
        let mut parser = serde_json::Deserializer::from_str(json);
        let object = serde::Deserializer::deserialize_map(&mut parser, Object(Vec::new()));
        object.and_then(|object| parser.end().map(|()| object)).map_err(|it| malformed(&it))
    }

    /// The member of that name, or else the one that the path leads to.
    pub fn at(&self, path: &str) -> Result<Option<&'a RawValue>, Fault> {
        if let Some(member) = self.member(path)? {
            return Ok(Some(member));
        }
        for (dot, _) in path.match_indices('.') {
            if let Some(inner) = self.member(&path[..dot])?
                && let Some(found) = Object::of(inner).at(&path[dot + 1..])?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// An array's elements have their places for keys.
    fn of(json: &'a RawValue) -> Object<'a> {
        if !json.get().starts_with('[') {
            return Object::parse(json.get()).unwrap_or(Object(Vec::new()));
        }
        let parts: Vec<&RawValue> = serde_json::from_str(json.get()).unwrap_or_default();
        Object((0..).map(|at: usize| Key(at.to_string().into())).zip(parts).collect())
    }

    fn member(&self, name: &str) -> Result<Option<&'a RawValue>, Fault> {
        let exact = self.0.iter().any(|(Key(key), _)| key == name);
        let fits = |key: &str| if exact { key == name } else { is_named(key, name) };
        let mut named = self.0.iter().filter(|(Key(key), _)| fits(key));
        match (named.next(), named.next()) {
            (first, None) => Ok(first.map(|(_, member)| *member)),
            _ => Err(Fault::new(format!("this record names `{name}` more than once"))),
        }
    }
}

impl<'a> Visitor<'a> for Object<'a> {
    type Value = Object<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Object<'a>, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
