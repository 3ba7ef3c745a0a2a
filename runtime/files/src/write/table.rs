//! One listing in aligned columns, for people.

use std::io::{self, Write};
use std::ops::Range;

use hindlog_compiler::function::Kind;
use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::parallel;
use hindlog_data::value::{Value, View};
use unicode_width::UnicodeWidthStr;

use super::{Out, cell, out};

/// A longer cell pushes its own row along, and not the whole column.
const WIDEST: usize = 60;

pub fn write(listing: &Listing, indent: &str, out: &mut Out) -> io::Result<()> {
    if listing.columns.is_empty() {
        return writeln!(out, "{indent}{}", !listing.rows.is_empty());
    }
    let is_open =
        |index, value| listing.timing == Timing::Intervals && index == 1 && value == Value::NULL;
    let spell = |text: &mut String, index: usize, value: Value| {
        if is_open(index, value) { text.push_str("...") } else { push(text, value) }
    };
    let names: Vec<String> = listing.columns.iter().map(|it| cell::harmless(&it.name)).collect();
    let mut columns: Vec<Column> =
        names.iter().map(|name| Column { width: width(name), numeric: true }).collect();
    let measure = |rows: Range<usize>| {
        let (mut text, mut columns) = (String::new(), vec![Column::EMPTY; names.len()]);
        for row in rows.map(|at| listing.rows.row(at)) {
            for (index, (column, &value)) in columns.iter_mut().zip(row).enumerate() {
                text.clear();
                spell(&mut text, index, value);
                let numeric = matches!(value.kind(), None | Some(Kind::Int | Kind::Float));
                column.fit(Column { width: width(&text).min(WIDEST), numeric });
            }
        }
        columns
    };
    for piece in parallel::map(out::pieces(listing.rows.len()), out.threads, measure) {
        columns.iter_mut().zip(piece).for_each(|(column, cells)| column.fit(cells));
    }
    let mut header = String::new();
    push_line(&mut header, indent, &columns, |text, index| text.push_str(&names[index]));
    out.write_all(header.as_bytes())?;
    out.rows(&listing.rows, |text, _, row| {
        push_line(text, indent, &columns, |text, index| spell(text, index, row[index]));
    })
}

/// `spell` appends the cell of a column.
fn push_line(
    text: &mut String,
    indent: &str,
    columns: &[Column],
    spell: impl Fn(&mut String, usize),
) {
    let line = text.len();
    text.push_str(indent);
    for (index, column) in columns.iter().enumerate() {
        let start = text.len();
        spell(text, index);
        let spare = column.width.saturating_sub(width(&text[start..]));
        let before = if column.numeric { spare } else { 0 };
        (0..before).for_each(|_| text.insert(start, ' '));
        text.extend(std::iter::repeat_n(' ', spare - before + 2));
    }
    text.truncate(line + text[line..].trim_ascii_end().len());
    text.push('\n');
}

#[derive(Clone, Copy)]
struct Column {
    width: usize,
    /// Numbers line up on the right.
    numeric: bool,
}

impl Column {
    const EMPTY: Column = Column { width: 0, numeric: true };

    /// Makes room for more cells.
    fn fit(&mut self, cells: Column) {
        self.width = self.width.max(cells.width);
        self.numeric &= cells.numeric;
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
        View::Int(_) | View::Datetime(_) => {
            out.extend(value.as_instant().into_iter().flat_map(|it| [it.side(), " "]));
            cell::push(out, value)
        }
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
