//! A file that grows, read by the readers of whole files, a piece at a time.
//!
//! No value is kept between pieces: what cannot be read yet waits as text.

mod reader;

use std::collections::HashSet;
use std::path::Path;

use foldhash::HashMap;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{RelId, TimeKind};
use hindlog_data::value::Value;

use super::Options;
use super::dates::years::Years;
use super::encoding::Charset;
use super::findings::{Fault, Findings, Place};
use super::format;
use super::lines::{MAX_RECORD, last_line_end};
use reader::Reader;

/// The ties of so many times are remembered, for `--file-order`.
const MAX_TIES: usize = 1 << 19;

/// What has happened under the file's name.
pub enum Growth {
    Grew(Vec<u8>),
    /// The file was rotated or truncated, and what comes next starts a new one.
    Replaced,
    /// The file that was replaced is still being written to.
    OldGrew(Vec<u8>),
}

pub struct Row {
    pub relation: RelId,
    pub values: Vec<Value>,
    pub line: u64,
}

#[derive(Default)]
pub struct Read {
    /// In the order of their lines.
    pub rows: Vec<Row>,
    /// Warnings, and an error for each record that is left out.
    pub diagnostics: Vec<Diagnostic>,
}

/// One of the files that have had the name.
struct File {
    /// Bytes that cannot be decoded yet.
    raw: Vec<u8>,
    charset: Option<Charset>,
    /// One for each relation.
    readers: Vec<Reader>,
}

pub struct Follower<'a> {
    program: &'a Program,
    pub name: String,
    current: File,
    previous: Option<File>,
    /// For each relation, the records before the next one.
    records: Vec<u64>,
    years: Years,
    /// By time and partition: the last line with such an event, and how far that was moved.
    ties: HashMap<(i64, String), (u64, i64)>,
    /// Each warning is given once, whatever cell it names.
    told: HashSet<(RelId, Option<String>)>,
}

impl<'a> Follower<'a> {
    /// Each relation comes with the number of records that its other files had.
    pub fn new(
        program: &'a Program,
        path: &Path,
        relations: &[(RelId, u64)],
        options: &Options,
    ) -> Self {
        let reader = |&(rel, _): &(RelId, u64)| Reader::new(program, rel, path, options);
        Follower {
            program,
            name: path.display().to_string(),
            current: File {
                raw: Vec::new(),
                charset: None,
                readers: relations.iter().map(reader).collect(),
            },
            previous: None,
            records: relations.iter().map(|it| it.1).collect(),
            years: Years::default(),
            ties: HashMap::default(),
            told: HashSet::new(),
        }
    }

    /// `time` is the kind of time, if that is settled. An error means that the file cannot be followed.
    pub fn take(&mut self, growth: Growth, time: Option<TimeKind>) -> Result<Read, Diagnostic> {
        let (file, bytes, is_last) = match (growth, &mut self.previous) {
            (Growth::Grew(bytes), _) => (&mut self.current, bytes, false),
            (Growth::Replaced, _) => (&mut self.current, Vec::new(), true),
            (Growth::OldGrew(bytes), Some(previous)) => (previous, bytes, false),
            (Growth::OldGrew(_), None) => return Ok(Read::default()),
        };
        let fatal = |fault: Fault| fault.diagnostic(Severity::Error, &self.name);
        let text = file.decode(bytes, is_last, self.program).map_err(fatal)?;
        let mut found = Vec::new();
        for (reader, records) in file.readers.iter_mut().zip(&mut self.records) {
            let Some(charset) = &file.charset else { break };
            reader.options.time = time;
            found.push(
                reader.advance(self.program, &text, is_last, charset, records).map_err(fatal)?,
            );
        }
        if is_last {
            let readers = file.readers.iter().map(Reader::successor).collect();
            let next = File { raw: Vec::new(), charset: None, readers };
            self.previous = Some(std::mem::replace(&mut self.current, next));
        }
        Ok(self.finish(found))
    }

