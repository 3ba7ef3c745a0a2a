//! The Gregorian calendar.
//!
//! A datetime may lie beyond the years that jiff has. The calendar repeats every 400 years, so
//! each date is worked out in one such cycle.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::Offset;

pub const SECOND: i64 = 1_000_000;
pub const DAY: i64 = 86_400 * SECOND;
pub(crate) const CYCLE: i64 = 146_097 * DAY;

/// A time as some clock showed it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// In microseconds since that clock showed 1970.
    pub shown: i64,
    /// How many seconds the clock was ahead of UTC, if the text says.
    pub ahead: Option<i32>,
}

impl Stamp {
    /// The instant, where a clock without an offset shows UTC.
    #[inline]
    pub fn micros(self) -> i64 {
        self.shown - i64::from(self.ahead.unwrap_or(0)) * SECOND
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Civil {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub microsecond: u32,
}

impl Civil {
    #[inline]
    pub fn of(micros: i64) -> Civil {
        let (cycles, within) = (micros.div_euclid(CYCLE), micros.rem_euclid(CYCLE));
        let time =
            Offset::UTC.to_datetime(Timestamp::from_second(within / SECOND).unwrap_or_default());
        Civil {
            year: i32::from(time.year()) + 400 * cycles as i32,
            month: time.month() as u8,
            day: time.day() as u8,
            hour: time.hour() as u8,
            minute: time.minute() as u8,
            second: time.second() as u8,
            microsecond: (within % SECOND) as u32,
        }
    }
}

/// The start of a day, if there is such a day.
#[inline]
pub fn midnight(year: i32, month: u8, day: u8) -> Option<i64> {
    let (cycles, year) = (year.div_euclid(400), year.rem_euclid(400) as i16);
    let date = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    let start = Offset::UTC.to_timestamp(date.to_datetime(Time::midnight())).ok()?;
    i64::from(cycles).checked_mul(CYCLE)?.checked_add(start.as_second() * SECOND)
}

/// From 1 for Monday to 7 for Sunday.
#[inline]
pub fn weekday(micros: i64) -> i64 {
    (micros.div_euclid(DAY) + 3).rem_euclid(7) + 1
}
