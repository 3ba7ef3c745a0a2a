//! An agent's surroundings: events from standard input, and the trace.

use std::collections::VecDeque;
use std::io::{ErrorKind, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::TimeKind;
use hindlog_data::control::{Cause, Control};
use hindlog_data::inputs::time_kind;
use hindlog_data::rows::Table;
use hindlog_data::value::{Value, show_fact};
use hindlog_files::read;
use hindlog_tools::act::{AgentEnvironment, Arrival, Event, Refused};

use crate::command::console::{complain, remark};
use crate::command::feed::{self, Message};

/// How often a wait for input looks whether the run was stopped.
const IDLE: Duration = Duration::from_millis(50);

pub struct Terminal<'a> {
    pub program: &'a Program,
    pub control: &'a Control,
    pub options: read::Options,
    /// `None` unless events come on standard input.
    pub input: Option<Receiver<Message>>,
    pub lines: VecDeque<(u64, Result<Vec<u8>, &'static str>)>,
    /// The trace by relation, if it is written or drawn at the end.
    pub kept: Option<Vec<Table>>,
    /// Whether the trace is printed as it grows.
    pub prints: bool,
    /// Why the input or the output broke off.
    pub broken: Option<Diagnostic>,
    /// Whether a line of the input was left out.
    pub skipped: bool,
}

impl Terminal<'_> {
    fn stop(&self, message: &str) {
        self.control.stop(Cause { message: message.into(), rule: None, help: None });
    }

    fn line(&mut self) -> Option<(u64, Result<Vec<u8>, &'static str>)> {
        while self.lines.is_empty() && !self.control.is_stopped() {
            match self.input.as_ref()?.recv_timeout(IDLE) {
                Ok(Message::Lines(_, first, lines)) => self.lines.extend((first..).zip(lines)),
                Ok(Message::Broken(_, error)) => {
                    self.broken = Some(Diagnostic::error(format!("cannot read <stdin>: {error}")));
                    self.stop("its input broke off");
                }
                Ok(Message::End) | Err(RecvTimeoutError::Disconnected) => self.input = None,
                Ok(Message::Rows(..)) | Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.lines.pop_front()
    }

    fn parse(
        &self,
        number: u64,
        line: Result<Vec<u8>, &str>,
        first: Option<Value>,
    ) -> Result<Option<Arrival>, Diagnostic> {
        let refuse = |why: &str| Diagnostic::error(format!("<stdin>:{number}: {why}"));
        let line = String::from_utf8(line.map_err(refuse)?)
            .map_err(|_| refuse("the line is not UTF-8"))?;
        let line = line.trim_start_matches('\u{feff}').trim();
        let (time, arrival) = match feed::promise(line) {
            Some(time) => {
                let time = time.map_err(refuse)?;
                (time, Arrival::Until(time))
            }
            None => match read::parse_line(
                &self.program.relations,
                line,
                ("<stdin>", number),
                &self.options,
            )? {
                None => return Ok(None),
                Some((rel, _)) if !self.program.is_timed(rel) => {
                    return Err(refuse("a table cannot change while acting"));
                }
                Some((rel, row)) => (row[0], Arrival::Event((rel, row.into()))),
            },
        };
        if self.options.time.is_some_and(|kind| kind != time_kind(time)) {
            return Err(refuse(&format!("`{time}` is not a time of the same kind as the others")));
        }
        match arrival {
            _ if first.is_none_or(|first| first <= time) => Ok(Some(arrival)),
            Arrival::Until(_) => Ok(None),
            Arrival::Event(_) => {
                Err(refuse(&format!("{time} has passed; events come in the order of time")))
            }
        }
    }
}

impl AgentEnvironment for Terminal<'_> {
    fn receive(&mut self, kind: Option<TimeKind>, first: Option<Value>) -> Option<Arrival> {
        self.options.time = kind;
        loop {
            let (number, line) = self.line()?;
            match self.parse(number, line, first) {
                Ok(None) => {}
                Ok(arrival) => return arrival,
                Err(error) => {
                    complain(error.note("this line is ignored"));
                    self.skipped = true;
                }
            }
        }
    }

    fn refuse(&mut self, refused: &Refused) {
        let name = refused.name(self.program);
        remark(&format!("refused: {name}, by the constraint at {}", refused.rule));
    }

    fn waits_long(&mut self, time: Value) {
        let message = format!("at {time}, a goal is still being tried again at every tick");
        let note = Diagnostic::new(Severity::Note, message);
        complain(note.help("a longer --tick waits in fewer cycles"));
    }

    fn record(&mut self, events: &[Event]) {
        if let Some(tables) = &mut self.kept {
            events.iter().for_each(|(rel, row)| tables[*rel].push(row));
        }
        if !self.prints {
            return;
        }
        let named = events.iter().map(|(rel, row)| (&self.program.relations[*rel], row));
        let shown = named.filter(|(relation, _)| !relation.is_internal());
        let text: String = shown.map(|(it, row)| show_fact(&it.name, row) + ".\n").collect();
        if let Err(error) = std::io::stdout().write_all(text.as_bytes()) {
            let unexpected = error.kind() != ErrorKind::BrokenPipe;
            self.broken =
                unexpected.then(|| Diagnostic::error(format!("cannot write the trace: {error}")));
            self.stop("its output was closed");
        }
    }
}
