//! What XES and OCEL share: a file as a stream of XML events, with their lines.

use std::borrow::Cow;
use std::convert::identity;
use std::io::{self, BufRead, Read};

use hindlog_data::parallel::map_in_order;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::encoding::{Decoder, Encoding};
use super::findings::Fault;
use super::lines::{MAX_RECORD, too_long};

/// The encoding that an XML declaration names. One that reads as ASCII cannot be UTF-16.
pub fn declared_encoding(head: &[u8]) -> Option<Encoding> {
    let text = String::from_utf8_lossy(head.strip_prefix(b"<?xml")?);
    let (_, rest) = text.split_once("?>")?.0.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1).filter(|it| !it.to_lowercase().starts_with("utf"))?.parse().ok()
}

pub trait Visitor {
    fn open(&mut self, tag: &BytesStart, line: u64) -> Result<(), Fault>;

    fn close(&mut self);

    /// Where the text of the open element goes, if it is wanted.
    fn text(&mut self) -> Option<&mut String> {
        None
    }

    fn is_done(&self) -> bool;
}

/// `head` is what `decoder` has given so far.
pub fn read(
    decoder: &mut Decoder,
    head: Vec<u8>,
    threads: usize,
    visitor: &mut impl Visitor,
) -> Result<(), Fault> {
    // XML cannot be cut into pieces, but other threads can unpack and decode ahead of the parser.
    let threads = if decoder.ended() { 1 } else { threads.min(2) };
    let chunks = std::iter::from_fn(|| {
        let mut bytes = Vec::new();
        (!decoder.ended()).then(|| decoder.fill(&mut bytes, 1 << 18).map(|()| bytes))
    });
    map_in_order(chunks, threads, identity, |chunks| {
        parse(Text { chunks, bytes: head, at: 0, line: 1, taken: 0, fault: None }, visitor)
    })
}

fn parse(text: Text, visitor: &mut impl Visitor) -> Result<(), Fault> {
    let mut reader = Reader::from_reader(text);
    let (mut buffer, mut depth, mut rooted) = (Vec::new(), 0_usize, false);
    while !visitor.is_done() {
        buffer.clear();
        reader.get_mut().taken = 0;
        let line = reader.get_ref().line;
        let step = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => {
                (depth, rooted) = (depth + 1, true);
                visitor.open(&tag, line)
            }
            Ok(Event::Empty(tag)) => {
                rooted = true;
                visitor.open(&tag, line).map(|()| visitor.close())
            }
            Ok(Event::End(_)) => {
                depth = depth.saturating_sub(1);
                visitor.close();
                Ok(())
            }
            Ok(Event::Eof) if rooted && depth == 0 => break,
            Ok(Event::Eof) => Err(Fault::new("this file ends before its `</log>`")),
            Ok(other) => visitor.text().map_or(Ok(()), |text| push_text(text, &other)),
            Err(error) => Err(reader.get_mut().fault.take().unwrap_or_else(|| malformed(error))),
        };
        step.map_err(|fault| fault.at(line))?;
    }
    Ok(())
}

fn push_text(text: &mut String, event: &Event) -> Result<(), Fault> {
    match event {
        Event::Text(part) => text.push_str(&part.xml10_content()),
        Event::CData(part) => text.push_str(&part.xml10_content()),
        Event::GeneralRef(name) => {
            let reference = format!("&{};", &**name);
            text.push_str(&quick_xml::escape::unescape(&reference).map_err(malformed)?);
        }
        _ => {}
    }
    if text.len() > MAX_RECORD { Err(too_long()) } else { Ok(()) }
}

#[inline]
pub fn attribute<'t>(tag: &'t BytesStart, name: &str) -> Result<Option<Cow<'t, str>>, Fault> {
    let Some(it) = tag.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    it.normalized_value(XmlVersion::Implicit1_0).map(Some).map_err(malformed)
}

/// The name of the first element within the root.
pub fn first_child(head: &[u8]) -> Option<String> {
    let mut reader = Reader::from_reader(head);
    let events = std::iter::from_fn(|| reader.read_event().ok().filter(|it| *it != Event::Eof));
    let mut names = events.filter_map(|event| match event {
        Event::Start(tag) | Event::Empty(tag) => Some(tag.local_name().into_inner().to_string()),
        _ => None,
    });
    names.nth(1)
}

fn malformed(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("this is not well-formed XML: {cause}"))
}

/// The decoded file, with a count of the lines that the parser has passed.
struct Text<'a> {
    chunks: &'a mut dyn Iterator<Item = Result<Vec<u8>, Fault>>,
    bytes: Vec<u8>,
    at: usize,
    line: u64,
    /// The length so far of the tag being read.
    taken: usize,
    fault: Option<Fault>,
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.at == self.bytes.len()
            && let Some(chunk) = self.chunks.next()
        {
            let filled = chunk.map(|bytes| (self.bytes, self.at) = (bytes, 0));
            self.fault = filled.err().or((self.taken > MAX_RECORD).then(too_long));
            if self.fault.is_some() {
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        Ok(&self.bytes[self.at..])
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.bytes[self.at..][..count]).count() as u64;
        self.at += count;
        self.taken += count;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}
