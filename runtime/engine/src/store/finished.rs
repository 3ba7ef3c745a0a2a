//! The facts of one model, with an index for each way in which they are asked for.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::ir::program::{END, NOW, Program, STEP};
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::compute::index::{Index, Ordered};
use hindlog_data::history::Atom;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::rows::Table;
use hindlog_data::value::{Value, compare_rows};
use hindlog_data::window::Window;

use super::spans::{SpanIndex, Timelines};
use crate::search::fact::Row;

#[derive(Default)]
struct Stored {
    table: Table,
    width: usize,
    /// Whether the rows have `from` and `until` in place of the time.
    spans: bool,
    timed: bool,
    partition: Option<usize>,
}

/// A relation, and the columns that are known.
type Access = (RelId, Vec<usize>);

pub struct Finished {
    relations: Vec<Stored>,
    timelines: Arc<Timelines>,
    indexes: RefCell<HashMap<Access, Rc<Index>>>,
    span_indexes: RefCell<HashMap<Access, Rc<SpanIndex>>>,
}

impl Finished {
    pub fn new(
        program: &Program,
        inputs: &Inputs,
        derived: impl Iterator<Item = (RelId, Listing)>,
    ) -> Finished {
        let (mut relations, mut timelines) = (Vec::new(), Timelines::default());
        for (relation, table) in program.relations.iter().zip(&inputs.tables) {
            if relation.class == Class::Event {
                for row in table.iter() {
                    timelines.entry(relation.partition.map(|at| row[at])).or_default().push(row[0]);
                }
            }
            relations.push(Stored {
                table: table.clone(),
                width: relation.arity(),
                spans: false,
                timed: relation.class.is_timed(),
                partition: relation.partition,
            });
        }
        for (rel, listing) in derived {
            if program.reactive.timestamps().any(|it| it == rel) {
                let horizon =
                    program.reactive.horizon.and_then(|it| inputs.tables[it].iter().next());
                let passed =
                    listing.rows.iter().filter(|span| span.last() <= horizon.and_then(<[_]>::last));
                for span in passed {
                    let key = relations[rel].partition.map(|at| span[at + 1]);
                    timelines.entry(key).or_default().extend(span.last());
                }
            }
            let stored = &mut relations[rel];
            (stored.table, stored.width) = (Table::default(), listing.columns.len());
            stored.spans = listing.timing == Timing::Intervals;
            stored.table.add(listing.rows);
        }
        for (key, times) in &mut timelines {
            times.sort_unstable_by(|a, b| a.total_cmp(*b));
            times.dedup();
            let mut add = |rel: RelId, times: &[Value]| {
                let mut row = Row::from_slice(times);
                row.extend(*key);
                relations[rel].table.push(&row)
            };
            times.iter().for_each(|time| add(NOW, &[*time]));
            times.windows(2).for_each(|pair| add(STEP, &[pair[1], pair[0]]));
            if let (Some(last), false) = (times.last(), inputs.open_ended) {
                add(END, &[*last]);
            }
        }
        let (indexes, span_indexes) = Default::default();
        Finished { relations, timelines: Arc::new(timelines), indexes, span_indexes }
    }

    /// The timestamps of the partition that `row` of `rel` is in.
    pub fn timeline(&self, rel: RelId, row: &[Value]) -> &[Value] {
        self.timelines
            .get(&self.relations[rel].partition.map(|at| row[at]))
            .map_or(&[], Vec::as_slice)
    }

    /// Each key has its rows in the order of values, so that what is found first does not depend on the run.
    fn build(&self, rel: RelId, columns: &[usize]) -> Index {
        let stored = &self.relations[rel];
        let mut rows = stored.table.to_rows(stored.width);
        rows.sort_by_values();
        rows.dedup();
        // An instant is only ever looked up by its word.
        if stored.timed && rows.iter().any(|row| row[0].as_instant().is_some()) {
            let mut rows = Vec::from_iter(rows.iter());
            rows.sort_by_key(|row| row[0]);
            return Index::in_order(rows, stored.width, columns);
        }
        Index::in_order(rows.iter().collect(), stored.width, columns)
    }

    fn span_index(&self, rel: RelId, keys: &[usize]) -> Rc<SpanIndex> {
        let build = || {
            let index = self.build(rel, &Vec::from_iter(keys.iter().map(|at| at + 1)));
            Rc::new(SpanIndex::new(
                index,
                self.relations[rel].partition,
                Arc::clone(&self.timelines),
            ))
        };
        Rc::clone(self.span_indexes.borrow_mut().entry((rel, keys.to_vec())).or_insert_with(build))
    }

    /// The relation by the columns `keys`, which leave out its time.
    pub(super) fn index(&self, rel: RelId, keys: &[usize]) -> Rc<dyn Ordered> {
        if self.relations[rel].spans {
            return self.span_index(rel, keys);
        }
        let build = || Rc::new(self.build(rel, keys));
        self.indexes.borrow_mut().entry((rel, keys.to_vec())).or_insert_with(build).clone()
    }

    pub fn contains(&self, fact: &Atom) -> bool {
        let first = usize::from(self.relations[fact.rel].timed);
        let times =
            if first == 0 { Window::ALL } else { Window { low: fact.row[0], high: fact.row[0] } };
        let index = self.index(fact.rel, &Vec::from_iter(first..fact.row.len()));
        index.scan(&fact.row[first..], times, None, &mut |_| ControlFlow::Break(())).is_break()
    }

    /// The first two facts of the pattern's relation that fit. A span counts once, at the pattern's
    /// time or else at its start.
    pub fn first_rows(&self, pattern: &Atom, fits: &dyn Fn(&[Value]) -> bool) -> Vec<Atom> {
        let stored = &self.relations[pattern.rel];
        let mut found = Vec::new();
        let mut note = |row: &[Value]| {
            if fits(row) {
                found.push(Atom { rel: pattern.rel, row: row.to_vec() });
                found.sort_by(|a, b| compare_rows(&a.row, &b.row));
                found.dedup();
                found.truncate(2);
            }
        };
        for row in stored.table.iter() {
            if !stored.spans {
                note(row);
                continue;
            }
            let mut point = Row::from_slice(&row[1..]);
            point[0] = if pattern.row[0] == Value::NOTHING { row[0] } else { pattern.row[0] };
            let is_held = row[0] <= point[0] && (row[1] == Value::NULL || point[0] < row[1]);
            if is_held && self.timeline(pattern.rel, &point).binary_search(&point[0]).is_ok() {
                note(&point);
            }
        }
        found
    }

    /// The first timestamp of the unbroken span that the fact lies in.
    pub fn since(&self, fact: &Atom) -> Option<Value> {
        if !self.relations[fact.rel].spans {
            return None;
        }
        self.span_index(fact.rel, &Vec::from_iter(1..fact.row.len()))
            .since(&fact.row[1..], fact.row[0])
    }
}
