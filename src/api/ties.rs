//! A note where a rule tells earlier events from later ones, and the clock is too coarse for that.

use std::collections::HashMap;

use hindlog_compiler::analyse::order::{Ordered, Side, ordered_events};
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

/// So many rows of a relation are looked at.
const SAMPLE: usize = 5_000;
/// Ties are many if they are at least so many, and so many in a hundred.
const MANY: usize = 10;

/// Each sampled row, under its time and key.
fn keyed<'t>(tables: &'t [Table], side: &Side) -> impl Iterator<Item = (Vec<Value>, &'t [Value])> {
    let rows = tables[side.rel].iter().take(SAMPLE).filter(|row| row[0].plain_int().is_none());
    rows.map(|row| ([0].iter().chain(&side.key).map(|&at| row[at]).collect(), row))
}

pub fn note(program: &Program, tables: &[Table]) -> Option<Diagnostic> {
    ordered_events(program).into_iter().find_map(|Ordered { sides: [own, other], rule }| {
        let others: HashMap<_, _> = keyed(tables, &other).collect();
        let is_tied = |(key, row): &(Vec<Value>, &[Value])| {
            others.get(key).is_some_and(|it| own.rel != other.rel || it != row)
        };
        let (tied, sampled) = (keyed(tables, &own).filter(is_tied).count(), tables[own.rel].len().min(SAMPLE));
        (tied >= MANY && 100 * tied >= MANY * sampled).then(|| {
            let name = &program.relations[own.rel].name;
            let message = format!("{tied} of the first {sampled} rows of `{name}` have the time of an event that a rule compares them with");
            Diagnostic::new(Severity::Note, message)
                .at(rule, "to this rule, neither comes before the other")
                .help("`--file-order` puts such events in the order of their file")
        })
    })
}
