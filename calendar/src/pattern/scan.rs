//! Matches text against the items of a pattern.

use std::ops::RangeInclusive;

use super::{Fields, Item, Pattern, Unit};
use crate::parts::millionths;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

impl Pattern {
    /// Notes in `fields` what the start of `text` says, and gives the rest.
    pub fn scan<'t>(&self, text: &'t str, fields: &mut Fields<'t>) -> Option<&'t str> {
        self.items.iter().try_fold(text, |text, item| scan(*item, text, fields))
    }
}

fn scan<'t>(item: Item, text: &'t str, fields: &mut Fields<'t>) -> Option<&'t str> {
    match item {
        Item::Literal(wanted) => text.strip_prefix(|c: char| c.eq_ignore_ascii_case(&wanted)),
        Item::Space => Some(text.trim_start()),
        Item::Number(unit) => {
            let (value, rest) = number(unit, text.trim_start())?;
            fields.set(unit, value);
            Some(rest)
        }
        Item::MonthName => {
            let (month, rest) = name(&MONTHS, text)?;
            fields.set(Unit::Month, month);
            Some(rest)
        }
        Item::WeekdayName => {
            let (weekday, rest) = name(&WEEKDAYS, text)?;
            fields.set(Unit::Weekday, weekday);
            Some(rest)
        }
        Item::HalfDay => {
            let afternoon = without(text, "pm");
            fields.is_afternoon = Some(afternoon.is_some());
            afternoon.or_else(|| without(text, "am"))
        }
        Item::Fraction(most) => {
            let (digits, rest) = digits(text, most)?;
            fields.microsecond = millionths(digits.as_bytes());
            Some(rest)
        }
        Item::OptionalFraction => match text.strip_prefix('.') {
            Some(rest) => scan(Item::Fraction(usize::MAX), rest, fields),
            None => Some(text),
        },
        Item::Offset => {
            let (ahead, rest) = offset(text.trim_start())?;
            fields.ahead = Some(ahead);
            Some(rest)
        }
        Item::ZoneName => match text.bytes().take_while(u8::is_ascii_alphabetic).count() {
            0 => scan(Item::Offset, text, fields),
            letters => {
                fields.zone_name = Some(&text[..letters]);
                Some(&text[letters..])
            }
        },
        Item::Epoch => {
            let (digits, rest) = digits(text.trim_start(), 12)?;
            fields.epoch = digits.parse().ok();
            Some(rest)
        }
    }
}

/// The digits that `text` starts with, if it has any, and the rest.
fn digits(text: &str, most: usize) -> Option<(&str, &str)> {
    let count = text.bytes().take(most).take_while(u8::is_ascii_digit).count();
    (count > 0).then(|| text.split_at(count))
}

/// The longest number that the unit can have, so that `%m%d` reads `41` as the first of April.
fn number(unit: Unit, text: &str) -> Option<(i32, &str)> {
    let (widths, range): (RangeInclusive<usize>, _) = match unit {
        Unit::Year | Unit::IsoYear => (4..=4, 0..=9999),
        Unit::Century | Unit::ShortYear | Unit::ShortIsoYear => (1..=2, 0..=99),
        Unit::Quarter => (1..=1, 1..=4),
        Unit::Month | Unit::Hour12 => (1..=2, 1..=12),
        Unit::Day => (1..=2, 1..=31),
        Unit::DayOfYear => (1..=3, 1..=366),
        Unit::WeekFromSunday | Unit::WeekFromMonday => (1..=2, 0..=53),
        Unit::IsoWeek => (1..=2, 1..=53),
        Unit::Weekday => (1..=1, 0..=7),
        Unit::Hour => (1..=2, 0..=24),
        Unit::Minute => (1..=2, 0..=59),
        Unit::Second => (1..=2, 0..=61),
    };
    let available = digits(text, *widths.end())?.0.len();
    (*widths.start()..=available).rev().find_map(|width| {
        let value = text.bytes().take(width).fold(0, |n, digit| n * 10 + i32::from(digit - b'0'));
        range.contains(&value).then(|| (value, &text[width..]))
    })
}

fn without<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Which of the names it is, from 1. It may be cut to three letters.
fn name<'t>(names: &[&str], text: &'t str) -> Option<(i32, &'t str)> {
    (1..).zip(names).find_map(|(at, name)| {
        let rest = without(text, &name[..3])?;
        Some((at, without(rest, &name[3..]).unwrap_or(rest)))
    })
}

/// `Z`, `UTC`, or a sign with hours and perhaps minutes and seconds.
fn offset(text: &str) -> Option<(i32, &str)> {
    if let Some(rest) = without(text, "z").or_else(|| without(text, "utc")) {
        return Some((0, rest));
    }
    let behind = text.strip_prefix(['-', '\u{2212}']);
    let two = |text| digits(text, 2).filter(|it| it.0.len() == 2);
    let (hours, mut rest) = two(behind.or(text.strip_prefix('+'))?)?;
    let mut seconds = hours.parse::<i32>().ok().filter(|it| *it < 24)? * 3600;
    for unit in [60, 1] {
        let Some((amount, after)) = two(rest.strip_prefix(':').unwrap_or(rest)) else { break };
        (seconds, rest) =
            (seconds + amount.parse::<i32>().ok().filter(|it| *it < 60)? * unit, after);
    }
    Some((if behind.is_some() { -seconds } else { seconds }, rest))
}
