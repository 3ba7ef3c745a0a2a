//! Which reader a file needs. A new format is a variant here, and a module beside this one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use hindlog_compiler::schema::Relation;

use super::cell::wanted_names;
use super::encoding::{Charset, Decoder};
use super::findings::{Fault, Findings};
use super::lines::{self, LineFormat};
use super::logfmt::{self, Logfmt};
use super::ocel::{self, Syntax};
use super::raw::{self, RawLog};
use super::records::Collector;
use super::souffle::Souffle;
use super::stream::Stream;
use super::{Options, delimited, facts, json, parquet, workbook, xes, xml};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// With the separator to try first.
    Delimited(u8),
    Souffle,
    Facts,
    Json,
    Xes,
    Ocel(Syntax),
    Parquet,
    Workbook,
    Logfmt,
    /// Raw text, for a relation that says what it matches.
    Log,
}

/// What `-F` looks for first.
pub const EXTENSIONS: [(&str, Format); 10] = [
    ("csv", Format::Delimited(b',')),
    ("tsv", Format::Delimited(b'\t')),
    ("facts", Format::Souffle),
    ("dl", Format::Facts),
    ("jsonl", Format::Json),
    ("ndjson", Format::Json),
    ("json", Format::Json),
    ("xes", Format::Xes),
    ("parquet", Format::Parquet),
    ("log", Format::Log),
];

/// What it looks for if there is none of those. `matching` wins over these.
const FURTHER: [(&str, Format); 6] = [
    ("xlsx", Format::Workbook),
    ("xlsm", Format::Workbook),
    ("xml", Format::Xes),
    ("xmlocel", Format::Ocel(Syntax::Xml)),
    ("jsonocel", Format::Ocel(Syntax::Json)),
    ("logfmt", Format::Logfmt),
];

/// The first bytes of files that no reader takes, and that could pass for a one-column table.
const FOREIGN: [(&[u8], &str); 7] = [
    (b"\x1f\x8b", "compressed twice"),
    (b"\x28\xb5\x2f\xfd", "compressed twice"),
    (b"\xfd7zXZ", "compressed twice"),
    (b"BZh91AY", "compressed twice"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted workbook"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
];

/// Reads one file. `feeds` says whether the same file is also read for a relation of that name.
pub fn read(
    mut stream: Stream,
    path: &Path,
    relation: &Relation,
    feeds: &dyn Fn(&str) -> bool,
    options: &Options,
) -> Result<Findings, Fault> {
    let (mut magic, rows) = (Vec::new(), Collector::new(relation, options));
    stream.fill(&mut magic, 128)?;
    let named = by_name(path, relation, options);
    let ignored = ignored_matching(named, relation);
    let mut found = match by_magic(&magic)?.or(named) {
        Some(Format::Parquet) => parquet::read(stream, magic, rows)?,
        Some(Format::Workbook) => workbook::read(stream.gather(magic)?, rows)?,
        _ => read_text(stream, magic, named, feeds, rows)?,
    };
    found.warnings.extend(ignored);
    Ok(found)
}

/// `start` is what `stream` has given so far.
fn read_text(
    mut stream: Stream,
    mut start: Vec<u8>,
    named: Option<Format>,
    feeds: &dyn Fn(&str) -> bool,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let (relation, options) = (rows.relation, rows.options);
    stream.fill(&mut start, 1 << 12)?;
    let encoding = options.encoding.or_else(|| xml::declared_encoding(&start));
    let is_raw = is_raw(named, &start, relation);
    let charset = Charset::new(&mut start, encoding, is_raw);
    let (mut decoder, mut head) = (Decoder::new(stream, start, charset), Vec::new());
    decoder.fill(&mut head, (1 << 16) - (1 << 12))?;
    let format = settle(named, &head, relation);
    let mut found = match (format, line_format(format, &decoder.charset, &mut rows)?) {
        (Format::Json, _) => json::read(&mut decoder, head, rows),
        (_, Some(format)) => {
            lines::read(&mut decoder, head, &*format, &mut rows).and_then(|()| rows.finish())
        }
        (Format::Delimited(usual), _) => {
            delimited::read(&mut decoder, head, usual, relation, options)
        }
        (Format::Facts, _) => facts::read(&mut decoder, head, relation, feeds, options),
        (Format::Ocel(syntax), _) => ocel::read(syntax, &mut decoder, head, rows),
        _ => xes::read(&mut decoder, head, rows),
    }?;
    raw::review(&mut found);
    found.warnings.extend(decoder.charset.warning());
    Ok(found)
}

/// The reader of a format that has a record to a line.
pub fn line_format(
    format: Format,
    charset: &Charset,
    rows: &mut Collector,
) -> Result<Option<Box<dyn LineFormat>>, Fault> {
    Ok(Some(match format {
        Format::Souffle => Box::new(Souffle),
        Format::Json => Box::new(json::JsonLines),
        Format::Logfmt => Box::new(Logfmt { is_encoding_guessed: charset.is_guessed }),
        Format::Log => {
            let log = RawLog::new(rows.relation, charset.is_guessed)?;
            log.offer_names(rows);
            Box::new(log)
        }
        _ => return Ok(None),
    }))
}

pub fn by_magic(magic: &[u8]) -> Result<Option<Format>, Fault> {
    if let Some((_, what)) = FOREIGN.iter().find(|(start, _)| magic.starts_with(start)) {
        let fault = Fault::new(format!("this file is {what}, which cannot be read"));
        return Err(fault.help("save it as CSV, or unpack it into a pipe, with `-i NAME=-`"));
    }
    let known = [(&b"PAR1\x15"[..], Format::Parquet), (b"PK\x03\x04", Format::Workbook)];
    Ok(known.into_iter().find(|it| magic.starts_with(it.0)).map(|it| it.1))
}

/// `Log` only where `matching` applies, and `None` if the content must tell.
pub fn by_name(path: &Path, relation: &Relation, options: &Options) -> Option<Format> {
    let name = unpacked_name(path);
    // Files of many kinds end in these.
    let named = by_extension(path).filter(|_| !has_extension(name, &["log", "xml"]));
    let yields =
        named.is_none() || options.raw_text || has_extension(name, &FURTHER.map(|it| it.0));
    if relation.filter.pattern.is_some() && yields { Some(Format::Log) } else { named }
}

pub fn ignored_matching(named: Option<Format>, relation: &Relation) -> Option<Fault> {
    relation.filter.pattern.as_ref().filter(|_| named != Some(Format::Log))?;
    let warning = Fault::new("`matching` is not applied to a file with this extension");
    Some(warning.help("`--raw-text` applies it to every file of its relation"))
}

/// Whether it is a server's log, whose lines need not all have one encoding.
pub fn is_raw(named: Option<Format>, start: &[u8], relation: &Relation) -> bool {
    matches!(named.unwrap_or_else(|| by_content(start, relation)), Format::Log | Format::Logfmt)
}

/// The format of a text that starts with `head`.
pub fn settle(named: Option<Format>, head: &[u8], relation: &Relation) -> Format {
    let format = match (named, by_content(head, relation)) {
        (None, content) | (Some(Format::Souffle), content @ Format::Facts) => content,
        (Some(Format::Delimited(_)), content @ (Format::Json | Format::Xes)) => content,
        (Some(named), _) => named,
    };
    match format {
        Format::Xes if ocel::starts_in_xml(head) => Format::Ocel(Syntax::Xml),
        Format::Json
            if ocel::starts_in_json(&String::from_utf8_lossy(head), &wanted_names(relation)) =>
        {
            Format::Ocel(Syntax::Json)
        }
        _ => format,
    }
}

pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|it| known.iter().any(|known| it.eq_ignore_ascii_case(known)))
}

