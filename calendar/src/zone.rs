//! Time zones, from the system's data or else from a copy in the program.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use crate::civil::{CYCLE, DAY, SECOND, Stamp};
use crate::parts;

/// It parses from a name such as `Europe/Berlin`, or an offset such as `+01:00`.
#[derive(Clone, Debug)]
pub struct Zone(TimeZone);

#[derive(Clone, Copy, Debug)]
pub struct Instant {
    pub micros: i64,
    /// Whether the clocks showed the same time again later.
    pub is_repeated: bool,
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Zone, Self::Err> {
        let fixed = parts::offset(name.as_bytes()).and_then(|it| Offset::from_seconds(it).ok());
        let zone = fixed.map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok());
        zone.map(Zone).ok_or("expected a zone such as Europe/Berlin, or an offset such as +01:00")
    }
}

/// A time that jiff has, and at which every zone has the same rules as at `micros`.
fn within_range(micros: i64) -> Timestamp {
    let cycles = micros.div_euclid(CYCLE).clamp(-10, 10);
    let alike = cycles * CYCLE + micros.rem_euclid(CYCLE);
    Timestamp::from_second(alike.div_euclid(SECOND)).unwrap_or_default()
}

impl Zone {
    pub fn is_utc(&self) -> bool {
        self.0.to_fixed_offset().is_ok_and(|it| it == Offset::UTC)
    }

    /// When the clocks first showed it. `None` if they skipped it, unless it is a midnight: that
    /// stands for its date, which begins when the clocks go on.
    pub fn instant(&self, stamp: Stamp) -> Option<Instant> {
        if stamp.ahead.is_some() {
            return Some(Instant { micros: stamp.micros(), is_repeated: false });
        }
        let shown = Offset::UTC.to_datetime(within_range(stamp.shown));
        let (offset, is_repeated) = match self.0.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset } => (offset, false),
            AmbiguousOffset::Fold { before, .. } => (before, true),
            AmbiguousOffset::Gap { before, .. } if stamp.shown % DAY == 0 => (before, false),
            AmbiguousOffset::Gap { .. } => return None,
        };
        let micros = Stamp { ahead: Some(offset.seconds()), ..stamp }.micros();
        Some(Instant { micros, is_repeated })
    }

    /// The offset that a name such as `CEST` had in this zone, at or near that time.
    pub(crate) fn offset_named(&self, name: &str, shown: i64) -> Option<i32> {
        [0, -1, 1, -90, 90, -180, 180].into_iter().find_map(|days| {
            let info = self.0.to_offset_info(within_range(shown + days * DAY));
            info.abbreviation().eq_ignore_ascii_case(name).then(|| info.offset().seconds())
        })
    }
}
