//! Keeps a log without partitions searched, as events come and go.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use hindlog_compiler::plan::{Plan, Search};
use hindlog_compiler::schema::TimeKind;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::outcome::{Count, Modality};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::batch::{self, Places};
use super::cursor::Cursor;
use super::fact::Fact;
use super::partition::{Batch, Outputs, Partition};
use super::summary::Summary;
use super::symbolic::{self, Live, Standing};
use super::{DeadEnd, Found, Policy, Shared};
use crate::dataflow::{Environment, Session};
use crate::diagram::{Scope, Weight};

/// What a round of updates has changed.
#[derive(Default)]
pub struct Progress {
    /// The recorded facts that came (1) or went (-1). Where there can be several models, these are
    /// the certain or possible ones, and the reports' are among them.
    pub records: Vec<(Fact, i64)>,
    /// The number of models, where there can be several.
    pub count: Option<Count>,
    pub failure: Option<DeadEnd>,
    pub warnings: BTreeMap<Span, Value>,
}

/// What is to be followed.
pub struct Log<'a> {
    pub plan: &'a Plan,
    pub search: &'a Search,
    /// The horizon among them is empty.
    pub tables: &'a [Table],
    pub time: TimeKind,
    pub policy: Policy,
    /// Which facts to give, if the plan is conditional.
    pub modality: Modality,
}

pub struct Follower<'a> {
    paths: Paths<'a>,
    /// The rows of the horizon, in order. Older ones stay, since with them in place a new one
    /// touches only the deadlines after them.
    horizons: Vec<Value>,
}

enum Paths<'a> {
    One(Box<Cursor<'a>>),
    All(Box<Live<'a>>, Box<Summary<'a>>),
}

/// Lends `work` a follower of the log. One for a conditional plan may halt although the run has not
/// been stopped, and the log must then be searched in another way.
pub fn follow<T>(log: Log, environment: &Environment, work: impl FnOnce(Follower) -> T) -> T {
    let Log { plan, search, tables, time, policy, modality } = log;
    let environment = match search.is_conditional {
        true => environment.attempt(symbolic::MOST_STEPS),
        false => environment.clone(),
    };
    let _scope = Scope::new(Arc::clone(&environment.control));
    let shared =
        Shared::new(plan, search, tables, time, Policy { live: true, ..policy }, &environment);
    let mut session = match search.is_conditional {
        true => Session::conditional(&shared.blueprint, None),
        false => Session::new(&shared.blueprint),
    };
    session.load(tables);
    let inputs = batch::editable_inputs(&shared, tables);
    let batch = Batch {
        shared: &shared,
        session: RefCell::new(session),
        inputs: &inputs,
        sizes: &|_| u32::MAX as usize,
        warnings: RefCell::default(),
    };
    let outputs = RefCell::new(Outputs::default());
    outputs.borrow_mut().records.keep_journal();
    let timelines = Places::new(&shared, &[None]).timelines(tables, &[]);
    let cursor = Cursor::new(Partition::new(&batch, None, &outputs), timelines.of(0));
    let paths = match search.is_conditional {
        true => {
            let summary = Summary::new(plan, tables, &environment, modality);
            Paths::All(Box::new(Live::new(cursor)), Box::new(summary))
        }
        false => Paths::One(Box::new(cursor)),
    };
    work(Follower { paths, horizons: Vec::new() })
}

impl<'a> Follower<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        match &mut self.paths {
            Paths::One(cursor) => cursor,
            Paths::All(live, _) => live.cursor(),
        }
    }

    /// Adds an event that the log lacks (1), or removes one that it has (-1).
    pub fn feed(&mut self, event: &Fact, diff: i64) {
        match &mut self.paths {
            Paths::One(cursor) => cursor.feed(event, diff),
            Paths::All(live, _) => live.feed(event, diff),
        }
    }

    /// Lets the deadlines up to `time` pass. It moves back only as later events are removed.
    pub fn set_horizon(&mut self, time: Option<Value>) {
        let Some(rel) = self.cursor().shared.search.horizon else { return };
        let horizon = time.unwrap_or(Value::START_OF_TIME);
        if let Paths::All(live, _) = &mut self.paths
            && self.horizons.last().is_some_and(|last| *last > horizon)
        {
            live.reopen(Value::from_word(horizon.word() + 1));
        }
        while let Some(later) = self.horizons.pop_if(|it| Some(*it) > time) {
            self.cursor().partition.update(rel, &[later], -Weight::ONE);
        }
        if let Some(time) = time.filter(|time| self.horizons.last() != Some(time)) {
            self.horizons.push(time);
            self.cursor().partition.update(rel, &[time], Weight::ONE);
        }
        self.cursor().set_horizon(horizon);
    }

    /// Closes every timestamp, up to the first that no path gets past.
    pub fn settle(&mut self) -> Result<Progress, Halted> {
        self.cursor().found = Found::default();
        let batch = self.cursor().partition.batch;
        let progress = match &mut self.paths {
            Paths::One(cursor) => walk(cursor)?,
            Paths::All(live, summary) => match live.settle().map_err(|_| Halted)? {
                Standing::Rejected(failure) => {
                    Progress { failure, count: Some(Count::ZERO), ..Progress::default() }
                }
                Standing::Accepted { count, records, variables } => {
                    let records = summary.update(live, records, variables)?;
                    Progress { records, count: Some(count), ..Progress::default() }
                }
            },
        };
        batch.shared.blueprint.environment.control.check()?;
        Ok(Progress { warnings: batch.warnings.take(), ..progress })
    }
}

fn walk(cursor: &mut Cursor) -> Result<Progress, Halted> {
    let (batch, outputs) = (cursor.partition.batch, cursor.partition.outputs);
    let mut epochs = Partition::new(batch, None, outputs);
    let mut walk = Box::pin(cursor.walk());
    let end = loop {
        if let Poll::Ready(end) = walk.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            break end;
        }
        epochs.run_epoch()?;
    };
    drop(walk);
    end.map_err(|_| Halted)?;
    let records = outputs.borrow_mut().records.take_journal();
    let records = records.into_iter().map(|(fact, diff)| (fact, diff.word())).collect();
    Ok(Progress { records, failure: cursor.found.furthest.take(), ..Progress::default() })
}
