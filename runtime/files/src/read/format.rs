//! Which reader a file needs. A new format is a variant here, and a module beside this one.

use std::ffi::OsStr;
use std::path::Path;

use hindlog_compiler::schema::Relation;

use super::encoding::Decoder;
use super::findings::{Fault, Findings};
use super::records::Collector;
use super::stream::Stream;
use super::{Options, delimited, facts, json, lines, parquet, xes};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// With the separator to try first.
    Delimited(u8),
    Souffle,
    Facts,
    Json,
    Xes,
    Parquet,
    /// Raw text, for a relation that says what it matches.
    Log,
}

/// What `-F` looks for.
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

/// The first bytes of files that no reader takes, and that could pass for a one-column table.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\x1f\x8b", "compressed twice"),
    (b"\x28\xb5\x2f\xfd", "compressed twice"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook"),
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
    if let Some((_, what)) = FOREIGN.iter().find(|(start, _)| magic.starts_with(start)) {
        let fault = Fault::new(format!("this file is {what}, which cannot be read"));
        return Err(fault.help("save it as CSV, or unpack it into a pipe, with `-i NAME=-`"));
    }
    let named = by_extension(path);
    if named == Some(Format::Parquet) || magic.starts_with(b"PAR1\x15") {
        return parquet::read(stream, magic, rows);
    }
    let encoding = options.encoding.or_else(|| xes::declared_encoding(&magic));
    let mut decoder = Decoder::new(stream, magic, encoding);
    let mut head = Vec::new();
    decoder.fill(&mut head, 1 << 16)?;
    let pattern = relation.filter.pattern.as_deref();
    let format = match (named, by_content(&head)) {
        (None | Some(Format::Log), _) if pattern.is_some() => Format::Log,
        (None | Some(Format::Log), content) | (Some(Format::Souffle), content @ Format::Facts) => {
            content
        }
        (Some(Format::Delimited(_)), content @ (Format::Json | Format::Xes)) => content,
        (Some(named), _) => named,
    };
    let mut found = match format {
        Format::Delimited(usual) => delimited::read(&mut decoder, head, usual, relation, options),
        Format::Souffle => lines::souffle(&mut decoder, head, rows),
        Format::Facts => facts::read(&mut decoder, head, relation, feeds, options),
        Format::Json => json::read(&mut decoder, head, rows),
        Format::Xes => xes::read(&mut decoder, head, rows),
        Format::Log | Format::Parquet => {
            lines::matching(&mut decoder, head, pattern.unwrap_or_default(), rows)
        }
    }?;
    found.warnings.extend(decoder.warning());
    Ok(found)
}

pub fn is_compressed(path: &Path) -> bool {
    let is = |it: &OsStr| ["gz", "zst", "zstd"].iter().any(|known| it.eq_ignore_ascii_case(known));
    path.extension().is_some_and(is)
}

/// The file's name without its folder, and without `.gz` or `.zst`.
pub fn unpacked_name(path: &Path) -> &Path {
    Path::new(
        if is_compressed(path) { path.file_stem() } else { path.file_name() }.unwrap_or_default(),
    )
}

pub fn by_extension(path: &Path) -> Option<Format> {
    let extension = unpacked_name(path).extension()?;
    EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|it| it.1)
}

fn by_content(head: &[u8]) -> Format {
    let head = String::from_utf8_lossy(head);
    match head.lines().next() {
        _ if ["<?xml", "<log ", "<log>", "<!--"]
            .iter()
            .any(|it| head.trim_start().starts_with(it)) =>
        {
            Format::Xes
        }
        _ if json::starts(&head) => Format::Json,
        _ if facts::starts(&head) => Format::Facts,
        Some(line) if line.contains('\t') => Format::Delimited(b'\t'),
        _ => Format::Delimited(b','),
    }
}
