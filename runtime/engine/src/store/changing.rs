//! Relations whose rows come and go, in the indexes that the fused operators use.

use std::ops::{ControlFlow, RangeInclusive};

use foldhash::HashMap;
use hindlog_compiler::schema::RelId;
use hindlog_data::value::{Value, compare_rows};
use hindlog_data::window::Window;

use crate::operators::group::Group;
use crate::operators::index::Index;
use crate::search::fact::Row;

#[derive(Default)]
pub struct Changing {
    /// For each relation that has had a row, an index for no key, and then one for each key that
    /// was asked for.
    relations: HashMap<RelId, Vec<Keyed>>,
}

/// Each of its rows is the key, and then the whole row.
struct Keyed {
    columns: Vec<usize>,
    index: Index,
}

impl Keyed {
    fn new(columns: Vec<usize>, arity: usize) -> Keyed {
        Keyed { index: Index::new(columns.len(), columns.len() + arity), columns }
    }

    fn update(&mut self, row: &[Value], diff: i64) {
        let key = self.columns.iter().map(|&at| row[at]);
        let change = key.chain(row.iter().copied()).chain([Value::from_word(diff)]);
        self.index.apply(&change.collect::<Vec<_>>());
    }
}

impl Changing {
    pub fn update(&mut self, rel: RelId, row: &[Value], diff: i64) {
        let indexes =
            self.relations.entry(rel).or_insert_with(|| vec![Keyed::new(Vec::new(), row.len())]);
        indexes.iter_mut().for_each(|keyed| keyed.update(row, diff));
    }

    /// The rows that have the known values of `pattern`, and a time in `times`, in the order of output.
    pub fn matching(
        &mut self,
        rel: RelId,
        pattern: &[Value],
        times: Option<RangeInclusive<Value>>,
    ) -> Vec<Row> {
        let Some(indexes) = self.relations.get_mut(&rel) else { return Vec::new() };
        let first = usize::from(times.is_some());
        let columns =
            Vec::from_iter((first..pattern.len()).filter(|&at| !pattern[at].is_missing()));
        let key: Row = columns.iter().map(|&at| pattern[at]).collect();
        let place = indexes.iter().position(|it| it.columns == columns).unwrap_or_else(|| {
            let mut keyed = Keyed::new(columns, pattern.len());
            indexes[0].index.get(&[]).updates(Window::ALL, |row, diff| keyed.update(row, diff));
            indexes.push(keyed);
            indexes.len() - 1
        });
        let window = times.map_or(Window::ALL, |it| Window { low: *it.start(), high: *it.end() });
        let mut found = Vec::new();
        _ = indexes[place].index.get(&key).scan(window, false, |row| {
            found.push(Row::from_slice(&row[key.len()..]));
            ControlFlow::<()>::Continue(())
        });
        found.sort_unstable_by(|a, b| compare_rows(a, b));
        found
    }

    /// The last time up to `time` at which the relation has a row.
    pub fn last_time(&self, rel: RelId, time: Value) -> Option<Value> {
        self.relations.get(&rel)?[0].index.get(&[]).edge(Window::until(time), true)
    }
}
