//! One kind of time, throughout the program and all its inputs.

use hindlog_compiler::schema::TimeKind;

use super::findings::{Fault, Findings, Sign};

/// The kind of time once it is settled, and what settled it.
pub struct Clock(Option<(TimeKind, String)>);

fn phrase(kind: TimeKind) -> &'static str {
    match kind {
        TimeKind::Int => "an integer",
        TimeKind::Datetime => "a datetime",
    }
}

impl Clock {
    pub fn new(program: Option<TimeKind>) -> Clock {
        Clock(program.map(|kind| (kind, "the program's time".into())))
    }

    pub fn kind(&self) -> Option<TimeKind> {
        self.0.as_ref().map(|(kind, _)| *kind)
    }

    /// Adds a fault for the first time in a file that is of the other kind.
    pub fn check(&mut self, file: &str, found: &mut Findings) {
        let signs = [(TimeKind::Int, Sign::IntTime), (TimeKind::Datetime, Sign::DatetimeTime)];
        let sighted = |(kind, sign)| Some((kind, found.sighting(sign)?.clone()));
        let mut seen: Vec<_> = signs.into_iter().filter_map(sighted).collect();
        seen.sort_by_key(|(_, first)| first.line);
        for (kind, first) in seen {
            let (settled, by) =
                self.0.get_or_insert_with(|| (kind, format!("the time at {file}:{}", first.line)));
            if kind != *settled {
                let (cell, kind, settled) = (first.cell, phrase(kind), phrase(*settled));
                let fault = Fault::new(format!("{cell}, {kind}, but {by} is {settled}")).help(
                    "time is one kind throughout: integers, as in `T - 6`, \
                     or datetimes, as in `T - 6h`. Declare a column of epoch numbers `datetime`",
                );
                found.faults.push(fault.at(first.line));
            }
        }
    }
}
