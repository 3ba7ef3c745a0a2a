//! Datetimes and durations as microseconds, read and written without a calendar library.

pub const SECOND: i64 = 1_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// Longer names first, so that `ms` is not taken for `m`.
pub const UNITS: [(&str, i64); 6] =
    [("us", 1), ("ms", 1000), ("s", SECOND), ("m", MINUTE), ("h", HOUR), ("d", DAY)];

pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Date {
    pub fn of(micros: i64) -> Date {
        let days = micros.div_euclid(DAY);
        let has_begun = |year, month| Date { year, month, day: 1 }.days() <= days;
        let mut year = 1970 + days.abs() / 365;
        while !has_begun(year, 1) {
            year -= 1;
        }
        let month = (1..=12).rfind(|&month| has_begun(year, month)).unwrap();
        Date { year, month, day: 1 + days - Date { year, month, day: 1 }.days() }
    }

    /// Since the start of 1970.
    fn days(&self) -> i64 {
        let leap_years = |up_to: i64| up_to / 4 - up_to / 100 + up_to / 400;
        let february = 28 + leap_years(self.year) - leap_years(self.year - 1);
        let months = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        let years = 365 * (self.year - 1970) + leap_years(self.year - 1) - leap_years(1969);
        years + months[..self.month as usize - 1].iter().sum::<i64>() + self.day - 1
    }
}

/// `2024-03-01`, perhaps with `T08:00:00`, a fraction, and `Z` or an offset.
pub fn read_datetime(text: &str) -> Option<i64> {
    let field = |text: &str, from: usize, to: usize| text.get(from..to)?.parse::<i64>().ok();
    let month = field(text, 5, 7).filter(|month| (1..=12).contains(month))?;
    let midnight = DAY * Date { year: field(text, 0, 4)?, month, day: field(text, 8, 10)? }.days();
    let Some(rest) = text.get(11..) else { return Some(midnight) };
    let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let clock = |text: &str| Some(field(text, 0, 2)? * HOUR + field(text, 3, 5)? * MINUTE);
    let seconds = (time.get(6..)?.parse::<f64>().ok()? * SECOND as f64).round() as i64;
    let offset = match zone.split_at_checked(1) {
        Some(("+", offset)) => clock(offset)?,
        Some(("-", offset)) => -clock(offset)?,
        _ => 0,
    };
    Some(midnight + clock(time)? + seconds - offset)
}

pub fn write_datetime(micros: i64) -> String {
    let Date { year, month, day } = Date::of(micros);
    let time = micros.rem_euclid(DAY);
    let (hour, minute, second) = (time / HOUR, time / MINUTE % 60, time / SECOND % 60);
    let fraction = match time % SECOND {
        0 => String::new(),
        part if part % 1000 == 0 => format!(".{:03}", part / 1000),
        part => format!(".{part:06}"),
    };
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}Z")
}

pub fn write_duration(micros: i64) -> String {
    let sign = if micros < 0 { "-" } else { "" };
    let seconds = format!("{}.{:06}", micros.abs() / SECOND, micros.abs() % SECOND);
    format!("{sign}PT{}S", seconds.trim_end_matches('0').trim_end_matches('.'))
}
