//! Formats with one record to a line: raw logs, and Soufflé's `.facts`.

use regex::Regex;

use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, quoted};
use super::pieces;
use super::records::{Collector, Data, Datum};

/// Keeps a file without line breaks, or with a stray quote, from being drawn into memory whole.
pub const MAX_RECORD: usize = 64 << 20;

pub fn too_long() -> Fault {
    Fault::new(format!("this row is longer than {} MiB", MAX_RECORD >> 20))
}

/// Small enough to stay in the cache from reading to parsing.
const PIECE: usize = 1 << 18;

/// A stream cut into pieces that each end with a line. A fault is the last.
struct Pieces<'a, 'b> {
    decoder: &'a mut Decoder<'b>,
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
        // A final CR may be half of a CR LF.
        let settled = bytes.strip_suffix(b"\r").unwrap_or(&bytes);
        self.rest = Some(match memchr::memrchr2(b'\n', b'\r', settled) {
            Some(last) => bytes.split_off(last + 1),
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

/// Gives each line that is not blank, with its number, to a function that `reader` makes for its
/// piece of the file. `head` is what was decoded so far.
pub fn each<F: FnMut(&mut Collector, u64, &str)>(
    decoder: &mut Decoder,
    head: Vec<u8>,
    rows: &mut Collector,
    reader: impl Fn() -> F + Sync,
) -> Result<(), Fault> {
    pieces::read_all(Pieces { decoder, rest: Some(head), started: false }, rows, |piece, rows| {
        let text = piece.as_deref().map_err(Fault::clone).and_then(|it| encoding::text(it, true));
        let (mut text, mut take) = (text.map_err(|it| it.after(rows.found.lines))?, reader());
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
    })
}

/// A line that `pattern` does not match is some other event.
pub fn matching(
    decoder: &mut Decoder,
    head: Vec<u8>,
    pattern: &str,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let regex = Regex::new(pattern).map_err(|error| Fault::new(error.to_string()))?;
    regex.capture_names().flatten().for_each(|name| rows.offer(name));
    let columns = rows.fields.iter().map(|it| &rows.relation.columns[it.column].name);
    let names = columns.chain(&rows.names[rows.fields.len()..]);
    let group = |name: &String| regex.capture_names().position(|it| it == Some(name));
    let (regex, groups) = (&regex, &names.map(group).collect::<Vec<_>>());
    each(decoder, head, &mut rows, || {
        let mut places = regex.capture_locations();
        move |rows: &mut Collector, number, line: &str| {
            if regex.captures_read(&mut places, line).is_none() {
                rows.found.records += 1;
                return;
            }
            let datum = |group: &Option<usize>| {
                let (start, end) = group.and_then(|it| places.get(it)).unwrap_or_default();
                Datum::Cell(line[start..end].into())
            };
            rows.add(number, &groups.iter().map(datum).collect::<Data>(), Some(line));
        }
    })?;
    Ok(rows.into_findings())
}

/// Tabs between the cells, no header, and no quoting.
pub fn souffle(
    decoder: &mut Decoder,
    head: Vec<u8>,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let width = rows.fields.len();
    if rows.names.len() > width {
        return Err(Fault::new("`where` names a column, and this file has no header"));
    }
    let take = |rows: &mut Collector, number, line: &str| {
        let cells: Data = line.split('\t').map(|cell| Datum::Cell(cell.into())).collect();
        if cells.len() == width || width == 0 && line == "()" {
            return rows.add(number, &cells, Some(line));
        }
        let message = format!("this row has {} cells, not {width}: {}", cells.len(), quoted(line));
        rows.refuse(number, Fault::new(message).help("`.facts` has tabs between its cells"), line);
    };
    each(decoder, head, &mut rows, || take)?;
    Ok(rows.into_findings())
}
