//! What can go wrong.

use std::any::Any;
use std::fmt;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::source::Sources;
use hindlog_data::outcome::Limit;
use serde::Serialize;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program does not compile, or a repair of it is not allowed.
    Program,
    /// A row or a file does not fit the program, or a row does not fit the type asked for.
    Input,
    /// A limit ended the run.
    Limit,
    /// The log has no model, so nothing is certain or possible.
    NoModel,
    /// A [`Cancel`](crate::Cancel) ended the run.
    Cancelled,
    /// hindlog itself is at fault.
    Internal,
}

/// One of the things that an [`Error`] says.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// What is wrong.
    pub text: String,
    /// The program or the data file in which it is.
    pub file: Option<String>,
    /// Counted from 1. In a table without lines, it is the number of the row.
    pub line: Option<u64>,
    /// In a program, the character of that line, counted from 1.
    pub column: Option<u64>,
    /// Further facts.
    pub notes: Vec<String>,
    /// The way out.
    pub help: Option<String>,
}

impl Message {
    fn of(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let Diagnostic { message: text, notes, help, origin, labels, .. } = diagnostic.clone();
        let (file, line) = origin.map_or((None, None), |it| (Some(it.file), it.line));
        let message = Message { text, file, line, column: None, notes, help };
        let marked = labels.first().filter(|it| message.file.is_none() && !it.0.is_nowhere());
        let Some((source, start)) =
            marked.and_then(|it| Some((sources.files().get(it.0.file)?, it.0.start)))
        else {
            return message;
        };
        let lines = source.text.get(..start).unwrap_or_default().split('\n');
        let column = lines.clone().next_back().map(|it| it.chars().count() as u64 + 1);
        Message {
            file: Some(source.name.clone()),
            line: Some(lines.count() as u64),
            column,
            ..message
        }
    }
}

/// An error. It displays as the command would print it.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) sources: Sources,
}

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What it says, as data.
    pub fn messages(&self) -> Vec<Message> {
        self.diagnostics.iter().map(|it| Message::of(it, &self.sources)).collect()
    }

    pub(super) fn of_kind(self, kind: ErrorKind) -> Error {
        Error { kind, ..self }
    }

    pub(super) fn of_panic(panic: &(dyn Any + Send)) -> Error {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Error::new(
            ErrorKind::Internal,
            format!("hindlog has a fault: {}", text.unwrap_or("it panicked")),
        )
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::of(kind, vec![Diagnostic::error(message)], &Sources::default())
    }

    pub(crate) fn of(kind: ErrorKind, diagnostics: Vec<Diagnostic>, sources: &Sources) -> Error {
        Error { kind, diagnostics, sources: sources.clone() }
    }

    pub(crate) fn limit(limit: Limit) -> Error {
        let error = Diagnostic::error(format!("the result is incomplete: {}", limit.message));
        Error::of(
            ErrorKind::Limit,
            vec![Diagnostic { help: limit.help, ..error }],
            &Sources::default(),
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&rendered(&self.diagnostics, &self.sources).join("\n\n"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

pub fn rendered(diagnostics: &[Diagnostic], sources: &Sources) -> Vec<String> {
    diagnostics.iter().map(|diagnostic| diagnostic.render(sources, false)).collect()
}
