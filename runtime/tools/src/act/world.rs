//! What has happened and what holds, as the dataflow reports it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use foldhash::{HashMap, HashSet};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::NOW;
use hindlog_compiler::rewrite::reactive::agent::Question;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::Halted;
use hindlog_data::outcome::Rejection;
use hindlog_data::value::{Value, compare_rows};
use hindlog_engine::search::fact::Row;

use crate::watch::engine::{Delta, Engine};

pub type Event = (RelId, Row);

/// Rows by their values in some columns.
type Index = HashMap<Row, BTreeSet<Row>>;

pub struct World<'a, 'b> {
    engine: Engine<'a, 'b>,
    /// For each relation, an index for each set of columns that was asked for, and one for none.
    indexes: HashMap<RelId, HashMap<Vec<usize>, Index>>,
    /// The facts that came (`true`) or went since the last call of [`Self::take_new_facts`].
    news: HashMap<Event, bool>,
    /// The events of the timestamp in hand.
    pub happening: HashSet<Event>,
    pub warnings: Vec<Diagnostic>,
}

fn key(row: &[Value], columns: &[usize]) -> Row {
    columns.iter().map(|&at| row[at]).collect()
}

impl<'a, 'b> World<'a, 'b> {
    pub fn new(engine: Engine<'a, 'b>) -> Self {
        let (indexes, news, happening, warnings) = Default::default();
        World { engine, indexes, news, happening, warnings }
    }

    pub fn advance(&mut self, time: Value) {
        self.engine.set_horizon(Some(time));
    }

    /// Adds those of `events` that are not happening yet, and gives them.
    pub fn add(&mut self, events: impl IntoIterator<Item = Event>) -> Vec<Event> {
        let new: Vec<Event> =
            events.into_iter().filter(|it| self.happening.insert(it.clone())).collect();
        new.iter().for_each(|(rel, row)| self.engine.feed(*rel, row, Sign::Add));
        new
    }

    pub fn withdraw(&mut self, events: &[Event]) {
        for event in events.iter().filter(|event| self.happening.remove(event)) {
            self.engine.feed(event.0, &event.1, Sign::Remove);
        }
    }

    /// Gives the constraint that the events break, if any. The facts then stay as they were.
    pub fn settle(&mut self) -> Result<Option<Rejection>, Halted> {
        let Delta { entries, rejection, warnings } = self.engine.settle()?;
        self.warn(warnings);
        for (entry, sign) in entries {
            let comes = sign == Sign::Add;
            for (columns, index) in self.indexes_of(entry.rel) {
                let rows = index.entry(key(&entry.row, columns)).or_default();
                _ = if comes { rows.insert(entry.row.clone()) } else { rows.remove(&entry.row) };
            }
            let fact = (entry.rel, entry.row);
            if self.news.remove(&fact).is_none() {
                self.news.insert(fact, comes);
            }
        }
        Ok(rejection)
    }

    /// Keeps one warning for each place.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        for warning in warnings {
            if self.warnings.iter().all(|known| known.labels != warning.labels) {
                self.warnings.push(warning);
            }
        }
    }

    /// The facts that have come to hold, in order.
    pub fn take_new_facts(&mut self) -> Vec<Event> {
        in_order(self.news.drain().filter(|it| it.1).map(|it| it.0))
    }

    fn indexes_of(&mut self, rel: RelId) -> &mut HashMap<Vec<usize>, Index> {
        self.indexes.entry(rel).or_insert_with(|| [Default::default()].into_iter().collect())
    }

    /// The rows that have the known values of `pattern`, and a first value in `first`, in order.
    pub fn matching(
        &mut self,
        rel: RelId,
        pattern: &[Value],
        first: Option<RangeInclusive<Value>>,
    ) -> Vec<Row> {
        let known =
            (usize::from(first.is_some())..pattern.len()).filter(|&at| !pattern[at].is_missing());
        let (columns, indexes): (Vec<usize>, _) = (known.collect(), self.indexes_of(rel));
        if !indexes.contains_key(&columns) {
            let mut index = Index::default();
            for row in indexes[&Vec::new()].values().flatten() {
                index.entry(key(row, &columns)).or_default().insert(row.clone());
            }
            indexes.insert(columns.clone(), index);
        }
        let Some(rows) = indexes[&columns].get(&key(pattern, &columns)) else { return Vec::new() };
        let mut found: Vec<Row> = match first {
            Some(times) => {
                let rows = rows.range(Row::from_slice(&[*times.start()])..);
                rows.take_while(|row| row[0] <= *times.end()).cloned().collect()
            }
            None => rows.iter().cloned().collect(),
        };
        found.sort_unstable_by(|a, b| compare_rows(a, b));
        found
    }

    /// The last timestamp up to `time`, if a goal reads the timeline.
    pub fn last_timestamp(&mut self, time: Value) -> Option<Value> {
        let times = self.indexes_of(NOW)[&Vec::new()].values().next()?;
        times.range(..=Row::from_slice(&[time])).next_back().map(|row| row[0])
    }

    /// `None` if the literal does not hold. Otherwise the row that ends with an aggregate's result.
    pub fn ask(&mut self, question: &Question, given: &[Value]) -> Result<Option<Row>, Halted> {
        let Delta { entries, warnings, .. } = self.engine.ask(question.asked, given, Sign::Add)?;
        self.engine.ask(question.asked, given, Sign::Remove)?;
        self.warn(warnings);
        Ok(entries.into_iter().find(|it| it.0.rel == question.answered).map(|it| it.0.row))
    }
}

pub fn in_order(events: impl IntoIterator<Item = Event>) -> Vec<Event> {
    let mut events: Vec<Event> = events.into_iter().collect();
    events.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare_rows(&a.1, &b.1)));
    events
}
