//! The fact that is asked about, in which `_` stands for any value.

use hindlog_compiler::diagnostic::{self, Diagnostic};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::syntax::{
    self,
    tree::{Term, TermKind},
};
use hindlog_data::history::Atom;
use hindlog_data::value::{Instant, Value, compare_rows};
use hindlog_files::read::ground_value;

use super::replay::Model;

/// Reads a fact in the program's syntax. It has `NOTHING` for each `_`.
pub fn parse_fact(program: &Program, text: &str) -> Result<Atom, Diagnostic> {
    let refuse = |why: &str| Diagnostic::error(format!("`{text}` is not a fact: {why}"));
    let statement = format!("{}.", text.trim_end().trim_end_matches('.'));
    let statements: Vec<_> = syntax::statements(0, &statement).collect();
    let atom = match &statements[..] {
        [Ok(statement)] => statement.as_fact(),
        [Err(error), ..] => return Err(refuse(&error.message)),
        _ => None,
    };
    let atom =
        atom.ok_or_else(|| refuse("write one atom, such as `load(10, tomatoes, pallet)`"))?;
    let Some(rel) = program.find(&atom.name) else {
        let names =
            program.relations.iter().filter(|it| !it.is_internal()).map(|it| it.name.as_str());
        let meant =
            diagnostic::nearest(&atom.name, names).map(|it| format!("did you mean `{it}`?"));
        return Err(Diagnostic {
            help: meant,
            ..refuse(&format!("the program has no `{}`", atom.name))
        });
    };
    let arity = program.relations[rel].arity();
    let row: Option<Vec<Value>> = atom.args.iter().map(argument).collect();
    match row {
        None => {
            Err(refuse("its arguments must be values or `_`, with no other variable or arithmetic"))
        }
        Some(row) if row.len() != arity => {
            Err(refuse(&format!("`{}` has {arity} columns", atom.name)))
        }
        Some(row) => Ok(Atom { rel, row }),
    }
}

fn argument(term: &Term) -> Option<Value> {
    match &term.kind {
        TermKind::Variable(name) if name == "_" => Some(Value::NOTHING),
        TermKind::Apply(name, args) if args.len() == 1 && name == "@before" => {
            argument(&args[0])?.beside(-1)
        }
        TermKind::Apply(name, args) if args.len() == 1 && name == "@after" => {
            argument(&args[0])?.beside(1)
        }
        _ => ground_value(term),
    }
}

/// Results show an instant as its real time, so that stands for the instants beside it too.
fn fits(wanted: Value, value: Value) -> bool {
    let place = |it: Instant| (it.real, it.offset.signum());
    [Value::NOTHING, value.real()].contains(&wanted) || place(wanted.into()) == place(value.into())
}

/// The facts that `pattern` stands for, in order: those of the model, or else those that were removed.
pub fn matches(model: &Model, pattern: &Atom) -> Vec<Atom> {
    let is_whole = !pattern.row.contains(&Value::NOTHING);
    if is_whole && (model.facts().contains(pattern) || model.removed.contains(pattern)) {
        return vec![pattern.clone()];
    } else if is_whole && !model.program.has_instants {
        return Vec::new();
    }
    let is_match =
        |row: &[Value]| pattern.row.iter().zip(row).all(|(wanted, it)| fits(*wanted, *it));
    let mut found = model.facts().first_rows(pattern, &is_match);
    if found.is_empty() {
        found.extend(
            model.removed.iter().filter(|it| it.rel == pattern.rel && is_match(&it.row)).cloned(),
        );
    }
    found.sort_by(|a, b| compare_rows(&a.row, &b.row));
    found
}
