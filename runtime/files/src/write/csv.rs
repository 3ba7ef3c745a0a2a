//! CSV and TSV that spreadsheets open safely, and that the reader takes back value for value.

use std::io::{self, Write};

use hindlog_calendar::iso::{self, Fraction};
use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::{Listing, Model, Partition};
use hindlog_data::value::{Value, View};

use super::flat::{LABELS, Label, Sink};
use super::{Format, Options, Out, Remarks, Summary, cell, distinct_names, sections};
use crate::read::escape::{ALL_NULL, is_formula};

pub struct Csv<'a, 'b> {
    out: &'a mut Out<'b>,
    dialect: Dialect<'a>,
    /// The header or label being built.
    line: String,
    partitioned: bool,
    numbered: bool,
    /// The columns of all listings, for labelled rows. Those of one name are one column.
    columns: Vec<String>,
}

/// How cells are spelt. Each ends with a separator, and a row's last one becomes the line's end.
#[derive(Clone, Copy)]
struct Dialect<'a> {
    separator: char,
    escape_formulas: bool,
    terminal: bool,
    fraction: Fraction,
    remarks: &'a Remarks,
}

/// Readers guess at separators and trim spaces, so those are quoted too.
#[inline]
fn needs_quotes(text: &str) -> bool {
    text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b'\t' | b';'))
        || text.starts_with(char::is_whitespace)
        || text.ends_with(char::is_whitespace)
        || text.is_empty()
        || text == ALL_NULL
}

fn end_row(line: &mut String) {
    line.pop();
    line.push('\n');
}

impl Dialect<'_> {
    fn look_at(self, listing: &Listing) {
        if self.fraction == Fraction::AsNeeded && !self.terminal {
            self.remarks.look_at_fractions(&listing.rows);
        }
    }

    #[inline]
    fn text(self, line: &mut String, text: &str) {
        let is_guarded = self.escape_formulas && is_formula(text);
        let shown = self.terminal.then(|| cell::harmless(text));
        let text = shown.as_deref().unwrap_or(text);
        let is_quoted = needs_quotes(text);
        if is_quoted {
            line.push('"');
        }
        if is_guarded {
            line.push('\'');
            self.remarks.note_guard();
        }
        if is_quoted {
            // Each quote ends one part and starts the next.
            let mut start = 0;
            for quote in memchr::memchr_iter(b'"', text.as_bytes()) {
                line.push_str(&text[start..=quote]);
                start = quote;
            }
            line.push_str(&text[start..]);
            line.push('"');
        } else {
            line.push_str(text);
        }
        line.push(self.separator);
    }

    #[inline]
    fn value(self, line: &mut String, value: Value, declared: Option<ColumnType>) {
        let as_term = declared == Some(ColumnType::Term);
        match value.view() {
            View::Text(text) if !as_term => self.text(line, &text),
            View::Null | View::Int(_) | View::Float(_) => self.bare(line, value),
            View::Datetime(micros) if !as_term => {
                iso::push(line, micros, self.fraction);
                line.push(self.separator);
            }
            View::Duration(_) if !as_term => self.bare(line, value),
            _ => {
                let mut term = String::with_capacity(64);
                cell::push_term(&mut term, value);
                self.text(line, &term);
            }
        }
    }

    #[inline]
    fn bare(self, line: &mut String, value: Value) {
        cell::push(line, value);
        line.push(self.separator);
    }
}

impl<'a, 'b> Csv<'a, 'b> {
    pub fn new(options: &'a Options, out: &'a mut Out<'b>) -> Self {
        let Options { format, escape_formulas, terminal, fraction, ref remarks, .. } = *options;
        let separator = if format == Format::Tsv { '\t' } else { ',' };
        let dialect = Dialect { separator, escape_formulas, terminal, fraction, remarks };
        let (line, columns) = (String::new(), Vec::new());
        Csv { out, dialect, line, partitioned: false, numbered: false, columns }
    }

