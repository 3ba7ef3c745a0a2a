//! XES (IEEE 1849): a row for each event, with its trace's attributes as `case:KEY`.

use hindlog_data::value::Value;
use quick_xml::events::BytesStart;

use super::encoding::Decoder;
use super::findings::{Fault, Findings, quoted};
use super::records::{Collector, Datum, is_named};
use super::xml::{self, Visitor, attribute};

/// What the standard allows in a `log`, beside traces and events.
const OF_LOG: [&str; 11] = [
    "extension",
    "global",
    "classifier",
    "string",
    "date",
    "int",
    "float",
    "boolean",
    "id",
    "list",
    "container",
];

pub fn read(decoder: &mut Decoder, head: Vec<u8>, rows: Collector) -> Result<Findings, Fault> {
    let threads = rows.options.threads;
    let mut log =
        Log { rows, open: Vec::new(), trace: Vec::new(), events: Vec::new(), foreign: None };
    xml::read(decoder, head, threads, &mut log)?;
    match log.foreign {
        Some((line, name)) if log.rows.found.records == 0 => {
            Err(Fault::new(format!("this XML is not XES: it holds {name}, and no event of XES"))
                .at(line))
        }
        Some((line, name)) => {
            let warning =
                Fault::new(format!("XES has no {name} in a `log`, so that is passed over"));
            log.rows.found.warnings.push(warning.at(line));
            log.rows.finish()
        }
        None => log.rows.finish(),
    }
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
    /// The first element in the log that XES does not have, with its line.
    foreign: Option<(u64, String)>,
}

impl Visitor for Log<'_> {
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
            (Some(Element::Log), other) if !OF_LOG.contains(&other) => {
                self.foreign.get_or_insert_with(|| (line, quoted(other)));
                Element::Other
            }
            _ => Element::Other,
        };
        self.open.push(element);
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

    fn is_done(&self) -> bool {
        self.rows.is_done()
    }
}

impl Log<'_> {
    fn attribute(&mut self, owner: Element, kind: &str, tag: &BytesStart) -> Result<(), Fault> {
        let Some(key) = attribute(tag, "key")? else { return Ok(()) };
        let (key, data) = match self.events.last_mut() {
            Some((_, data)) if owner == Element::Event => (key, data),
            _ => (format!("case:{key}").into(), &mut self.trace),
        };
        for (at, (name, datum)) in self.rows.names.iter().zip(data).enumerate() {
            // The exact spelling wins over others.
            if *name == key || matches!(datum, Datum::Absent) && is_named(&key, name) {
                *datum = match attribute(tag, "value")? {
                    None => Datum::Unfit(format!("a `{kind}` without a value of its own")),
                    Some(text) => typed(kind, text.into_owned(), self.rows.is_untyped(at)),
                };
            }
        }
        let is_wanted = match self.rows.options.lists_names {
            true => attribute(tag, "value")?.is_some(),
            false => self.rows.found.records < 100,
        };
        if is_wanted {
            self.rows.offer(&key);
        }
        Ok(())
    }
}

/// A value of one of the kinds of XES or OCEL. A column with a type of its own goes by the text.
pub fn typed(kind: &str, text: String, is_untyped: bool) -> Datum<'static> {
    match kind {
        "float" => match text.trim().parse::<f64>() {
            // This is how some tools write a missing number.
            Ok(x) if x.is_nan() => Datum::Value(Value::NULL),
            Ok(x) if is_untyped => Value::float(x)
                .map_or_else(|| Datum::Unfit("an infinite number".into()), Datum::Value),
            Err(_) if is_untyped && !text.is_empty() => {
                Datum::Unfit(format!("{}, which is not a float", quoted(&text)))
            }
            _ => Datum::Number(text.into()),
        },
        "int" | "integer" => Datum::Number(text.into()),
        "date" | "time" => Datum::Date(text.into()),
        "boolean" if is_untyped => {
            Datum::Text(super::habits::truth(&text).map_or(text.into(), Into::into))
        }
        _ => Datum::Text(text.into()),
    }
}
