//! One partition's line to the dataflow that it shares with the others of its batch.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use hindlog_compiler::plan::{Signal, SignalId};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::fact::{FactsByTime, Row};
use super::{Interruption, Shared};
use crate::dataflow::Session;
use crate::diagram::Weight;

/// What the partitions that share one dataflow have in common.
pub struct Batch<'a> {
    pub shared: &'a Shared<'a>,
    pub session: RefCell<Session>,
    /// For each relation that repairs edit, its rows as they were given, sorted by words.
    pub inputs: &'a [Rows],
    /// The number of events in each partition, counted when it is first asked for.
    pub sizes: &'a dyn Fn(Option<Value>) -> usize,
    /// The least description of a fault in each rule.
    pub warnings: RefCell<BTreeMap<Span, Value>>,
}

/// What has come out of the dataflow for one partition.
///
/// After each epoch these are exactly the stage's outputs for what the partition has fed it, and the
/// stepped facts that its cursor has kept of the timestamps that are closed.
#[derive(Default)]
pub struct Outputs {
    /// Failures, costs, choices and the atoms that hold.
    pub control: FactsByTime<SignalId>,
    /// What belongs to the model.
    pub records: FactsByTime,
    /// Warnings, history, memories and deadlines.
    pub notes: FactsByTime<SignalId>,
    /// How the state at the clock's time differs from the previous state.
    pub changes: Vec<StateChange>,
    /// The first deadline beyond the horizon, on any path.
    pub next_deadline: Option<Value>,
}

/// A fact of a stepped relation, without its time, that comes (1) or goes (-1).
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct StateChange {
    pub signal: SignalId,
    pub row: Row,
    pub diff: Weight,
}

impl Outputs {
    #[inline]
    pub fn receive(&mut self, shared: &Shared, signal: SignalId, row: &[Value], diff: Weight) {
        let rel = shared.search.relation_of(signal);
        match shared.search.signal(signal) {
            Signal::State { .. } => {
                self.changes.push(StateChange { signal, row: Row::from_slice(row), diff })
            }
            Signal::Failure(_) | Signal::Choice(_) | Signal::Held(_) | Signal::Cost(_) => {
                self.control.add(shared.fact(rel, signal, row), diff)
            }
            Signal::Record => self.records.add(shared.fact(rel, rel, row), diff),
            Signal::Warning | Signal::History(_) | Signal::Memory { .. } => {
                self.notes.add(shared.fact(rel, signal, row), diff)
            }
            Signal::Deadline => {
                let beyond = row.last().copied().filter(|deadline| *deadline > shared.horizon);
                self.next_deadline = self.next_deadline.into_iter().chain(beyond).min();
                self.notes.add(shared.fact(rel, signal, row), diff)
            }
        }
    }
}

pub struct Partition<'a> {
    pub batch: &'a Batch<'a>,
    pub key: Option<Value>,
    pub outputs: &'a RefCell<Outputs>,
    /// Whether there are updates that the dataflow has not worked through.
    stale: bool,
}

impl<'a> Partition<'a> {
    pub fn new(batch: &'a Batch<'a>, key: Option<Value>, outputs: &'a RefCell<Outputs>) -> Self {
        Partition { batch, key, outputs, stale: true }
    }

    #[inline(always)]
    pub fn update(&mut self, rel: RelId, row: &[Value], diff: Weight) {
        self.batch.session.borrow_mut().update(rel, row, diff.word());
        self.stale = true;
    }

    /// Waits for the next epoch, unless nothing has changed.
    pub async fn settle(&mut self) -> Result<(), Interruption> {
        std::future::poll_fn(|_| {
            if std::mem::take(&mut self.stale) { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
        self.check()
    }

    /// Runs the epoch itself, for a partition that has the dataflow to itself.
    #[inline]
    pub fn settle_alone(&mut self) -> Result<(), Interruption> {
        if std::mem::take(&mut self.stale) {
            self.run_epoch().map_err(|Halted| Interruption::Halted)?;
        }
        self.check()
    }

    #[inline]
    pub fn run_epoch(&mut self) -> Result<(), Halted> {
        let (shared, mut outputs) = (self.batch.shared, self.outputs.borrow_mut());
        self.batch.session.borrow_mut().settle(|output, row, diff| {
            let signal = SignalId(output);
            // What has no partition is searched by itself.
            let relation = || &shared.plan.relations[shared.search.relation_of(signal)];
            if self.key.is_none() || relation().partition.is_some() {
                outputs.receive(shared, signal, row, Weight::new(diff));
            }
        })
    }

    #[inline]
    pub fn check(&self) -> Result<(), Interruption> {
        let shared = self.batch.shared;
        if shared.blueprint.environment.control.is_stopped() || shared.abandoned.load(Relaxed) {
            return Err(Interruption::Halted);
        }
        Ok(())
    }
}
