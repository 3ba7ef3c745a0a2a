//! The rows of all files, with what the user should be told of them.

use std::path::PathBuf;

use hindlog_compiler::analyse::computed;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{RelId, TimeKind};
use hindlog_data::rows::Table;

use super::findings::{Fault, Findings};
use super::habits::Lookalike;

#[derive(Debug, Default)]
pub struct Loaded {
    /// By [`RelId`], with the rows in the order of their files. Equal rows are not yet merged.
    pub tables: Vec<Table>,
    /// The program's kind of time, or else that of the events read.
    pub time: Option<TimeKind>,
    pub rows: u64,
    /// By [`RelId`]: whether a file was read for the relation.
    pub sourced: Vec<bool>,
    /// The files that were read. Standard input is not among them.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    /// By [`RelId`]: how many rows equal an earlier one.
    pub merged: Vec<usize>,
    /// By [`RelId`]: how many records its files have, which is what `@row` counts.
    pub records: Vec<u64>,
    /// The lines of raw logs that no relation took.
    pub unmatched: u64,
    pub skipped: Vec<BadRow>,
    /// Each untyped column that holds a decimal as text, with the warning that says where.
    pub decimals: Vec<(RelId, usize, Diagnostic)>,
}

/// A row that [`super::Options::skip_bad_rows`] left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadRow {
    pub file: String,
    pub line: u64,
    pub cause: String,
    pub text: String,
}

impl Loaded {
    /// Adds what the file of that name has for a relation.
    pub(super) fn add(&mut self, rel: RelId, name: &str, found: Findings) {
        let warn = |fault: &Fault| fault.diagnostic(Severity::Warning, name);
        self.warnings.extend(found.warnings.iter().map(warn));
        self.warnings.extend(found.notes.iter().map(|it| it.diagnostic(Severity::Note, name)));
        for doubt in found.doubts {
            let warning = warn(&doubt.warning());
            if doubt.lookalike == Lookalike::Decimal {
                self.decimals.push((rel, doubt.column, warning.clone()));
            }
            self.warnings.push(warning);
        }
        if let Some((first, _)) = found.skipped.first() {
            let count = found.skipped.len();
            let rows =
                if count == 1 { "row was skipped:" } else { "rows were skipped, the first since" };
            let message = format!("{count} bad {rows} {}", first.message);
            self.warnings.push(warn(&Fault { message, ..first.clone() }));
        }
        self.skipped.extend(found.skipped.into_iter().map(|(fault, text)| BadRow {
            file: name.into(),
            line: fault.line.unwrap_or(0),
            cause: fault.message,
            text,
        }));
        self.rows += found.table.len() as u64;
        self.records[rel] += found.records;
        self.tables[rel].extend(found.table);
        self.sourced[rel] = true;
    }

    /// Tells of the lines of one file that none of its relations took. `read` has the findings of each.
    pub(super) fn count_unmatched<'f>(
        &mut self,
        name: &str,
        read: impl Iterator<Item = &'f Findings>,
    ) {
        let each = read.map(|found| found.unmatched.clone());
        let unmatched = each.reduce(|a, b| super::raw::in_both(&a, &b)).unwrap_or_default();
        let Some(first) = unmatched.first() else { return };
        let count: u64 = unmatched.iter().map(|lines| lines.end - lines.start).sum();
        let others = if count == 1 { String::new() } else { format!(", nor {} more", count - 1) };
        let note = Fault::new(format!("no `matching` takes this line{others}")).at(first.start);
        self.warnings.push(note.diagnostic(Severity::Note, name));
        self.unmatched += count;
    }

    /// As text, decimals would drop out of sums, and "9.5" would be more than "10.5".
    pub fn refuse_untyped_decimals(&self, program: &Program) -> Result<(), Vec<Diagnostic>> {
        let errors = self.decimals.iter().filter_map(|(rel, column, warning)| {
            let span = computed::numeric_use(program, *rel, *column)?;
            let name = &program.relations[*rel].columns[*column].name;
            let error = Diagnostic::error(&warning.message).at(span, "this takes it for a number");
            Some(error.help(format!(
                "declare the column `{name}: float`, or `{name}: text` if it is text"
            )))
        });
        let errors: Vec<Diagnostic> = errors.collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}
