//! CSV and TSV that spreadsheets open safely, and that the reader takes back value for value.

use std::io::{self, Write};

use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::{Listing, Model, Partition};
use hindlog_data::value::{Value, View};

use super::flat::{LABELS, Label, Sink};
use super::{Format, Options, Out, Summary, cell, distinct_names, sections};
use crate::read::escape::{ALL_NULL, is_formula};

pub struct Csv<'a, 'b> {
    out: &'a mut Out<'b>,
    options: &'a Options,
    /// The row being built. Each cell ends with a separator, and the last one becomes the line's end.
    line: String,
    separator: char,
    partitioned: bool,
    numbered: bool,
    /// The columns of all listings, for labelled rows. Those of one name are one column.
    columns: Vec<String>,
}

/// Readers guess at separators and trim spaces, so those are quoted too.
fn needs_quotes(text: &str) -> bool {
    text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b'\t' | b';'))
        || text.trim().len() < text.len()
        || text.is_empty()
        || text == ALL_NULL
}

impl<'a, 'b> Csv<'a, 'b> {
    pub fn new(options: &'a Options, out: &'a mut Out<'b>) -> Self {
        let (line, columns) = (String::new(), Vec::new());
        let separator = if options.format == Format::Tsv { '\t' } else { ',' };
        Csv { out, options, line, separator, partitioned: false, numbered: false, columns }
    }

    fn text(&mut self, text: &str) {
        let guard = if self.options.escape_formulas && is_formula(text) { "'" } else { "" };
        let shown = self.options.terminal.then(|| cell::harmless(text));
        let text = shown.as_deref().unwrap_or(text);
        if needs_quotes(text) {
            self.line.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
        } else {
            self.line.extend([guard, text]);
        }
        self.line.push(self.separator);
    }

    #[inline]
    fn value(&mut self, value: Value, declared: Option<ColumnType>) {
        let as_term = declared == Some(ColumnType::Term);
        match value.view() {
            View::Text(text) if !as_term => self.text(&text),
            View::Null | View::Int(_) | View::Float(_) => self.bare(value),
            View::Datetime(_) | View::Duration(_) if !as_term => self.bare(value),
            _ => self.text(&value.to_string()),
        }
    }

    #[inline]
    fn bare(&mut self, value: Value) {
        cell::push(&mut self.line, value);
        self.line.push(self.separator);
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.line.pop();
        self.line.push('\n');
        let written = self.out.write_all(self.line.as_bytes());
        self.line.clear();
        written
    }

    fn label(&mut self, label: Label) {
        if self.partitioned {
            self.value(label.partition.unwrap_or(Value::NULL), None);
        }
        if self.numbered {
            self.bare(label.model.map_or(Value::NULL, |number| Value::int(number as i64)));
        }
        self.text(label.kind);
    }

    /// A row that is only a label.
    fn remark(&mut self, partition: Option<Value>, kind: &'static str) -> io::Result<()> {
        self.label(Label { partition, model: None, kind });
        self.line.extend(std::iter::repeat_n(self.separator, 1 + self.columns.len()));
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
        for row in listing.rows.iter() {
            if row.iter().all(|&value| value == Value::NULL) {
                self.line.push_str(ALL_NULL);
            }
            for (&value, column) in row.iter().zip(&listing.columns) {
                self.value(value, column.declared);
            }
            self.end_row()?;
        }
        Ok(())
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        let gap = self.separator;
        writeln!(self.out, "count{gap}complete\n{}{gap}{}", summary.count, summary.limit.is_none())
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
        let start = std::mem::take(&mut self.line);
        for row in listing.rows.iter() {
            self.line.push_str(&start);
            for &place in &places {
                match place {
                    Some(index) => self.value(row[index], listing.columns[index].declared),
                    None => self.line.push(self.separator),
                }
            }
            self.end_row()?;
        }
        Ok(())
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        if self.partitioned {
            summary
                .rejected_partitions()
                .try_for_each(|it| self.remark(it.partition, "rejected"))?;
        }
        if summary.limit.is_some() { self.remark(None, "incomplete") } else { Ok(()) }
    }
}
