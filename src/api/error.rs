//! What can go wrong.

use std::fmt;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::source::Sources;
use hindlog_data::outcome::Limit;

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