    fn text(&mut self, text: &str) {
        self.dialect.text(&mut self.line, text);
    }

    fn end_row(&mut self) -> io::Result<()> {
        end_row(&mut self.line);
        self.out.write_all(std::mem::take(&mut self.line).as_bytes())
    }

    fn label(&mut self, label: Label) {
        if self.partitioned {
            self.dialect.value(&mut self.line, label.partition.unwrap_or(Value::NULL), None);
        }
        if self.numbered {
            let number = label.model.map_or(Value::NULL, |number| Value::int(number as i64));
            self.dialect.bare(&mut self.line, number);
        }
        self.text(label.kind);
    }

    /// A row that is only a label.
    fn remark(&mut self, partition: Option<Value>, kind: &'static str) -> io::Result<()> {
        self.label(Label { partition, model: None, kind });
        self.line.extend(std::iter::repeat_n(self.dialect.separator, 1 + self.columns.len()));
        self.end_row()
    }
}

impl Sink for Csv<'_, '_> {
    fn plain(&mut self, listing: &Listing) -> io::Result<()> {
        if listing.columns.is_empty() {
            return write!(
                self.out,
                "holds\n{}",
                if listing.rows.is_empty() { "" } else { "true\n" }
            );
        }
        distinct_names(&listing.columns, &[]).iter().for_each(|name| self.text(name));
        self.end_row()?;
        let dialect = self.dialect;
        dialect.look_at(listing);
        self.out.rows(&listing.rows, |line, _, row| {
            if row.iter().all(|&value| value == Value::NULL) {
                line.push_str(ALL_NULL);
            }
            for (&value, column) in row.iter().zip(&listing.columns) {
                dialect.value(line, value, column.declared);
            }
            end_row(line);
        })
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        let gap = self.dialect.separator;
        let (name, cost) =
            summary.cost.map(|it| (format!("{gap}cost"), format!("{gap}{it}"))).unwrap_or_default();
        writeln!(
            self.out,
            "count{gap}complete{name}\n{}{gap}{}{cost}",
            summary.count,
            summary.limit.is_none()
        )
    }

    fn begin(&mut self, partitioned: bool, numbered: bool, first: &Model) -> io::Result<()> {
        let mut columns = Vec::new();
        for listing in sections(first).into_iter().flat_map(|(_, listings)| listings) {
            let mut names = distinct_names(&listing.columns, &LABELS);
            names.retain(|name| !columns.contains(name));
            columns.append(&mut names);
        }
        let labels = LABELS.into_iter().zip([partitioned, numbered, true, true]);
        labels.filter(|(_, shown)| *shown).for_each(|(name, _)| self.text(name));
        columns.iter().for_each(|name| self.text(name));
        (self.partitioned, self.numbered, self.columns) = (partitioned, numbered, columns);
        self.end_row()
    }

    fn partition(&mut self, _: &Partition) -> io::Result<()> {
        Ok(())
    }

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()> {
        let names = distinct_names(&listing.columns, &LABELS);
        let place = |column| names.iter().position(|name| name == column);
        let places: Vec<Option<usize>> = self.columns.iter().map(place).collect();
        debug_assert_eq!(places.iter().flatten().count(), names.len());
        self.label(label);
        self.text(&listing.name);
        let (dialect, start) = (self.dialect, std::mem::take(&mut self.line));
        dialect.look_at(listing);
        self.out.rows(&listing.rows, |line, _, row| {
            line.push_str(&start);
            for &place in &places {
                match place {
                    Some(index) => dialect.value(line, row[index], listing.columns[index].declared),
                    None => line.push(dialect.separator),
                }
            }
            end_row(line);
        })
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        if self.partitioned {
            summary
                .rejected_partitions()
                .try_for_each(|it| self.remark(it.partition, "rejected"))?;
            summary
                .runaways
                .iter()
                .try_for_each(|it| self.remark(Some(it.partition), "runaway"))?;
        }
        if summary.limit.is_some() { self.remark(None, "incomplete") } else { Ok(()) }
    }
}