pub fn is_compressed(path: &Path) -> bool {
    has_extension(path, &["gz", "zst", "zstd", "bz2", "xz", "br"])
}

/// The file's name without its folder, and without `.gz` or the like.
pub fn unpacked_name(path: &Path) -> &Path {
    let is_packed = is_compressed(path) || has_extension(path, &["zip"]);
    Path::new(if is_packed { path.file_stem() } else { path.file_name() }.unwrap_or_default())
}

/// Whether it has one of the [`EXTENSIONS`], and perhaps that of gzip or zstd.
pub fn is_usual(path: &Path) -> bool {
    !has_extension(path, &["bz2", "xz", "br", "zip"])
        && has_extension(unpacked_name(path), &EXTENSIONS.map(|it| it.0))
}

pub fn by_extension(path: &Path) -> Option<Format> {
    let mut known = EXTENSIONS.iter().chain(&FURTHER);
    known.find(|it| has_extension(unpacked_name(path), &[it.0])).map(|it| it.1)
}

pub fn is_logfmt(path: &Path, relation: &Relation) -> bool {
    let mut head = Vec::new();
    let is_read = path.is_file()
        && File::open(path).and_then(|it| it.take(1 << 16).read_to_end(&mut head)).is_ok();
    is_read && by_content(&head, relation) == Format::Logfmt
}

fn by_content(head: &[u8], relation: &Relation) -> Format {
    let head = String::from_utf8_lossy(head);
    let is_xml =
        ["<?xml", "<log ", "<log>", "<!--"].iter().any(|it| head.trim_start().starts_with(it));
    match head.lines().next() {
        _ if is_xml => Format::Xes,
        _ if json::starts(&head) => Format::Json,
        _ if facts::starts(&head) => Format::Facts,
        Some(line) if logfmt::starts(line, &wanted_names(relation)) => Format::Logfmt,
        Some(line) if line.contains('\t') => Format::Delimited(b'\t'),
        _ => Format::Delimited(b','),
    }
}
