//! Keeps the one path of a log without choices or repairs closed, as events come and go.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::task::{Context, Poll, Waker};

use hindlog_compiler::plan::{Plan, Search, SignalId};
use hindlog_compiler::schema::TimeKind;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::batch::Places;
use super::cursor::Cursor;
use super::fact::Fact;
use super::partition::{Batch, Outputs, Partition};
use super::{DeadEnd, Found, Policy, Shared, segments};
use crate::dataflow::{Environment, Session};

/// What a round of updates has changed.
#[derive(Default)]
pub struct Progress {
    /// The recorded facts that came (1) or went (-1).
    pub records: Vec<(Fact, i64)>,
    pub failure: Option<DeadEnd>,
    pub warnings: BTreeMap<Span, Value>,
}

pub struct Follower<'a> {
    cursor: Cursor<'a>,
    /// The rows of the horizon, in order. Older ones stay, since with them in place a new one
    /// touches only the deadlines after them.
    horizons: Vec<Value>,
}

/// Lends `work` a follower of the log in `tables`, whose horizon is empty.
pub fn follow<T>(
    plan: &Plan,
    search: &Search,
    tables: &[Table],
    time: TimeKind,
    environment: &Environment,
    work: impl FnOnce(Follower) -> T,
) -> T {
    let policy = Policy { live: true, ..Policy::default() };
    let shared = Shared::new(plan, search, tables, time, policy, environment);
    let mut session = Session::new(&shared.blueprint);
    session.load(tables);
    let (session, allowance) = (RefCell::new(session), Cell::new(0));
    let batch =
        Batch { shared: &shared, session, inputs: &[], allowance, warnings: RefCell::default() };
    let outputs = RefCell::new(Outputs::default());
    outputs.borrow_mut().records.keep_journal();
    let timelines = Places::new(&shared, &[None]).timelines(tables, &[]);
    let cursor = Cursor::new(Partition::new(&batch, None, &outputs), timelines.of(0));
    work(Follower { cursor, horizons: Vec::new() })
}

impl Follower<'_> {
    /// Adds an event that the log lacks (1), or removes one that it has (-1).
    pub fn feed(&mut self, event: &Fact, diff: i64) {
        self.cursor.feed(event, diff);
    }

    /// Lets the deadlines up to `time` pass. It moves back only as later events are removed.
    pub fn set_horizon(&mut self, time: Option<Value>) {
        let Some(rel) = self.cursor.shared.search.horizon else { return };
        while let Some(later) = self.horizons.pop_if(|it| Some(*it) > time) {
            self.cursor.partition.update(rel, &[later], -1);
        }
        if let Some(time) = time.filter(|time| self.horizons.last() != Some(time)) {
            self.horizons.push(time);
            self.cursor.partition.update(rel, &[time], 1);
        }
        self.cursor.set_horizon(time.unwrap_or(Value::START_OF_TIME));
    }

    /// Closes every timestamp, up to the first that fails.
    pub fn settle(&mut self) -> Result<Progress, Halted> {
        let (batch, outputs) = (self.cursor.partition.batch, self.cursor.partition.outputs);
        self.cursor.found = Found::default();
        let mut walk = Box::pin(segments::walk(&mut self.cursor, Value::END_OF_TIME));
        let end = loop {
            if let Poll::Ready(end) = walk.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                break end;
            }
            batch.session.borrow_mut().settle(|signal, row, diff| {
                outputs.borrow_mut().receive(batch.shared, SignalId(signal), row, diff)
            })?;
        };
        drop(walk);
        end.map_err(|_| Halted)?;
        let records = outputs.borrow_mut().records.take_journal();
        let failure = self.cursor.found.furthest.take();
        Ok(Progress { records, failure, warnings: batch.warnings.take() })
    }
}
