//! The search that follows all alternatives at once.
//!
//! Each edit and each atom of a choice is a variable, and is fed to the dataflow under the condition
//! that its variable is true. So one pass through time evaluates every event set and every path, and
//! a failure comes out with the condition under which it applies. The alternatives that are left are a
//! product of `groups`, and two groups become one only when one failure depends on both.
//!
//! A *phase* deals with one timestamp at which something is chosen or fails. Say `enter(10, ann)`
//! fails, and the repairs are to remove it or to add `leave(9, ann)`:
//!
//! 1. Closing time 10 gives `checks`: two repairs that always apply.
//! 2. To `resolve` them, the two facts must be *loose*: fed as variables `x` and `y`. The cursor goes
//!    back to 9, the earliest of them, and closes 9 and 10 again. Now the repairs apply under
//!    `not x and not y`.
//! 3. Resolving again reaches `x` alone and `y` alone, and neither fails. Those two are the group's
//!    event sets from now on. Had they needed more repairs, steps 2 and 3 would have been repeated.
//!
//! Taking groups apart is exact. Where the failures of one read nothing that the repairs of another
//! edit, the repairs of the two can be interleaved in the order of their times, so the event sets that
//! have a model are all pairs of those that each has by itself.

mod checks;
mod costs;
mod foresight;
mod groups;
mod live;
mod order;
mod phase;
mod resolve;
mod trace;

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::source::Span;
use hindlog_data::control::Control;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::cursor::Cursor;
use super::fact::{Fact, Period};
use super::models::Models;
use super::{Found, Interruption, Shared};
use crate::diagram::{self, Condition, Variable};
use checks::Check;
use foresight::Foresight;
use groups::Groups;
pub use live::{Live, Standing};
use order::Order;

/// The steps on diagrams that one phase may take in the last attempt.
pub const MOST_STEPS: i64 = 100_000_000;

pub struct Symbolic<'a> {
    cursor: Cursor<'a>,
    groups: Groups,
    order: Order,
    edits: HashMap<Fact, Edit>,
    /// The variables of the atoms that have been offered.
    picks: BTreeMap<Fact, Variable>,
    /// By variable, the fact that it edits or picks.
    facts: Vec<Fact>,
    /// The checks of the phase in hand, in time order.
    checks: Vec<Check>,
    /// Once the end of the log is in doubt, the time from which any later edit can change what holds.
    tail: Option<Value>,
    /// The times at which groups with standing repairs have lost event sets, each with a variable of its group.
    losses: Vec<(Value, Variable)>,
    foresight: Foresight,
    steps: i64,
    /// The largest cluster so far.
    largest: Option<phase::Largest>,
    /// What a log that goes on needs to take phases back.
    journal: Option<live::Journal>,
}

/// The variable that says whether a fact differs from what was given.
#[derive(Clone, Copy)]
struct Edit {
    variable: Variable,
    given: bool,
    /// What the dataflow has for it: the variable, or its value if all event sets agree on that.
    fed: Condition,
    looseness: Looseness,
}

#[derive(Clone, Copy, PartialEq)]
enum Looseness {
    /// What has been computed holds only for the values that the event sets give it.
    Fixed,
    /// What has been computed holds for both values, and a later phase may want that.
    Foreseen,
    /// The same, and the phase in hand may change it.
    Loose,
}

/// Alternatives that depend on one another in too many ways.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entanglement {
    /// How many edits and atoms they are made of.
    pub size: usize,
    /// The first few, and whether each is an edit that removes.
    pub examples: Vec<(Fact, Option<bool>)>,
    /// The rule that last tied them together, and the time of the first.
    pub rule: Option<Span>,
    pub since: Value,
}

pub struct Outcome {
    pub found: Found,
    pub end: Result<(), Interruption>,
    pub entanglement: Option<Entanglement>,
}

/// `attempt` is the control of the cursor's dataflow, and of the current diagrams.
pub fn search(cursor: Cursor, steps: i64, attempt: &Control) -> Outcome {
    let run = Arc::clone(&cursor.shared.blueprint.environment.control);
    let mut search = Symbolic::new(cursor, steps);
    let mut end = search.run().and_then(|has_model| has_model.then(|| search.models()).transpose());
    if attempt.is_faulted() {
        run.note_fault();
    }
    let entanglement = attempt.is_stopped().then(|| search.entanglement()).flatten();
    if attempt.is_stopped() {
        end = Err(if run.is_stopped() { Interruption::Halted } else { Interruption::TooMany });
    }
    let end = end.map(|models| search.cursor.found.models = models);
    Outcome { found: search.cursor.into_found(), end, entanglement }
}

