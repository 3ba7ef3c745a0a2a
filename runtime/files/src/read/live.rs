//! One line of a live stream, typed as a file's rows are.

use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::schema::{RelId, Relation};
use hindlog_data::value::Value;

use super::clock::Clock;
use super::findings::{Fault, Findings};
use super::json::{self, object::Object};
use super::records::Collector;
use super::{Options, facts, locate};

/// Reads a fact, or a JSON object whose `relation` names an input and whose other members, or
/// those of its `row`, are the columns. `None` for a blank line, a comment, or a record that the
/// relation's `where` leaves out. `number` is the line's place in `stream`, and its `@row`.
pub fn parse_line(
    relations: &[Relation],
    line: &str,
    (stream, number): (&str, u64),
    options: &Options,
) -> Result<Option<(RelId, Vec<Value>)>, Diagnostic> {
    let located = |fault: Fault| fault.at(number).diagnostic(Severity::Error, stream);
    let options = &Options { skip_bad_rows: false, traced: true, ..options.clone() };
    let Some((rel, mut found)) = read(relations, line.trim(), options).map_err(located)? else {
        return Ok(None);
    };
    found.review(&relations[rel], number.saturating_sub(1), options);
    Clock::new(options.time).check(stream, &mut found);
    match found.faults.into_iter().next() {
        Some(fault) => Err(located(fault)),
        None => Ok(found.table.iter().next().map(|row| (rel, row.to_vec()))),
    }
}

fn read(
    relations: &[Relation],
    line: &str,
    options: &Options,
) -> Result<Option<(RelId, Findings)>, Fault> {
    let find = |name: &str| {
        locate::named(relations, name).map_err(|it| Fault {
            line: None,
            message: it.message,
            help: it.help,
        })
    };
    if !line.starts_with('{') {
        let Some(name) = facts::sole_name(line)? else { return Ok(None) };
        let rel = find(&name)?;
        return Ok(Some((rel, facts::parse(line, &relations[rel], &|_| false, options))));
    }
    let object = Object::parse(line)?;
    let name = object.at("relation")?.and_then(|it| serde_json::from_str::<String>(it).ok());
    let rel = find(&name.ok_or_else(|| Fault::new("this object does not name its `relation`"))?)?;
    let row = object.at("row")?.filter(|it| it.starts_with(['{', '[']));
    let mut rows = Collector::new(&relations[rel], options);
    json::add(&mut rows, 1, row.unwrap_or(line));
    Ok(Some((rel, rows.into_findings())))
}
