//! One partition's line to the dataflow, and what it has heard from it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use hindlog_compiler::plan::Signal;
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::history::{Atom, Attempt, Breach};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::fact::{Fact, Ledger, Row};
use super::graph::Graph;
use super::{Interruption, Shared};
use crate::dataflow::Session;

/// What the lanes of one batch have in common.
pub struct Road<'a> {
    pub shared: &'a Shared<'a>,
    pub session: RefCell<Session>,
    /// For each relation that repairs edit, its rows as they were given, sorted by words.
    pub given: Vec<Rows>,
    /// The revisions that the batch may still make, if the user has set no limit.
    pub allowance: Cell<u64>,
    /// The least description of a fault in each rule.
    pub warnings: RefCell<BTreeMap<Span, Value>>,
}

/// What has come out of the dataflow for one lane.
#[derive(Default)]
pub struct Heard {
    /// Failures, choices and the atoms that hold, by signal.
    pub control: Ledger,
    /// What belongs to the model, by relation.
    pub records: Ledger,
    /// Warnings, history, deadlines and memory, by signal.
    pub notes: Ledger,
    /// How the state at the clock's time differs from the previous state, by signal.
    pub changes: Vec<(usize, Row, i64)>,
    /// The first deadline beyond the horizon, on any path.
    pub alarm: Option<Value>,
}

impl Heard {
    #[inline]
    pub fn receive(&mut self, shared: &Shared, signal: usize, row: &[Value], diff: i64) {
        let rel = shared.search.stage.outputs[signal].0;
        let fact = |tag| Fact::new(tag, shared.is_timed(rel), row);
        match shared.search.signals[signal] {
            Signal::Failure(_) | Signal::Choice(_) | Signal::Held(_) => {
                self.control.add(fact(signal), diff)
            }
            Signal::Record => self.records.add(fact(rel), diff),
            Signal::Warning | Signal::History(_) | Signal::Memory(_) => {
                self.notes.add(fact(signal), diff)
            }
            Signal::Deadline => {
                let beyond = row.last().copied().filter(|deadline| *deadline > shared.horizon);
                self.alarm = self.alarm.into_iter().chain(beyond).min();
                self.notes.add(fact(signal), diff)
            }
            Signal::State { .. } => self.changes.push((signal, Row::from_slice(row), diff)),
        }
    }
}

impl Shared<'_> {
    pub fn is_timed(&self, rel: RelId) -> bool {
        self.plan.relations[rel].class.is_timed()
    }

    /// The columns of a failure or a choice that follow its time and partition.
    pub fn payload<'f>(&self, fact: &'f Fact) -> &'f [Value] {
        let relation = &self.plan.relations[self.search.stage.outputs[fact.tag].0];
        &fact.row
            [usize::from(relation.class.is_timed()) + usize::from(relation.partition.is_some())..]
    }

    /// Cuts `columns` into the atoms of `relations`.
    pub fn atoms(
        &self,
        relations: impl IntoIterator<Item = RelId>,
        mut columns: &[Value],
    ) -> Vec<Fact> {
        let atom = |rel: RelId| {
            let (row, rest) = columns.split_at(self.plan.relations[rel].arity());
            columns = rest;
            Fact::new(rel, self.is_timed(rel), row)
        };
        relations.into_iter().map(atom).collect()
    }
}

/// Where a path ended without a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeadEnd {
    pub time: Value,
    pub rule: Span,
    pub witnesses: Vec<Fact>,
    /// `false` if the path only repeated another, which is the poorer account.
    pub real: bool,
}

/// What a lane has found. It stands even if the search is cut short.
#[derive(Default, Serialize, Deserialize)]
pub struct Found {
    pub graph: Graph,
    /// The first of the paths that got furthest.
    pub furthest: Option<DeadEnd>,
    /// The first few repairs, as signed facts.
    pub tried: Vec<Vec<(Fact, i64)>>,
    pub revisions: u64,
    /// By event set, if the tree of revisions is kept.
    pub attempts: Vec<Attempt>,
    /// The furthest dead end of the event set in hand, likewise.
    latest: Option<DeadEnd>,
}

impl From<&Fact> for Atom {
    fn from(fact: &Fact) -> Atom {
        Atom { rel: fact.tag, row: fact.row.to_vec() }
    }
}

impl DeadEnd {
    pub fn breach(&self) -> Breach {
        let time = Some(self.time).filter(|time| *time != Value::DAWN);
        Breach { rule: self.rule, time, facts: self.witnesses.iter().map(Atom::from).collect() }
    }
}

impl Found {
    pub fn new(trace: bool) -> Found {
        Found { attempts: vec![Attempt::default(); usize::from(trace)], ..Found::default() }
    }

    pub fn note(&mut self, end: DeadEnd) {
        let beats = |other: &Option<DeadEnd>| {
            other.as_ref().is_none_or(|it| (it.time, it.real) < (end.time, end.real))
        };
        if !self.attempts.is_empty() && beats(&self.latest) {
            self.latest = Some(end.clone());
        }
        if beats(&self.furthest) {
            self.furthest = Some(end);
        }
    }

    /// Enters what came of an event set in the tree of revisions.
    pub fn conclude(&mut self, set: usize, has_model: bool) {
        if let Some(attempt) = self.attempts.get_mut(set) {
            attempt.has_model = has_model;
            attempt.failure = self.latest.take().filter(|end| end.real).map(|end| end.breach());
        }
    }
}

pub struct Lane<'a> {
    pub road: &'a Road<'a>,
    pub key: Option<Value>,
    pub heard: &'a RefCell<Heard>,
    /// Whether there are updates that the dataflow has not worked through.
    stale: bool,
}

impl<'a> Lane<'a> {
    pub fn new(road: &'a Road<'a>, key: Option<Value>, heard: &'a RefCell<Heard>) -> Self {
        Lane { road, key, heard, stale: true }
    }

    #[inline]
    pub fn update(&mut self, rel: RelId, row: &[Value], diff: i64) {
        self.road.session.borrow_mut().update(rel, row, diff);
        self.stale = true;
    }

    /// Waits for the next epoch, unless nothing has changed.
    pub async fn settle(&mut self) -> Result<(), Interruption> {
        std::future::poll_fn(|_| {
            if std::mem::take(&mut self.stale) { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
        let shared = self.road.shared;
        if shared.blueprint.environment.control.is_stopped() || shared.abandoned.load(Relaxed) {
            return Err(Interruption::Halted);
        }
        Ok(())
    }
}
