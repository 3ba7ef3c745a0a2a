//! Keeps the one path of a log without choices or repairs closed, as events come and go.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::task::{Context, Poll, Waker};

use hindlog_compiler::plan::{Plan, Search};
use hindlog_compiler::schema::TimeKind;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::fact::Fact;
use super::lane::{DeadEnd, Found, Heard, Lane, Road};
use super::walker::Walker;
use super::{Policy, Shared, segments};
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
    walker: Walker<'a>,
    /// The rows of the horizon, in order. Older ones stay, since with them in place a new one
    /// touches only the deadlines after them.
    horizons: Vec<Value>,
}

/// Lends `work` a follower of the log in `tables`, whose horizon is empty.
pub fn follow<T>(
    (plan, search): (&Plan, &Search),
    tables: &[Table],
    time: TimeKind,
    environment: &Environment,
    work: impl FnOnce(Follower) -> T,
) -> T {
    let policy = Policy { live: true, ..Policy::default() };
    let shared = Shared::new((plan, search), tables, time, policy, environment);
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
    let walker = Walker::new(Lane::new(&road, None, &heard), events.map(|row| row[0]).collect());
    work(Follower { walker, horizons: Vec::new() })
}

impl Follower<'_> {
    /// Adds an event that the log lacks (1), or removes one that it has (-1).
    pub fn feed(&mut self, event: &Fact, diff: i64) {
        self.walker.feed(event, diff);
    }

    /// Lets the deadlines up to `time` pass. It moves back only as later events are removed.
    pub fn set_horizon(&mut self, time: Option<Value>) {
        let Some(rel) = self.walker.shared.search.horizon else { return };
        while let Some(later) = self.horizons.pop_if(|it| Some(*it) > time) {
            self.walker.lane.update(rel, &[later], -1);
        }
        if let Some(time) = time.filter(|time| self.horizons.last() != Some(time)) {
            self.horizons.push(time);
            self.walker.lane.update(rel, &[time], 1);
        }
        self.walker.set_horizon(time.unwrap_or(Value::DAWN));
    }

    /// Closes every timestamp, up to the first that fails.
    pub fn settle(&mut self) -> Result<Progress, Halted> {
        let (road, heard) = (self.walker.lane.road, self.walker.lane.heard);
        self.walker.found = Found::default();
        let mut walk = Box::pin(segments::walk(&mut self.walker, Value::DUSK));
        let end = loop {
            if let Poll::Ready(end) = walk.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                break end;
            }
            road.session.borrow_mut().settle(|signal, row, diff| {
                heard.borrow_mut().receive(road.shared, signal, row, diff)
            })?;
        };
        drop(walk);
        end.map_err(|_| Halted)?;
        let records = heard.borrow_mut().records.take_journal();
        let failure = self.walker.found.furthest.take();
        Ok(Progress { records, failure, warnings: road.warnings.take() })
    }
}
