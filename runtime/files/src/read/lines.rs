//! Formats with one record to a line, cut into pieces for the threads.

use regex::bytes::Regex;

use super::encoding::{self, Decoder};
use super::findings::Fault;
use super::pieces;
use super::records::Collector;

/// Keeps a file without line breaks, or with a stray quote, from being drawn into memory whole.
pub const MAX_RECORD: usize = 64 << 20;

pub fn too_long() -> Fault {
    Fault::new(format!("this row is longer than {} MiB", MAX_RECORD >> 20))
}

/// Small enough to stay in the cache from reading to parsing.
const PIECE: usize = 1 << 18;

pub trait LineFormat: Send + Sync {
    /// Adds the records in `piece`, and counts on from the lines of `rows`.
    fn read(&self, piece: &[u8], rows: &mut Collector) -> Result<(), Fault>;

    /// What the first line of a record matches, if a record can have several.
    fn start(&self) -> Option<&Regex> {
        None
    }

    /// Just past the last record that no further bytes can change.
    fn last_record_end(&self, bytes: &[u8]) -> Option<usize> {
        let mut end = last_line_end(bytes)?;
        let Some(start) = self.start() else { return Some(end) };
        loop {
            let line_end = bytes[..end].iter().rposition(|byte| !b"\r\n".contains(byte))? + 1;
            end = memchr::memrchr2(b'\n', b'\r', &bytes[..line_end])? + 1;
            if start.is_match(&bytes[end..line_end]) {
                return Some(end);
            }
        }
    }
}

pub fn last_line_end(bytes: &[u8]) -> Option<usize> {
    // A final CR may be half of a CR LF.
    let settled = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    memchr::memrchr2(b'\n', b'\r', settled).map(|last| last + 1)
}

/// A stream cut into pieces that each end with a record. A fault is the last.
struct Pieces<'a, 'b> {
    decoder: &'a mut Decoder<'b>,
    format: &'a dyn LineFormat,
    /// What was read beyond the last piece. `None` once there is no more to give.
    rest: Option<Vec<u8>>,
    started: bool,
}

impl Iterator for Pieces<'_, '_> {
    type Item = Result<Vec<u8>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut bytes = self.rest.take()?;
        let more = bytes.len().max(PIECE);
        if std::mem::replace(&mut self.started, true)
            && let Err(fault) = self.decoder.fill(&mut bytes, more)
        {
            return Some(Err(fault));
        }
        if self.decoder.ended() {
            return Some(Ok(bytes));
        }
        self.rest = Some(match self.format.last_record_end(&bytes) {
            Some(end) => bytes.split_off(end),
            None if bytes.len() >= MAX_RECORD => return Some(Err(too_long().at(1))),
            None => std::mem::take(&mut bytes),
        });
        Some(Ok(bytes))
    }

    /// A small file needs no threads.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, self.decoder.ended().then_some(1))
    }
}

/// `head` is what was decoded so far.
pub fn read(
    decoder: &mut Decoder,
    head: Vec<u8>,
    format: &dyn LineFormat,
    rows: &mut Collector,
) -> Result<(), Fault> {
    let pieces = Pieces { decoder, format, rest: Some(head), started: false };
    pieces::read_all(pieces, rows, |piece, rows| match piece {
        Ok(piece) => format.read(piece, rows),
        Err(fault) => Err(fault.clone().after(rows.found.lines)),
    })
}

/// A piece as text, where bad bytes are a fault.
pub fn text<'t>(piece: &'t [u8], rows: &Collector) -> Result<&'t str, Fault> {
    encoding::text(piece, true).map_err(|it| it.after(rows.found.lines))
}

/// Gives `take` each line that is not blank, with its number.
#[inline]
pub fn each<'t>(
    mut text: &'t str,
    rows: &mut Collector,
    mut take: impl FnMut(&mut Collector, u64, &'t str),
) -> Result<(), Fault> {
    while !text.is_empty() && !rows.is_done() {
        rows.found.lines += 1;
        let number = rows.found.lines;
        let end = memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
        let (line, rest) = text.split_at(end);
        if line.len() > MAX_RECORD {
            return Err(too_long().at(number));
        } else if line.bytes().any(|byte| byte != b' ') {
            take(rows, number, line);
        }
        text = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default();
    }
    Ok(())
}
