//! The goals, as the dataflow raises and settles them.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use hindlog_compiler::ir::reactive::Obligation;
use hindlog_compiler::rewrite::reactive::agent::Agent;
use hindlog_compiler::schema::RelId;
use hindlog_data::value::Value;

use super::branch::Branch;
use super::windows::number;
use super::world::Event;
use super::{Obstacle, Report, Unmet};

pub struct Goal {
    pub obligation: Event,
    /// When its tree is next to be expanded. `None` if only an event can change it.
    pub wake: Option<i128>,
    /// Whether its actions were refused. Any cycle's events could change that.
    pub blocked: bool,
    /// What is left of the branch that last acted.
    pub plan: Option<Branch>,
    pub obstacle: Option<Obstacle>,
}

impl From<Goal> for Unmet {
    fn from(Goal { obligation, obstacle, .. }: Goal) -> Unmet {
        Unmet { obligation, obstacle }
    }
}

pub struct Agenda<'a> {
    rules: &'a [Obligation],
    /// The relations whose last column goes on the timeline.
    timestamps: Vec<RelId>,
    /// By their number, which is the order in which they were raised.
    pub open: BTreeMap<usize, Goal>,
    failed: BTreeMap<usize, (Unmet, Value)>,
    /// The numbers of those that are not fulfilled.
    numbers: HashMap<Event, usize>,
    raised: usize,
    /// The deadlines to come. Each is a timestamp, whether or not its goal is open.
    deadlines: BTreeSet<i128>,
}

impl<'a> Agenda<'a> {
    pub fn new(agent: &'a Agent) -> Self {
        let (open, failed, numbers, raised, deadlines) = Default::default();
        Agenda {
            rules: &agent.program.reactive.obligations,
            timestamps: agent.program.reactive.timestamps().collect(),
            open,
            failed,
            numbers,
            raised,
            deadlines,
        }
    }

    /// Takes in the facts of the cycle at `time`.
    pub fn update(&mut self, new_facts: &[Event], time: Value) {
        for fact in new_facts.iter().filter(|fact| self.rules.iter().any(|it| it.raised == fact.0))
        {
            self.numbers.insert(fact.clone(), self.raised);
            self.open.insert(
                self.raised,
                Goal {
                    obligation: fact.clone(),
                    wake: None,
                    blocked: false,
                    plan: None,
                    obstacle: None,
                },
            );
            self.raised += 1;
        }
        let timers = new_facts.iter().filter(|fact| self.timestamps.contains(&fact.0));
        self.deadlines.extend(timers.filter_map(|(_, row)| number(*row.last()?)));
        for (rule, (rel, row)) in
            self.rules.iter().flat_map(|it| new_facts.iter().map(move |fact| (it, fact)))
        {
            if *rel == rule.violated {
                let number = self.numbers.get(&(rule.raised, row[1..].into())).copied();
                if let Some(number) = number {
                    self.fail(number, time);
                }
            } else if *rel == rule.fulfilled
                && let Some(number) =
                    self.numbers.remove(&(rule.raised, row[1..row.len() - 1].into()))
            {
                self.open.remove(&number);
                self.failed.remove(&number);
            }
        }
        while self.deadlines.first().is_some_and(|first| Some(*first) <= number(time)) {
            self.deadlines.pop_first();
        }
    }

    pub fn fail(&mut self, number: usize, time: Value) {
        self.failed.extend(self.open.remove(&number).map(|goal| (number, (goal.into(), time))));
    }

    /// The next time at which a goal's tree is to be expanded.
    pub fn next_wake(&self) -> Option<i128> {
        self.open.values().filter_map(|goal| goal.wake).min()
    }

    pub fn next_deadline(&self) -> Option<i128> {
        self.deadlines.first().copied()
    }

    pub fn has_unfulfilled(&self) -> bool {
        !self.numbers.is_empty()
    }

    pub fn conclude(self, report: &mut Report) {
        report.achieved = self.raised - self.numbers.len();
        report.failed = self.failed.into_values().collect();
        report.open = self.open.into_values().map(Unmet::from).collect();
    }
}
