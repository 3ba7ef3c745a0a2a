//! Standard output and standard error, either of which may be closed.

use std::io::{ErrorKind, IsTerminal, Write};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::source::Sources;

use crate::Error;

/// More errors than this are only counted.
const MAX_SHOWN: usize = 30;

/// The user has been told what is wrong.
#[derive(Debug)]
pub struct Reported;

pub fn remark(text: &str) {
    _ = writeln!(std::io::stderr(), "{text}");
}

pub fn report<'a>(
    sources: &Sources,
    diagnostics: impl IntoIterator<Item = &'a Diagnostic>,
) -> Reported {
    let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let mut diagnostics = diagnostics.into_iter();
    for diagnostic in diagnostics.by_ref().take(MAX_SHOWN) {
        remark(&format!("{}\n", diagnostic.render(sources, colour)));
    }
    match diagnostics.count() {
        0 => {}
        more => remark(&format!("... and {more} more")),
    }
    Reported
}

pub fn report_error(error: &Error) -> Reported {
    report(&error.sources, &error.diagnostics)
}

pub fn complain(error: Diagnostic) -> Reported {
    report(&Sources::default(), [&error])
}

pub fn print(text: &str) -> Result<(), Reported> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(complain(Diagnostic::error(format!("cannot write the result: {error}"))))
        }
        _ => Ok(()),
    }
}
