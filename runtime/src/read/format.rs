//! Which reader a file needs. A new format is a variant here, and a module beside this one.

use std::path::Path;

use hindlog_compiler::schema::Relation;

use super::encoding::Decoder;
use super::findings::{Fault, Findings};
use super::locate::Input;
use super::stream::Stream;
use super::{Options, delimited, facts};

#[derive(Clone, Copy)]
pub enum Format {
    /// With the separator to try first.
    Delimited(u8),
    Facts,
}

/// What `-F` looks for. `None` leaves it to the content.
pub const EXTENSIONS: [(&str, Option<Format>); 4] = [
    ("csv", Some(Format::Delimited(b','))),
    ("tsv", Some(Format::Delimited(b'\t'))),
    ("facts", None),
    ("dl", Some(Format::Facts)),
];

/// The first bytes of files that no reader takes, and that could pass for a one-column table.
const FOREIGN: [(&[u8], &str); 13] = [
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook"),
    (b"PAR1\x15", "Parquet"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
    (b"<?xml", "XML"),
    (b"{\"", "JSON"),
    (b"[{", "JSON"),
    (b"[\n", "JSON"),
];

/// Reads one file. `feeds` says whether the same file is also read for a relation of that name.
pub fn read(
    input: &Input,
    relation: &Relation,
    feeds: &dyn Fn(&str) -> bool,
    options: &Options,
) -> Result<Findings, Fault> {
    let mut stream = Stream::open(input, options)?;
    let mut magic = Vec::new();
    stream.fill(&mut magic, 8)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(start, _)| magic.starts_with(start)) {
        let fault = Fault::new(format!("this file is {what}, which cannot be read"));
        return Err(fault.help("give CSV, TSV or facts; a pipe will do, with `-i NAME=-`"));
    }
    let mut decoder = Decoder::new(stream, magic, options.encoding);
    let mut head = Vec::new();
    decoder.fill(&mut head, 1 << 16)?;
    let mut found = match by_extension(&input.path).unwrap_or_else(|| by_content(&head)) {
        Format::Delimited(usual) => delimited::read(&mut decoder, head, usual, relation, options)?,
        Format::Facts => facts::read(&mut decoder, head, relation, feeds, options)?,
    };
    found.warnings.extend(decoder.warning());
    Ok(found)
}

fn by_extension(path: &Path) -> Option<Format> {
    let extension = path.extension()?;
    EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known))?.1
}

fn by_content(head: &[u8]) -> Format {
    let head = String::from_utf8_lossy(head);
    match head.lines().next() {
        _ if facts::starts(&head) => Format::Facts,
        Some(line) if line.contains('\t') => Format::Delimited(b'\t'),
        _ => Format::Delimited(b','),
    }
}
