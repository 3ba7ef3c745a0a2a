//! The facts of a loop's relation that needs only the best last column for each key, and only grows.
//!
//! A value goes round if it is better than all before it. Those that it betters are left where they
//! are, since the `min` or `max` after the loop passes over them.
//!
//! Only the best of the waiting values go in one round, as the others are likely to be bettered: half
//! of them at first, and fewer the more often keys have gone round again. On a grid of roads that comes
//! near to Dijkstra's algorithm, and derives a twentieth of what Bellman and Ford's does.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use hindlog_compiler::function::Extreme;
use hindlog_data::compute::index::hash_words;
use hindlog_data::rows::{Rows, same};
use hindlog_data::value::Value;

use super::buffer::Buffer;
use super::recursion::Facts;
use super::writer::Writer;

/// So many values go round at once, since another round would cost more than they do.
const FEW: usize = 256;

/// All go after this many values for each key. That bounds the work where negative lengths make
/// the best a bad guess.
const PATIENCE: usize = 16;

/// Once so many rounds have bettered all before them, values get better along the way, as those of
/// longest paths do. The best is then the last that should go first, so none waits.
const RECORDS: usize = 8;

/// Whether one of the two makes the other needless. Rules need be monotone only within a kind, and
/// values that cannot be compared must all reach the aggregate, for it to warn of them.
#[inline]
pub fn are_rivals(a: Value, b: Value) -> bool {
    a == b || a.kind() == b.kind() && a.compare(b).is_some()
}

/// Puts the better value first.
#[inline]
pub fn order(extreme: Extreme, a: Value, b: Value) -> Ordering {
    match extreme {
        Extreme::Least => a.total_cmp(b),
        Extreme::Greatest => b.total_cmp(a),
    }
}

/// A value that is to go round, unless it has been bettered. The best is the greatest.
#[derive(PartialEq, Eq)]
struct Waiting {
    value: Value,
    place: usize,
    extreme: Extreme,
}

impl Ord for Waiting {
    #[inline]
    fn cmp(&self, other: &Waiting) -> Ordering {
        order(self.extreme, other.value, self.value).then(other.place.cmp(&self.place))
    }
}

impl PartialOrd for Waiting {
    #[inline]
    fn partial_cmp(&self, other: &Waiting) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub struct Improving {
    extreme: Extreme,
    /// Each key with its best value.
    best: Rows,
    places: HashTable<usize>,
    waiting: BinaryHeap<Waiting>,
    /// The best value that has gone round, and how many rounds have set such a record.
    record: Option<Value>,
    records: usize,
    /// Present if rows have differences. A fused round can derive a row and take it back again.
    unsettled: Option<Buffer>,
    due: Option<u64>,
    /// How many values have gone round, and how many had when last all did.
    sent: usize,
    flushed: usize,
}

impl Improving {
    pub fn new(extreme: Extreme, arity: usize, counted: bool) -> Improving {
        Improving {
            extreme,
            best: Rows::new(arity),
            places: HashTable::new(),
            waiting: BinaryHeap::new(),
            record: None,
            records: 0,
            unsettled: counted.then(|| Buffer::new(true)),
            due: None,
            sent: 0,
            flushed: 0,
        }
    }

    #[inline]
    fn offer(&mut self, row: &[Value]) {
        let (keys, best) = (row.len() - 1, &mut self.best);
        let (key, value) = (&row[..keys], row[keys]);
        let hash = |row: &[Value]| {
            // A value that rivals only itself is part of the key.
            let length = keys + usize::from(row[keys].compare(row[keys]).is_none());
            hash_words(row[..length].iter().copied())
        };
        let is_rival = |&place: &usize| {
            same(&best.row(place)[..keys], key) && are_rivals(best.row(place)[keys], value)
        };
        let place = match self.places.entry(hash(row), is_rival, |&place| hash(best.row(place))) {
            Entry::Occupied(found) => {
                let known = &mut best.values_mut()[found.get() * row.len() + keys];
                if order(self.extreme, value, *known).is_ge() {
                    return;
                }
                *known = value;
                *found.get()
            }
            Entry::Vacant(free) => {
                free.insert(best.len());
                best.push(row);
                best.len() - 1
            }
        };
        self.waiting.push(Waiting { value, place, extreme: self.extreme });
    }

    /// How many values are to go in this round. `None` for all.
    fn quota(&mut self) -> Option<usize> {
        let first = self.waiting.peek()?.value;
        if self.record.is_none_or(|record| order(self.extreme, first, record).is_lt()) {
            (self.record, self.records) = (Some(first), self.records + 1);
        }
        if self.records > RECORDS || self.sent - self.flushed > PATIENCE * self.best.len() {
            self.flushed = self.sent;
            return None;
        }
        let repeats = (self.sent / self.best.len()).min(30);
        Some(FEW.max(self.waiting.len() >> (1 + repeats))).filter(|it| *it < self.waiting.len())
    }

    fn send(&mut self, waiting: &Waiting, out: &mut Writer) {
        let row = self.best.row(waiting.place);
        if row.last() == Some(&waiting.value) {
            self.sent += 1;
            out.push_joined(row, &[], self.unsettled.is_some().then_some(Value::int(1)));
        }
    }
}

impl Facts for Improving {
    fn receive(&mut self, rows: &Rows, round: u64) {
        self.due = Some(round);
        match &mut self.unsettled {
            Some(buffer) => buffer.add(rows),
            None => rows.iter().for_each(|row| self.offer(row)),
        }
    }

    fn due(&self) -> Option<u64> {
        self.due
    }

    fn settle(&mut self, round: u64, out: &mut Writer) {
        if let Some(mut buffer) = self.unsettled.take() {
            let derived = buffer.take_rows();
            for (diff, row) in derived.iter().filter_map(<[Value]>::split_last) {
                if diff.word() > 0 {
                    self.offer(row);
                }
            }
            buffer.recycle(derived);
            self.unsettled = Some(buffer);
        }
        match self.quota() {
            None => std::mem::take(&mut self.waiting).iter().for_each(|it| self.send(it, out)),
            Some(quota) => {
                let enough = self.sent + quota;
                while self.sent < enough
                    && let Some(best) = self.waiting.pop()
                {
                    self.send(&best, out);
                }
            }
        }
        self.due = (!self.waiting.is_empty()).then_some(round + 1);
    }

    fn len(&self) -> usize {
        self.sent
    }
}
