//! The facts of one model, with an index for each way in which they are asked for.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::rc::Rc;

use hindlog_compiler::ir::program::{END, NOW, Program, STEP};
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::compute::index::Index;
use hindlog_data::history::Atom;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

#[derive(Default)]
struct Stored {
    table: Table,
    width: usize,
    /// Whether the rows have `from` and `until` in place of the time.
    spans: bool,
    partition: Option<usize>,
}

/// A relation, and the columns that are known.
type Access = (RelId, Vec<usize>);

pub struct Store {
    relations: Vec<Stored>,
    timelines: BTreeMap<Option<Value>, Vec<Value>>,
    indexes: RefCell<HashMap<Access, Rc<Index>>>,
}

impl Store {
    pub fn new(
        program: &Program,
        inputs: &Inputs,
        derived: impl Iterator<Item = (RelId, Listing)>,
    ) -> Store {
        let (mut relations, mut timelines) = (Vec::new(), BTreeMap::<_, Vec<Value>>::new());
        for (relation, table) in program.relations.iter().zip(&inputs.tables) {
            for row in table.iter().filter(|_| relation.class == Class::Event) {
                timelines.entry(relation.partition.map(|at| row[at])).or_default().push(row[0]);
            }
            relations.push(Stored {
                table: table.clone(),
                width: relation.arity(),
                spans: false,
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
            times.sort_unstable();
            times.dedup();
            let mut add = |rel: RelId, times: &[Value]| {
                relations[rel].table.push(&[times, key.as_slice()].concat())
            };
            times.iter().for_each(|time| add(NOW, &[*time]));
            times.windows(2).for_each(|pair| add(STEP, &[pair[1], pair[0]]));
            times
                .last()
                .filter(|_| !inputs.open_ended)
                .into_iter()
                .for_each(|time| add(END, &[*time]));
        }
        Store { relations, timelines, indexes: RefCell::default() }
    }

    /// The timestamps of the partition that `row` of `rel` is in.
    pub fn timeline(&self, rel: RelId, row: &[Value]) -> &[Value] {
        self.timelines
            .get(&self.relations[rel].partition.map(|at| row[at]))
            .map_or(&[], Vec::as_slice)
    }

    /// Visits the stored rows that have the known values of `pattern`, a span's time aside.
    fn stored<B>(
        &self,
        rel: RelId,
        pattern: &[Option<Value>],
        visit: impl FnMut(&[Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let stored = &self.relations[rel];
        let shift = usize::from(stored.spans);
        let known = pattern
            .iter()
            .enumerate()
            .skip(shift)
            .filter_map(|(at, value)| Some((at + shift, (*value)?)));
        let (columns, key): (Vec<usize>, Vec<Value>) = known.unzip();
        let index = Rc::clone(self.indexes.borrow_mut().entry((rel, columns)).or_insert_with_key(
            |(_, columns)| {
                // In the order of values, so that which proof is found does not depend on the run.
                let mut rows = stored.table.to_rows(stored.width);
                rows.sort_by_values();
                rows.dedup();
                Rc::new(Index::in_order(rows.iter().collect(), stored.width, columns))
            },
        ));
        index.get(&key).try_for_each(visit)
    }

    /// Visits the facts that have the known values of `pattern`.
    pub fn matching<B>(
        &self,
        rel: RelId,
        pattern: &[Option<Value>],
        mut visit: impl FnMut(&[Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if !self.relations[rel].spans {
            return self.stored(rel, pattern, visit);
        }
        self.stored(rel, pattern, |span| {
            let mut row = span[1..].to_vec();
            let times = self.timeline(rel, &row);
            let from = times
                .partition_point(|time| *time < span[0] || pattern[0].is_some_and(|it| *time < it));
            let within = |time: &&Value| {
                (span[1] == Value::NULL || **time < span[1])
                    && pattern[0].is_none_or(|it| it == **time)
            };
            times[from..].iter().take_while(within).try_for_each(|time| {
                row[0] = *time;
                visit(&row)
            })
        })
    }

    pub fn contains(&self, fact: &Atom) -> bool {
        self.matching(fact.rel, &known(fact), |_| ControlFlow::Break(())).is_break()
    }

    /// The first timestamp of the unbroken span that the fact lies in.
    pub fn since(&self, fact: &Atom) -> Option<Value> {
        let covers = |span: &[Value]| {
            span[0] <= fact.row[0] && (span[1] == Value::NULL || fact.row[0] < span[1])
        };
        let find = |span: &[Value]| {
            if covers(span) { ControlFlow::Break(span[0]) } else { ControlFlow::Continue(()) }
        };
        self.relations[fact.rel]
            .spans
            .then(|| self.stored(fact.rel, &known(fact), find).break_value())?
    }
}

fn known(fact: &Atom) -> Vec<Option<Value>> {
    fact.row.iter().copied().map(Some).collect()
}
