//! Formats such as `%d/%m/%Y %H:%M`, which mean what they do to Python's `strptime`.
//!
//! No crate reads them that way: they differ in `%f`, `%y` and `%Z`, and in the fields that a
//! format may leave out. Directives that Python lacks, such as `%.f` and `%s`, are read too.

mod fields;
mod scan;

pub use fields::{Fields, Reading, Yearless};

use crate::parts;
use crate::zone::Zone;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Unit {
    Year,
    Century,
    ShortYear,
    IsoYear,
    ShortIsoYear,
    Quarter,
    Month,
    Day,
    DayOfYear,
    WeekFromSunday,
    WeekFromMonday,
    IsoWeek,
    /// 0 and 7 are both Sunday.
    Weekday,
    Hour,
    Hour12,
    Minute,
    Second,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Item {
    Literal(char),
    Space,
    Number(Unit),
    MonthName,
    WeekdayName,
    HalfDay,
    /// The digits after a point, which are at most so many.
    Fraction(usize),
    /// A point with its digits, or nothing.
    OptionalFraction,
    Offset,
    ZoneName,
    Epoch,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    items: Vec<Item>,
    /// The offset that the format itself spells out, as `Z` or `+01:00`.
    ahead: Option<i32>,
}

/// The directives that stand for several others.
fn expansion(letter: char) -> Option<&'static str> {
    Some(match letter {
        'D' | 'x' => "%m/%d/%y",
        'F' => "%Y-%m-%d",
        'v' => "%d-%b-%Y",
        'R' => "%H:%M",
        'T' | 'X' => "%H:%M:%S",
        'r' => "%I:%M:%S %p",
        'c' => "%a %b %d %H:%M:%S %Y",
        '+' => "%Y-%m-%dT%H:%M:%S%.f%z",
        _ => return None,
    })
}

fn item(flags: &str, letter: char) -> Option<Item> {
    let unit = match (flags, letter) {
        ("", 'f') => return Some(Item::Fraction(9)),
        ("3" | "6" | "9", 'f') => return flags.parse().ok().map(Item::Fraction),
        ("." | ".3" | ".6" | ".9", 'f') => return Some(Item::OptionalFraction),
        ("" | ":" | "::" | ":::" | "#", 'z') => return Some(Item::Offset),
        _ if !["", "-", "_", "0"].contains(&flags) => return None,
        (_, '%') => return Some(Item::Literal('%')),
        (_, 't' | 'n') => return Some(Item::Space),
        (_, 'b' | 'B' | 'h') => return Some(Item::MonthName),
        (_, 'a' | 'A') => return Some(Item::WeekdayName),
        (_, 'p' | 'P') => return Some(Item::HalfDay),
        (_, 'Z') => return Some(Item::ZoneName),
        (_, 's') => return Some(Item::Epoch),
        (_, 'Y') => Unit::Year,
        (_, 'C') => Unit::Century,
        (_, 'y') => Unit::ShortYear,
        (_, 'G') => Unit::IsoYear,
        (_, 'g') => Unit::ShortIsoYear,
        (_, 'q') => Unit::Quarter,
        (_, 'm') => Unit::Month,
        (_, 'd' | 'e') => Unit::Day,
        (_, 'j') => Unit::DayOfYear,
        (_, 'U') => Unit::WeekFromSunday,
        (_, 'W') => Unit::WeekFromMonday,
        (_, 'V') => Unit::IsoWeek,
        (_, 'u' | 'w') => Unit::Weekday,
        (_, 'H' | 'k') => Unit::Hour,
        (_, 'I' | 'l') => Unit::Hour12,
        (_, 'M') => Unit::Minute,
        (_, 'S') => Unit::Second,
        _ => return None,
    };
    Some(Item::Number(unit))
}

/// The offset in some text between directives.
fn literal_offset(text: &str) -> Option<i32> {
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    let says_utc = words.any(|word| ["Z", "UTC", "GMT"].contains(&word));
    let signed = text.find(['+', '-']).map(|at| text[at..].trim_end_matches([']', ')', ' ']));
    signed
        .filter(|it| it.len() >= 5)
        .and_then(|it| parts::offset(it.as_bytes()))
        .or(says_utc.then_some(0))
}

impl Pattern {
    /// `None` if it has a directive that does not exist, or none at all.
    pub fn new(format: &str) -> Option<Pattern> {
        let mut pattern = Pattern { items: Vec::new(), ahead: None };
        pattern.add(format).filter(|()| format.contains('%')).map(|()| pattern)
    }

    /// For a format that stands in the source code.
    pub fn known(format: &str) -> Pattern {
        Pattern::new(format).expect("the format is valid")
    }

    fn add(&mut self, mut format: &str) -> Option<()> {
        loop {
            let (literal, rest) = format.split_at(format.find('%').unwrap_or(format.len()));
            let literal_item =
                |c: char| if c.is_whitespace() { Item::Space } else { Item::Literal(c) };
            self.items.extend(literal.chars().map(literal_item));
            self.ahead = self.ahead.or(literal_offset(literal));
            let Some(rest) = rest.strip_prefix('%') else { return Some(()) };
            let (flags, rest) = rest.split_at(rest.find(|c| !"-_0369.:#".contains(c))?);
            let letter = rest.chars().next()?;
            match expansion(letter).filter(|_| flags.is_empty()) {
                Some(parts) => self.add(parts)?,
                None => self.items.push(item(flags, letter)?),
            }
            format = &rest[letter.len_utf8()..];
        }
    }

    pub fn has_year(&self) -> bool {
        let years = [Unit::Year, Unit::ShortYear, Unit::IsoYear, Unit::ShortIsoYear];
        years.map(Item::Number).iter().chain(&[Item::Epoch]).any(|it| self.items.contains(it))
    }

    /// Reads the whole of `text`. `zone` says what a name such as `CET` means.
    pub fn read(&self, text: &str, zone: Option<&Zone>) -> Option<Reading> {
        let mut fields = Fields::default();
        self.scan(text, &mut fields).filter(|rest| rest.is_empty())?;
        fields.ahead = fields.ahead.or(self.ahead);
        fields.reading(zone)
    }
}
