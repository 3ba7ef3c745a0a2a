//! Datetimes beyond plain ISO 8601: zones, declared formats, epoch numbers and common spellings.

use std::str::FromStr;

use chrono::format::{Parsed, StrftimeItems, parse};
use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};
use hindlog_compiler::schema::EPOCHS;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::time::{self, SECOND};

/// The year of dates that have none, unless one is given. It has a 29 February.
pub const DEFAULT_YEAR: i32 = 2000;

/// A time zone. It parses from a name such as `Europe/Berlin`, or an offset such as `+01:00`.
#[derive(Clone, Debug)]
pub struct Zone(TimeZone);

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Zone, Self::Err> {
        let minutes = time::offset(name.as_bytes()).filter(|_| !name.is_empty());
        let fixed = minutes.and_then(|it| Offset::from_seconds(it as i32 * 60).ok());
        let zone = fixed.map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok());
        zone.map(Zone).ok_or("expected a zone such as Europe/Berlin, or an offset such as +01:00")
    }
}

impl Zone {
    /// The instant at which the clocks first showed `local`, and whether they showed it twice.
    pub(super) fn instant(&self, local: i64) -> Option<(i64, bool)> {
        let shown = jiff::Timestamp::from_second(local.div_euclid(SECOND)).ok()?;
        let (offset, twice) =
            match self.0.to_ambiguous_timestamp(Offset::UTC.to_datetime(shown)).offset() {
                AmbiguousOffset::Unambiguous { offset } => (offset, false),
                AmbiguousOffset::Fold { before, .. } => (before, true),
                AmbiguousOffset::Gap { .. } => return None,
            };
        Some((local - i64::from(offset.seconds()) * SECOND, twice))
    }
}

/// Microseconds since 1970: in UTC if `zoned`, and otherwise as some clock showed them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub micros: i64,
    pub zoned: bool,
}

pub enum Spelling {
    Clear(Stamp),
    /// Its declared format has no year.
    Yearless(Stamp),
    DayFirst(Stamp),
    MonthFirst(Stamp),
    /// With the day first, and with the month first.
    Either(Stamp, Stamp),
}

fn stamp(shown: NaiveDateTime, seconds_ahead: Option<i64>) -> Option<Stamp> {
    let micros = shown.and_utc().timestamp_micros() - seconds_ahead.unwrap_or(0) * SECOND;
    // chrono takes the `24` of 01/03/24 for a year in antiquity.
    (1000..=9999)
        .contains(&shown.year())
        .then_some(Stamp { micros, zoned: seconds_ahead.is_some() })
}

/// Text in a declared format, or as hindlog writes datetimes.
pub fn declared(text: &str, format: &str, year: i32) -> Option<Spelling> {
    let formatted = match EPOCHS.iter().find(|(name, _)| *name == format) {
        Some(&(_, nanos)) => epoch(text, nanos).map(Spelling::Clear),
        None => by_format(text, format, year),
    };
    formatted.or_else(|| {
        let micros = time::datetime(text).filter(|_| text.contains('T') && text.ends_with('Z'))?;
        Some(Spelling::Clear(Stamp { micros, zoned: true }))
    })
}

