//! JSON Lines and JSON arrays. A record is an object, or an array that goes by position.

pub mod document;
mod nested;
pub mod object;
mod scan;

use hindlog_compiler::constant::is_word;
use hindlog_compiler::schema::ColumnType;
use hindlog_compiler::syntax::MAX_NESTING;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use serde_json::value::RawValue;

use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, quoted};
use super::lines::{self, LineFormat};
use super::pieces;
use super::records::{Collector, Data, Datum};
use object::{Key, Member, Object};

/// Whether text starts with a record or with an array of them.
pub fn starts(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('{'), Some('"')) | (Some('['), Some('{' | '[' | ']'))
    )
}

/// Whether records that start so are one to a line.
pub fn has_lines(head: &str) -> bool {
    let head = head.trim_start();
    let is_array = head.starts_with('[') && starts(head);
    let mut lines = head.lines();
    let (first, second) =
        (lines.next().unwrap_or_default().trim_end(), lines.next().unwrap_or_default());
    let is_indented =
        first == "{" || first.ends_with(['[', '{']) && second.starts_with([' ', '\t']);
    !is_array && !is_indented
}

pub fn read(decoder: &mut Decoder, head: Vec<u8>, mut rows: Collector) -> Result<Findings, Fault> {
    let (start, depth) = (String::from_utf8_lossy(&head), nested::depth(&rows.names));
    // An object with rows in it is often far longer than a row may be.
    let is_envelope =
        depth > 0 && start.lines().next().is_some_and(|line| Object::parse(line).is_err());
    if has_lines(&start) && !is_envelope {
        lines::read(decoder, head, &JsonLines, &mut rows)?;
    } else {
        let is_array = start.trim_start().starts_with('[');
        let text = document::gather(decoder, head, depth + usize::from(is_array))?;
        read_document(encoding::text(&text, true)?, is_array, &mut rows)?;
    }
    rows.finish()
}

pub struct JsonLines;

impl LineFormat for JsonLines {
    fn read(&self, piece: &[u8], rows: &mut Collector) -> Result<(), Fault> {
        let is_nested = nested::depth(&rows.names) > 0;
        lines::each(lines::text(piece, rows)?, rows, |rows, line, text| match text.trim() {
            "" => {}
            record => take(rows, line, record, is_nested),
        })
    }
}

/// An array of records, or records that each span lines.
fn read_document(text: &str, is_array: bool, rows: &mut Collector) -> Result<(), Fault> {
    let records: Result<Vec<&RawValue>, _> = match is_array {
        true => serde_json::from_str(text),
        false => serde_json::Deserializer::from_str(text).into_iter().collect(),
    };
    let records = match records {
        Ok(records) => records,
        Err(error) => match document::without_nan(text) {
            Some(text) => return read_document(&text, is_array, rows),
            None => return Err(malformed(&error).at(error.line() as u64)),
        },
    };
    let is_nested = nested::depth(&rows.names) > 0;
    let offset = |record: &RawValue| record.get().as_ptr().addr() - text.as_ptr().addr();
    let starts = (0..records.len()).step_by(Table::BLOCK);
    pieces::read_all(starts, rows, |&start, rows| {
        let mut counted = records[..start].last().map_or(0, |before| offset(before));
        for record in records[start..].iter().take(Table::BLOCK) {
            if rows.is_done() {
                break;
            }
            rows.found.lines += encoding::line_breaks(&text.as_bytes()[counted..offset(record)]);
            counted = offset(record);
            take(rows, rows.found.lines + 1, record.get(), is_nested);
        }
        Ok(())
    })
}

#[inline]
fn take(rows: &mut Collector, line: u64, record: &str, is_nested: bool) {
    if rows.wants_names() {
        offer_paths(document::without_nan(record).as_deref().unwrap_or(record), "", rows);
    }
    if is_nested { nested::add(rows, line, record) } else { add(rows, line, record) }
}

