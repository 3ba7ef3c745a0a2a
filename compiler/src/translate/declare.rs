//! Finds the program's relations: the built-in ones, the declared ones, and those that heads define.

use std::collections::HashMap;

use super::single::{self, SingleValued};
use crate::diagnostic::Diagnostic;
use crate::ir::program::{END, NOW, Program, STEP};
use crate::load::Text;
use crate::schema::{Class, Column, ColumnType, RelId, Relation};
use crate::source::Span;
use crate::syntax::advice::predicate_advice;
use crate::syntax::tree::{self, Declaration, Head, Name, Role, TermKind};

const BARRED: [&str; 6] = ["not", "fail", "forall", "latest", "earliest", "null"];
const TIMELINE: [(&str, RelId, &[&str]); 3] =
    [("now", NOW, &["time"]), ("step", STEP, &["time", "previous"]), ("end", END, &["time"])];

/// The relations that the program's text can name.
#[derive(Default)]
pub struct Names(HashMap<String, RelId>);

/// What the declarations give.
pub struct Declared {
    pub names: Names,
    pub single_valued: Vec<SingleValued>,
}

impl Names {
    pub fn get(&self, name: &str) -> Option<RelId> {
        self.0.get(name).copied()
    }

    pub fn insert(&mut self, name: String, rel: RelId) {
        self.0.insert(name, rel);
    }

    pub fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::error(format!("`{name}` is neither declared nor defined"))
            .at(span, "no such relation");
        let otherwise = match crate::function::Builtin::named(&format!("@{name}")) {
            Some(builtin) => format!("the built-in is written `{}`", builtin.name()),
            None => predicate_advice(name).map(String::from).unwrap_or_else(|| format!(
                "give `{name}` facts or a rule, or declare it as an input with `#event` or `#table`"
            )),
        };
        error.suggest(
            name,
            self.0.keys().map(String::as_str).filter(|it| !it.contains('@')),
            otherwise,
        )
    }
}

pub fn declare(text: &Text, program: &mut Program, errors: &mut Vec<Diagnostic>) -> Declared {
    program.partition = text.partition.as_ref().map(|name| name.text.clone());
    for (name, _, columns) in TIMELINE {
        let partition = program.partition.as_ref().map(|_| columns.len());
        let columns = columns.iter().copied().chain(program.partition.as_deref());
        let (name, columns) = (format!("@{name}"), columns.map(Column::named).collect());
        program.add(Relation {
            name,
            class: Class::Timed,
            columns,
            partition,
            filter: Default::default(),
            span: Span::default(),
        });
    }
    let mut names = Names::default();
    for declaration in &text.declarations {
        let Name { text: name, span } = &declaration.name;
        if let Some(first) = names.get(name) {
            let error = Diagnostic::error(format!("`{name}` is declared twice"));
            errors.push(
                error.at(*span, "again here").at(program.relations[first].span, "first here"),
            );
        } else {
            let relation = declared(declaration, text.partition.as_ref(), errors);
            let rel = program.add(relation);
            names.0.insert(name.clone(), rel);
            match declaration.role {
                Role::Plain => {}
                Role::Action => _ = program.reactive.actions.insert(rel),
                Role::Composite => crate::analyse::composite::declare(rel, program, errors),
            }
        }
    }
    super::obligation::declare(text, &mut names, program, errors);
    for rule in &text.rules {
        let atoms = match &rule.head {
            Head::Atom(_) | Head::Choice { .. } | Head::Bounded(_) => rule.head.atoms(),
            _ => Vec::new(),
        };
        for atom in atoms {
            let positive = atom.name.trim_start_matches('-');
            if names.get(positive).is_none() {
                names.0.insert(positive.into(), program.add(undeclared(positive, atom)));
            }
        }
    }
    for rel in END + 1..program.relations.len() {
        let relation = &program.relations[rel];
        if BARRED.contains(&relation.name.as_str()) {
            let error = Diagnostic::error(format!("`{}` cannot name a relation", relation.name));
            errors.push(error.at(relation.span, "this word is the language's own"));
        }
        let name = format!("-{}", relation.name);
        if text.negated.contains(&name) {
            let negation = program.add(Relation { name: name.clone(), ..relation.clone() });
            names.0.insert(name, negation);
        }
    }
    for (name, rel, _) in TIMELINE {
        names.0.entry(name.into()).or_insert(rel);
    }
    let mut single_valued = Vec::new();
    for declaration in &text.declarations {
        if let (Some(it), Some(rel)) = (&declaration.single, names.get(&declaration.name.text)) {
            match single::declare(rel, it, &mut names, program) {
                Ok(declared) => single_valued.push(declared),
                Err(error) => errors.push(*error),
            }
        }
    }
    super::intervals::declare(text, &names, program);
    Declared { names, single_valued }
}

fn declared(it: &Declaration, partition: Option<&Name>, errors: &mut Vec<Diagnostic>) -> Relation {
    let Name { text: name, span } = it.name.clone();
    let mut columns: Vec<Column> = Vec::new();
    for (column, span) in &it.columns {
        if columns.iter().any(|other| other.name == column.name) {
            let error =
                Diagnostic::error(format!("`{name}` has two columns named `{}`", column.name));
            errors.push(error.at(*span, "the second"));
        }
        columns.push(column.clone());
    }
    super::reading::check(it, errors);
    let filter = it.filter.clone();
    let mut relation = Relation { name, class: it.class, columns, partition: None, filter, span };
    if !it.class.is_timed() {
        return relation;
    }
    match it.columns.first() {
        None => {
            let error =
                Diagnostic::error(format!("`{}` has no column for the time", relation.name));
            errors.push(error.at(span, "here").help("the first column is the time: `(time, ...)`"));
            relation.columns.push(Column::named("time"));
        }
        Some((time, span)) => {
            if !matches!(time.declared, None | Some(ColumnType::Int | ColumnType::Datetime)) {
                let error = Diagnostic::error("a time is an `int` or a `datetime`");
                errors.push(error.at(*span, "the first column is the time"));
            }
        }
    }
    if let Some(partition) = partition {
        let others = || relation.columns[1..].iter().map(|column| column.name.as_str());
        relation.partition = others().position(|name| name == partition.text).map(|at| at + 1);
        if relation.partition.is_none() {
            let (name, column) = (&relation.name, &partition.text);
            errors.push(
                Diagnostic::error(format!("`{name}` has no column `{column}` after its time"))
                    .at(span, "every timed relation needs the partition's column")
                    .at(partition.span, "the log is partitioned here")
                    .suggest(column, others(), format!("add a column named `{column}`")),
            );
        }
    }
    relation
}

/// Its columns take their names from the variables of the first head.
pub(super) fn undeclared(name: &str, head: &tree::Atom) -> Relation {
    let mut columns: Vec<Column> = Vec::new();
    for (index, arg) in head.args.iter().enumerate() {
        let name = match &arg.kind {
            TermKind::Variable(name) => name.trim_start_matches('_').to_lowercase(),
            _ => String::new(),
        };
        let taken = name.is_empty() || columns.iter().any(|column| column.name == name);
        columns.push(Column::named(if taken { format!("_{}", index + 1) } else { name }));
    }
    Relation {
        name: name.into(),
        class: Class::Static,
        columns,
        partition: None,
        filter: Default::default(),
        span: head.span,
    }
}
