//! Events as XES (IEEE 1849), with a trace for each case.
//!
//! Each column is an attribute under its name in files, so the log reads back under its own
//! declaration. The standard attributes that other tools go by are added where no column is one.

use std::io::{self, Write};

use hindlog_compiler::schema::{ColumnType, activity_column};
use hindlog_data::outcome::{Content, Limit, Listing, Model};
use hindlog_data::value::{Value, View};

use super::{Options, Out, Summary, cell, distinct_names};

const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<log xes.version="1849-2016" xmlns="http://www.xes-standard.org/">
  <extension name="Concept" prefix="concept" uri="http://www.xes-standard.org/concept.xesext"/>
  <extension name="Time" prefix="time" uri="http://www.xes-standard.org/time.xesext"/>
"#;
const NAME: &str = "concept:name";
const TIMESTAMP: &str = "time:timestamp";
const OF_TRACE: &str = "case:";

/// A listing, and what its columns are to XES.
struct Kind<'a> {
    listing: &'a Listing,
    keys: Vec<String>,
    case: Option<usize>,
    activity: Option<usize>,
}

struct Event<'a> {
    kind: &'a Kind<'a>,
    row: &'a [Value],
}

impl<'a> Kind<'a> {
    fn new(listing: &'a Listing, options: &Options) -> Self {
        let (columns, keys) = (&listing.columns, distinct_names(&listing.columns, &[]));
        let standard = keys.iter().position(|it| it.strip_prefix(OF_TRACE) == Some(NAME));
        let case =
            columns.iter().position(|it| Some(&it.name) == options.case.as_ref()).or(standard);
        Kind { listing, keys, case, activity: activity_column(columns, case) }
    }

    fn has(&self, key: &str) -> bool {
        self.keys.iter().any(|it| it == key)
    }
}

impl Event<'_> {
    fn case(&self) -> Value {
        self.kind.case.map_or(Value::NULL, |at| self.row[at])
    }

    /// Each column that has a value, with its key.
    fn attributes(&self) -> impl Iterator<Item = (&str, Value)> {
        let cells = self.kind.keys.iter().zip(self.row).zip(&self.kind.listing.columns);
        cells.filter(|((_, value), _)| **value != Value::NULL).map(|((key, &value), column)| {
            let is_term = column.declared == Some(ColumnType::Term);
            (key.as_str(), if is_term { Value::text(&value.real().to_string()) } else { value })
        })
    }

    fn push(&self, text: &mut String) {
        const INDENT: &str = "      ";
        text.push_str("    <event>\n");
        for (key, value) in self.attributes().filter(|it| !it.0.starts_with(OF_TRACE)) {
            push_attribute(text, INDENT, key, value);
        }
        let Kind { listing, activity, .. } = self.kind;
        if !self.kind.has(NAME) {
            let name =
                activity.map_or_else(|| Value::text(&listing.name), |at| as_text(self.row[at]));
            push_attribute(text, INDENT, NAME, name);
        }
        if !self.kind.has(TIMESTAMP) && matches!(self.row[0].view(), View::Datetime(_)) {
            push_attribute(text, INDENT, TIMESTAMP, self.row[0]);
        }
        text.push_str("    </event>\n");
    }
}

/// Only the first model is written, and only its relations, which must be events.
pub(super) fn write(
    content: Content,
    summary: &mut Summary,
    options: &Options,
    out: &mut Out,
) -> io::Result<()> {
    let model = match content {
        Content::Models { models, .. } => {
            summary.draw(models).next().map(|it| it.1).unwrap_or_default()
        }
        Content::Certain(model) | Content::Possible(model) => model,
        Content::Count | Content::Partitions(_) => Model::default(),
    };
    write_log(&model.relations, summary.limit.as_ref(), options, out)
}

pub(super) fn write_log(
    listings: &[Listing],
    limit: Option<&Limit>,
    options: &Options,
    out: &mut Out,
) -> io::Result<()> {
    let kinds = Vec::from_iter(listings.iter().map(|it| Kind::new(it, options)));
    let events =
        kinds.iter().flat_map(|kind| kind.listing.rows.iter().map(move |row| Event { kind, row }));
    let mut events = Vec::from_iter(events);
    events.sort_by(|a, b| a.case().total_cmp(b.case()).then_with(|| a.row[0].total_cmp(b.row[0])));
    let mut text = String::from(START);
    if let Some(limit) = limit {
        push_attribute(&mut text, "  ", "incomplete", Value::text(&limit.message));
    }
    for trace in events.chunk_by(|a, b| a.case() == b.case()) {
        push_trace(&mut text, trace);
        out.write_all(text.as_bytes())?;
        text.clear();
    }
    writeln!(out, "{text}</log>")
}

/// An added event lacks the trace's attributes, so each is taken from the first event that has it.
fn push_trace(text: &mut String, trace: &[Event]) {
    text.push_str("  <trace>\n");
    let mut written = Vec::new();
    let own = trace.iter().flat_map(Event::attributes);
    let own = own.filter_map(|(key, value)| Some((key.strip_prefix(OF_TRACE)?, value)));
    for (key, value) in own.chain([(NAME, as_text(trace[0].case()))]) {
        if !written.contains(&key) {
            written.push(key);
            push_attribute(text, "    ", key, value);
        }
    }
    trace.iter().for_each(|event| event.push(text));
    text.push_str("  </trace>\n");
}

fn as_text(value: Value) -> Value {
    let mut text = String::new();
    cell::push(&mut text, value);
    Value::text(&text)
}

fn push_attribute(text: &mut String, indent: &str, key: &str, value: Value) {
    let element = match value.view() {
        View::Int(_) => "int",
        View::Float(_) => "float",
        View::Datetime(_) => "date",
        _ => "string",
    };
    let mut spelt = String::new();
    cell::push(&mut spelt, value);
    text.extend([indent, "<", element, " key=\""]);
    push_escaped(text, key);
    text.push_str("\" value=\"");
    push_escaped(text, &spelt);
    text.push_str("\"/>\n");
}

/// XML has no way to hold most control characters, so those are spelt out as on a terminal.
fn push_escaped(text: &mut String, raw: &str) {
    for c in raw.chars() {
        match c {
            '<' => text.push_str("&lt;"),
            '>' => text.push_str("&gt;"),
            '&' => text.push_str("&amp;"),
            '"' => text.push_str("&quot;"),
            '\0'..='\u{1f}' if !matches!(c, '\t' | '\n' | '\r') => cell::push_harmless(text, c),
            '\u{fffe}' | '\u{ffff}' => text.push_str(&format!("\\u{:x}", u32::from(c))),
            c if cell::is_obeyed(c) => text.push_str(&format!("&#{};", u32::from(c))),
            c => text.push(c),
        }
    }
}
