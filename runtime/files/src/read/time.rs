//! Datetimes and durations from text, as microseconds.

use chrono::{DateTime, NaiveDate, Utc};
use hindlog_compiler::constant::{self, Const};
use hindlog_compiler::syntax::{self, tree::TermKind};

pub const SECOND: i64 = 1_000_000;

/// ISO 8601. Without an offset it is UTC.
pub fn datetime(text: &str) -> Option<i64> {
    usual_datetime(text.as_bytes())
        .map(|it| it.0)
        .or_else(|| constant::parse_datetime(text))
        .or_else(|| {
            // Years beyond four digits are written with a sign.
            let signed =
                text.starts_with(['+', '-']).then(|| text.parse::<DateTime<Utc>>().ok())??;
            Some(signed.timestamp_micros())
        })
}

fn number(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |n, it| it.is_ascii_digit().then(|| n * 10 + u32::from(it - b'0')))
}

fn below(limit: u32, digits: [u8; 2]) -> Option<i64> {
    number(&digits).filter(|&n| n < limit).map(i64::from)
}

/// The forms that logs have, many times faster than by a format string, and whether
/// there was an offset.
#[inline]
pub fn usual_datetime(text: &[u8]) -> Option<(i64, bool)> {
    let (&[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2], rest) = text.split_first_chunk()? else {
        return None;
    };
    let year = number(&[y1, y2, y3, y4])? as i32;
    let date = NaiveDate::from_ymd_opt(year, number(&[m1, m2])?, number(&[d1, d2])?)?;
    let midnight = date.and_hms_opt(0, 0, 0)?.and_utc().timestamp();
    let (minutes, rest) = match *rest {
        [] => return Some((midnight * SECOND, false)),
        [b'T' | b't' | b' ', h1, h2, b':', m1, m2, ref rest @ ..] => {
            (below(24, [h1, h2])? * 60 + below(60, [m1, m2])?, rest)
        }
        _ => return None,
    };
    let (seconds, (micros, zone)) = match *rest {
        [b':', s1, s2, ref rest @ ..] => (below(60, [s1, s2])?, fraction(rest)),
        _ => (0, (0, rest)),
    };
    Some((
        (midnight + (minutes - offset(zone)?) * 60 + seconds) * SECOND + micros,
        !zone.is_empty(),
    ))
}

/// The millionths in a leading `.25`, and what follows. Further digits are dropped.
pub fn fraction(text: &[u8]) -> (i64, &[u8]) {
    let [b'.' | b',', b'0'..=b'9', ..] = text else { return (0, text) };
    let count = text[1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (digits, rest) = text[1..].split_at(count);
    let digit = |place: usize| digits.get(place).map_or(0, |it| i64::from(it - b'0'));
    ((0..6).fold(0, |n, place| n * 10 + digit(place)), rest)
}

/// Minutes ahead of UTC.
pub fn offset(zone: &[u8]) -> Option<i64> {
    let (sign, hours, minutes) = match *zone.strip_prefix(b" ").unwrap_or(zone) {
        [] | [b'Z' | b'z'] | [b'U', b'T', b'C'] => return Some(0),
        [sign, h1, h2] => (sign, [h1, h2], *b"00"),
        [sign, h1, h2, b':', m1, m2] | [sign, h1, h2, m1, m2] => (sign, [h1, h2], [m1, m2]),
        _ => return None,
    };
    let minutes = below(24, hours)? * 60 + below(60, minutes)?;
    match sign {
        b'+' => Some(minutes),
        b'-' => Some(-minutes),
        _ => None,
    }
}

/// ISO 8601 without months and years, whose length varies, or as a program writes it.
pub fn duration(text: &str) -> Option<i64> {
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let Some(fields) = unsigned.strip_prefix('P') else {
        let TermKind::Const(Const::Duration(micros)) = syntax::term(0, text).ok()?.kind else {
            return None;
        };
        return Some(micros);
    };
    let (days, time) = fields.split_once('T').unwrap_or((fields, ""));
    let days = sum(days, &[('W', 604_800), ('D', 86_400)])?;
    let time = sum(time, &[('H', 3_600), ('M', 60), ('S', 1)])?;
    days.checked_add(time).filter(|_| !text.ends_with(['P', 'T'])).map(|micros| sign * micros)
}

/// Adds up fields such as `2H1.5S`, given each unit's seconds.
fn sum(mut fields: &str, units: &[(char, i64)]) -> Option<i64> {
    let mut total: i64 = 0;
    for &(unit, seconds) in units {
        let Some((amount, rest)) = fields.split_once(unit) else { continue };
        let (whole, part) = amount.split_at(amount.bytes().take_while(u8::is_ascii_digit).count());
        let (millionths, []) = fraction(part.as_bytes()) else { return None };
        let amount = whole.parse::<i64>().ok()?.checked_mul(SECOND)?.checked_add(millionths)?;
        total = total.checked_add(amount.checked_mul(seconds)?)?;
        fields = rest;
    }
    fields.is_empty().then_some(total)
}
