//! One piece of a file to rows. This is the loop that reading spends its time in.

use hindlog_compiler::schema::ColumnType;
use hindlog_data::value::Value;

use super::layout::Layout;
use super::record::{Cell, Records};
use crate::read::blocks::Blocks;
use crate::read::cell::{Field, time_sign};
use crate::read::findings::{Fault, Findings, Sighting, Sign, holds, quoted};
use crate::read::records::join;
use crate::read::{Options, encoding, escape, habits};

pub fn parse(piece: &[u8], layout: &Layout, options: &Options) -> Findings {
    let lines = encoding::line_breaks(piece);
    let blocks = Blocks::new(layout.arity, Some(lines as usize + 1));
    let mut parser = Parser { layout, options, line: 1, blocks, found: Findings::default() };
    match encoding::text(piece, true) {
        Ok(text) => parser.records(text),
        Err(fault) => parser.found.faults.push(fault),
    }
    parser.found.lines = lines;
    parser.found
}

struct Parser<'a> {
    layout: &'a Layout,
    options: &'a Options,
    line: u64,
    blocks: Blocks,
    found: Findings,
}

impl<'a> Parser<'a> {
    fn records(&mut self, text: &'a str) {
        let layout = self.layout;
        let (mut records, mut cells) = (Records::new(text, layout.dialect), Vec::new());
        let is_plain = layout.fields.iter().all(|field| field.is_plain(self.options));
        let mut start = 0;
        while !self.found.is_hopeless()
            && let Some(result) = records.next(&mut cells)
        {
            let sound = self.found.faults.len();
            if records.line > self.line + 1 {
                self.look_for_swallowed_rows(&text[start..records.offset]);
            }
            match result.map_err(|flaw| flaw.fault()).and_then(|()| self.is_row(&mut cells)) {
                Ok(true) => {
                    for (field, &place) in layout.fields.iter().zip(&layout.places) {
                        self.blocks.row[field.column] = match is_plain {
                            true => self.value(field, cells[place]),
                            false => self.prepared_value(field, &cells),
                        };
                    }
                    self.found.records += 1;
                    if self.found.faults.len() == sound {
                        self.blocks.accept(&mut self.found.table);
                        self.found.accept(self.line, self.options);
                    }
                }
                Ok(false) => {}
                Err(fault) => {
                    self.found.records += 1;
                    self.found.faults.push(fault.at(self.line));
                }
            }
            // A stray quote may have swallowed sound rows, so that is never one row to skip.
            if self.found.faults.len() > sound {
                self.blocks.reject();
                let raw = text[start..records.offset].trim_end_matches(['\n', '\r']);
                if result.is_ok() || !raw.contains(['\n', '\r']) && records.offset < text.len() {
                    self.found.reject(sound, raw, self.options);
                }
            }
            (self.line, start) = (records.line, records.offset);
        }
        self.blocks.end_block(&mut self.found.table);
    }

    /// A stray quote makes one record of several lines, each with the separators of a whole row.
    #[cold]
    fn look_for_swallowed_rows(&mut self, record: &str) {
        let Layout { dialect, width, .. } = *self.layout;
        let cells = |line: &str| line.split(char::from(dialect.separator)).count();
        let mut lines = record.split(['\n', '\r']).filter(|line| !line.is_empty());
        if width > 1
            && lines.clone().count() > 1
            && lines.all(|line| cells(line) == width && line.contains(char::is_alphanumeric))
        {
            let line = self.line;
            self.found
                .sight(Sign::SwallowedRows, || Sighting { line, cell: "a quoted cell".into() });
        }
    }

