//! From the fields that a pattern found to a time.

use super::Unit;
use crate::civil::{Civil, DAY, SECOND, Stamp, midnight, weekday};
use crate::zone::Zone;

/// A year in which every month and day exists.
const LEAP_YEAR: i32 = 2024;

#[derive(Clone, Copy, Debug, Default)]
pub struct Fields<'t> {
    numbers: [Option<i32>; Unit::Second as usize + 1],
    pub(super) is_afternoon: Option<bool>,
    pub(super) microsecond: i64,
    pub(super) ahead: Option<i32>,
    pub(super) zone_name: Option<&'t str>,
    pub(super) epoch: Option<i64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Reading {
    Dated(Stamp),
    Yearless(Yearless),
}

#[derive(Clone, Copy, Debug)]
enum DayInYear {
    OfMonth { month: u8, day: u8 },
    Numbered(u16),
}

/// A time whose year must come from elsewhere.
#[derive(Clone, Copy, Debug)]
pub struct Yearless {
    day: DayInYear,
    since_midnight: i64,
    ahead: Option<i32>,
}

impl Reading {
    pub fn dated(self) -> Option<Stamp> {
        match self {
            Reading::Dated(stamp) => Some(stamp),
            Reading::Yearless(_) => None,
        }
    }
}

impl DayInYear {
    fn start(self, year: i32) -> Option<i64> {
        match self {
            DayInYear::OfMonth { month, day } => midnight(year, month, day),
            DayInYear::Numbered(day) => Some(midnight(year, 1, 1)? + i64::from(day - 1) * DAY)
                .filter(|start| Civil::of(*start).year == year),
        }
    }
}

impl Yearless {
    /// `None` if that year has no such day.
    pub fn in_year(self, year: i32) -> Option<Stamp> {
        Some(Stamp { shown: self.day.start(year)? + self.since_midnight, ahead: self.ahead })
    }

    /// How far into a leap year it lies.
    pub fn since_new_year(self) -> i64 {
        let days = self.day.start(LEAP_YEAR).zip(midnight(LEAP_YEAR, 1, 1));
        days.map_or(0, |(day, first)| day - first) + self.since_midnight
    }
}

impl Fields<'_> {
    pub(super) fn set(&mut self, unit: Unit, value: i32) {
        self.numbers[unit as usize] = Some(value);
    }

    fn get(&self, unit: Unit) -> Option<i32> {
        self.numbers[unit as usize]
    }

    /// `None` if there is no such time, or if `zone` does not know the name of its zone.
    pub fn reading(&self, zone: Option<&Zone>) -> Option<Reading> {
        if let Some(seconds) = self.epoch {
            return Some(Reading::Dated(Stamp {
                shown: seconds * SECOND + self.microsecond,
                ahead: Some(0),
            }));
        }
        let since_midnight = self.since_midnight()?;
        let year = self.year(Unit::Year, Unit::ShortYear);
        if let Some(day) = self.by_week(year).or_else(|| self.day(year)?.start(year?)) {
            let shown = day + since_midnight;
            return Some(Reading::Dated(Stamp { shown, ahead: self.offset(shown, zone)? }));
        }
        let day = self.day(year).filter(|_| year.is_none())?;
        let ahead = self.offset(day.start(LEAP_YEAR)?, zone)?;
        Some(Reading::Yearless(Yearless { day, since_midnight, ahead }))
    }

    fn year(&self, whole: Unit, short: Unit) -> Option<i32> {
        let century = |short| self.get(Unit::Century).unwrap_or(if short < 69 { 20 } else { 19 });
        self.get(whole).or(self.get(short).map(|short| century(short) * 100 + short))
    }

    fn day(&self, year: Option<i32>) -> Option<DayInYear> {
        match (self.get(Unit::Month), self.get(Unit::DayOfYear)) {
            (None, Some(day)) => Some(DayInYear::Numbered(day as u16)),
            // A time of day alone would go round at every midnight.
            (None, None) if year.is_none() => None,
            (None, None) if self.week().is_some() => None,
            (month, _) => Some(DayInYear::OfMonth {
                month: month.unwrap_or(1) as u8,
                day: self.get(Unit::Day).unwrap_or(1) as u8,
            }),
        }
    }

    fn week(&self) -> Option<(Unit, i32)> {
        let units = [Unit::IsoWeek, Unit::WeekFromMonday, Unit::WeekFromSunday];
        units.into_iter().find_map(|unit| Some((unit, self.get(unit)?)))
    }

    fn by_week(&self, year: Option<i32>) -> Option<i64> {
        let (unit, week) = self.week().filter(|_| self.get(Unit::Day).is_none())?;
        // The first week is the one that has this day of January.
        let within_first = match unit {
            Unit::IsoWeek => midnight(self.year(Unit::IsoYear, Unit::ShortIsoYear)?, 1, 4)?,
            _ => midnight(year?, 1, 7)?,
        };
        let into_week = |day: i64| (day + 6 + i64::from(unit == Unit::WeekFromSunday)) % 7;
        let days = into_week(self.get(Unit::Weekday)?.into()) - into_week(weekday(within_first));
        Some(within_first + (i64::from(week - 1) * 7 + days) * DAY)
    }

    fn since_midnight(&self) -> Option<i64> {
        let by_half_day = self
            .get(Unit::Hour12)
            .map(|it| it % 12 + 12 * i32::from(self.is_afternoon == Some(true)));
        let hour = self.get(Unit::Hour).or(by_half_day).unwrap_or(0);
        // `%H` beside `%p` is a slip for `%I`, which would read the afternoon as the morning.
        if self.is_afternoon.is_some_and(|it| it != (hour >= 12)) {
            return None;
        }
        let seconds =
            self.get(Unit::Minute).unwrap_or(0) * 60 + self.get(Unit::Second).unwrap_or(0);
        let within_hour = i64::from(seconds) * SECOND + self.microsecond;
        (hour < 24 || within_hour == 0).then_some(i64::from(hour) * 3600 * SECOND + within_hour)
    }

    /// The outer `None` is for a name that means nothing here.
    fn offset(&self, shown: i64, zone: Option<&Zone>) -> Option<Option<i32>> {
        let Some(name) = self.zone_name.filter(|_| self.ahead.is_none()) else {
            return Some(self.ahead);
        };
        let is_utc = ["UTC", "GMT", "Z"].iter().any(|it| it.eq_ignore_ascii_case(name));
        if is_utc { Some(Some(0)) } else { zone?.offset_named(name, shown).map(Some) }
    }
}
