//! What was written in a way that another tool may take amiss.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hindlog_calendar::civil::SECOND;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_data::rows::Rows;
use hindlog_data::value::{Value, View};

#[derive(Debug, Default)]
pub struct Remarks {
    has_guard: AtomicBool,
    has_mixed_fractions: AtomicBool,
}

fn has_fraction(value: Value) -> Option<bool> {
    match value.view() {
        View::Datetime(micros) => Some(micros % SECOND != 0),
        _ => None,
    }
}

impl Remarks {
    #[cold]
    pub(super) fn note_guard(&self) {
        // Many threads may get here, and a load does not make them wait for one another.
        if !self.has_guard.load(Relaxed) {
            self.has_guard.store(true, Relaxed);
        }
    }

    pub(super) fn look_at_fractions(&self, rows: &Rows) {
        let is_mixed = |column: usize| {
            let mut values = rows.iter().map(|row| row[column]).filter(|it| *it != Value::NULL);
            let first = values.next().and_then(has_fraction);
            first.is_some_and(|first| values.filter_map(has_fraction).any(|it| it != first))
        };
        if (0..rows.width()).any(is_mixed) {
            self.has_mixed_fractions.store(true, Relaxed);
        }
    }

    pub fn notes(&self) -> Vec<Diagnostic> {
        let all = [
            (
                &self.has_guard,
                "text that a spreadsheet would run as a formula was written with an apostrophe before it",
                "`--no-formula-escape` writes it as it is",
            ),
            (
                &self.has_mixed_fractions,
                "a column has datetimes with a fraction of a second and without, which pandas does not parse unasked",
                "`--fixed-fractions` writes six digits for all",
            ),
        ];
        let made = all.into_iter().filter(|it| it.0.load(Relaxed));
        made.map(|(_, message, help)| Diagnostic::new(Severity::Note, message).help(help)).collect()
    }
}
