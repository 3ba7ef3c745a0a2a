//! Formats with one record to a line: raw logs, and Soufflé's `.facts`.

use regex::Regex;

use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, quoted};
use super::records::{Collector, Datum};

/// Keeps a file without line breaks, or with a stray quote, from being drawn into memory whole.
pub const MAX_RECORD: usize = 64 << 20;

pub fn too_long() -> Fault {
    Fault::new(format!("this row is longer than {} MiB", MAX_RECORD >> 20))
}

/// Gives `take` each line that is not blank, with its number. `bytes` is what was decoded so far.
pub fn each(
    decoder: &mut Decoder,
    mut bytes: Vec<u8>,
    rows: &mut Collector,
    mut take: impl FnMut(&mut Collector, u64, &str),
) -> Result<(), Fault> {
    let mut number = 1;
    loop {
        // A final CR may be half of a CR LF.
        let settled = bytes.strip_suffix(b"\r").unwrap_or(&bytes);
        let end = match memchr::memrchr2(b'\n', b'\r', settled) {
            _ if decoder.ended() => bytes.len(),
            None if bytes.len() >= MAX_RECORD => return Err(too_long().at(number)),
            last => last.map_or(0, |at| at + 1),
        };
        let mut text = encoding::text(&bytes[..end], true).map_err(|it| it.after(number - 1))?;
        while !text.is_empty() && !rows.is_done() {
            let end = memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
            let (line, rest) = text.split_at(end);
            if line.len() > MAX_RECORD {
                return Err(too_long().at(number));
            } else if line.bytes().any(|byte| byte != b' ') {
                take(rows, number, line);
            }
            text = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default();
            number += 1;
        }
        if decoder.ended() || rows.is_done() {
            return Ok(());
        }
        bytes.drain(..end);
        let more = bytes.len().max(1 << 18);
        decoder.fill(&mut bytes, more)?;
    }
}

/// A line that `pattern` does not match is some other event.
pub fn matching(
    decoder: &mut Decoder,
    head: Vec<u8>,
    pattern: &str,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let regex = Regex::new(pattern).map_err(|error| Fault::new(error.to_string()))?;
    let columns = rows.fields.iter().map(|it| &rows.relation.columns[it.column].name);
    let names = columns.chain(&rows.names[rows.fields.len()..]);
    let group = |name: &String| regex.capture_names().position(|it| it == Some(name));
    let (groups, mut places): (Vec<_>, _) = (names.map(group).collect(), regex.capture_locations());
    each(decoder, head, &mut rows, |rows, number, line| {
        if regex.captures_read(&mut places, line).is_none() {
            rows.found.records += 1;
            return;
        }
        let datum = |group: &Option<usize>| {
            let (start, end) = group.and_then(|it| places.get(it)).unwrap_or_default();
            Datum::Cell(line[start..end].into())
        };
        rows.add(number, &groups.iter().map(datum).collect::<Vec<_>>(), Some(line));
    })?;
    Ok(rows.found)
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
    each(decoder, head, &mut rows, |rows, number, line| {
        let cells: Vec<Datum> = line.split('\t').map(|cell| Datum::Cell(cell.into())).collect();
        if cells.len() == width || width == 0 && line == "()" {
            return rows.add(number, &cells, Some(line));
        }
        let message = format!("this row has {} cells, not {width}: {}", cells.len(), quoted(line));
        rows.refuse(number, Fault::new(message).help("`.facts` has tabs between its cells"), line);
    })?;
    Ok(rows.found)
}
