//! What a reader makes of a file, or of a piece of one.

use std::ops::Range;

use hindlog_compiler::constant::write_text;
use hindlog_compiler::diagnostic::{Diagnostic, Origin, Severity};
use hindlog_compiler::schema::Relation;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::Options;
use super::cell::Field;
use super::dates::years::{Undated, Years};
use super::dates::{self, Undecided};
use super::habits::{Doubt, Lookalike};

/// A file is given up after this many faults.
pub const MAX_FAULTS: usize = 10;

/// Something wrong, or worth a warning, in a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    /// Counted from 1. `None` where the file as a whole is at fault.
    pub line: Option<u64>,
    pub message: String,
    pub help: Option<String>,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Fault {
        Fault { line: None, message: message.into(), help: None }
    }

    pub fn at(self, line: u64) -> Fault {
        Fault { line: Some(line), ..self }
    }

    /// Moves it down by the `lines` that came before its piece of the file.
    pub fn after(self, lines: u64) -> Fault {
        Fault { line: self.line.map(|line| line + lines), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    pub fn diagnostic(&self, severity: Severity, file: &str) -> Diagnostic {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        let diagnostic = Diagnostic::new(severity, format!("{file}{line}: {}", self.message));
        let origin = Some(Box::new(Origin { file: file.into(), line: self.line }));
        Diagnostic { help: self.help.clone(), origin, ..diagnostic }
    }
}

/// What is fine in a single cell, but may not be beside the rest of the input.
#[derive(Clone, Copy)]
pub enum Sign {
    IntTime,
    DatetimeTime,
    DecimalPoint,
    DecimalComma,
    OuterSpace,
    DayFirst,
    MonthFirst,
    DayOrMonthFirst,
    Yearless,
    RepeatedHour,
    /// A quoted cell whose lines look like rows.
    SwallowedRows,
    /// In a raw log.
    BadBytes,
}

/// The first cell that showed a [`Sign`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sighting {
    pub line: u64,
    /// As [`holds`] words it.
    pub cell: String,
}

/// Where a row is in its file.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub line: u64,
    pub record: u64,
}

/// What concerns single rows is not sent to other processes.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    #[serde(skip)]
    pub table: Table,
    pub faults: Vec<Fault>,
    pub warnings: Vec<Fault>,
    pub notes: Vec<Fault>,
    /// The line breaks that were passed.
    pub lines: u64,
    /// The records that were passed: the relation's or not, and sound or not.
    pub records: u64,
    /// The rows that were accepted.
    #[serde(skip)]
    pub rows: usize,
    /// If the table is only this process's share, the rows of all processes.
    pub shared_rows: Option<usize>,
    /// One for each row, where the options ask for that.
    #[serde(skip)]
    pub places: Vec<Place>,
    /// The rows that were skipped, each with its first fault.
    pub skipped: Vec<(Fault, String)>,
    pub doubts: Vec<Doubt>,
    /// The lines of a raw log that `matching` did not take, in order.
    #[serde(skip)]
    pub unmatched: Vec<Range<u64>>,
    #[serde(skip)]
    pub undated: Vec<Undated>,
    #[serde(skip)]
    pub undecided: Vec<Undecided>,
    /// Whether the rows came with their `@row` columns filled.
    pub states_numbers: bool,
    /// The file's columns that can be read, where the options ask for them.
    pub names: Vec<String>,
    sightings: [Option<Sighting>; Sign::BadBytes as usize + 1],
}

impl Findings {
    pub fn is_hopeless(&self) -> bool {
        self.faults.len() >= MAX_FAULTS
    }

    pub fn sighting(&self, sign: Sign) -> Option<&Sighting> {
        self.sightings[sign as usize].as_ref()
    }

    #[inline]
    pub fn sight(&mut self, sign: Sign, sighting: impl FnOnce() -> Sighting) {
        self.sightings[sign as usize].get_or_insert_with(sighting);
    }

    /// Notes the text of an untyped cell, if it looks like something else.
    #[inline]
    pub fn doubt(&mut self, field: &Field, text: &str, line: u64) {
        if let Some(lookalike) = Lookalike::of(text).filter(|it| !self.has_doubt(field.column, *it))
        {
            let first = Sighting { line, cell: holds(&field.name, text) };
            self.doubts.push(Doubt { column: field.column, lookalike, first });
        }
    }

    fn has_doubt(&self, column: usize, lookalike: Lookalike) -> bool {
        self.doubts.iter().any(|it| (it.column, it.lookalike) == (column, lookalike))
    }

    pub fn pass_over(&mut self, lines: Range<u64>) {
        match self.unmatched.last_mut() {
            Some(last) if last.end == lines.start => last.end = lines.end,
            _ => self.unmatched.push(lines),
        }
    }