    /// `false` for a blank row, and for one that `where` leaves out.
    #[inline]
    fn is_row(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<bool, Fault> {
        let Layout { width, filled, quotes_all, ref wanted, ref added, .. } = *self.layout;
        let is_empty = |cell: &Cell| cell.is_blank() && (quotes_all || !cell.quoted);
        if cells.iter().all(is_empty) {
            return Ok(false);
        }
        if cells.len() != width || !cells[filled.min(width)..].iter().all(is_empty) {
            return Err(ragged(cells, if cells.len() == width { filled } else { width }));
        }
        if cells[0].raw == escape::ALL_NULL && !cells[0].quoted && cells[1..].iter().all(is_empty) {
            cells[0].raw = "";
        }
        if self.layout.arity == 0 && wanted.is_none() && cells[0].raw != "true" {
            return Err(Fault::new("a relation without columns has only the row `true`"));
        }
        cells.extend(added.iter().map(|raw| Cell { raw, quoted: false }));
        if wanted.as_ref().is_some_and(|(cell, text)| cells[*cell].text().trim() != text) {
            self.found.records += 1;
            return Ok(false);
        }
        Ok(true)
    }

    /// For a field that has several cells or truth values, and where some words mean `null`.
    #[inline(never)]
    fn prepared_value(&mut self, field: &Field, cells: &[Cell]) -> Value {
        let (layout, options) = (self.layout, self.options);
        let mut parts =
            layout.places[field.cells.clone()].iter().map(|&place| match cells[place] {
                cell if (!cell.quoted || layout.quotes_all) && options.is_null(cell.raw) => {
                    Cell { raw: "", quoted: false }
                }
                cell => cell,
            });
        let Some(first) = parts.next() else { return Value::NULL };
        if field.cells.len() == 1 && !field.is_truth {
            return self.value(field, first);
        }
        let text = parts.fold(first.text(), |text, part| join(&text, &part.text()).into());
        match if field.is_truth { habits::truth(&text) } else { Some(&*text) } {
            Some(raw) => self.value(field, Cell { raw, quoted: false }),
            None => {
                self.found.faults.push(field.not_a_truth(&text).at(self.line));
                Value::NULL
            }
        }
    }

    /// A cell that is at fault gives `null`, so that the rest of its row is checked too.
    #[inline(always)]
    fn value(&mut self, field: &Field, cell: Cell) -> Value {
        let slot = field.slot;
        let text = cell.text();
        let mut text = if self.layout.padded && !cell.quoted { text.trim() } else { &text };
        let is_text = slot.takes_all() && slot.declared.is_some();
        if self.options.escape_formulas
            && let Some(formula) = escape::unguarded(text)
        {
            if slot.takes_all() {
                return Value::text(formula);
            }
            text = formula;
        }
        let value = match slot.declared {
            _ if slot.reads_as_text(text) || is_text && cell.quoted && !self.layout.quotes_all => {
                Some(self.blocks.text(field.column, text))
            }
            Some(ColumnType::Float) if self.layout.dialect.separator == b';' && !slot.is_time => {
                self.decimal(field, text)
            }
            _ => slot.parse(text),
        };
        let Some(value) = value.or_else(|| self.unusual(field, text)) else { return Value::NULL };
        if slot.is_time {
            self.sight(time_sign(value), field, text);
        } else if slot.declared.is_none() && value.plain_int().is_none() {
            match text.as_bytes() {
                [b' ', ..] | [.., b' '] if !cell.quoted => {
                    self.sight(Sign::OuterSpace, field, text)
                }
                _ => self.found.doubt(field, text, self.line),
            }
        }
        value
    }

    #[cold]
    fn unusual(&mut self, field: &Field, text: &str) -> Option<Value> {
        let read = habits::read(field, text, self.line, self.options, &mut self.found);
        read.map_err(|fault| self.found.faults.push(fault.at(self.line))).ok()
    }

    /// Semicolons separate cells where the comma is the decimal mark.
    fn decimal(&mut self, field: &Field, text: &str) -> Option<Value> {
        let value = field.slot.parse(&text.replacen(',', ".", 1))?;
        if text.contains(',') {
            self.sight(Sign::DecimalComma, field, text);
        } else if text.trim().split_once('.').is_some_and(|(_, digits)| digits.len() == 3) {
            self.sight(Sign::DecimalPoint, field, text);
        }
        Some(value)
    }

    #[inline]
    fn sight(&mut self, sign: Sign, field: &Field, text: &str) {
        let line = self.line;
        self.found.sight(sign, || Sighting { line, cell: holds(&field.name, text) });
    }
}

#[cold]
fn ragged(cells: &[Cell], expected: usize) -> Fault {
    let shown: Vec<String> = cells.iter().take(8).map(|cell| quoted(&cell.text())).collect();
    let (count, more) = (cells.len(), if cells.len() > shown.len() { ", …" } else { "" });
    let noun = if count == 1 { "cell" } else { "cells" };
    Fault::new(format!("this row has {count} {noun}, not {expected}: {}{more}", shown.join(", ")))
        .help("a cell that holds a separator or a line break stands in double quotes")
}
