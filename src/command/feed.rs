//! The lines that `watch` and `act` are given.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::thread::Builder;

use hindlog_data::value::Value;
use hindlog_files::read::Growth;

use super::{arguments, machine};

/// The longest line, in bytes.
const MAX_LINE: usize = 16 << 20;

pub type Line = Result<Vec<u8>, &'static str>;

pub enum Message {
    /// The stream's name, the number of the first line, and the lines that were there to be read.
    Lines(Arc<str>, u64, Vec<Line>),
    /// What has happened to the followed file at this place.
    Rows(usize, Growth),
    Broken(Arc<str>, io::Error),
    /// Standard input has ended.
    End,
}

/// The time in a line `until 50.`, which says that no more events come up to then. `None` for any
/// other line.
pub fn promise(line: &str) -> Option<Result<Value, &'static str>> {
    let time = line.strip_prefix("until ").filter(|rest| !rest.trim_start().starts_with('('))?;
    let time = time.trim_end_matches('.').trim();
    let quoted = time.strip_prefix("@datetime(\"").and_then(|it| it.strip_suffix("\")"));
    Some(arguments::time(quoted.unwrap_or(time)))
}

/// Cuts a stream into lines.
pub struct Cutter {
    name: Arc<str>,
    /// The start of the next line, and its number.
    line: Line,
    number: u64,
}

impl Cutter {
    pub fn new(name: &Arc<str>) -> Cutter {
        Cutter { name: Arc::clone(name), line: Ok(Vec::new()), number: 1 }
    }

    /// The lines that `bytes` complete.
    pub fn push(&mut self, bytes: &[u8]) -> Option<Message> {
        let (mut lines, mut rest) = (Vec::new(), bytes);
        while !rest.is_empty() {
            let end = memchr::memchr(b'\n', rest).map(|at| at + 1);
            let (part, after) = rest.split_at(end.unwrap_or(rest.len()));
            match &mut self.line {
                Ok(line) if line.len() + part.len() <= MAX_LINE => line.extend_from_slice(part),
                _ => self.line = Err("the line is longer than 16 MB"),
            }
            lines.extend(end.map(|_| std::mem::replace(&mut self.line, Ok(Vec::new()))));
            rest = after;
        }
        let first = self.number;
        self.number += lines.len() as u64;
        (!lines.is_empty()).then(|| Message::Lines(Arc::clone(&self.name), first, lines))
    }

    /// The last line, if it has no line end.
    pub fn finish(&mut self) -> Option<Message> {
        if self.line.as_ref().is_ok_and(Vec::is_empty) { None } else { self.push(b"\n") }
    }
}

pub fn standard_input(sender: SyncSender<Message>) {
    machine::spawn(Builder::new(), move || {
        let name = Arc::from("<stdin>");
        let (mut cutter, mut buffer) = (Cutter::new(&name), vec![0; 1 << 16]);
        let last = loop {
            match io::stdin().read(&mut buffer) {
                Ok(0) => break [cutter.finish(), Some(Message::End)],
                Ok(count) => {
                    if cutter
                        .push(&buffer[..count])
                        .is_some_and(|lines| sender.send(lines).is_err())
                    {
                        return;
                    }
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => break [None, Some(Message::Broken(name, error))],
            }
        };
        last.into_iter().flatten().for_each(|message| _ = sender.send(message));
    });
}
