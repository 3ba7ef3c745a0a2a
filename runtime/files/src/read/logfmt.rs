//! logfmt: a line of `key=value` pairs, where a value with spaces stands in double quotes.

use super::findings::{Fault, quoted};
use super::lines::{self, LineFormat};
use super::raw;
use super::records::{Collector, Data, Datum, is_named};

pub struct Logfmt {
    pub is_encoding_guessed: bool,
}

struct Pair<'t> {
    key: &'t str,
    /// With its quotes. `None` for a key that stands alone.
    value: Option<&'t str>,
}

/// Whether a file's first line starts with a pair, and has one of `names` among its keys.
pub fn starts(line: &str, names: &[String]) -> bool {
    let is_wanted =
        |pair: &Pair| pair.value.is_some() && names.iter().any(|name| is_named(pair.key, name));
    pairs(line).is_ok_and(|pairs| pairs[0].value.is_some() && pairs.iter().any(is_wanted))
}

fn pairs(line: &str) -> Result<Vec<Pair<'_>>, Fault> {
    let (mut rest, mut pairs) = (line.trim_ascii_start(), Vec::new());
    let word = |text: &str| text.find(|c: char| c.is_ascii_whitespace()).unwrap_or(text.len());
    while !rest.is_empty() {
        let (key, after) = rest.split_at(rest[..word(rest)].find('=').unwrap_or(word(rest)));
        let (value, after) = match after.strip_prefix('=') {
            None => (None, after),
            Some(value) => {
                let end = if value.starts_with('"') { past_quotes(value)? } else { word(value) };
                (Some(&value[..end]), &value[end..])
            }
        };
        pairs.push(Pair { key, value });
        rest = after.trim_ascii_start();
    }
    if pairs.iter().all(|pair| pair.value.is_none()) {
        return Err(Fault::new(format!("this line has no `key=value`: {}", quoted(line))));
    }
    Ok(pairs)
}

fn past_quotes(text: &str) -> Result<usize, Fault> {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return Ok(at + 1),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    Err(Fault::new("a quote in this line is never closed"))
}

impl<'t> Pair<'t> {
    fn datum(&self) -> Datum<'t> {
        let Some(value) = self.value else { return Datum::Text("true".into()) };
        let Some(inner) = value.strip_prefix('"').and_then(|it| it.strip_suffix('"')) else {
            return Datum::Cell(value.into());
        };
        if !inner.contains('\\') {
            return Datum::Text(inner.into());
        }
        // The escapes are JSON's. Go writes a few more, which are kept as they stand.
        Datum::Text(
            serde_json::from_str(value).unwrap_or_else(|_| inner.replace("\\\"", "\"")).into(),
        )
    }
}

fn data<'t>(line: &'t str, rows: &mut Collector) -> Result<Data<'t>, Fault> {
    let pairs = pairs(line)?;
    if rows.wants_names() {
        pairs.iter().for_each(|pair| rows.offer(pair.key));
    }
    let datum = |name: &String| {
        let mut named = pairs.iter().filter(|pair| is_named(pair.key, name));
        let Some(first) = named.next() else { return Ok(Datum::Absent) };
        match named.all(|pair| pair.value == first.value) {
            true => Ok(first.datum()),
            false => Err(Fault::new(format!("this line names `{name}` more than once"))),
        }
    };
    rows.names.iter().map(datum).collect()
}

impl LineFormat for Logfmt {
    fn read(&self, piece: &[u8], rows: &mut Collector) -> Result<(), Fault> {
        let text = raw::text(piece, self.is_encoding_guessed, rows);
        lines::each(&text, rows, |rows, number, line| match data(line, rows) {
            Ok(data) => rows.add(number, &data, Some(line)),
            Err(fault) => rows.refuse(number, fault, line),
        })
    }
}
