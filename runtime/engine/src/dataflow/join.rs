//! Joins by key, and by a range of time within the key.
//!
//! Differential's join decides which batches meet. This is the tactic that pairs their rows.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};
use hindlog_compiler::plan::Pairing;
use hindlog_compiler::source::Span;
use hindlog_data::control::{Cause, Control};
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

use super::arrange::{Arrangement, Time};
use super::batch::{Batch, Run, gallop};
use super::chunk::{Chunk, Collection};
use super::group::{Window, asking};

#[derive(Clone)]
pub struct Tactic {
    pub pairing: Pairing,
    pub control: Arc<Control>,
    pub rule: Span,
}

pub fn join<'s, T: Time>(
    left: Arrangement<'s, T>,
    right: Arrangement<'s, T>,
    tactic: Tactic,
) -> Collection<'s, T> {
    join_with_tactic(left, right, "Join", tactic).as_collection()
}

impl<T: Time> JoinTactic<T, Batch<T>, Batch<T>, Chunk> for Tactic {
    fn prep(
        &mut self,
        left: Vec<Batch<T>>,
        right: Vec<Batch<T>>,
        _: Fresh,
        _: T,
    ) -> Box<dyn Iterator<Item = Chunk>> {
        let pairs = left
            .iter()
            .flat_map(|left| right.iter().map(|right| (Rc::clone(&left.0), Rc::clone(&right.0))));
        Box::new(Pairs {
            tactic: self.clone(),
            runs: pairs.collect(),
            left: 0..0,
            right: 0..0,
            by_right: false,
        })
    }
}

/// The work left to do. It stops after each block, so that what it made can be consumed.
struct Pairs {
    tactic: Tactic,
    /// The last pair of runs is the one in hand.
    runs: Vec<(Rc<Run>, Rc<Run>)>,
    /// What is left of the key in hand.
    left: Range<usize>,
    right: Range<usize>,
    /// Whether to take right rows one at a time, because they are few.
    by_right: bool,
}

impl Pairs {
    fn next_key(&mut self, left: &Run, right: &Run) -> bool {
        let Pairing { keys, low, high, .. } = self.tactic.pairing;
        let (mut i, mut j) = (self.left.end, self.right.end);
        while i < left.len() && j < right.len() {
            self.right = right.seek(j, left.key(i, keys));
            if !self.right.is_empty() {
                self.left = left.seek(i, left.key(i, keys));
                self.by_right = low.or(high).is_some() && self.right.len() * 16 < self.left.len();
                return true;
            }
            j = self.right.end;
            if j < right.len() {
                i = gallop(i..left.len(), |at| left.key(at, keys) < right.key(j, keys));
            }
        }
        false
    }

    #[inline]
    fn emit(&self, out: &mut Rows, left: &Run, i: usize, right: &Run, j: usize) {
        let diff = left.counted.then(|| {
            let product =
                left.diff(i).checked_mul(right.diff(j)).filter(|it| it.unsigned_abs() < 1 << 56);
            Value::from_word(product.unwrap_or_else(|| self.overflow()))
        });
        let rest = &right.data(j)[self.tactic.pairing.keys..];
        out.push_joined(left.data(i), rest, diff);
    }

    #[cold]
    fn overflow(&self) -> i64 {
        let message = "derives one fact in more ways than can be counted".into();
        let help = "give a part of its body a relation of its own";
        self.tactic.control.stop(Cause::in_rule(self.tactic.rule, message, help));
        0
    }
}

impl Iterator for Pairs {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        let (pairing, (left, right)) = (self.tactic.pairing, self.runs.last()?);
        let width = left.data(0).len() + right.rows.width() - pairing.keys;
        let expected = left.len().min(right.len()).min(Table::BLOCK);
        let mut out = Rows::with_capacity(width, expected);
        while let Some((left, right)) = self.runs.last().cloned() {
            while !self.left.is_empty() && !self.right.is_empty() || self.next_key(&left, &right) {
                if self.by_right {
                    let (j, time) = (self.right.start, right.at(self.right.start, pairing.keys));
                    let (lows, highs) =
                        (Window { high: time, ..Window::ALL }, Window { low: time, ..Window::ALL });
                    asking(&left, self.left.clone(), &pairing, lows, highs, |i| {
                        self.emit(&mut out, &left, i, &right, j)
                    });
                    self.right.start += 1;
                } else {
                    let i = self.left.start;
                    let window = Window::of(&pairing, left.data(i));
                    for j in window.within(&right, self.right.clone(), pairing.keys) {
                        self.emit(&mut out, &left, i, &right, j);
                    }
                    self.left.start += 1;
                }
                if out.len() >= Table::BLOCK {
                    return (!self.tactic.control.is_stopped()).then(|| out.into());
                }
            }
            self.runs.pop();
            (self.left, self.right) = (0..0, 0..0);
        }
        out.trim(expected);
        (!out.is_empty()).then(|| out.into())
    }
}