fn by_format(text: &str, format: &str, year: i32) -> Option<Spelling> {
    let mut parsed = Parsed::new();
    parse(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    if parsed.timestamp().is_some() {
        let shown = parsed.to_naive_datetime_with_offset(0).ok()?;
        return stamp(shown, Some(0)).map(Spelling::Clear);
    }
    let yearless = parsed.year().or(parsed.year_mod_100()).or(parsed.isoyear()).is_none();
    if yearless {
        parsed.set_year(year.into()).ok()?;
    }
    if parsed.minute().is_none() {
        parsed.set_minute(0).ok()?;
        if parsed.hour_mod_12().is_none() {
            parsed.set_hour(0).ok()?;
        }
    }
    let shown = parsed.to_naive_datetime_with_offset(0).ok()?;
    let stamp = stamp(shown, parsed.offset().map(i64::from))?;
    Some(if yearless { Spelling::Yearless(stamp) } else { Spelling::Clear(stamp) })
}

/// A number of units since 1970, each of that many nanoseconds.
fn epoch(text: &str, unit: i64) -> Option<Stamp> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (whole, part) = digits.split_at(digits.bytes().take_while(u8::is_ascii_digit).count());
    let (millionths, []) = time::fraction(part.as_bytes()) else { return None };
    let amount = i128::from(whole.parse::<i64>().ok()?) * 1_000_000 + i128::from(millionths);
    let micros = (sign * amount * i128::from(unit) / 1_000_000_000).try_into().ok()?;
    Some(Stamp { micros, zoned: true })
}

/// An epoch number whose length tells its unit. Other lengths could be dates, as 20240301 is.
pub fn evident_epoch(text: &str) -> Option<Spelling> {
    let unit = match text.bytes().take_while(u8::is_ascii_digit).count() {
        9 | 10 => 1_000_000_000,
        13 => 1_000_000,
        16 => 1_000,
        19 => 1,
        _ => return None,
    };
    epoch(text, unit).map(Spelling::Clear)
}

const DATES: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%d/%B/%Y",
    "%B %d, %Y",
    "%B %d %Y",
];
const TIMES: [&str; 4] = ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];
const WHOLE: [&str; 5] = [
    "%a %b %d %H:%M:%S %Y",
    "%a %b %d %H:%M:%S UTC %Y",
    "%Y%m%dT%H%M%S%.f%#z",
    "%Y%m%dT%H%M%S%.f",
    "%a %b %d %H:%M:%S %z %Y",
];

/// ISO 8601, or one of the common spellings.
pub fn spelt(text: &str) -> Option<Spelling> {
    if let Some((micros, zoned)) = time::usual_datetime(text.as_bytes()) {
        return Some(Spelling::Clear(Stamp { micros, zoned }));
    }
    let dated = text.split_once(", ").filter(|(day, _)| day.parse::<chrono::Weekday>().is_ok());
    let dated = dated.map_or(text, |(_, rest)| rest);
    let first = |forms: &[&str]| forms.iter().find_map(|form| with_date(dated, form));
    match (first(&["%d/%m/%Y", "%d-%m-%Y"]), first(&["%m/%d/%Y", "%m-%d-%Y"])) {
        (Some(day), Some(month)) if day == month => Some(Spelling::Clear(day)),
        (Some(day), Some(month)) => Some(Spelling::Either(day, month)),
        (Some(day), None) => Some(Spelling::DayFirst(day)),
        (None, Some(month)) => Some(Spelling::MonthFirst(month)),
        (None, None) => first(&DATES).or_else(|| whole(text)).map(Spelling::Clear),
    }
}

fn whole(text: &str) -> Option<Stamp> {
    match WHOLE.iter().find_map(|form| by_format(text, form, DEFAULT_YEAR)) {
        Some(Spelling::Clear(it)) => Some(Stamp { zoned: it.zoned || text.contains("UTC"), ..it }),
        _ => time::datetime(text)
            .filter(|_| text.ends_with('Z'))
            .map(|micros| Stamp { micros, zoned: true }),
    }
}

fn with_date(text: &str, form: &str) -> Option<Stamp> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, form).ok()?;
    if rest.is_empty() {
        return stamp(date.and_time(NaiveTime::MIN), None);
    }
    let rest = rest.strip_prefix([' ', 'T', ',', ':'])?.trim_start();
    let (time, zone) = TIMES.iter().find_map(|it| NaiveTime::parse_and_remainder(rest, it).ok())?;
    let ahead = match zone.trim_start() {
        "" => None,
        "GMT" => Some(0),
        zone => Some(time::offset(zone.as_bytes())? * 60),
    };
    stamp(date.and_time(time), ahead)
}
