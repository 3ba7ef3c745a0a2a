//! OCEL 2.0, in JSON or XML: events, objects and the links between them, each part as a relation.

mod json;
mod xml;

use foldhash::HashMap;

use super::encoding::Decoder;
use super::findings::{Fault, Findings, quoted};
use super::records::{Collector, Data, Datum, is_named};
use super::xes::typed;
pub use json::starts as starts_in_json;
pub use xml::starts as starts_in_xml;

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Json,
    Xml,
}

/// An event or an object.
#[derive(Default)]
struct Entity {
    line: u64,
    id: String,
    kind: String,
    time: Option<String>,
    attributes: Vec<Attribute>,
    links: Vec<Link>,
}

#[derive(Default)]
struct Attribute {
    name: String,
    /// Since when an object has this value.
    time: Option<String>,
    value: Datum<'static>,
}

struct Link {
    object: String,
    qualifier: String,
}

#[derive(Default)]
struct Entities {
    all: Vec<Entity>,
    /// For each type, the type of each of its attributes.
    types: HashMap<String, HashMap<String, String>>,
}

#[derive(Default)]
struct Log {
    events: Entities,
    objects: Entities,
}

type Part = fn(&Log, &mut Collector);

const PARTS: [(&str, Part); 5] = [
    ("events", |log, rows| entities(&log.events, rows)),
    ("objects", |log, rows| entities(&log.objects, rows)),
    ("links", links),
    ("object_links", object_links),
    ("changes", changes),
];

pub fn read(
    syntax: Syntax,
    decoder: &mut Decoder,
    head: Vec<u8>,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let named = |name: &str| PARTS.iter().find(|it| it.0 == name);
    let (_, part) = match &rows.relation.filter.part {
        None => named(&rows.relation.name).unwrap_or(&PARTS[0]),
        Some(name) => named(name).ok_or_else(|| {
            let fault = Fault::new(format!("an OCEL log has no part {}", quoted(name)));
            fault.help(format!("`from` takes one of {}", PARTS.map(|it| it.0).join(", ")))
        })?,
    };
    let log = match syntax {
        Syntax::Json => json::read(decoder, head)?,
        Syntax::Xml => xml::read(decoder, head, rows.options)?,
    };
    part(&log, &mut rows);
    rows.finish().map_err(|fault| {
        fault.help(format!(
            "`from` chooses the part of an OCEL log: {}",
            PARTS.map(|it| it.0).join(", ")
        ))
    })
}

fn text(text: &str) -> Datum<'_> {
    Datum::Text(text.into())
}

fn date(time: &Option<String>) -> Datum<'_> {
    time.as_deref().map_or(Datum::Absent, |it| Datum::Date(it.into()))
}

/// Adds a row that has the `own` columns of its part. `other` looks up any other name.
fn add<'d>(
    rows: &mut Collector,
    line: u64,
    own: &[(&str, Datum<'d>)],
    other: impl Fn(&str, bool) -> Option<Datum<'d>>,
) {
    if rows.is_done() {
        return;
    }
    if rows.wants_names() {
        own.iter().filter(|it| !matches!(it.1, Datum::Absent)).for_each(|it| rows.offer(it.0));
    }
    let datum = |(at, name): (usize, &String)| {
        let own = own.iter().find(|it| is_named(it.0, name) && !matches!(it.1, Datum::Absent));
        own.map(|it| it.1.clone()).or_else(|| other(name, rows.is_untyped(at))).unwrap_or_default()
    };
    let data: Data = rows.names.iter().enumerate().map(datum).collect();
    rows.add(line, &data, None);
}

impl Entities {
    /// The value, of the type that the log declares for it.
    fn value(&self, owner: &Entity, attribute: &Attribute, is_untyped: bool) -> Datum<'static> {
        let declared = self.types.get(&owner.kind).and_then(|it| it.get(&attribute.name));
        match (declared, &attribute.value) {
            (Some(kind), Datum::Cell(text) | Datum::Text(text) | Datum::Number(text)) => {
                typed(kind, text.to_string(), is_untyped)
            }
            (_, value) => value.clone(),
        }
    }

    /// The earliest value of an attribute.
    fn first_value(&self, owner: &Entity, name: &str, is_untyped: bool) -> Option<Datum<'static>> {
        let since = |it: &&Attribute| {
            it.time.as_deref().and_then(hindlog_calendar::iso::parse).map(|it| it.micros())
        };
        let first =
            owner.attributes.iter().filter(|it| is_named(&it.name, name)).min_by_key(since)?;
        Some(self.value(owner, first, is_untyped))
    }
}

fn entities(entities: &Entities, rows: &mut Collector) {
    for it in &entities.all {
        let wants_names = rows.wants_names();
        let own = [("id", text(&it.id)), ("type", text(&it.kind)), ("time", date(&it.time))];
        add(rows, it.line, &own, |name, is_untyped| entities.first_value(it, name, is_untyped));
        it.attributes.iter().filter(|_| wants_names).for_each(|it| rows.offer(&it.name));
    }
}

fn links(log: &Log, rows: &mut Collector) {
    let kinds: HashMap<&str, &str> =
        log.objects.all.iter().map(|it| (&*it.id, &*it.kind)).collect();
    for event in &log.events.all {
        for Link { object, qualifier } in &event.links {
            let own = [
                ("time", date(&event.time)),
                ("event", text(&event.id)),
                ("type", text(&event.kind)),
                ("object", text(object)),
                (
                    "object_type",
                    Datum::Cell(kinds.get(&**object).copied().unwrap_or_default().into()),
                ),
                ("qualifier", text(qualifier)),
            ];
            add(rows, event.line, &own, |name, is_untyped| {
                log.events.first_value(event, name, is_untyped)
            });
        }
    }
}

fn object_links(log: &Log, rows: &mut Collector) {
    for source in &log.objects.all {
        for Link { object, qualifier } in &source.links {
            let own = [
                ("source", text(&source.id)),
                ("target", text(object)),
                ("qualifier", text(qualifier)),
            ];
            add(rows, source.line, &own, |_, _| None);
        }
    }
}

fn changes(log: &Log, rows: &mut Collector) {
    for object in &log.objects.all {
        for attribute in &object.attributes {
            let own = [
                ("time", date(&attribute.time)),
                ("object", text(&object.id)),
                ("type", text(&object.kind)),
                ("name", text(&attribute.name)),
            ];
            add(rows, object.line, &own, |name, is_untyped| {
                is_named("value", name).then(|| log.objects.value(object, attribute, is_untyped))
            });
            rows.offer("value");
        }
    }
}
