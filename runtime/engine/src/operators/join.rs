//! Pairs rows by key, and by a range of time within the key.

use std::sync::Arc;

use hindlog_compiler::plan::Pairing;
use hindlog_compiler::source::Span;
use hindlog_data::control::{Cause, Control};
use hindlog_data::value::Value;
use hindlog_data::window::Window;

use super::group::{Ends, Group};
use super::writer::Writer;
use crate::diagram::Weight;

#[derive(Clone)]
pub struct Joiner {
    pub pairing: Pairing,
    pub counted: bool,
    pub control: Arc<Control>,
    pub rule: Span,
}

/// A row with its difference.
pub type Update<'a> = (&'a [Value], i64);

/// One side's only change for a key: a row is replaced by another, as when the clock moves.
#[derive(Clone, Copy)]
pub struct Replacement<'a> {
    pub first: Update<'a>,
    /// It has the opposite difference.
    pub second: Update<'a>,
}

impl Joiner {
    #[inline]
    fn pair(&self, (left, a): Update, (right, b): Update, out: &mut Writer) {
        let diff = self.counted.then(|| {
            let product = a.checked_mul(b).filter(|it| it.unsigned_abs() < 1 << 56);
            Value::from_word(product.unwrap_or_else(|| self.multiply_slowly(a, b)))
        });
        out.push_joined(left, &right[self.pairing.keys..], diff);
    }

    #[cold]
    fn multiply_slowly(&self, a: i64, b: i64) -> i64 {
        let [a, b] = [a, b].map(Weight::new);
        if a.is_open() || b.is_open() {
            return (a * b).word();
        }
        let message = "derives one fact in more ways than can be counted".into();
        let help = "give a part of its body a relation of its own";
        self.control.stop(Cause::in_rule(self.rule, message, help));
        0
    }

    /// Pairs a left row with the right rows of its key.
    #[inline]
    pub fn left_row<'a>(&self, left: Update, right: &impl Group<'a>, out: &mut Writer) {
        let window = Window::of(&self.pairing, left.0);
        right.updates(window, |row, diff| self.pair(left, (row, diff), out));
    }

    /// Pairs a right row with the left rows of its key.
    #[inline]
    pub fn right_row<'a>(&self, left: &impl Group<'a>, right: Update, out: &mut Writer) {
        let pair = |row: &[Value], diff| self.pair((row, diff), right, out);
        if self.pairing.has_range() {
            left.with_ends(&self.pairing, Ends::covering(right.0[self.pairing.keys]), pair);
        } else {
            left.updates(Window::ALL, pair);
        }
    }

    /// For a join whose readers ignore how the two left rows differ. The right rows in both of
    /// their windows would cancel, so only the others are paired.
    pub fn left_moved<'a>(&self, moved: Replacement, right: &impl Group<'a>, out: &mut Writer) {
        for (own, other) in [(moved.first, moved.second), (moved.second, moved.first)] {
            let [window, cancelled] = [own, other].map(|it| Window::of(&self.pairing, it.0));
            for part in window.without(cancelled).into_iter().flatten() {
                right.updates(part, |row, diff| self.pair(own, (row, diff), out));
            }
        }
    }

    /// The same for two right rows: only the left rows whose window has just one of them are paired.
    pub fn right_moved<'a>(&self, left: &impl Group<'a>, moved: Replacement, out: &mut Writer) {
        let Replacement { first: earlier, second: later } = moved;
        if !self.pairing.has_range() {
            return;
        }
        let [from, to] = [earlier, later].map(|it| it.0[self.pairing.keys]);
        if self.pairing.high.is_some() {
            let highs = Window { low: from, high: to.shifted(-1) };
            let ends = Ends { highs, ..Ends::covering(from) };
            left.with_ends(&self.pairing, ends, |row, diff| self.pair((row, diff), earlier, out));
        }
        if self.pairing.low.is_some() {
            let ends =
                Ends { lows: Window { low: from.shifted(1), high: to }, ..Ends::covering(to) };
            left.with_ends(&self.pairing, ends, |row, diff| self.pair((row, diff), later, out));
        }
    }
}
