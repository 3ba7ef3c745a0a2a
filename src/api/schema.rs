//! What a program says of its relations.

use hindlog_compiler::analyse::texts;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{self, Class, RelId};
use hindlog_files::read::wanted_names;
use serde::Serialize;

/// A relation of a [`Program`](crate::Program).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Relation {
    /// Its name, with the minus of `-p`.
    pub name: String,
    /// Where its facts come from.
    pub role: Role,
    /// Whether answers have it.
    pub is_output: bool,
    /// Whether it is an input that stays empty unless it is given rows, since the program has none for it.
    pub needs_rows: bool,
    /// Its columns. An answer may have `from` and `until` in place of the time.
    pub columns: Vec<Column>,
    /// For an input, the names that a file or a batch must have. Those within a struct are written as `user.name`.
    pub names_read: Vec<String>,
}

/// Where a relation's facts come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// `#event` or `#action`.
    Event,
    /// `#table`.
    Table,
    /// `#timed` or `#composite`.
    Timed,
    /// `#fluent`.
    Fluent,
    /// Undeclared, and independent of time.
    Static,
    /// Undeclared, and derived from something timed.
    Report,
}

/// A column of a [`Relation`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// Its name in the program.
    pub name: String,
    /// Its name in files.
    pub name_in_files: String,
    /// Its type, if it has one. A derived column has `Text` or `Bool` if all its values come from such columns.
    pub declared: Option<ColumnType>,
}

/// A type that a column can be declared to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the type of its name")]
pub enum ColumnType {
    Int,
    Float,
    Text,
    Bool,
    Datetime,
    Duration,
    Term,
}

pub(super) fn column(column: &schema::Column) -> Column {
    let declared = column.declared.map(|declared| match declared {
        _ if column.is_truth => ColumnType::Bool,
        schema::ColumnType::Int => ColumnType::Int,
        schema::ColumnType::Float => ColumnType::Float,
        schema::ColumnType::Text => ColumnType::Text,
        schema::ColumnType::Datetime => ColumnType::Datetime,
        schema::ColumnType::Duration => ColumnType::Duration,
        schema::ColumnType::Term => ColumnType::Term,
    });
    Column { name: column.name.clone(), name_in_files: column.name_in_files().into(), declared }
}

/// The inputs that may go without rows of the user's, since the program states or adds some.
pub fn optional_inputs(program: &Program) -> Vec<RelId> {
    let edits = program.rules.iter().flat_map(|rule| rule.head.edits());
    let added = edits.filter(|(sign, _)| *sign == Sign::Add).map(|(_, atom)| atom.rel);
    let mut optional: Vec<_> = program.facts.iter().map(|fact| fact.rel).chain(added).collect();
    optional.sort_unstable();
    optional.dedup();
    optional
}

/// Those, and the actions, since a trace need not have every one.
pub fn optional_in_a_trace(program: &Program) -> Vec<RelId> {
    optional_inputs(program).into_iter().chain(program.reactive.actions.iter().copied()).collect()
}

pub(super) fn relations(program: &Program) -> Vec<Relation> {
    let declared = Vec::from_iter(program.relations.iter().map(|it| it.columns.clone()));
    let (optional, columns) = (optional_in_a_trace(program), texts::inherited(program, &declared));
    let relation = |(rel, it): (usize, &schema::Relation)| Relation {
        name: it.name.clone(),
        role: match it.class {
            Class::Event => Role::Event,
            Class::Table => Role::Table,
            Class::Timed => Role::Timed,
            Class::Fluent => Role::Fluent,
            Class::Static => Role::Static,
            Class::Report => Role::Report,
        },
        is_output: program.outputs.contains(&rel),
        needs_rows: it.class.is_input() && !optional.contains(&rel),
        columns: columns[rel].iter().map(column).collect(),
        names_read: if it.class.is_input() { wanted_names(it) } else { Vec::new() },
    };
    program.relations.iter().enumerate().filter(|it| !it.1.is_internal()).map(relation).collect()
}
