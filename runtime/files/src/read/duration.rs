//! Durations from text, as microseconds.

use hindlog_calendar::civil::SECOND;
use hindlog_calendar::parts::fraction;
use hindlog_compiler::constant::Const;
use hindlog_compiler::syntax::{self, tree::TermKind};

pub fn parse(text: &str) -> Option<i64> {
    iso(text).or_else(|| with_clock(text)).or_else(|| match syntax::term(0, text).ok()?.kind {
        TermKind::Const(Const::Duration(micros)) => Some(micros),
        _ => None,
    })
}

fn signed(text: &str) -> (i64, &str) {
    text.strip_prefix('-').map_or((1, text.strip_prefix('+').unwrap_or(text)), |rest| (-1, rest))
}

/// ISO 8601 without months and years, whose length varies.
fn iso(text: &str) -> Option<i64> {
    let (sign, unsigned) = signed(text);
    let fields = unsigned.strip_prefix('P')?;
    let (days, time) = fields.split_once('T').unwrap_or((fields, ""));
    // pandas gives the days a sign of their own.
    let (own_sign, days) = if days.ends_with('D') { signed(days) } else { (1, days) };
    let days = own_sign * sum(days, &[('W', 604_800), ('D', 86_400)])?;
    let time = sum(time, &[('H', 3_600), ('M', 60), ('S', 1)])?;
    days.checked_add(time).filter(|_| !text.ends_with(['P', 'T'])).map(|micros| sign * micros)
}

/// `-1 days +23:58:30`, `1 day, 0:01:30` or `00:01:30`, as pandas, Python and SQL write them. The days
/// and the clock each have their own sign.
fn with_clock(text: &str) -> Option<i64> {
    let Some((days, rest)) = text.split_once(" day") else { return clock(text) };
    let (sign, days) = signed(days);
    let rest = rest.strip_prefix('s').unwrap_or(rest).trim_start_matches([',', ' ']);
    (sign * amount(days, 86_400)?).checked_add(if rest.is_empty() { 0 } else { clock(rest)? })
}

fn clock(text: &str) -> Option<i64> {
    let (sign, unsigned) = signed(text);
    let [hours, minutes, seconds] = Vec::from_iter(unsigned.split(':'))[..] else { return None };
    let minutes = amount(minutes, 60).filter(|it| *it < 3_600 * SECOND)?;
    let seconds = amount(seconds, 1).filter(|it| *it < 60 * SECOND)?;
    amount(hours, 3_600)?.checked_add(minutes + seconds).map(|micros| sign * micros)
}

/// Adds up fields such as `2H1.5S`, given each unit's seconds.
fn sum(mut fields: &str, units: &[(char, i64)]) -> Option<i64> {
    let mut total: i64 = 0;
    for &(unit, seconds) in units {
        let Some((number, rest)) = fields.split_once(unit) else { continue };
        total = total.checked_add(amount(number, seconds)?)?;
        fields = rest;
    }
    fields.is_empty().then_some(total)
}

/// A number of units, each of that many seconds.
fn amount(number: &str, seconds: i64) -> Option<i64> {
    let (whole, part) = number.split_at(number.bytes().take_while(u8::is_ascii_digit).count());
    let (millionths, []) = fraction(part.as_bytes()) else { return None };
    whole.parse::<i64>().ok()?.checked_mul(SECOND)?.checked_add(millionths)?.checked_mul(seconds)
}