impl<'a> Symbolic<'a> {
    fn new(cursor: Cursor<'a>, steps: i64) -> Self {
        let (groups, order, edits, picks, facts, checks, losses) = Default::default();
        let (tail, largest, journal) = (None, None, None);
        // Wrong guesses can tangle the diagrams, so the last attempt makes none.
        let Shared { search, policy, .. } = cursor.shared;
        let scouts = search.clock.is_some() && !search.has_choices && steps < MOST_STEPS;
        let foresight = Foresight::new(policy.patience.filter(|_| scouts).map(|it| it.far_back()));
        Symbolic {
            cursor,
            groups,
            order,
            edits,
            picks,
            facts,
            checks,
            tail,
            losses,
            foresight,
            steps,
            largest,
            journal,
        }
    }

    /// Goes on to the end of the log, and says whether there is a model.
    fn run(&mut self) -> Result<bool, Interruption> {
        while let Some(time) = self.next_time()? {
            if !self.advance(time, time)? {
                return Ok(false);
            }
        }
        self.cursor.set_clock(Value::START_OF_TIME);
        self.cursor.partition.settle_alone()?;
        Ok(true)
    }

    #[inline]
    fn next_time(&mut self) -> Result<Option<Value>, Interruption> {
        if !self.cursor.needs_outputs() {
            return Ok(self.cursor.upcoming());
        }
        self.cursor.partition.settle_alone()?;
        // A warning is a check too.
        let outputs = self.cursor.partition.outputs.borrow();
        let noted =
            outputs.notes.during(Period::new(self.cursor.position, Value::END_OF_TIME)).next();
        Ok(self.cursor.upcoming().into_iter().chain(noted.map(|fact| fact.time)).min())
    }

    fn add_variable(&mut self, time: Value, fact: &Fact, is_choice: bool) -> Variable {
        let variable = self.order.variable(time, fact, is_choice);
        if variable.index() == self.facts.len() {
            self.facts.push(fact.clone());
        }
        self.groups.add(variable, is_choice);
        self.note(|| live::Entry::Created(variable));
        variable
    }

    fn models(&mut self) -> Result<Models, Interruption> {
        diagram::allow(self.steps.max(self.facts.len() as i64 * 1_000));
        let records = std::mem::take(&mut self.cursor.partition.outputs.borrow_mut().records);
        let (mut facts, mut payments) = (Vec::new(), Vec::new());
        for (fact, count) in records.into_counted() {
            diagram::spend(-100 * i64::from(count.is_open()));
            match self.as_cost(&fact) {
                Some(payment) => payments.push((payment, count.is_positive())),
                None => facts.push((fact, count.is_positive())),
            }
        }
        let policy = self.cursor.shared.policy;
        // Unless the cheapest are wanted, the only payments here are those that cannot be costs.
        let parts = if policy.cheapest || !payments.is_empty() {
            let (parts, cost) = self.cheapest(payments)?;
            self.cursor.found.cost = cost;
            parts
        } else {
            self.groups.parts(policy.fewest_edits)
        };
        Ok(Models::new(parts, facts))
    }

    fn entanglement(&self) -> Option<Entanglement> {
        // An aggregate can tie together groups that no failure has joined yet.
        let culprit = diagram::take_culprit().map(|it| (it.variables, Some(it.rule)));
        let largest = self.largest.iter().map(|it| (it.members.clone(), it.rule));
        let suspects = largest
            .chain(culprit)
            .map(|(members, rule)| (self.groups.variables_with(&members), rule));
        let (mut variables, rule) =
            suspects.filter(|it| it.0.len() > phase::TANGLED).max_by_key(|it| it.0.len())?;
        variables.sort_by_key(|it| it.level());
        let example = |variable: &Variable| {
            let fact = &self.facts[variable.index()];
            (
                fact.clone(),
                self.edits.get(fact).filter(|_| !variable.is_choice()).map(|it| it.given),
            )
        };
        Some(Entanglement {
            size: variables.len(),
            examples: variables.iter().take(4).map(example).collect(),
            rule,
            since: Value::from_word(variables.first()?.level().time),
        })
    }
}