pub fn malformed(error: &serde_json::Error) -> Fault {
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    Fault::new(format!("this is not a JSON record: {cause}, at character {}", error.column()))
}

pub fn add(rows: &mut Collector, line: u64, record: &str) {
    let mut data = Data::new();
    match take_apart(rows, record, &mut data) {
        Ok(()) => rows.add(line, &data, Some(record)),
        Err(fault) => match document::without_nan(record) {
            Some(record) => add(rows, line, &record),
            None => rows.refuse(line, fault, record),
        },
    }
}

#[inline]
fn take_apart<'a>(rows: &Collector, record: &'a str, data: &mut Data<'a>) -> Result<(), Fault> {
    let is_text = |at: usize| is_text(rows, at);
    if record.starts_with('[') {
        let parts: Vec<&RawValue> = serde_json::from_str(record).map_err(|it| malformed(&it))?;
        if parts.len() != rows.names.len() {
            let (found, wanted) = (parts.len(), rows.names.len());
            return Err(Fault::new(format!("this row has {found} values, not {wanted}")));
        }
        data.extend(parts.iter().enumerate().map(|(at, &part)| datum(part.get(), is_text(at))));
        return Ok(());
    }
    let mut object = Object::default();
    object.read(record)?;
    for (at, name) in rows.names.iter().enumerate() {
        data.push(object.at(name)?.map_or(Datum::Absent, |part| datum(part, is_text(at))));
    }
    Ok(())
}

#[inline]
fn is_text(rows: &Collector, at: usize) -> bool {
    rows.slot(at).is_some_and(|slot| slot.declared == Some(ColumnType::Text))
}

/// `json` is well formed.
#[inline(always)]
pub fn datum(json: &str, is_text: bool) -> Datum<'_> {
    match json.as_bytes().first() {
        Some(b'"') if json.bytes().all(|byte| byte != b'\\') => {
            Datum::Text(json[1..json.len() - 1].into())
        }
        Some(b'-' | b'0'..=b'9') => Datum::Number(json.into()),
        _ => unusual_datum(json, is_text),
    }
}

fn unusual_datum(json: &str, is_text: bool) -> Datum<'_> {
    let unfit = || Datum::Unfit(format!("{}, which is not a value", quoted(json)));
    match json.as_bytes().first() {
        Some(b'"') => {
            serde_json::from_str(json).map_or_else(|_| unfit(), |Key(it)| Datum::Text(it))
        }
        Some(b'n') => Datum::Value(Value::NULL),
        Some(b'[' | b'{') if !is_text => value(json, 0).map_or_else(unfit, Datum::Value),
        _ => Datum::Text(json.into()),
    }
}

/// An array is `list(...)`. Of objects, only the writer's sets and compounds are values, and the
/// library's datetimes and durations, which count microseconds.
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
        let member = |key| object.at(key).ok()?;
        return match object.members.len() {
            1 if member("set").is_some() => Value::set(values(member("set")?)?),
            1 if member("duration").is_some() => Value::duration(member("duration")?.parse().ok()?),
            1 => Value::datetime(member("datetime")?.parse().ok()?),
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
fn offer_paths(json: &str, above: &str, rows: &mut Collector) {
    for Member { key, json: part } in Object::parse(json).unwrap_or_default().members {
        let path = format!("{above}{key}");
        let is_object = part.strip_prefix('{').is_some_and(|it| it.trim_start().starts_with('"'));
        if is_object && path.len() < 60 {
            offer_paths(part, &format!("{path}."), rows);
            continue;
        }
        rows.offer(&path);
        // These paths would add rows, so they are no columns to keep.
        if let Some(elements) =
            part.strip_prefix('[').filter(|_| !rows.options.lists_names && path.len() < 60)
            && let Some(Ok(first)) =
                serde_json::Deserializer::from_str(elements).into_iter::<&RawValue>().next()
        {
            offer_paths(first.get(), &format!("{path}[]."), rows);
        }
    }
}
