//! The times that a join, a probe or a scan looks at.

use hindlog_compiler::plan::Pairing;

use crate::value::Value;

/// An inclusive range of timestamps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub low: Value,
    pub high: Value,
}

impl Window {
    pub const ALL: Window = Window { low: Value::START_OF_TIME, high: Value::END_OF_TIME };

    #[inline]
    pub fn from(low: Value) -> Window {
        Window { low, ..Window::ALL }
    }

    #[inline]
    pub fn until(high: Value) -> Window {
        Window { high, ..Window::ALL }
    }

    /// The range that a left row asks for.
    #[inline]
    pub fn of(pairing: &Pairing, left: &[Value]) -> Window {
        Window {
            low: pairing.low.map_or(Value::START_OF_TIME, |it| left[it.column].shifted(it.offset)),
            high: pairing.high.map_or(Value::END_OF_TIME, |it| left[it.column].shifted(it.offset)),
        }
    }

    #[inline]
    pub fn contains(self, time: Value) -> bool {
        self.low <= time && time <= self.high
    }

    /// The parts of this window before and after `other`.
    #[inline]
    pub fn without(self, other: Window) -> [Option<Window>; 2] {
        if other.low > other.high {
            return [Some(self), None];
        }
        let before = (self.low < other.low).then(|| Value::from_word(other.low.word() - 1));
        let after = (other.high < self.high).then(|| Value::from_word(other.high.word() + 1));
        [
            before.map(|high| Window { high: high.min(self.high), ..self }),
            after.map(|low| Window { low: low.max(self.low), ..self }),
        ]
    }
}
