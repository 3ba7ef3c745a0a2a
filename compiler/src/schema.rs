//! What a program says about its relations.

use serde::Serialize;

use crate::source::Span;

/// An index into a program's relations.
pub type RelId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum ColumnType {
    Int,
    Float,
    Text,
    Datetime,
    Duration,
    /// Any value, in the program's syntax.
    Term,
}

impl ColumnType {
    pub const NAMES: [(&str, ColumnType); 6] = [
        ("int", Self::Int),
        ("float", Self::Float),
        ("text", Self::Text),
        ("datetime", Self::Datetime),
        ("duration", Self::Duration),
        ("term", Self::Term),
    ];
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Column {
    pub name: String,
    pub declared: Option<ColumnType>,
    /// The column's name in files, where that is not `name`.
    pub header: Option<String>,
    /// `= "Date" + "Time"`: the files' columns whose cells make it up, if they are several.
    pub parts: Vec<String>,
    /// `bool`: it is text, and files may spell `true` and `false` in other ways.
    pub is_truth: bool,
    /// How files spell its datetimes: as for strftime, or one of [`EPOCHS`].
    pub format: Option<String>,
    /// `= @row`: it holds the row's number, and not a cell.
    pub is_row_number: bool,
}

/// The formats of numbers that count from 1970, with the nanoseconds in their units.
pub const EPOCHS: [(&str, i64); 4] =
    [("epoch s", 1_000_000_000), ("epoch ms", 1_000_000), ("epoch us", 1_000), ("epoch ns", 1)];

/// Which of a file's records are a relation's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Filter {
    /// `from`: the sheet of a workbook, the members of an archive, or the part of an OCEL log.
    pub part: Option<String>,
    /// `starting`: the regular expression for the first line of a record that has several.
    pub start: Option<String>,
    /// `matching`: the regular expression for the lines of a raw log.
    pub pattern: Option<String>,
    /// `where`: a column of the file, and the text that it must hold.
    pub wanted: Option<(String, String)>,
}

impl Column {
    pub fn name_in_files(&self) -> &str {
        self.header.as_ref().unwrap_or(&self.name)
    }

    pub fn named(name: impl Into<String>) -> Self {
        Column {
            name: name.into(),
            declared: None,
            header: None,
            parts: Vec::new(),
            is_truth: false,
            format: None,
            is_row_number: false,
        }
    }
}

/// The column that says what happened, in an event that has one. `partition` is that of the case.
pub fn activity_column(columns: &[Column], partition: Option<usize>) -> Option<usize> {
    let others = || (1..columns.len()).filter(|at| Some(*at) != partition);
    let is_standard = |at: &usize| columns[*at].name_in_files() == "concept:name";
    let is_likely =
        |at: &usize| ["activity", "act", "action", "event", "task"].contains(&&*columns[*at].name);
    others().find(is_standard).or_else(|| others().find(is_likely))
}

/// Where a relation's facts come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Class {
    Event,
    Table,
    Timed,
    Fluent,
    /// Undeclared, and independent of anything timed.
    Static,
    /// Undeclared, and derived from something timed.
    Report,
}

impl Class {
    /// Whether the first column is the time.
    #[inline]
    pub fn is_timed(self) -> bool {
        matches!(self, Class::Event | Class::Timed | Class::Fluent)
    }

    /// Whether the facts are below time, unlike a report's, which are above it.
    pub fn is_static(self) -> bool {
        matches!(self, Class::Static | Class::Table)
    }

    /// Whether files and repairs give the facts, and no rule does.
    pub fn is_input(self) -> bool {
        matches!(self, Class::Event | Class::Table)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Relation {
    /// `-p` starts with its minus. A name with `@` is the compiler's own.
    pub name: String,
    pub class: Class,
    pub columns: Vec<Column>,
    /// The column that `#partition` names.
    pub partition: Option<usize>,
    pub filter: Filter,
    /// The declaration, or else the first definition.
    pub span: Span,
}

impl Relation {
    #[inline]
    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    pub fn is_internal(&self) -> bool {
        self.name.contains('@')
    }

    /// The name that the user knows: `p` for the compiler's `p@now`, `step` for `@step`.
    pub fn shown_name(&self) -> &str {
        self.name.split('@').find(|part| !part.is_empty()).unwrap_or_default()
    }
}

/// A program's time is one of these throughout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum TimeKind {
    Int,
    Datetime,
}

/// The values of a well-founded model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Truth {
    False,
    Undefined,
    True,
}

impl Truth {
    pub const NAMES: [(&str, Truth); 3] =
        [("false", Truth::False), ("undefined", Truth::Undefined), ("true", Truth::True)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}
