//! One listing in aligned columns, for people.

use std::io::{self, Write};

use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::value::{Value, View};
use unicode_width::UnicodeWidthStr;

use super::{Out, cell};

/// A longer cell pushes its own row along, and not the whole column.
const WIDEST: usize = 60;

pub fn write(listing: &Listing, indent: &str, out: &mut Out) -> io::Result<()> {
    if listing.columns.is_empty() {
        return writeln!(out, "{indent}{}", !listing.rows.is_empty());
    }
    let is_open =
        |index, value| listing.timing == Timing::Intervals && index == 1 && value == Value::NULL;
    let spell = |text: &mut String, index: usize, value: Value| {
        text.clear();
        if is_open(index, value) { text.push_str("...") } else { push(text, value) }
    };
    let names: Vec<String> = listing.columns.iter().map(|it| cell::harmless(&it.name)).collect();
    let mut columns: Vec<Column> =
        names.iter().map(|name| Column { width: width(name), numeric: true }).collect();
    let (mut text, mut line) = (String::new(), String::from(indent));
    for row in listing.rows.iter() {
        for (index, (column, &value)) in columns.iter_mut().zip(row).enumerate() {
            spell(&mut text, index, value);
            column.width = column.width.max(width(&text).min(WIDEST));
            column.numeric = column.numeric
                && matches!(value.view(), View::Null | View::Int(_) | View::Float(_));
        }
    }
    let mut end_row = |line: &mut String| {
        line.truncate(line.trim_ascii_end().len());
        line.push('\n');
        out.write_all(line.as_bytes()).map(|()| line.replace_range(.., indent))
    };
    columns.iter().zip(&names).for_each(|(column, name)| column.place(&mut line, name));
    end_row(&mut line)?;
    for row in listing.rows.iter() {
        for (index, (column, &value)) in columns.iter().zip(row).enumerate() {
            spell(&mut text, index, value);
            column.place(&mut line, &text);
        }
        end_row(&mut line)?;
    }
    Ok(())
}

struct Column {
    width: usize,
    /// Numbers line up on the right.
    numeric: bool,
}

impl Column {
    fn place(&self, line: &mut String, text: &str) {
        let spare = self.width.saturating_sub(width(text));
        let before = if self.numeric { spare } else { 0 };
        line.extend(std::iter::repeat_n(' ', before));
        line.push_str(text);
        line.extend(std::iter::repeat_n(' ', spare - before + 2));
    }
}

fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.width() }
}

/// Whether text cannot be taken for another value, or for two cells, without its quotes.
fn is_plain(text: &str) -> bool {
    let mut after_space = false;
    let mut is_ordinary = |c: char| {
        let second_space = std::mem::replace(&mut after_space, c == ' ') && c == ' ';
        !second_space && c != '(' && !cell::is_obeyed(c)
    };
    text.starts_with(char::is_alphabetic)
        && !text.ends_with(char::is_whitespace)
        && text != "null"
        && text.chars().all(&mut is_ordinary)
}

pub fn show(value: Value) -> String {
    let mut text = String::new();
    push(&mut text, value);
    text
}

fn push(out: &mut String, value: Value) {
    match value.view() {
        View::Text(text) if is_plain(&text) => out.push_str(&text),
        View::Int(_) | View::Datetime(_) => cell::push(out, value),
        View::Duration(micros) => push_duration(out, micros),
        _ => cell::push_term(out, value),
    }
}

/// As in `2d3h0.5s`.
fn push_duration(out: &mut String, micros: i64) {
    out.extend((micros < 0).then_some('-'));
    let mut rest = micros.unsigned_abs();
    for (unit, size) in [('d', 86_400_000_000), ('h', 3_600_000_000), ('m', 60_000_000)] {
        if rest >= size {
            out.push_str(itoa::Buffer::new().format(rest / size));
            out.push(unit);
            rest %= size;
        }
    }
    if rest > 0 || micros == 0 {
        cell::push_seconds(out, rest);
        out.push('s');
    }
}