    /// What the next piece of a growing file is added to.
    pub fn carried(&self) -> Findings {
        Findings { lines: self.lines, sightings: self.sightings.clone(), ..Findings::default() }
    }

    /// Counts the latest record as a row.
    #[inline]
    pub fn accept(&mut self, line: u64, options: &Options) {
        self.rows += 1;
        if options.traced {
            self.places.push(Place { line, record: self.records });
        }
    }

    /// Drops the latest record, whose faults are those after the first `sound`.
    #[cold]
    pub fn reject(&mut self, sound: usize, text: &str, options: &Options) {
        self.undecided.truncate(self.undecided.partition_point(|it| it.row < self.rows));
        self.undated.truncate(self.undated.partition_point(|it| it.row < self.rows));
        if options.skip_bad_rows {
            self.skipped.extend(self.faults.drain(sound..).next().map(|it| (it, text.into())));
        }
    }

    /// Does what takes the whole file. Earlier files for the relation had `before` records.
    pub fn review(&mut self, relation: &Relation, before: u64, options: &Options) {
        Years::default().settle(&mut [self], options);
        dates::settle(self, options);
        if let Some(first) = self.sighting(Sign::RepeatedHour) {
            let message =
                format!("{}, which the clocks showed twice; the earlier is taken", first.cell);
            self.warnings.push(Fault::new(message).at(first.line));
        }
        let unfilled = !self.states_numbers;
        for column in
            (0..relation.arity()).filter(|&at| unfilled && relation.columns[at].is_row_number)
        {
            let numbers = self.places.iter().map(|it| Value::int((before + it.record) as i64));
            self.table.set_cells(numbers.enumerate().map(|(row, it)| (row, column, it)));
            if let Some(first) =
                self.places.first().filter(|_| column == 0 && relation.class.is_timed())
            {
                let sighting =
                    Sighting { line: first.line, cell: "the time is the row's number".into() };
                self.sight(Sign::IntTime, || sighting);
            }
        }
    }

    pub fn warn_if_none_selected(&mut self, relation: &Relation) {
        let selects = relation.filter.pattern.is_some() || relation.filter.wanted.is_some();
        if self.shared_rows.unwrap_or(self.rows) == 0 && self.records > 0 && selects {
            let message = format!("nothing in this file is selected for `{}`", relation.name);
            self.warnings.push(Fault::new(message).help("check its `matching` or `where`"));
        }
    }

    /// Adds the piece that comes next in the file, and which counted its lines from 1.
    pub fn append(&mut self, piece: Findings) {
        let before = self.lines;
        let moved = |fault: Fault| fault.after(before);
        self.table.extend(piece.table);
        self.faults.extend(piece.faults.into_iter().map(moved));
        self.warnings.extend(piece.warnings.into_iter().map(moved));
        for (first, later) in self.sightings.iter_mut().zip(piece.sightings) {
            *first = first.take().or(later.map(|it| Sighting { line: it.line + before, ..it }));
        }
        let place = |it: &Place| Place { line: it.line + before, record: it.record + self.records };
        self.places.extend(piece.places.iter().map(place));
        self.skipped.extend(piece.skipped.into_iter().map(|(fault, text)| (moved(fault), text)));
        for mut doubt in piece.doubts {
            if !self.has_doubt(doubt.column, doubt.lookalike) {
                doubt.first.line += before;
                self.doubts.push(doubt);
            }
        }
        piece.unmatched.iter().for_each(|it| self.pass_over(it.start + before..it.end + before));
        let dated = |it: Undated| Undated { row: it.row + self.rows, line: it.line + before, ..it };
        self.undated.extend(piece.undated.into_iter().map(dated));
        for mut cell in piece.undecided {
            (cell.row, cell.line) = (cell.row + self.rows, cell.line + before);
            self.undecided.push(cell);
        }
        self.states_numbers |= piece.states_numbers;
        self.records += piece.records;
        self.rows += piece.rows;
        self.lines += piece.lines;
    }
}

impl From<Fault> for Findings {
    fn from(fault: Fault) -> Findings {
        Findings { faults: vec![fault], ..Findings::default() }
    }
}

/// A file's text for a message: in quotes, of modest length, and harmless to a terminal.
pub fn quoted(text: &str) -> String {
    let mut short: String = text.chars().take(60).collect();
    if short.len() < text.len() {
        short.push('…');
    }
    let mut shown = String::new();
    let _ = write_text(&mut shown, &short);
    if shown.starts_with('"') { shown } else { format!("\"{shown}\"") }
}

/// Names a cell in a message.
pub fn holds(column: &str, text: &str) -> String {
    match text {
        "" => format!("column `{column}` is empty"),
        _ => format!("column `{column}` holds {}", quoted(text)),
    }
}
