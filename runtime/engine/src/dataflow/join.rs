//! Differential's join decides which batches meet. This is the tactic that pairs their rows.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use differential_dataflow::AsCollection;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};
use hindlog_data::bisect::gallop;
use hindlog_data::rows::{Rows, Table};

use super::arrange::{Arrangement, Time};
use super::batch::Batch;
use super::chunk::{Chunk, Collection};
use crate::operators::join::Joiner;
use crate::operators::run::Run;
use crate::operators::seeker::RunGroup;
use crate::operators::writer::Writer;

pub fn join<'s, T: Time>(
    left: Arrangement<'s, T>,
    right: Arrangement<'s, T>,
    joiner: Joiner,
) -> Collection<'s, T> {
    join_with_tactic(left, right, "Join", joiner).as_collection()
}

impl<T: Time> JoinTactic<T, Batch<T>, Batch<T>, Chunk> for Joiner {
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
            joiner: self.clone(),
            runs: pairs.collect(),
            left: 0..0,
            right: 0..0,
            by_right: false,
            full: Vec::new(),
        })
    }
}

/// The work left to do. It stops after each block, so that what it made can be consumed.
struct Pairs {
    joiner: Joiner,
    /// The last pair of runs is the one in hand.
    runs: Vec<(Rc<Run>, Rc<Run>)>,
    /// What is left of the key in hand.
    left: Range<usize>,
    right: Range<usize>,
    /// Whether to take right rows one at a time, because they are few.
    by_right: bool,
    /// Blocks that are made, and not yet handed on.
    full: Vec<Rows>,
}

impl Pairs {
    fn next_key(&mut self, left: &Run, right: &Run) -> bool {
        let keys = self.joiner.pairing.keys;
        let (mut i, mut j) = (self.left.end, self.right.end);
        while i < left.len() && j < right.len() {
            self.right = right.seek(j, left.key(i, keys));
            if !self.right.is_empty() {
                self.left = left.seek(i, left.key(i, keys));
                self.by_right =
                    self.joiner.pairing.has_range() && self.right.len() * 16 < self.left.len();
                return true;
            }
            j = self.right.end;
            if j < right.len() {
                i = gallop(i..left.len(), |at| left.key(at, keys) < right.key(j, keys));
            }
        }
        false
    }
}

impl Iterator for Pairs {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        if let Some(block) = self.full.pop() {
            return Some(block.into());
        }
        let (keys, (left, right)) = (self.joiner.pairing.keys, self.runs.last()?);
        let width = left.data(0).len() + right.rows.width() - keys;
        let expected = left.len().min(right.len()).min(Table::BLOCK);
        let (mut rows, full) = (Rows::with_capacity(width, expected), RefCell::new(Vec::new()));
        let mut keep =
            |rows: &mut Rows| full.borrow_mut().push(std::mem::replace(rows, Rows::new(width)));
        let mut out = Writer::new(&mut rows, &mut keep);
        'runs: while let Some((left, right)) = self.runs.last().cloned() {
            while !self.left.is_empty() && !self.right.is_empty() || self.next_key(&left, &right) {
                let (own, other, pending) = match self.by_right {
                    true => (&right, RunGroup::of(&left, self.left.clone(), keys), &mut self.right),
                    false => {
                        (&left, RunGroup::of(&right, self.right.clone(), keys), &mut self.left)
                    }
                };
                for at in pending {
                    let row = (own.data(at), own.diff(at));
                    match self.by_right {
                        true => self.joiner.right_row(&other, row, &mut out),
                        false => self.joiner.left_row(row, &other, &mut out),
                    }
                    if !full.borrow().is_empty() {
                        break 'runs;
                    }
                }
            }
            self.runs.pop();
            (self.left, self.right) = (0..0, 0..0);
        }
        self.full = full.into_inner();
        if !rows.is_empty() {
            rows.trim(expected);
            self.full.push(rows);
        }
        if self.joiner.control.is_stopped() {
            return None;
        }
        self.full.pop().map(Chunk::from)
    }
}
