//! Keeps the one path of a log without choices or repairs closed, as events come and go.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::task::{Context, Poll, Waker};

use hindlog_compiler::plan::{Plan, Search};
use hindlog_compiler::schema::TimeKind;
use hindlog_compiler::source::Span;

use super::fact::Fact;
use super::lane::{DeadEnd, Found, Heard, Lane, Road};
use super::walker::Walker;
use super::{Policy, Shared, segments};
use crate::control::Halted;
use crate::dataflow::{Blueprint, Environment, Session};
use crate::rows::Table;
use crate::value::Value;

/// What a round of updates has changed.
pub struct Progress {
    /// The recorded facts that came (1) or went (-1).
    pub records: Vec<(Fact, i64)>,
    pub failure: Option<DeadEnd>,
    pub warnings: BTreeMap<Span, Value>,
}

/// Calls `exchange` after each round, the first being for `tables`, until it gives no more updates.
/// An update adds an event that the log lacks (1), or removes one that it has (-1).
pub fn follow(
    (plan, search): (&Plan, &Search),
    tables: &[Table],
    time: TimeKind,
    environment: &Environment,
    mut exchange: impl FnMut(Progress) -> Option<Vec<(Fact, i64)>>,
) -> Result<(), Halted> {
    let blueprint = Blueprint::new(&search.stage, &plan.relations, tables, environment);
    let policy = Policy { live: true, ..Policy::default() };
    let (revisions, abandoned) = Default::default();
    let shared = Shared { plan, search, blueprint, policy, time, revisions, abandoned };
    let mut session = Session::new(&shared.blueprint);
    search
        .stage
        .inputs()
        .for_each(|rel| tables[rel].iter().for_each(|row| session.update(rel, row, 1)));
    let (session, allowance) = (RefCell::new(session), Cell::new(0));
    let road = Road {
        shared: &shared,
        session,
        given: Vec::new(),
        allowance,
        warnings: RefCell::default(),
    };
    let heard = RefCell::new(Heard::default());
    heard.borrow_mut().records.keep_journal();
    let events = search
        .timeline
        .iter()
        .filter(|_| search.clock.is_some())
        .flat_map(|&rel| tables[rel].iter());
    let mut walker =
        Walker::new(Lane::new(&road, None, &heard), events.map(|row| row[0]).collect());
    loop {
        walker.found = Found::default();
        let mut walk = Box::pin(segments::walk(&mut walker, Value::DUSK));
        let end = loop {
            if let Poll::Ready(end) = walk.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                break end;
            }
            road.session.borrow_mut().settle(|signal, row, diff| {
                heard.borrow_mut().receive(&shared, signal, row, diff)
            })?;
        };
        drop(walk);
        end.map_err(|_| Halted)?;
        let records = heard.borrow_mut().records.take_journal();
        let progress = Progress {
            records,
            failure: walker.found.furthest.take(),
            warnings: road.warnings.take(),
        };
        let Some(updates) = exchange(progress) else { return Ok(()) };
        updates.iter().for_each(|(event, diff)| walker.feed(event, *diff));
    }
}
