//! The JSON document, written as the models come.

use std::io::{self, Write};

use hindlog_compiler::cost::Cost;
use hindlog_data::outcome::{Content, Listing, Model, Partition, Rejection, Runaway};
use hindlog_data::value::{Value, View};

use super::{Out, Summary, cell, sections};

pub(super) fn write(content: Content, summary: &mut Summary, out: &mut Out) -> io::Result<()> {
    write!(out, "{{\"count\": \"{}\"{},\n ", summary.count, cost_member(summary.cost))?;
    match content {
        Content::Count => {}
        Content::Models { models, .. } => {
            let cost = summary.cost;
            write_models(summary.draw(models).map(|(_, model)| model), cost, out)?;
            out.write_all(b",\n ")?;
        }
        Content::Certain(model) => write_view("certain", &model, out)?,
        Content::Possible(model) => write_view("possible", &model, out)?,
        Content::Partitions(partitions) => {
            out.write_all(b"\"partitions\": [")?;
            for (index, partition) in partitions.into_iter().enumerate() {
                write!(out, "{}\n  {{{},\n  ", comma(index), partition_members(&partition))?;
                write_models(partition.models.into_iter(), partition.cost, out)?;
                out.write_all(b"}")?;
            }
            out.write_all(b"],\n ")?;
        }
    }
    // These come last, since a limit may be met among the models.
    writeln!(out, "{}}}", closing_members(summary, "\n  "))
}

pub fn comma(index: usize) -> &'static str {
    if index == 0 { "" } else { "," }
}

fn write_view(key: &str, model: &Model, out: &mut Out) -> io::Result<()> {
    write!(out, "\"{key}\":\n  ")?;
    write_model(model, None, out)?;
    out.write_all(b",\n ")
}

fn write_models(
    models: impl Iterator<Item = Model>,
    cost: Option<Cost>,
    out: &mut Out,
) -> io::Result<()> {
    out.write_all(b"\"models\": [")?;
    for (index, model) in models.enumerate() {
        write!(out, "{}\n  ", comma(index))?;
        write_model(&model, cost, out)?;
    }
    out.write_all(b"]")
}

fn write_model(model: &Model, cost: Option<Cost>, out: &mut Out) -> io::Result<()> {
    for (index, (section, listings)) in sections(model).into_iter().enumerate() {
        write!(out, "{}\"{}\": {{", if index == 0 { "{" } else { ",\n   " }, section.key)?;
        for (index, listing) in listings.iter().filter(|it| !it.rows.is_empty()).enumerate() {
            write!(out, "{}\n    {}: [", comma(index), string(&listing.name))?;
            write_rows(listing, out)?;
            out.write_all(b"]")?;
        }
        out.write_all(b"}")?;
    }
    write!(out, "{}}}", cost_member(cost))
}

fn write_rows(listing: &Listing, out: &mut Out) -> io::Result<()> {
    out.rows(&listing.rows, |text, index, row| {
        text.push_str(comma(index));
        text.push_str("\n     ");
        push_array(text, row);
    })
}

pub fn partition_members(partition: &Partition) -> String {
    let Partition { key, count, cost, more, .. } = partition;
    format!(
        "\"partition\": {}, \"count\": \"{count}\"{}, \"more\": {more}",
        value(*key),
        cost_member(*cost)
    )
}

/// With the comma before it. Nothing if no cost is known.
pub fn cost_member(cost: Option<Cost>) -> String {
    cost.map(|cost| format!(", \"cost\": {cost}")).unwrap_or_default()
}

/// What is known only at the end. `gap` comes before each rejection.
pub(super) fn closing_members(summary: &Summary, gap: &str) -> String {
    let mut out = format!("\"complete\": {}, \"more\": {}", summary.is_complete(), summary.more);
    if let Some(limit) = &summary.limit {
        out += &format!(", \"limit\": {}", string(&limit.message));
    }
    if let Some(whole) = summary.rejected.iter().find(|it| it.partition.is_none()) {
        out += &format!(", \"failure\": {}", rejection(whole));
    }
    if !summary.runaways.is_empty() {
        let runaways =
            Vec::from_iter(summary.runaways.iter().map(|it| format!("{gap}{}", runaway(it))));
        out += &format!(", \"runaways\": [{}]", runaways.join(","));
    }
    out += ", \"rejected\": [";
    for (index, rejected) in summary.rejected_partitions().enumerate() {
        out += &format!("{}{gap}{}", comma(index), rejection(rejected));
    }
    out + "]"
}

fn runaway(Runaway { partition, limit, bound }: &Runaway) -> String {
    let bound = bound.map(|bound| format!("\"bound\": {bound}, ")).unwrap_or_default();
    format!(
        "{{\"partition\": {}, {bound}\"limit\": {}}}",
        value(*partition),
        string(&limit.message)
    )
}

fn rejection(rejection: &Rejection) -> String {
    let key = rejection.partition.map(|key| format!("\"partition\": {}, ", value(key)));
    let (time, rule) = (value(rejection.time.unwrap_or(Value::NULL)), string(&rejection.rule));
    format!("{{{}\"time\": {time}, \"rule\": {rule}}}", key.unwrap_or_default())
}

pub fn value(value: Value) -> String {
    let mut out = String::new();
    push_value(&mut out, value);
    out
}

pub fn string(text: &str) -> String {
    let mut out = String::new();
    push_string(&mut out, text);
    out
}

fn push_array(out: &mut String, values: &[Value]) {
    out.push('[');
    for (index, &value) in values.iter().enumerate() {
        out.push_str(if index == 0 { "" } else { ", " });
        push_value(out, value);
    }
    out.push(']');
}

pub fn push_value(out: &mut String, value: Value) {
    match value.view() {
        View::Null => out.push_str("null"),
        View::Int(_) | View::Float(_) => cell::push(out, value),
        View::Text(text) => push_string(out, &text),
        View::Datetime(_) | View::Duration(_) => {
            out.push('"');
            cell::push(out, value);
            out.push('"');
        }
        View::Compound(name, args) => {
            out.push_str("{\"term\": ");
            push_string(out, name);
            out.push_str(", \"args\": ");
            push_array(out, args);
            out.push('}');
        }
        View::Set(members) => {
            out.push_str("{\"set\": ");
            push_array(out, members);
            out.push('}');
        }
    }
}

/// Escapes more than JSON demands, so that a terminal may be shown it.
fn push_string(out: &mut String, text: &str) {
    out.push('"');
    if cell::needs_no_escapes(text) {
        out.push_str(text);
    } else {
        for c in text.chars() {
            out.extend(matches!(c, '"' | '\\').then_some('\\'));
            cell::push_harmless(out, c);
        }
    }
    out.push('"');
}
