//! Time and rows by rule, from timely's own record of when each operator ran.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use hindlog_compiler::plan::NodeId;
use hindlog_compiler::source::Span;
use timely::Accountable;
use timely::logging::{StartStop, TimelyEvent, TimelyEventBuilder};
use timely::worker::Worker;

use super::Blueprint;
use super::arrange::Time;
use super::chunk::Collection;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Summed over the workers. An operator that rules share counts for the first of them.
    pub time: Duration,
    /// The rows that the rule derived or took back, repeats included.
    pub rows: u64,
}

#[derive(Debug, Default)]
pub struct Profile {
    /// Whether to take times as well as rows.
    pub(super) timed: bool,
    costs: Mutex<BTreeMap<Span, Cost>>,
}

impl Profile {
    pub fn new(timed: bool) -> Profile {
        Profile { timed, ..Profile::default() }
    }

    pub fn costs(&self) -> BTreeMap<Span, Cost> {
        self.costs.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn charge(&self, rule: Span, charge: impl FnOnce(&mut Cost)) {
        charge(self.costs.lock().unwrap_or_else(PoisonError::into_inner).entry(rule).or_default());
    }
}

/// One worker's part in a profile.
pub(super) struct Meter {
    profile: Arc<Profile>,
    /// The rule of each operator.
    rules: Rc<RefCell<BTreeMap<usize, Span>>>,
}

impl Meter {
    pub fn attach(profile: &Arc<Profile>, worker: &Worker) -> Meter {
        let meter = Meter { profile: Arc::clone(profile), rules: Rc::default() };
        let (profile, rules) = (Arc::clone(profile), Rc::clone(&meter.rules));
        let mut started = Duration::ZERO;
        if let Some(mut register) = worker.log_register().filter(|_| profile.timed) {
            register.insert::<TimelyEventBuilder, _>("timely", move |_, events| {
                for (time, event) in events.iter().flatten() {
                    let TimelyEvent::Schedule(event) = event else { continue };
                    match (rules.borrow().get(&event.id), &event.start_stop) {
                        (None, _) => {}
                        (_, StartStop::Start) => started = *time,
                        (Some(rule), StartStop::Stop) => {
                            profile.charge(*rule, |it| it.time += *time - started)
                        }
                    }
                }
            });
        }
        meter
    }

    pub fn assign(&self, operators: Range<usize>, rule: Span) {
        self.rules.borrow_mut().extend(operators.map(|operator| (operator, rule)));
    }

    pub fn count<T: Time>(&self, rows: Collection<'_, T>, rule: Span) {
        let profile = Arc::clone(&self.profile);
        rows.inspect_core(move |event| {
            if let Ok((_, chunk)) = event {
                profile.charge(rule, |cost| cost.rows += chunk.record_count() as u64);
            }
        });
    }
}

/// A fused stage's part in a profile. It is handed in when the stage is dropped.
pub(super) struct FusedMeter {
    blueprint: Blueprint,
    timed: bool,
    /// By the rule's place in the stage.
    costs: Vec<Cost>,
    /// The node that is at work, and since when.
    running: Option<(NodeId, Instant)>,
}

impl FusedMeter {
    pub fn new(blueprint: &Blueprint) -> FusedMeter {
        FusedMeter {
            blueprint: blueprint.clone(),
            timed: blueprint.environment.profile.as_ref().is_some_and(|it| it.timed),
            costs: vec![Cost::default(); blueprint.stage.rules.len()],
            running: None,
        }
    }

    pub fn count(&mut self, rule: usize, rows: usize) {
        self.costs[rule].rows += rows as u64;
    }

    /// Charges the time from now on to this node's rule, or to none.
    #[inline]
    pub fn switch(&mut self, node: Option<NodeId>) {
        if self.timed {
            self.take_time(node);
        }
    }

    #[cold]
    fn take_time(&mut self, node: Option<NodeId>) {
        let now = Instant::now();
        if let Some((node, since)) = std::mem::replace(&mut self.running, node.map(|it| (it, now)))
            && let Some(rule) = self.blueprint.stage.nodes.get(node).and_then(|it| it.rule)
        {
            self.costs[rule].time += now - since;
        }
    }
}

impl Drop for FusedMeter {
    fn drop(&mut self) {
        let Some(profile) = &self.blueprint.environment.profile else { return };
        for (rule, cost) in self.blueprint.stage.rules.iter().zip(&self.costs) {
            profile.charge(rule.span, |all| {
                all.time += cost.time;
                all.rows += cost.rows;
            });
        }
    }
}
