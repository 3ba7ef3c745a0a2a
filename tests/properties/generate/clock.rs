//! How a program writes its times. Generators count in ticks, and the clock spells them.

use fastrand::Rng;

use crate::reference::calendar::{self, DAY, HOUR, MINUTE, SECOND};

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Integers,
    /// Both in microseconds.
    Datetimes {
        origin: i64,
        tick: i64,
    },
}

impl Clock {
    /// Logs that cross the start of 1970, a leap day or a new year.
    pub fn datetimes(rng: &mut Rng) -> Clock {
        let tick = rng.choice([1, 250_000, SECOND, 5 * MINUTE, 90 * MINUTE, DAY]).unwrap();
        let date = rng.choice(["1970-01-01", "2024-03-01", "2025-01-01"]).unwrap();
        Clock::Datetimes { origin: calendar::read_datetime(date).unwrap() - 4 * tick, tick }
    }

    /// The time as the reference counts it.
    pub fn time(self, ticks: i64) -> i64 {
        match self {
            Clock::Integers => ticks,
            Clock::Datetimes { origin, tick } => origin + ticks * tick,
        }
    }

    /// As the command line and JSON have it.
    pub fn plain(self, ticks: i64) -> String {
        match self {
            Clock::Integers => ticks.to_string(),
            Clock::Datetimes { .. } => calendar::write_datetime(self.time(ticks)),
        }
    }

    pub fn instant(self, ticks: i64) -> String {
        match self {
            Clock::Integers => ticks.to_string(),
            Clock::Datetimes { .. } if ticks % 5 == 0 => {
                let local = calendar::write_datetime(self.time(ticks) + HOUR);
                format!("@datetime(\"{}\")", local.replace('Z', "+01:00"))
            }
            Clock::Datetimes { .. } => format!("@datetime(\"{}\")", self.plain(ticks)),
        }
    }

    pub fn span(self, ticks: impl Into<i64>) -> String {
        let Clock::Datetimes { tick, .. } = self else { return ticks.into().to_string() };
        let micros = ticks.into() * tick;
        let (unit, size) = calendar::UNITS.iter().rfind(|(_, size)| micros % size == 0).unwrap();
        format!("{}{unit}", micros / size)
    }

    /// The distance from one possible timestamp to the next.
    pub fn resolution(self) -> &'static str {
        if self == Clock::Integers { "1" } else { "1us" }
    }

    /// An integer expression for the whole ticks from one time to another.
    pub fn ticks_between(self, from: &str, to: &str) -> String {
        match self {
            Clock::Integers => format!("{to} - {from}"),
            Clock::Datetimes { .. } => format!("@int(({to} - {from}) / {})", self.span(1)),
        }
    }

    /// An integer expression that goes round with the time.
    pub fn phase(self, time: &str) -> String {
        match self {
            Clock::Integers => format!("{time} mod 3"),
            Clock::Datetimes { .. } => {
                format!("{} mod 3", self.ticks_between(&self.instant(0), time))
            }
        }
    }
}
