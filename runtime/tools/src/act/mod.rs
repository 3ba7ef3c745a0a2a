//! Acts to meet a program's obligations, by the cycle of Kowalski and Sadri's LPS.
//!
//! The dataflow of a watched log keeps the state, raises obligations and says when they are
//! fulfilled. Each open one is a goal, whose [`tree`] proposes actions. They are added to the log
//! with the external events, and taken back if a constraint then applies.

mod agenda;
mod branch;
mod cycle;
mod expansion;
mod sift;
mod tree;
mod windows;
mod world;

use std::collections::BTreeMap;
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::request::Form;
use hindlog_compiler::rewrite::reactive::agent::Agent;
use hindlog_compiler::schema::{Class, RelId, TimeKind};
use hindlog_data::control::{Cause, Control, Halted};
use hindlog_data::inputs::{Inputs, time_kind};
use hindlog_data::outcome::Rejection;
use hindlog_data::rows::Table;
use hindlog_data::value::{Value, View, show_fact};
use hindlog_engine::pipeline::Settings;

use crate::watch::engine::with_engine;
use agenda::Agenda;
use cycle::Cycles;
use windows::{NEVER, number};
pub use world::Event;
use world::World;

/// Unless the user sets a limit, so many cycles may act with no external event between them, and
/// so many in a row may do nothing.
const BUSY_CYCLES: u64 = 10_000;
const IDLE_CYCLES: u64 = 1_000_000;
/// After so many cycles in a row that do nothing, the user hears of it.
const LONG_WAIT: u64 = 10_000;

pub struct Options {
    /// The time between cycles.
    pub tick: Option<Value>,
    pub until: Option<Value>,
    pub max_cycles: Option<u64>,
    /// The most nodes of one goal's tree in one cycle.
    pub max_steps: u64,
    /// Whether an external event that breaks a constraint is left out, so that the run can go on.
    pub refuses_events: bool,
    pub control: Arc<Control>,
}

/// Where further events come from, and where the trace goes.
pub trait AgentEnvironment {
    /// The next arrival, whose time is of the `kind` and not before `first`. `None` at the end.
    fn receive(&mut self, kind: Option<TimeKind>, first: Option<Value>) -> Option<Arrival>;
    /// The events and actions of one timestamp.
    fn record(&mut self, events: &[Event]);
    fn refuse(&mut self, refused: &Refused);
    /// Called once, at `time`, if thousands of cycles in a row have done nothing.
    fn waits_long(&mut self, time: Value);
}

pub enum Arrival {
    Event(Event),
    /// No more events will come up to this time.
    Until(Value),
}

/// An external event that breaks a constraint.
pub struct Refused {
    pub event: Event,
    /// `FILE:LINE` of the constraint.
    pub rule: String,
}

impl Refused {
    pub fn name(&self, program: &Program) -> String {
        show_fact(program.relations[self.event.0].shown_name(), &self.event.1)
    }
}

pub struct Unmet {
    pub obligation: Event,
    /// What last stood in its way.
    pub obstacle: Option<Obstacle>,
}

#[derive(Clone)]
pub enum Obstacle {
    /// `FILE:LINE` of the constraint that refused its actions.
    Refused(String),
    /// A relation that no action of the plan brings about.
    Awaited(RelId),
}

#[derive(Default)]
pub struct Report {
    pub cycles: u64,
    /// The last one's time.
    pub end: Option<Value>,
    pub achieved: usize,
    /// Each with the time at which it was found that it cannot be met.
    pub failed: Vec<(Unmet, Value)>,
    pub open: Vec<Unmet>,
    /// The constraint that ended the run. Its facts are the external events that broke it.
    pub rejection: Option<Rejection>,
    pub warnings: Vec<Diagnostic>,
}

/// Times as numbers, in ticks or microseconds.
#[derive(Clone, Copy)]
struct Clock {
    kind: TimeKind,
    /// The last cycle's time, up to which all is known.
    now: i128,
    /// The coming cycle's.
    next: i128,
    tick: i128,
}

impl Clock {
    /// The timestamp, or an end of time.
    fn time(&self, at: i128) -> Value {
        let value = i64::try_from(at).ok().and_then(|at| match self.kind {
            TimeKind::Int => Some(Value::int(at)),
            TimeKind::Datetime => Value::datetime(at),
        });
        value.filter(|it| it.is_timestamp()).unwrap_or(if at < 0 {
            Value::START_OF_TIME
        } else {
            Value::END_OF_TIME
        })
    }
}

/// The external events that are still to happen.
#[derive(Default)]
struct Inbox {
    events: BTreeMap<i128, Vec<Event>>,
    /// All that will come up to this time has come. `None` before the first arrival.
    complete: Option<i128>,
}

impl Inbox {
    fn add(&mut self, event: Event) {
        self.events.entry(number(event.1[0]).unwrap_or(NEVER)).or_default().push(event);
    }

