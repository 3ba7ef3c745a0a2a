//! What a reader makes of a file, or of a piece of one.

use hindlog_compiler::constant::write_text;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};

use crate::rows::Table;

/// A file is given up after this many faults.
pub const MAX_FAULTS: usize = 10;

/// Something wrong, or worth a warning, in a file.
#[derive(Clone, Debug)]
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

    pub fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    pub fn diagnostic(&self, severity: Severity, file: &str) -> Diagnostic {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        let diagnostic = Diagnostic::new(severity, format!("{file}{line}: {}", self.message));
        Diagnostic { help: self.help.clone(), ..diagnostic }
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
    UntypedDecimal,
}

/// The first cell that showed a [`Sign`].
#[derive(Clone, Debug)]
pub struct Sighting {
    pub line: u64,
    /// As [`holds`] words it.
    pub cell: String,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub table: Table,
    pub faults: Vec<Fault>,
    pub warnings: Vec<Fault>,
    /// The line breaks that were passed.
    pub lines: u64,
    sightings: [Option<Sighting>; 6],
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

    /// Adds the piece that comes next in the file, and which counted its lines from 1.
    pub fn append(&mut self, piece: Findings) {
        let before = self.lines;
        let moved = |fault: Fault| Fault { line: fault.line.map(|line| line + before), ..fault };
        self.table.extend(piece.table);
        self.faults.extend(piece.faults.into_iter().map(moved));
        self.warnings.extend(piece.warnings.into_iter().map(moved));
        for (first, later) in self.sightings.iter_mut().zip(piece.sightings) {
            *first = first.take().or(later.map(|it| Sighting { line: it.line + before, ..it }));
        }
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
