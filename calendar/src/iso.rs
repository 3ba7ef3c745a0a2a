//! Datetimes in ISO 8601.

use std::sync::LazyLock;

use crate::civil::{Civil, SECOND, Stamp, midnight};
use crate::parts::{below, fraction, number, offset};
use crate::pattern::Pattern;

/// A date or a datetime, whose year has four digits.
#[inline]
pub fn parse(text: &str) -> Option<Stamp> {
    usual(text.as_bytes()).or_else(|| unusual(text))
}

/// Fields of one digit, `24:00` and leap seconds.
fn unusual(text: &str) -> Option<Stamp> {
    static FORMS: LazyLock<[Pattern; 5]> = LazyLock::new(|| {
        ["T%H:%M:%S%.f%z", "T%H:%M%z", "T%H:%M:%S%.f", "T%H:%M", ""]
            .map(|time| Pattern::known(&format!("%Y-%m-%d{time}")))
    });
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let text = text.replacen(' ', "T", 1);
    FORMS.iter().find_map(|form| form.read(&text, None)?.dated())
}

/// As [`parse`], but also with a year of more digits, which has a sign.
#[inline]
pub fn parse_any_year(text: &str) -> Option<Stamp> {
    parse(text).or_else(|| {
        let digits = text.strip_prefix(['+', '-'])?.bytes().take_while(u8::is_ascii_digit).count();
        let (year, rest) = text.split_at(1 + digits);
        let year: i32 = year.parse().ok().filter(|_| (4..=5).contains(&digits))?;
        let alike = 2000 + year.rem_euclid(400);
        let stamp = parse(&format!("{alike}{rest}")).filter(|it| it.ahead.is_some())?;
        Some(Stamp { shown: stamp.shown - midnight(alike, 1, 1)? + midnight(year, 1, 1)?, ..stamp })
    })
}

/// The forms that logs have, many times faster than by a pattern.
#[inline]
pub fn usual(text: &[u8]) -> Option<Stamp> {
    let (&[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2], rest) = text.split_first_chunk()? else {
        return None;
    };
    let day =
        midnight(number(&[y1, y2, y3, y4])?, number(&[m1, m2])? as u8, number(&[d1, d2])? as u8)?;
    let (minutes, rest) = match *rest {
        [] => return Some(Stamp { shown: day, ahead: None }),
        [b'T' | b't' | b' ', h1, h2, b':', m1, m2, ref rest @ ..] => {
            (below(24, [h1, h2])? * 60 + below(60, [m1, m2])?, rest)
        }
        _ => return None,
    };
    let (seconds, (micros, zone)) = match *rest {
        [b':', s1, s2, ref rest @ ..] => (below(60, [s1, s2])?, fraction(rest)),
        _ => (0, (0, rest)),
    };
    let ahead = if zone.is_empty() { None } else { Some(offset(zone)?) };
    Some(Stamp { shown: day + i64::from(minutes * 60 + seconds) * SECOND + micros, ahead })
}

/// How many digits of a second are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fraction {
    /// None, 3 or 6.
    #[default]
    AsNeeded,
    Six,
}

#[inline]
pub fn push_digits(out: &mut String, n: u32, places: u32) {
    out.extend(
        (0..places).rev().map(|place| char::from(b'0' + (n / 10_u32.pow(place) % 10) as u8)),
    );
}

/// Appends the time as in `2024-03-01T07:00:00Z`.
#[inline]
pub fn push(out: &mut String, micros: i64, fraction: Fraction) {
    let Civil { year, month, day, hour, minute, second, microsecond } = Civil::of(micros);
    match year {
        0..10_000 => push_digits(out, year as u32, 4),
        _ => out.push_str(&format!("{year:+05}")),
    }
    for (mark, field) in
        ['-', '-', 'T', ':', ':'].into_iter().zip([month, day, hour, minute, second])
    {
        out.push(mark);
        push_digits(out, field.into(), 2);
    }
    if fraction == Fraction::Six || microsecond % 1000 != 0 {
        out.push('.');
        push_digits(out, microsecond, 6);
    } else if microsecond != 0 {
        out.push('.');
        push_digits(out, microsecond / 1000, 3);
    }
    out.push('Z');
}
