//! The lines that `watch` is given: from standard input, and from files as they grow.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use hindlog_data::value::Value;

use super::arguments;

/// The longest line, in bytes. The readers of files have the same limit.
const MAX_LINE: u64 = 16 << 20;
const POLL: Duration = Duration::from_millis(20);

pub struct Stream {
    pub name: String,
    /// The relation that a followed file is for, if its lines do not say.
    pub relation: Option<String>,
    pub path: PathBuf,
}

pub enum Message {
    /// The lines that were there to be read, and the number of the first.
    Lines(Arc<Stream>, u64, Vec<Result<Vec<u8>, &'static str>>),
    Broken(Arc<Stream>, io::Error),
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

/// Sends each whole line of `reader`. At its end, `goes_on` says whether to look for more.
fn pump<R: Read>(
    stream: &Arc<Stream>,
    mut reader: BufReader<R>,
    sender: &SyncSender<Message>,
    mut goes_on: impl FnMut(&mut BufReader<R>) -> io::Result<bool>,
) -> io::Result<()> {
    let (mut line, mut lines, mut number, mut too_long) = (Vec::new(), Vec::new(), 1, false);
    loop {
        let read = reader.by_ref().take(MAX_LINE).read_until(b'\n', &mut line)?;
        let ended = read == 0 && lines.is_empty() && !goes_on(&mut reader)?;
        too_long |= line.len() as u64 > MAX_LINE;
        if line.ends_with(b"\n") || ended && (too_long || !line.is_empty()) {
            let whole = std::mem::take(&mut line);
            lines.push(if std::mem::take(&mut too_long) {
                Err("the line is longer than 16 MB")
            } else {
                Ok(whole)
            });
        } else if too_long {
            line.clear();
        }
        // The next read may wait, so hand over what there is.
        if !lines.is_empty() && !reader.buffer().contains(&b'\n') {
            let first = number;
            number += lines.len() as u64;
            if sender
                .send(Message::Lines(Arc::clone(stream), first, std::mem::take(&mut lines)))
                .is_err()
            {
                return Ok(());
            }
        }
        if ended {
            return Ok(());
        }
    }
}

pub fn standard_input(sender: SyncSender<Message>) {
    let stream = Arc::new(Stream { name: "<stdin>".into(), relation: None, path: "-".into() });
    std::thread::spawn(move || {
        let read =
            pump(&stream, BufReader::with_capacity(1 << 16, io::stdin()), &sender, |_| Ok(false));
        _ = sender
            .send(read.map_or_else(|error| Message::Broken(stream, error), |()| Message::End));
    });
}

/// `spec` is `FILE` or `NAME=FILE`.
pub fn follow(spec: &str, sender: SyncSender<Message>) -> io::Result<()> {
    let (relation, path) = match spec.split_once('=') {
        Some((relation, path)) if !Path::new(spec).exists() => (Some(relation.into()), path),
        _ => (None, spec),
    };
    let (file, stream) =
        (File::open(path)?, Arc::new(Stream { name: path.into(), relation, path: path.into() }));
    std::thread::spawn(move || {
        let wait = |reader: &mut BufReader<File>| {
            std::thread::sleep(POLL);
            let position = reader.stream_position().unwrap_or(0);
            match std::fs::metadata(&stream.path)?.len() < position {
                true => {
                    Err(io::Error::other("it has become shorter, so it was truncated or replaced"))
                }
                false => Ok(true),
            }
        };
        if let Err(error) = pump(&stream, BufReader::with_capacity(1 << 16, file), &sender, wait) {
            _ = sender.send(Message::Broken(Arc::clone(&stream), error));
        }
    });
    Ok(())
}
