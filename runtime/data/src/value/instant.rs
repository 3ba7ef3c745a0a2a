//! Times just before and just after a real time, and the [stamps](hindlog_compiler::scale) that
//! stand for all times where there are such.

use hindlog_compiler::scale::{Conversion, REACH, Scale, beside};

use super::{Value, intern};

/// A time, with its place among those beside one real time. As a value it [views](Value::view) as
/// that real time, and only comparing and printing it tell the two apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant {
    pub real: Value,
    pub offset: i64,
}

impl Instant {
    pub fn side(self) -> &'static str {
        if self.offset < 0 { "before" } else { "after" }
    }
}

impl From<Instant> for Value {
    fn from(instant: Instant) -> Value {
        if instant.offset == 0 { instant.real } else { intern::instant(instant) }
    }
}

impl From<Value> for Instant {
    fn from(time: Value) -> Instant {
        time.as_instant().unwrap_or(Instant { real: time, offset: 0 })
    }
}

impl Value {
    /// `None` for a real time, and for what is no time.
    #[inline]
    pub fn as_instant(self) -> Option<Instant> {
        intern::as_instant(self)
    }

    /// The real time that an instant stands beside. Any other value stays as it is.
    #[inline]
    pub fn real(self) -> Value {
        self.as_instant().map_or(self, |it| it.real)
    }

    /// `@before` if `side` is -1, and `@after` if it is 1.
    pub fn beside(self, side: i64) -> Option<Value> {
        let Instant { real, offset } = self.into();
        real.is_timestamp().then(|| Instant { real, offset: beside(offset, side) }.into())
    }

    /// `None` for what is no time, or lies too far from every event to have a stamp.
    pub fn to_stamp(self, scale: &Scale) -> Option<Value> {
        let Instant { real, offset } = self.into();
        scale.stamp(real.word(), offset).ok().filter(|_| real.is_timestamp()).map(Value::int)
    }

    /// The time of a stamp. What is no stamp, such as the start of time, stays as it is.
    pub fn to_time(self, scale: &Scale) -> Value {
        let time =
            |real| Instant { real: Value::from_word(real), offset: Scale::offset(self.word()) };
        scale.real(self.word()).map_or(self, |real| time(real).into())
    }

    pub fn convert(self, conversion: Conversion, scale: &Scale) -> Value {
        let shifted = |ticks: i64, offset: i64| {
            let real = scale.real(self.word())?.saturating_add(ticks);
            Some(Value::int(scale.stamp(real, offset).unwrap_or_else(|gap| gap)))
        };
        let converted = match conversion {
            Conversion::ToStamp => self.to_stamp(scale),
            Conversion::ToTime => Some(self.to_time(scale)),
            Conversion::Least(ticks) => shifted(ticks, -REACH),
            Conversion::Greatest(ticks) => shifted(ticks, REACH - 1),
        };
        converted.unwrap_or(Value::NOTHING)
    }
}
