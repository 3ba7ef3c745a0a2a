//! XES (IEEE 1849): a row for each event, with its trace's attributes as `case:KEY`.

use std::borrow::Cow;
use std::convert::identity;
use std::io::{self, BufRead, Read};

use hindlog_data::parallel::map_in_order;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::encoding::{Decoder, Encoding};
use super::findings::{Fault, Findings, quoted};
use super::lines::{MAX_RECORD, too_long};
use super::records::{Collector, Datum, is_named};

/// The encoding that an XML declaration names. One that reads as ASCII cannot be UTF-16.
pub fn declared_encoding(head: &[u8]) -> Option<Encoding> {
    let text = String::from_utf8_lossy(head.strip_prefix(b"<?xml")?);
    let (_, rest) = text.split_once("?>")?.0.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1).filter(|it| !it.to_lowercase().starts_with("utf"))?.parse().ok()
}

pub fn read(decoder: &mut Decoder, head: Vec<u8>, rows: Collector) -> Result<Findings, Fault> {
    // XML cannot be cut into pieces, but other threads can unpack and decode ahead of the parser.
    let threads = if decoder.ended() { 1 } else { rows.options.threads.min(2) };
    let chunks = std::iter::from_fn(|| {
        let mut bytes = Vec::new();
        (!decoder.ended()).then(|| decoder.fill(&mut bytes, 1 << 18).map(|()| bytes))
    });
    map_in_order(chunks, threads, identity, |chunks| {
        parse(Text { chunks, bytes: head, at: 0, line: 1, taken: 0, fault: None }, rows)
    })
}

fn parse(text: Text, rows: Collector) -> Result<Findings, Fault> {
    let mut reader = Reader::from_reader(text);
    let mut log = Log { rows, open: Vec::new(), trace: Vec::new(), events: Vec::new() };
    let (mut buffer, mut rooted) = (Vec::new(), false);
    while !log.rows.is_done() {
        buffer.clear();
        reader.get_mut().taken = 0;
        let line = reader.get_ref().line;
        let step = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => log.open(&tag, line),
            Ok(Event::Empty(tag)) => {
                log.open(&tag, line).map(|()| log.close()).map(|()| rooted = true)
            }
            Ok(Event::End(_)) => {
                rooted = true;
                log.close();
                Ok(())
            }
            Ok(Event::Eof) if rooted && log.open.is_empty() => break,
            Ok(Event::Eof) => Err(Fault::new("this file ends before its `</log>`")),
            Ok(_) => Ok(()),
            Err(error) => Err(reader.get_mut().fault.take().unwrap_or_else(|| malformed(error))),
        };
        step.map_err(|fault| fault.at(line))?;
    }
    log.rows.finish()
}

fn malformed(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("this is not well-formed XML: {cause}"))
}

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Log,
    Trace,
    Event,
    Other,
}

struct Log<'a> {
    rows: Collector<'a>,
    open: Vec<Element>,
    trace: Vec<Datum<'static>>,
    /// With their lines. They wait for the trace's end, as its attributes may follow them.
    events: Vec<(u64, Vec<Datum<'static>>)>,
}

impl Log<'_> {
    fn open(&mut self, tag: &BytesStart, line: u64) -> Result<(), Fault> {
        let blank = || vec![Datum::Absent; self.rows.names.len()];
        let element = match (self.open.last(), tag.local_name().into_inner()) {
            (None, "log") => Element::Log,
            (None, other) => {
                return Err(Fault::new(format!(
                    "this XML starts with {}, not with the `log` of XES",
                    quoted(other)
                )));
            }
            (Some(Element::Log), "trace") => {
                self.trace = blank();
                Element::Trace
            }
            (Some(Element::Log | Element::Trace), "event") => {
                self.events.push((line, blank()));
                Element::Event
            }
            (Some(&owner @ (Element::Trace | Element::Event)), kind) => {
                self.attribute(owner, kind, tag)?;
                Element::Other
            }
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    fn attribute(&mut self, owner: Element, kind: &str, tag: &BytesStart) -> Result<(), Fault> {
        let get = |name| {
            let Some(it) = tag.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
            it.normalized_value(XmlVersion::Implicit1_0).map(Some).map_err(malformed)
        };
        let Some(key) = get("key")? else { return Ok(()) };
        let (key, data) = match self.events.last_mut() {
            Some((_, data)) if owner == Element::Event => (key, data),
            _ => (format!("case:{key}").into(), &mut self.trace),
        };
        for (name, datum) in self.rows.names.iter().zip(data) {
            // The exact spelling wins over others.
            if *name == key || matches!(datum, Datum::Absent) && is_named(&key, name) {
                *datum = match (kind, get("value")?.map(|it| Cow::<str>::Owned(it.into_owned()))) {
                    (_, None) => Datum::Unfit(format!("a `{kind}` without a value of its own")),
                    // This is how some tools write a missing number.
                    ("float", Some(Cow::Owned(text))) if text.eq_ignore_ascii_case("nan") => {
                        Datum::Cell("".into())
                    }
                    ("int" | "float", Some(text)) => Datum::Number(text),
                    ("date", Some(text)) => Datum::Date(text),
                    (_, Some(text)) => Datum::Text(text),
                };
            }
        }
        let is_wanted = match self.rows.options.lists_names {
            true => get("value")?.is_some(),
            false => self.rows.found.records < 100,
        };
        if is_wanted {
            self.rows.offer(&key);
        }
        Ok(())
    }

    fn close(&mut self) {
        let closed = self.open.pop();
        if self.open.len() != 1 || closed == Some(Element::Other) {
            return;
        }
        let trace = std::mem::take(&mut self.trace);
        for (line, mut data) in self.events.drain(..) {
            let lacking = data.iter_mut().zip(&trace).filter(|it| matches!(it.0, Datum::Absent));
            lacking.for_each(|(own, shared)| *own = shared.clone());
            self.rows.add(line, &data, None);
        }
    }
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