    /// Does what concerns all the relations of the file.
    fn finish(&mut self, mut found: Vec<Findings>) -> Read {
        let (options, mut read) = (self.current.readers[0].options.clone(), Read::default());
        self.years.settle(&mut Vec::from_iter(&mut found), &options);
        for (reader, found) in self.current.readers.iter().zip(found) {
            let ignored = |fault: &Fault| {
                fault.diagnostic(Severity::Error, &self.name).note("this line is ignored")
            };
            read.diagnostics.extend(found.faults.iter().map(ignored));
            let warnings =
                found.warnings.iter().cloned().chain(found.doubts.iter().map(|it| it.warning()));
            for warning in warnings.filter(|it| {
                self.told.insert((reader.rel, it.help.clone().or(it.line.map(|it| it.to_string()))))
            }) {
                read.diagnostics.push(warning.diagnostic(Severity::Warning, &self.name));
            }
            read.diagnostics
                .extend(found.notes.iter().map(|it| it.diagnostic(Severity::Note, &self.name)));
            let faulty: HashSet<u64> = found.faults.iter().filter_map(|it| it.line).collect();
            let rows =
                found.table.iter().zip(&found.places).filter(|it| !faulty.contains(&it.1.line));
            read.rows.extend(rows.map(|(row, &Place { line, .. })| Row {
                relation: reader.rel,
                values: row.to_vec(),
                line,
            }));
        }
        read.rows.sort_by_key(|row| row.line);
        if options.file_order {
            read.rows.iter_mut().for_each(|row| self.set_apart(row));
        }
        read
    }

    /// Moves an event a microsecond past the last that had its time.
    fn set_apart(&mut self, row: &mut Row) {
        let relation = &self.program.relations[row.relation];
        if !relation.class.is_timed() || row.values[0].plain_int().is_some() {
            return;
        }
        let key = (
            row.values[0].word(),
            relation.partition.map(|at| row.values[at].to_string()).unwrap_or_default(),
        );
        let (line, shift) = self.ties.entry(key).or_insert((row.line, 0));
        *shift += i64::from(std::mem::replace(line, row.line) != row.line);
        row.values[0] = row.values[0].shifted(*shift);
        if self.ties.len() > MAX_TIES {
            let mut times = Vec::from_iter(self.ties.keys().map(|it| it.0));
            let middle = *times.select_nth_unstable(MAX_TIES / 2).1;
            self.ties.retain(|key, _| key.0 > middle);
        }
    }
}

impl File {
    /// As much of the file's new bytes as can be decoded.
    fn decode(
        &mut self,
        mut bytes: Vec<u8>,
        is_last: bool,
        program: &Program,
    ) -> Result<Vec<u8>, Fault> {
        self.raw.append(&mut bytes);
        let first = &self.readers[0];
        if self.charset.is_none()
            && (is_last || self.raw.len() > MAX_RECORD || has_first_line(&self.raw))
        {
            if !matches!(format::by_magic(&self.raw), Ok(None)) {
                return Err(reader::not_by_lines());
            }
            let is_raw = self
                .readers
                .iter()
                .all(|it| format::is_raw(it.named, &self.raw, &program.relations[it.rel]));
            self.charset = Some(Charset::new(&mut self.raw, first.options.encoding, is_raw));
        }
        let Some(charset) = &mut self.charset else { return Ok(Vec::new()) };
        let is_whole = is_last || charset.takes_any_cut() || self.raw.len() > MAX_RECORD;
        let rest = self.raw.split_off(if is_whole {
            self.raw.len()
        } else {
            last_line_end(&self.raw).unwrap_or(0)
        });
        let mut text = std::mem::replace(&mut self.raw, rest);
        // A replaced file may yet grow, so its decoder is never told of an end.
        charset.decode(&mut text, 0, false);
        Ok(text)
    }
}

/// Whether there is enough to tell the encoding by.
fn has_first_line(bytes: &[u8]) -> bool {
    last_line_end(bytes).is_some() && (bytes.len() >= 4 || !bytes.contains(&0))
}
