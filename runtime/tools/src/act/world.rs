//! What has happened and what holds, as the dataflow reports it.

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
use hindlog_engine::store::Changing;

use crate::watch::engine::{Delta, Engine};

pub type Event = (RelId, Row);

pub struct World<'a, 'b> {
    engine: Engine<'a, 'b>,
    facts: Changing,
    /// The facts that came (`true`) or went since the last call of [`Self::take_new_facts`].
    news: HashMap<Event, bool>,
    /// The events of the timestamp in hand.
    pub happening: HashSet<Event>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a, 'b> World<'a, 'b> {
    pub fn new(engine: Engine<'a, 'b>) -> Self {
        let (facts, news, happening, warnings) = Default::default();
        World { engine, facts, news, happening, warnings }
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
        let Delta { entries, rejection, warnings, .. } = self.engine.settle()?;
        self.warn(warnings);
        for (entry, sign) in entries {
            let comes = sign == Sign::Add;
            self.facts.update(entry.rel, &entry.row, sign.diff());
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

    /// The rows that have the known values of `pattern`, and a first value in `first`, in order.
    pub fn matching(
        &mut self,
        rel: RelId,
        pattern: &[Value],
        first: Option<RangeInclusive<Value>>,
    ) -> Vec<Row> {
        self.facts.matching(rel, pattern, first)
    }

    /// The last timestamp up to `time`, if a goal reads the timeline.
    pub fn last_timestamp(&mut self, time: Value) -> Option<Value> {
        self.facts.last_time(NOW, time)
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
