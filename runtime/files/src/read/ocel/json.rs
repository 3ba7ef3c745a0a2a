//! The JSON form of OCEL 2.0.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Attribute, Entities, Entity, Link, Log};
use crate::read::encoding::{self, Decoder, line_breaks};
use crate::read::findings::Fault;
use crate::read::json::{self, document};
use crate::read::records::Datum;

const KEYS: [&str; 4] = ["eventTypes", "objectTypes", "events", "objects"];

/// Whether a file that starts so is such a log, and `names` are no paths into its JSON.
pub fn starts(head: &str, names: &[String]) -> bool {
    let first =
        head.trim_start().strip_prefix('{').and_then(|it| it.trim_start().strip_prefix('"'));
    let first = first.and_then(|it| it.split_once('"')).map_or("", |it| it.0);
    let is_path =
        |name: &String| name.split(['.', '[']).next().is_some_and(|it| KEYS.contains(&it));
    let has_own_key = ["\"eventTypes\"", "\"objectTypes\"", "\"relationships\"", "\"attributes\""];
    KEYS.contains(&first)
        && has_own_key.iter().any(|it| head.contains(it))
        && !head.contains("}\n{")
        && !names.iter().any(is_path)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Document<'a> {
    #[serde(default)]
    event_types: Vec<Type>,
    #[serde(default)]
    object_types: Vec<Type>,
    #[serde(default, borrow)]
    events: Vec<&'a RawValue>,
    #[serde(default, borrow)]
    objects: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
struct Type {
    name: String,
    attributes: Option<Vec<Declared>>,
}

#[derive(Deserialize)]
struct Declared {
    name: String,
    #[serde(rename = "type")]
    kind: String,
}

#[derive(Deserialize)]
struct Record<'a> {
    id: &'a RawValue,
    #[serde(rename = "type")]
    kind: String,
    time: Option<String>,
    #[serde(borrow)]
    attributes: Option<Vec<Valued<'a>>>,
    #[serde(borrow)]
    relationships: Option<Vec<Relationship<'a>>>,
}

#[derive(Deserialize)]
struct Valued<'a> {
    name: String,
    time: Option<String>,
    #[serde(borrow)]
    value: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Relationship<'a> {
    #[serde(borrow)]
    object_id: &'a RawValue,
    qualifier: Option<String>,
}

pub fn read(decoder: &mut Decoder, head: Vec<u8>) -> Result<Log, Fault> {
    let bytes = document::gather(decoder, head, 2)?;
    parse(encoding::text(&bytes, true)?)
}

fn parse(text: &str) -> Result<Log, Fault> {
    let whole: Document = match serde_json::from_str(text) {
        Ok(whole) => whole,
        Err(error) => {
            return parse(&document::without_nan(text).ok_or_else(|| not_ocel(&error, 1))?);
        }
    };
    Ok(Log {
        events: entities(text, &whole.events, whole.event_types)?,
        objects: entities(text, &whole.objects, whole.object_types)?,
    })
}

/// `line` is that on which the text that was parsed starts.
fn not_ocel(error: &serde_json::Error, line: u64) -> Fault {
    let message = json::malformed(error).message.replace("a JSON record", "OCEL 2.0");
    Fault::new(message).at(line + (error.line() as u64).saturating_sub(1))
}

fn entities(text: &str, records: &[&RawValue], types: Vec<Type>) -> Result<Entities, Fault> {
    let declared = |it: Type| {
        (it.name, it.attributes.into_iter().flatten().map(|it| (it.name, it.kind)).collect())
    };
    let (mut all, mut counted, mut line) = (Vec::with_capacity(records.len()), 0, 1);
    for record in records.iter().map(|it| it.get()) {
        let start = record.as_ptr().addr() - text.as_ptr().addr();
        line += line_breaks(&text.as_bytes()[counted..start]);
        counted = start;
        all.push(entity(serde_json::from_str(record).map_err(|it| not_ocel(&it, line))?, line));
    }
    Ok(Entities { all, types: types.into_iter().map(declared).collect() })
}

fn entity(record: Record, line: u64) -> Entity {
    let id = |json: &RawValue| json::datum(json.get(), true).text().into_owned();
    let attribute = |Valued { name, time, value }| {
        let value = match json::datum(value.get(), false) {
            Datum::Number(text) => Datum::Number(text.into_owned().into()),
            Datum::Value(value) => Datum::Value(value),
            Datum::Unfit(what) => Datum::Unfit(what),
            other => Datum::Text(other.text().into_owned().into()),
        };
        Attribute { name, time, value }
    };
    let link = |it: Relationship| Link {
        object: id(it.object_id),
        qualifier: it.qualifier.unwrap_or_default(),
    };
    Entity {
        line,
        id: id(record.id),
        kind: record.kind,
        time: record.time,
        attributes: record.attributes.into_iter().flatten().map(attribute).collect(),
        links: record.relationships.into_iter().flatten().map(link).collect(),
    }
}
