//! How datetimes are spelt beyond plain ISO 8601: declared formats, epoch numbers and common forms.

use std::sync::LazyLock;

use hindlog_calendar::civil::Stamp;
use hindlog_calendar::pattern::{Fields, Pattern, Reading, Yearless};
use hindlog_calendar::zone::Zone;
use hindlog_calendar::{iso, parts};
use hindlog_compiler::schema::EPOCHS;

pub enum Spelling {
    Clear(Stamp),
    /// Its declared format has no year.
    Yearless(Yearless),
    DayFirst(Stamp),
    MonthFirst(Stamp),
    /// With the day first, and with the month first.
    Either(Stamp, Stamp),
}

/// A column's declared format.
#[derive(Clone)]
pub enum Declared {
    /// With the nanoseconds in its unit.
    Epoch(i64),
    Pattern(Pattern),
}

impl Declared {
    pub fn new(format: &str) -> Option<Declared> {
        let epoch = EPOCHS.iter().find(|(name, _)| *name == format).map(|it| Declared::Epoch(it.1));
        epoch.or_else(|| Pattern::new(format).map(Declared::Pattern))
    }

    pub fn lacks_year(&self) -> bool {
        matches!(self, Declared::Pattern(pattern) if !pattern.has_year())
    }

    /// Text in this format, or as hindlog writes datetimes.
    pub fn read(&self, text: &str, zone: Option<&Zone>) -> Option<Spelling> {
        let formatted = match self {
            Declared::Epoch(unit) => epoch(text, *unit).map(Spelling::Clear),
            Declared::Pattern(pattern) => pattern.read(text, zone).map(|reading| match reading {
                Reading::Dated(stamp) => Spelling::Clear(stamp),
                Reading::Yearless(date) => Spelling::Yearless(date),
            }),
        };
        let is_own = text.contains('T') && text.ends_with('Z');
        formatted.or_else(|| iso::parse_any_year(text).filter(|_| is_own).map(Spelling::Clear))
    }
}

/// A number of units since 1970, each of that many nanoseconds.
fn epoch(text: &str, unit: i64) -> Option<Stamp> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (whole, part) = digits.split_at(digits.bytes().take_while(u8::is_ascii_digit).count());
    let (millionths, []) = parts::fraction(part.as_bytes()) else { return None };
    let amount = i128::from(whole.parse::<i64>().ok()?) * 1_000_000 + i128::from(millionths);
    let shown = (sign * amount * i128::from(unit) / 1_000_000_000).try_into().unwrap_or(i64::MAX);
    Some(Stamp { shown, ahead: Some(0) })
}

/// The one of [`EPOCHS`] that a number's length tells. Other lengths could be dates, as 20240301 is.
pub fn evident_unit(text: &str) -> Option<(&'static str, i64)> {
    let at = match text.bytes().take_while(u8::is_ascii_digit).count() {
        9 | 10 => 0,
        13 => 1,
        16 => 2,
        19 => 3,
        _ => return None,
    };
    Some(EPOCHS[at])
}

pub fn evident_epoch(text: &str) -> Option<Spelling> {
    epoch(text, evident_unit(text)?.1).map(Spelling::Clear)
}

struct Forms {
    weekday: Pattern,
    day_first: Vec<Pattern>,
    month_first: Vec<Pattern>,
    dates: Vec<Pattern>,
    times: Vec<Pattern>,
    zones: Vec<Pattern>,
    whole: Vec<Pattern>,
}

static FORMS: LazyLock<Forms> = LazyLock::new(|| {
    let all = |formats: &[&str]| formats.iter().map(|it| Pattern::known(it)).collect();
    Forms {
        weekday: Pattern::known("%a, "),
        day_first: all(&["%d/%m/%Y", "%d-%m-%Y"]),
        month_first: all(&["%m/%d/%Y", "%m-%d-%Y"]),
        dates: all(&[
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%Y.%m.%d",
            "%d.%m.%Y",
            "%d %B %Y",
            "%d-%B-%Y",
            "%d/%B/%Y",
            "%B %d, %Y",
            "%B %d %Y",
        ]),
        times: all(&["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M:%S,%f", "%H:%M"]),
        zones: all(&[" %Z", " %z %Z"]),
        whole: all(&[
            "%a %b %d %H:%M:%S %Y",
            "%a %b %d %H:%M:%S %Z %Y",
            "%Y%m%dT%H%M%S%.f%z",
            "%Y%m%dT%H%M%S%.f",
        ]),
    }
});

/// ISO 8601, or one of the common spellings. `zone` says what a name such as `CET` means.
pub fn common(text: &str, zone: Option<&Zone>) -> Option<Spelling> {
    if let Some(stamp) = iso::usual(text.as_bytes()) {
        return Some(Spelling::Clear(stamp));
    }
    let dated = FORMS.weekday.scan(text, &mut Fields::default()).unwrap_or(text);
    let first = |forms: &[Pattern]| forms.iter().find_map(|form| with_date(dated, form, zone));
    let whole = || FORMS.whole.iter().find_map(|form| form.read(text, zone)?.dated());
    match (first(&FORMS.day_first), first(&FORMS.month_first)) {
        (Some(day), Some(month)) if day == month => Some(Spelling::Clear(day)),
        (Some(day), Some(month)) => Some(Spelling::Either(day, month)),
        (Some(day), None) => Some(Spelling::DayFirst(day)),
        (None, Some(month)) => Some(Spelling::MonthFirst(month)),
        (None, None) => first(&FORMS.dates)
            .or_else(whole)
            .or_else(|| iso::parse_any_year(text))
            .map(Spelling::Clear),
    }
}

fn with_date(text: &str, form: &Pattern, zone: Option<&Zone>) -> Option<Stamp> {
    let mut date = Fields::default();
    let rest = form.scan(text, &mut date)?;
    if rest.is_empty() {
        return date.reading(zone)?.dated();
    }
    let rest = rest.strip_prefix([' ', 'T', ',', ':'])?;
    FORMS.times.iter().find_map(|form| {
        let mut time = date;
        let rest = form.scan(rest, &mut time)?;
        let zoned = |form: &Pattern| {
            let mut zoned = time;
            form.scan(rest, &mut zoned)?.is_empty().then_some(zoned)
        };
        let fields = if rest.is_empty() { time } else { FORMS.zones.iter().find_map(zoned)? };
        fields.reading(zone)?.dated()
    })
}
