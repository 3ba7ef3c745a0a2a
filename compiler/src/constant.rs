//! Values as a program writes them.

use std::fmt;

use hindlog_calendar::civil::Stamp;
use hindlog_calendar::iso::{self, Fraction};
use hindlog_calendar::zone::Zone;
use serde::Serialize;

/// A value that is not a set or a compound. Those are built by expressions.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Const {
    Null,
    Int(i64),
    /// The bits of a finite `f64`.
    Float(u64),
    Text(String),
    /// Microseconds since 1970, in UTC.
    Datetime(i64),
    /// Microseconds.
    Duration(i64),
}

/// Durations lie strictly within this many microseconds of zero: some 36,000 years.
pub const DURATION_LIMIT: i64 = 1 << 60;

/// The units of a duration, longest first, in microseconds.
pub const UNITS: [(&str, i64); 6] = [
    ("d", 86_400_000_000),
    ("h", 3_600_000_000),
    ("m", 60_000_000),
    ("s", 1_000_000),
    ("ms", 1_000),
    ("us", 1),
];

/// Reads an ISO 8601 date or datetime as microseconds. Without an offset it is UTC.
pub fn parse_datetime(text: &str) -> Option<i64> {
    iso::parse(text).map(Stamp::micros)
}

/// Likewise, but without an offset it is in `zone`, if there is one.
pub fn parse_datetime_in(text: &str, zone: Option<&Zone>) -> Option<i64> {
    let stamp = iso::parse(text)?;
    zone.map_or(Some(stamp.micros()), |zone| zone.instant(stamp).map(|it| it.micros))
}

/// `2024-03-01T07:00:00Z`, with 3 or 6 digits of fraction only where needed.
pub fn format_datetime(micros: i64) -> String {
    let mut text = String::new();
    iso::push(&mut text, micros, Fraction::AsNeeded);
    text
}

/// Whether text reads back as itself without quotes.
pub fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_lowercase())
        && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
        && text != "null"
}

/// Writes text as a word if it is one, and in quotes otherwise.
pub fn write_text(out: &mut impl fmt::Write, text: &str) -> fmt::Result {
    if is_word(text) {
        return out.write_str(text);
    }
    out.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' => write!(out, "\\{c}")?,
            '\n' => out.write_str("\\n")?,
            '\t' => out.write_str("\\t")?,
            '\r' => out.write_str("\\r")?,
            // The second range holds the marks that reverse the direction of a terminal's text.
            c if c.is_control()
                || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') =>
            {
                write!(out, "\\u{:04x}", u32::from(c))?;
            }
            c => out.write_char(c)?,
        }
    }
    out.write_char('"')
}

impl fmt::Display for Const {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Const::Null => f.write_str("null"),
            Const::Int(n) => write!(f, "{n}"),
            Const::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Const::Text(text) => write_text(f, text),
            Const::Datetime(micros) => write!(f, "@datetime(\"{}\")", format_datetime(*micros)),
            Const::Duration(0) => f.write_str("0s"),
            Const::Duration(micros) => {
                let whole = UNITS.iter().find(|(_, size)| micros % size == 0);
                let (unit, size) = whole.unwrap_or(&("us", 1));
                write!(f, "{}{unit}", micros / size)
            }
        }
    }
}
