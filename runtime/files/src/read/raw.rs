//! Raw logs, whose columns are the groups of a regular expression.

use std::borrow::Cow;
use std::ops::Range;

use hindlog_compiler::schema::Relation;
use regex::{CaptureLocations, Regex, bytes};

use super::encoding;
use super::findings::{Fault, Findings, Sighting, Sign};
use super::lines::{self, LineFormat};
use super::records::{Collector, Data, Datum};

pub struct RawLog {
    regex: Regex,
    start: Option<bytes::Regex>,
    /// For each of the wanted names.
    groups: Vec<Option<usize>>,
    is_encoding_guessed: bool,
}

impl RawLog {
    pub fn new(relation: &Relation, is_encoding_guessed: bool) -> Result<RawLog, Fault> {
        let invalid = |error: regex::Error| Fault::new(error.to_string());
        let filter = &relation.filter;
        let regex = Regex::new(filter.pattern.as_deref().unwrap_or_default()).map_err(invalid)?;
        let start = filter.start.as_deref().map(bytes::Regex::new).transpose().map_err(invalid)?;
        let columns = relation.columns.iter().filter(|it| !it.is_row_number);
        let names = columns
            .flat_map(|it| it.parts.is_empty().then_some(&it.name).into_iter().chain(&it.parts));
        let group = |name: &String| regex.capture_names().position(|it| it == Some(name));
        let groups = names.chain(filter.wanted.iter().map(|it| &it.0)).map(group).collect();
        Ok(RawLog { regex, start, groups, is_encoding_guessed })
    }

    pub fn offer_names(&self, rows: &mut Collector) {
        self.regex.capture_names().flatten().for_each(|name| rows.offer(name));
    }

    /// A record that the expression does not match is some other event.
    fn take(
        &self,
        lines: Range<u64>,
        record: &str,
        places: &mut CaptureLocations,
        rows: &mut Collector,
    ) {
        if self.regex.captures_read(places, record).is_none() {
            rows.found.records += 1;
            return rows.found.pass_over(lines);
        }
        let datum = |group: &Option<usize>| {
            let (start, end) = group.and_then(|it| places.get(it)).unwrap_or_default();
            Datum::Cell(record[start..end].into())
        };
        rows.add(lines.start, &self.groups.iter().map(datum).collect::<Data>(), Some(record));
    }
}

impl LineFormat for RawLog {
    fn read(&self, piece: &[u8], rows: &mut Collector) -> Result<(), Fault> {
        let (text, mut places) =
            (text(piece, self.is_encoding_guessed, rows), self.regex.capture_locations());
        let Some(start) = &self.start else {
            return lines::each(&text, rows, |rows, at, line| {
                self.take(at..at + 1, line, &mut places, rows)
            });
        };
        let (mut record, mut numbers) = (String::new(), 0..0);
        lines::each(&text, rows, |rows, at, line| {
            if !record.is_empty() && start.is_match(line.as_bytes()) {
                self.take(numbers.clone(), &std::mem::take(&mut record), &mut places, rows);
            }
            match record.is_empty() {
                true => numbers = at..at + 1,
                // Blank lines were passed over.
                false => record.extend((numbers.end..=at).map(|_| '\n')),
            }
            numbers.end = at + 1;
            record.push_str(line);
        })?;
        if !record.is_empty() {
            self.take(numbers, &record, &mut places, rows);
        }
        Ok(())
    }

    fn start(&self) -> Option<&bytes::Regex> {
        self.start.as_ref()
    }
}

/// A piece as text. Anyone can put bytes in a server's log, so bad ones must not stop the run.
pub fn text<'t>(piece: &'t [u8], is_encoding_guessed: bool, rows: &mut Collector) -> Cow<'t, str> {
    match lines::text(piece, rows) {
        Ok(text) => text.into(),
        Err(fault) => {
            let reading = if is_encoding_guessed { "Windows-1252" } else { "U+FFFD" };
            rows.found.sight(Sign::BadBytes, || Sighting {
                line: fault.line.unwrap_or(1),
                cell: reading.into(),
            });
            encoding::mended(piece, is_encoding_guessed).into()
        }
    }
}

pub fn review(found: &mut Findings) {
    if let Some(Sighting { line, cell }) = found.sighting(Sign::BadBytes) {
        let message = format!(
            "this line has bytes that do not fit the file's encoding, and all such are read as {cell}"
        );
        found.warnings.push(Fault::new(message).at(*line));
    }
}

/// The lines that are in both lists of ranges, each of which is in order.
pub fn in_both(a: &[Range<u64>], b: &[Range<u64>]) -> Vec<Range<u64>> {
    let (mut a, mut b, mut both) = (a.iter().peekable(), b.iter().peekable(), Vec::new());
    while let (Some(x), Some(y)) = (a.peek(), b.peek()) {
        both.extend(Some(x.start.max(y.start)..x.end.min(y.end)).filter(|it| !it.is_empty()));
        if x.end < y.end {
            a.next()
        } else {
            b.next()
        };
    }
    both
}
