//! The rows of one key, as a kernel sees them.

use std::ops::ControlFlow;

use hindlog_compiler::plan::Pairing;
use hindlog_data::value::Value;
use hindlog_data::window::Window;

/// Where the two ends of a left row's window may lie.
#[derive(Clone, Copy)]
pub struct Ends {
    pub lows: Window,
    pub highs: Window,
}

impl Ends {
    /// The ends of the windows that hold `time`.
    #[inline]
    pub fn covering(time: Value) -> Ends {
        Ends { lows: Window::until(time), highs: Window::from(time) }
    }

    #[inline]
    pub fn admit(self, window: Window) -> bool {
        self.lows.contains(window.low) && self.highs.contains(window.high)
    }

    /// Each end that left rows are in the order of, for one whose first column after the key is `first`.
    #[inline]
    fn sorted(self, pairing: &Pairing, first: Value) -> impl Iterator<Item = (Value, Window)> {
        let keys = pairing.keys;
        [(pairing.high, self.highs), (pairing.low, self.lows)].into_iter().filter_map(
            move |(bound, allowed)| {
                Some((first.shifted(bound.filter(|it| it.column == keys)?.offset), allowed))
            },
        )
    }

    /// Whether a left row, and so all before it, has an end that is too early.
    #[inline]
    pub fn is_too_early(self, pairing: &Pairing, first: Value) -> bool {
        self.sorted(pairing, first).any(|(end, allowed)| end < allowed.low)
    }

    #[inline]
    pub fn is_too_late(self, pairing: &Pairing, first: Value) -> bool {
        self.sorted(pairing, first).any(|(end, allowed)| end > allowed.high)
    }
}

/// A group holds *updates*: rows with differences. A row is in the group if its differences add up
/// to more than nothing. A window bounds the first column after the key.
pub trait Group<'a> {
    /// The number of columns in the key.
    fn keys(&self) -> usize;

    fn is_empty(&self) -> bool;

    /// The number of updates, which is at least the number of rows.
    fn size(&self) -> usize;

    /// Visits the updates in the window.
    fn updates(&self, window: Window, visit: impl FnMut(&'a [Value], i64));

    /// Visits each row once, in order, with the sum of its differences.
    #[inline]
    fn consolidated(&self, visit: impl FnMut(&'a [Value], i64)) {
        self.updates(Window::ALL, visit);
    }

    /// Visits the updates of left rows whose window has such `ends`.
    fn with_ends(&self, pairing: &Pairing, ends: Ends, visit: impl FnMut(&'a [Value], i64));

    /// The sum of a row's differences.
    fn weight(&self, row: &[Value]) -> i64;

    /// The number of rows in the window, if it can be told without visiting them.
    fn count(&self, window: Window) -> Option<usize>;

    /// Visits the rows in the window, in order or against it, until `visit` breaks. It passes over
    /// those that hold only under a condition.
    fn scan<B>(
        &self,
        window: Window,
        backward: bool,
        visit: impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B>;

    /// The last or the first timestamp in the window.
    #[inline]
    fn edge(&self, window: Window, last: bool) -> Option<Value> {
        self.scan(window, last, |row| ControlFlow::Break(row[self.keys()])).break_value()
    }
}
