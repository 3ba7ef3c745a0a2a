//! Files of facts in the program's syntax.

use std::cell::Cell;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::Relation;
use hindlog_compiler::source::Span;
use hindlog_compiler::syntax::{
    self,
    tree::{Atom, Statement},
};
use hindlog_data::value::Value;

use super::cell::{Slot, time_sign};
use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, Sighting, holds};
use super::{Options, ground};

/// Whether text starts with a fact that has arguments, as no table does.
pub fn starts(text: &str) -> bool {
    let first = syntax::statements(0, text).next().and_then(Result::ok);
    first.as_ref().and_then(Statement::as_fact).is_some_and(|fact| !fact.args.is_empty())
}

pub fn read(
    decoder: &mut Decoder,
    mut bytes: Vec<u8>,
    relation: &Relation,
    feeds: &dyn Fn(&str) -> bool,
    options: &Options,
) -> Result<Findings, Fault> {
    while !decoder.ended() {
        decoder.fill(&mut bytes, 1 << 20)?;
    }
    Ok(parse_bytes(&mut bytes, relation, feeds, options))
}

pub fn parse_bytes(
    bytes: &mut [u8],
    relation: &Relation,
    feeds: &dyn Fn(&str) -> bool,
    options: &Options,
) -> Findings {
    // The syntax ends a comment at LF only, so that with CR alone it would hide all that follows.
    for at in 0..bytes.len() {
        if bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n') {
            bytes[at] = b'\n';
        }
    }
    encoding::text(bytes, true)
        .map_or_else(Findings::from, |text| parse(text, relation, feeds, options))
}

/// The relation of the one fact in a line. `None` if it holds no statement.
pub fn sole_name(line: &str) -> Result<Option<String>, Fault> {
    let statements: Result<Vec<_>, _> = syntax::statements(0, line).take(2).collect();
    let statements = statements.map_err(|error| Fault::new(error.message))?;
    match statements.iter().map(Statement::as_fact).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [Some(fact)] => Ok(Some(fact.name.clone())),
        _ => Err(Fault::new("a line holds one fact, or one JSON object")),
    }
}

pub fn parse(
    text: &str,
    relation: &Relation,
    feeds: &dyn Fn(&str) -> bool,
    options: &Options,
) -> Findings {
    let file = File { text, relation, slots: Slot::all(relation), counted: Cell::new((0, 1)) };
    let mut found = Findings::default();
    for statement in syntax::statements(0, file.text) {
        found.records += 1;
        let sound = found.faults.len();
        match statement.as_ref().map(|statement| (statement.as_fact(), statement)) {
            Ok((Some(fact), _)) if fact.name == relation.name => match file.row(fact) {
                Ok(row) => {
                    found.accept(file.line(fact.span), options);
                    file.add(fact, &row, &mut found);
                }
                Err(fault) => {
                    found.faults.push(fault);
                    found.reject(sound, &text[fact.span.start..fact.span.end], options);
                }
            },
            Ok((Some(fact), _)) if feeds(&fact.name) || !found.warnings.is_empty() => {}
            Ok((Some(fact), _)) => found.warnings.push(file.stray(fact)),
            Ok((None, statement)) => found.faults.push(file.not_a_fact(statement)),
            Err(error) => found.faults.push(file.misspelt(error)),
        }
        if found.is_hopeless() || options.cancelled() {
            break;
        }
    }
    // A fact states all its values, the row's number too.
    found.states_numbers = true;
    found
}

struct File<'a> {
    text: &'a str,
    relation: &'a Relation,
    slots: Vec<Slot>,
    /// The last offset whose line was asked for, and that line.
    counted: Cell<(usize, u64)>,
}

impl File<'_> {
    fn line(&self, span: Span) -> u64 {
        let (from, line) =
            Some(self.counted.get()).filter(|it| it.0 <= span.start).unwrap_or((0, 1));
        let line = line
            + memchr::memchr_iter(b'\n', &self.text.as_bytes()[from..span.start]).count() as u64;
        self.counted.set((span.start, line));
        line
    }

    fn row(&self, fact: &Atom) -> Result<Vec<Value>, Fault> {
        let (name, arity, found) = (&fact.name, self.relation.arity(), fact.args.len());
        if found != arity {
            let message = format!("`{name}` takes {arity} values, and this fact has {found}");
            return Err(Fault::new(message).at(self.line(fact.span)));
        }
        let values = fact.args.iter().enumerate().map(|(index, arg)| {
            let refusal = |slot: Slot| {
                let column = &self.relation.columns[index].name;
                slot.refusal(column, &self.text[arg.span.start..arg.span.end])
                    .at(self.line(arg.span))
            };
            let any = Slot { declared: None, is_time: false, is_local: false };
            let value = ground::value(arg).ok_or_else(|| refusal(any))?;
            let slot = self.slots[index];
            slot.admit(value).ok_or_else(|| {
                refusal(slot).help(
                    "a fact writes values as in 7, 2.5, \"a b\", 90s and @datetime(\"2024-03-01\")",
                )
            })
        });
        values.collect()
    }

    fn add(&self, fact: &Atom, row: &[Value], found: &mut Findings) {
        if self.slots.first().is_some_and(|slot| slot.is_time) {
            let span = fact.args[0].span;
            let cell = || holds(&self.relation.columns[0].name, &self.text[span.start..span.end]);
            found.sight(time_sign(row[0]), || Sighting { line: self.line(span), cell: cell() });
        }
        found.table.push(row);
    }

    fn stray(&self, fact: &Atom) -> Fault {
        let (own, other) = (&self.relation.name, &fact.name);
        Fault::new(format!("this file is read for `{own}`, so its `{other}` facts are left out"))
            .help("give it as a program file to read all its facts")
            .at(self.line(fact.span))
    }

    fn not_a_fact(&self, statement: &Statement) -> Fault {
        let span = match statement {
            Statement::Rule(rule) => Some(rule.span),
            Statement::Declaration(declaration) => Some(declaration.name.span),
            Statement::Output(names) => names.first().map(|name| name.span),
            Statement::Const(name, _) | Statement::Include(name) | Statement::Partition(name) => {
                Some(name.span)
            }
            Statement::Wellfounded(span) => Some(*span),
            Statement::Best(_, atom) => Some(atom.span),
        };
        let fault = Fault::new("a data file holds only facts")
            .help("a file with rules or directives is part of the program: name it after `run`");
        Fault { line: span.map(|span| self.line(span)), ..fault }
    }

    fn misspelt(&self, error: &Diagnostic) -> Fault {
        let line = error.labels.first().map(|(span, _)| self.line(*span));
        Fault { line, message: error.message.clone(), help: error.help.clone() }
    }
}