    /// Takes in an arrival or the end of them, and gives its time.
    fn take(&mut self, arrival: Option<Arrival>) -> Option<Value> {
        let (time, more_at_it) = match &arrival {
            Some(Arrival::Event((_, row))) => (Some(row[0]), true),
            Some(Arrival::Until(time)) => (Some(*time), false),
            None => (None, false),
        };
        self.complete = Some(time.and_then(number).map_or(NEVER, |at| at - i128::from(more_at_it)));
        if let Some(Arrival::Event(event)) = arrival {
            self.add(event);
        }
        time
    }
}

/// Runs until nothing is left to do. If the control is then stopped, the trace is incomplete.
pub fn act(
    agent: &Agent,
    mut inputs: Inputs,
    settings: &Settings,
    options: &Options,
    environment: &mut dyn AgentEnvironment,
) -> Result<Report, Diagnostic> {
    let (program, mut inbox) = (&agent.program, Inbox::default());
    inputs.events(program).for_each(|(rel, row)| inbox.add((rel, row.into())));
    if program.time_kind.is_none() && inbox.events.is_empty() && options.until.is_none() {
        inputs.time = inbox.take(environment.receive(None, None)).map_or(inputs.time, time_kind);
    }
    let tick = match (options.tick.map(Value::view), inputs.time) {
        (None, TimeKind::Int) => 1,
        (None, TimeKind::Datetime) => 1_000_000,
        (Some(View::Int(tick @ 1..)), TimeKind::Int)
        | (Some(View::Duration(tick @ 1..)), TimeKind::Datetime) => tick,
        _ => {
            return Err(Diagnostic::error(
                "a tick is above zero: a number for integer times, and a duration for datetimes",
            ));
        }
    };
    let clock = Clock { kind: inputs.time, now: -NEVER, next: -NEVER, tick: tick.into() };
    let mut settings = Settings { form: Form::Points, ..settings.clone() };
    if inputs.has_extreme_times(program) {
        use hindlog_compiler::request::Rewrite::{Ordered, Spans};
        settings.without.extend([Ordered, Spans]);
    }
    let mut program = program.clone();
    program.fix_zeros(inputs.time, Some(&inputs.observe(&program)));
    for (table, relation) in inputs.tables.iter_mut().zip(&program.relations) {
        if relation.class == Class::Event {
            *table = Table::default();
        }
    }
    inputs.open_ended = true;
    let report = with_engine(&program, inputs, &settings, &options.control, |engine| {
        let world = World::new(engine);
        let mut cycles = Cycles { agent, options, world, agenda: Agenda::new(agent), clock };
        let mut report = Report::default();
        report.rejection = run_cycles(&mut cycles, &mut inbox, environment, &mut report.cycles)
            .unwrap_or_default();
        report.end = (report.cycles > 0).then(|| cycles.clock.time(cycles.clock.next));
        report.warnings = cycles.world.warnings;
        cycles.agenda.conclude(&mut report);
        Ok(report)
    });
    Ok(report.unwrap_or_default())
}

fn run_cycles(
    cycles: &mut Cycles,
    inbox: &mut Inbox,
    environment: &mut dyn AgentEnvironment,
    count: &mut u64,
) -> Result<Option<Rejection>, Halted> {
    let (options, mut busy, mut idle, mut warned) = (cycles.options, 0, 0, false);
    let until = options.until.and_then(number).unwrap_or(NEVER - 1);
    let mut rejection = cycles.world.settle()?;
    while rejection.is_none() {
        options.control.check()?;
        let external = inbox.events.keys().next().copied();
        let goes_on =
            external.is_some() || inbox.complete != Some(NEVER) || options.until.is_some();
        // Once the log has ended and every goal is met, no deadline needs a cycle.
        let deadline = if goes_on || cycles.agenda.has_unfulfilled() {
            cycles.agenda.next_deadline()
        } else {
            None
        };
        let next = [external, cycles.agenda.next_wake(), deadline]
            .into_iter()
            .flatten()
            .min()
            .unwrap_or(NEVER);
        if inbox.complete < Some(next.min(until)) {
            let first = inbox.complete.map(|time| cycles.clock.time(time + 1));
            inbox.take(environment.receive(Some(cycles.clock.kind), first));
            continue;
        }
        if next > until || cycles.clock.time(next) == Value::END_OF_TIME {
            break;
        }
        let is_long = external != Some(next) && (busy >= BUSY_CYCLES || idle >= IDLE_CYCLES);
        if options.max_cycles.map_or(is_long, |most| *count >= most) {
            let message = format!("it was still at work after {count} cycles");
            let help = Some(
                "raise --max-cycles, or end it with --until; a longer --tick waits in fewer cycles"
                    .into(),
            );
            options.control.stop(Cause { message, rule: None, help });
            return Err(Halted);
        }
        *count += 1;
        match cycles.run(next, inbox.events.remove(&next).unwrap_or_default(), environment)? {
            Ok(events) if events.is_empty() => {
                idle += 1;
                if idle == LONG_WAIT && options.tick.is_none() && !warned {
                    warned = true;
                    environment.waits_long(cycles.clock.time(next));
                }
            }
            Ok(events) => {
                (busy, idle) = (if external == Some(next) { 0 } else { busy + 1 }, 0);
                environment.record(&events);
            }
            Err(broken) => rejection = Some(broken),
        }
    }
    Ok(rejection)
}
