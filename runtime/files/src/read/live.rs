//! One line of a live stream, typed as a file's rows are.

use std::collections::HashSet;

use hindlog_compiler::diagnostic::{Diagnostic, Severity, nearest};
use hindlog_compiler::schema::{RelId, Relation};
use hindlog_data::inputs::time_kind;
use hindlog_data::value::Value;

use super::clock::Clock;
use super::findings::{Fault, Findings, quoted};
use super::json::{self, object::Object};
use super::plain::{Columns, PlainLine};
use super::records::{Collector, is_named};
use super::{Options, facts, locate};

/// Reads line after line as [`parse_line`] does, and passes over events of undeclared kinds.
pub struct LineReader<'a> {
    relations: &'a [Relation],
    inputs: Vec<(RelId, Columns)>,
    undeclared: HashSet<String>,
    row: Vec<Value>,
}

impl<'a> LineReader<'a> {
    pub fn new(relations: &'a [Relation], options: &Options) -> Self {
        let readable = relations.iter().enumerate().filter(|it| locate::is_readable(it.1));
        let inputs = readable.map(|(rel, it)| (rel, Columns::new(it, options))).collect();
        LineReader { relations, inputs, undeclared: HashSet::new(), row: Vec::new() }
    }

    /// The first line of each undeclared kind gives a warning, and later ones give nothing.
    pub fn read(
        &mut self,
        line: &str,
        place: (&str, u64),
        options: &Options,
    ) -> Result<Option<(RelId, &[Value])>, Diagnostic> {
        if let Some(plain) = PlainLine::split(line) {
            if let Some(rel) = self.read_plain(&plain, options) {
                return Ok(Some((rel, &self.row)));
            }
            if self.undeclared.contains(plain.name) {
                return Ok(None);
            }
        }
        match parse_line(self.relations, line, place, options) {
            Ok(None) => Ok(None),
            Ok(Some((rel, row))) => {
                self.row = row;
                Ok(Some((rel, &self.row)))
            }
            Err(error) => match name_in(line.trim()) {
                Ok(Some(name)) if locate::named(self.relations, &name).is_err() => {
                    let warning = Diagnostic { severity: Severity::Warning, ..error };
                    if self.undeclared.insert(name) { Err(warning) } else { Ok(None) }
                }
                _ => Err(error),
            },
        }
    }

    fn read_plain(&mut self, line: &PlainLine, options: &Options) -> Option<RelId> {
        let (rel, columns) =
            self.inputs.iter().find(|it| self.relations[it.0].name == line.name)?;
        self.row.clear();
        line.read(columns, &mut self.row)?;
        let is_timed = self.relations[*rel].class.is_timed();
        let fits = !is_timed || options.time.is_none_or(|kind| kind == time_kind(self.row[0]));
        fits.then_some(*rel)
    }
}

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

/// The relation that a line names. `None` if it holds no statement.
fn name_in(line: &str) -> Result<Option<String>, Fault> {
    if !line.starts_with('{') {
        return facts::sole_name(line);
    }
    let name = Object::parse(line)?.at("relation")?.and_then(|it| serde_json::from_str(it).ok());
    name.map(Some).ok_or_else(|| Fault::new("this object does not name its `relation`"))
}

fn read(
    relations: &[Relation],
    line: &str,
    options: &Options,
) -> Result<Option<(RelId, Findings)>, Fault> {
    let Some(name) = name_in(line)? else { return Ok(None) };
    let unknown = |it: Diagnostic| Fault { line: None, message: it.message, help: it.help };
    let rel = locate::named(relations, &name).map_err(unknown)?;
    if !line.starts_with('{') {
        return Ok(Some((rel, facts::parse(line, &relations[rel], &|_| false, options))));
    }
    let object = Object::parse(line)?;
    let row = object.at("row")?.filter(|it| it.starts_with(['{', '[']));
    let mut rows = Collector::new(&relations[rel], options);
    check_spelling(row.unwrap_or(line), &rows.names)?;
    json::add(&mut rows, 1, row.unwrap_or(line));
    Ok(Some((rel, rows.into_findings())))
}

/// A column that a record lacks is `null`, unless another of its members is nearly named so.
fn check_spelling(record: &str, names: &[String]) -> Result<(), Fault> {
    let Ok(object) = Object::parse(record) else { return Ok(()) };
    let is_known = |key: &str| {
        ["relation", "change"].contains(&key) || names.iter().any(|name| is_named(key, name))
    };
    for name in names.iter().filter(|name| matches!(object.at(name), Ok(None)) && name.len() > 2) {
        let others = object.members.iter().map(|it| &*it.key).filter(|key| !is_known(key));
        if let Some(key) = nearest(name, others) {
            let fault = Fault::new(format!("this record lacks `{name}`, and has {}", quoted(key)));
            return Err(fault.help(format!("if that is no slip, write \"{name}\": null")));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use hindlog_compiler::compile::compile;
    use hindlog_compiler::source::Source;

    use super::*;

    #[test]
    fn what_is_read_as_plain_is_what_the_general_readers_find() {
        let text =
            "#event e(time, x, y: float). #event d(time: datetime, x: text). #table t(n: int).";
        let source = Source { name: "p.dl".into(), text: text.into() };
        let relations = compile(vec![source], &[], Vec::new(), None).unwrap().relations;
        let samples = [
            r#"e(10, "a long é", -2.5)."#,
            "e(-1,null, 3).",
            "t(70).",
            r#"d(@datetime("2024-03-01T08:00:00Z"), a_1)."#,
            r#"{"relation": "e", "row": [10, 0.50, 1]}"#,
            r#"{"relation":"e","time":"2024-03-01","x":"7","y":1.5}"#,
            r#"{"relation":"d","row":{"time":1700000000,"x":0}}"#,
        ];
        let marks: Vec<char> = "(){}[]\":,\\ \t%01-+._eEsAé".chars().collect();
        let (options, mut random, mut plain) = (Options::default(), fastrand::Rng::with_seed(1), 0);
        let mut reader = LineReader::new(&relations, &options);
        for _ in 0..100_000 {
            let mut chars: Vec<char> = random.choice(samples).unwrap().chars().collect();
            for _ in 0..random.u8(..3) {
                let at = random.usize(..chars.len());
                let new = random.bool().then(|| marks[random.usize(..marks.len())]);
                chars.splice(at..at + random.usize(..2), new);
            }
            let line = String::from_iter(chars);
            if let Some(rel) =
                PlainLine::split(&line).and_then(|it| reader.read_plain(&it, &options))
            {
                let general = parse_line(&relations, &line, ("-", 1), &options).ok().flatten();
                assert_eq!(general, Some((rel, reader.row.clone())), "{line}");
                plain += 1;
            }
        }
        assert!(plain > 30_000, "{plain}");
    }
}
