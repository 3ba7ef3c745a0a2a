//! The calculus: close, split, check, restart.

use std::collections::{BTreeMap, BTreeSet};

use super::body::{Assignment, Fact, Facts, Solver, evaluate, ground};
use super::cost::{self, Cost};
use super::layers::{Layer, Program};
use super::syntax::{Head, Kind, Literal, Rule, STEP};
use super::time::Time;
use super::value::Value;
use super::{Budget, OPEN, Options, Outcome, Refusal, invalid};

pub const MOST_MODELS: usize = 300;

#[derive(Clone)]
pub struct Model {
    pub facts: Facts,
    pub added: Facts,
    pub removed: Facts,
    pub cost: Cost,
    /// By partition; under `None` without `#partition`.
    pub timelines: BTreeMap<Option<Value>, BTreeSet<Time>>,
    /// No partition has a model with fewer edits.
    pub has_fewest_edits: bool,
}

#[derive(Default)]
pub struct Found {
    pub models: Vec<Model>,
    pub rejected: Vec<Value>,
    /// The models of each of the other partitions, without reports.
    pub partitions: BTreeMap<Value, Vec<Model>>,
}

/// A ground `fail` or `maybe` head that applies at `time`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Repair {
    pub time: Option<Time>,
    pub added: Vec<Fact>,
    pub removed: Vec<Fact>,
    pub cost: Cost,
    pub is_optional: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    atoms: Facts,
    may_be_empty: bool,
}

pub fn search(program: &Program, options: Options, budget: &Budget) -> Outcome<Found> {
    let Options { until, cheapest } = options;
    let has_end = until.is_none();
    let mut whole = Search { program, budget, cheapest, has_end, horizon: None, partition: None };
    let mut facts = program.facts.clone();
    let last = facts.iter().filter_map(|fact| whole.time(fact)).max();
    whole.horizon = until.filter(|until| *until != OPEN).map(Time::real).or(last);
    facts.retain(|fact| has_end || whole.time(fact) <= until.map(Time::real));
    let mut found = match program.partition {
        None => Found { models: whole.models(&facts)?, ..Found::default() },
        Some(_) => whole.combine_partitions(&facts)?,
    };
    for model in &mut found.models {
        let facts = std::mem::take(&mut model.facts);
        model.facts = whole.close(&program.reports, facts, None)?.remove(0);
    }
    Ok(found)
}

pub struct Search<'a> {
    pub program: &'a Program,
    pub budget: &'a Budget,
    pub cheapest: bool,
    has_end: bool,
    /// The time up to which deadlines are timestamps.
    horizon: Option<Time>,
    pub partition: Option<Value>,
}

impl Search<'_> {
    pub(super) fn time(&self, fact: &Fact) -> Option<Time> {
        self.program.kind(&fact.relation).is_timed().then(|| fact.row[0].time())?
    }

    fn combine_partitions(&self, facts: &Facts) -> Outcome<Found> {
        let mut shared = Facts::new();
        let mut logs: BTreeMap<Value, Facts> = BTreeMap::new();
        for fact in facts {
            match self.program.partition_column(&fact.relation) {
                Some(column) => logs.entry(fact.row[column].clone()).or_default(),
                None => &mut shared,
            }
            .insert(fact.clone());
        }
        let mut combined = self.models(&shared)?;
        let (mut rejected, mut partitions) = (Vec::new(), BTreeMap::new());
        if combined.is_empty() {
            return Ok(Found::default());
        }
        for (key, log) in &logs {
            let parts =
                Search { partition: Some(key.clone()), ..*self }.models(&(log | &shared))?;
            if parts.is_empty() {
                rejected.push(key.clone());
            } else if parts.len() * combined.len() > MOST_MODELS {
                return Err(Refusal::TooBig);
            } else {
                combined = combined.iter().flat_map(|a| parts.iter().map(|b| join(a, b))).collect();
                partitions.insert(key.clone(), parts);
            }
        }
        if !logs.is_empty() && rejected.len() == logs.len() {
            combined.clear();
        }
        Ok(Found { models: combined, rejected, partitions })
    }

    /// The paths that pass their last timestamp, each with its timeline. All leave the repairs
    /// that they meet in `repairs`.
    pub(super) fn paths(
        &self,
        input: &Facts,
        repairs: &mut Vec<Repair>,
    ) -> Outcome<Vec<(Facts, BTreeSet<Time>)>> {
        let mut arrivals: BTreeMap<Option<Time>, Vec<Fact>> = BTreeMap::new();
        self.budget.spend(input.len())?;
        input
            .iter()
            .for_each(|fact| arrivals.entry(self.time(fact)).or_default().push(fact.clone()));
        let after = |time: Option<Time>, facts: &Facts| {
            let deadlines = facts.iter().filter(|fact| *fact.relation == *"deadline");
            let deadlines =
                deadlines.map(|fact| fact.row.last()?.time()).filter(|it| *it <= self.horizon);
            arrivals.keys().copied().chain(deadlines).filter(|it| *it > time).min().flatten()
        };
        let is_event = |fact: &&Fact| self.program.kind(&fact.relation) == Kind::Event;
        let events: Facts = input.iter().filter(is_event).cloned().collect();
        let (mut open, mut finished) = (vec![(events, BTreeSet::<Time>::new(), None)], Vec::new());
        while let Some((mut path, timeline, time)) = open.pop() {
            let layer = if time.is_some() { &self.program.timed } else { &self.program.statics };
            path.extend(arrivals.get(&time).into_iter().flatten().cloned());
            // Whether this is the end can depend on the deadlines that it raises, so try both.
            for ends in
                [false, true].into_iter().filter(|ends| !ends || after(time, &path).is_none())
            {
                let mut facts = path.clone();
                facts.extend(time.iter().flat_map(|&time| self.clock(time, timeline.last(), ends)));
                for closed in self.close(layer, facts, time)? {
                    let next = after(time, &closed);
                    if next.is_none() != ends {
                        continue;
                    }
                    let timeline = timeline.iter().copied().chain(time).collect();
                    match self.check(layer, &closed, time, repairs)? {
                        false => {}
                        true if ends => finished.push((closed, timeline)),
                        true => open.push((closed, timeline, next)),
                    }
                }
            }
        }
        Ok(finished)
    }

    /// Reads each timed rule over a finished model, future and all. The model must satisfy the
    /// rules, and they must support its facts, whatever order they were applied in.
    pub(super) fn audit(
        &self,
        facts: &Facts,
        timeline: &BTreeSet<Time>,
        input: &Facts,
    ) -> Outcome<()> {
        let layer = &self.program.timed;
        let mut supported = input.clone();
        for &time in timeline {
            for rule in layer.strata.iter().flatten() {
                for head in self.heads(rule, facts, Some(time))? {
                    let holds =
                        |fact| facts.contains(fact) || self.program.is_bettered(fact, facts);
                    if rule.head != Head::Free && !head.iter().any(holds) {
                        return Err(Refusal::LooksAhead);
                    }
                    supported.extend(head);
                }
            }
            if !self.check(layer, facts, Some(time), &mut Vec::new())? {
                return Err(Refusal::LooksAhead);
            }
        }
        let is_derived =
            |fact: &Fact| matches!(self.program.kind(&fact.relation), Kind::Timed | Kind::Fluent);
        if facts.difference(&supported).any(is_derived) { Err(Refusal::LooksAhead) } else { Ok(()) }
    }

    fn clock(&self, time: Time, before: Option<&Time>, ends: bool) -> Vec<Fact> {
        let fact = |name: &str, times: &[Time]| Fact {
            relation: name.into(),
            row: times.iter().map(|&time| self.program.timestamp(time)).collect(),
        };
        let mut facts = vec![fact("now", &[time])];
        facts.extend(
            before.into_iter().flat_map(|&it| ["step", STEP].map(|name| fact(name, &[time, it]))),
        );
        facts.extend((ends && self.has_end).then(|| fact("end", &[time])));
        facts.retain(|fact| self.program.kind(&fact.relation) == Kind::Clock);
        facts
    }

    /// The distinct ground heads of the rule at this time.
    fn heads(
        &self,
        rule: &Rule,
        facts: &Facts,
        time: Option<Time>,
    ) -> Outcome<BTreeSet<Vec<Fact>>> {
        let solutions = self.solutions(rule, facts, time)?;
        Ok(solutions.iter().filter_map(|solution| head(rule, solution)).collect())
    }

    fn solutions(
        &self,
        rule: &Rule,
        facts: &Facts,
        time: Option<Time>,
    ) -> Outcome<Vec<Assignment>> {
        let mut start = vec![None; rule.variable_count];
        if let Some(variable) = rule.time {
            start[variable] = time.map(|time| self.program.timestamp(time));
        }
        for &variable in &rule.partition {
            start[variable] = self.partition.clone();
        }
        Solver { facts, budget: self.budget }.all_of(&rule.body, start)
    }

    /// Every distinct way to close the facts under the layer's rules.
    fn close(&self, layer: &Layer, facts: Facts, time: Option<Time>) -> Outcome<Vec<Facts>> {
        let mut paths = BTreeSet::from([facts]);
        for stratum in &layer.strata {
            // Each path remembers the ground `|` heads that it has split on.
            let start = std::mem::take(&mut paths).into_iter();
            let mut open: Vec<_> = start.map(|facts| (facts, BTreeSet::new())).collect();
            while let Some((mut facts, mut split)) = open.pop() {
                let choices = self.saturate(stratum, &mut facts, time)?;
                let Some(choice) = choices.into_iter().find(|head| !split.contains(head)) else {
                    paths.insert(facts);
                    continue;
                };
                split.insert(choice.clone());
                let Choice { atoms: choice, may_be_empty } = choice;
                let subsets = (u32::from(!may_be_empty)..1 << choice.len()).map(|mask| {
                    let chosen = choice.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1);
                    chosen.map(|(_, fact)| fact).filter(|fact| !facts.contains(fact)).collect()
                });
                for news in subsets.collect::<BTreeSet<Vec<&Fact>>>() {
                    self.budget.spend(facts.len())?;
                    let mut branch = facts.clone();
                    branch.extend(news.into_iter().cloned());
                    open.push((branch, split.clone()));
                }
            }
        }
        Ok(paths.into_iter().collect())
    }

    /// Applies the plain rules until nothing is new, and returns the `|` heads that then apply.
    fn saturate(
        &self,
        rules: &[Rule],
        facts: &mut Facts,
        time: Option<Time>,
    ) -> Outcome<Vec<Choice>> {
        loop {
            let before = facts.len();
            let mut choices = Vec::new();
            for rule in rules {
                for head in self.heads(rule, facts, time)? {
                    let may_be_empty = rule.head == Head::Free;
                    if head.len() == 1 && !may_be_empty {
                        if !self.program.is_bettered(&head[0], facts) {
                            facts.extend(head);
                        }
                    } else {
                        choices.push(Choice { atoms: head.into_iter().collect(), may_be_empty });
                    }
                }
            }
            if facts.len() == before {
                if !self.program.best.is_empty() {
                    let all = facts.clone();
                    facts.retain(|fact| !self.program.is_bettered(fact, &all));
                }
                return Ok(choices);
            }
        }
    }

    /// Whether the path goes on. The repairs that apply are added to `repairs`.
    fn check(
        &self,
        layer: &Layer,
        facts: &Facts,
        time: Option<Time>,
        repairs: &mut Vec<Repair>,
    ) -> Outcome<bool> {
        // `#` sorts before `-`, and `-` before any name.
        let negations = facts.iter().skip_while(|fact| *fact.relation < *"-");
        let mut stopped = negations.take_while(|fact| fact.relation.starts_with('-')).any(|fact| {
            facts.contains(&Fact { relation: fact.relation[1..].into(), row: fact.row.clone() })
        });
        let mut heads = Vec::new();
        for rule in layer.checks.iter().filter(|rule| !matches!(rule.head, Head::Cost { .. })) {
            for solution in self.solutions(rule, facts, time)? {
                let (Some(head), Some(cost)) = (head(rule, &solution), price(rule, &solution))
                else {
                    continue;
                };
                match rule.head {
                    Head::Fail { added, is_optional } => {
                        let (added, removed) = (head[..added].to_vec(), head[added..].to_vec());
                        let cost = cost::of(&cost)?;
                        heads.push(Repair { time, added, removed, cost, is_optional });
                    }
                    Head::Xor => {
                        let holding = head.iter().filter(|fact| facts.contains(fact));
                        stopped |= holding.collect::<BTreeSet<_>>().len() > 1;
                    }
                    Head::Bounds { least, most, candidates } => {
                        let bound = |variable: Option<usize>, otherwise: i64| match variable
                            .and_then(|it| solution[it].clone())
                        {
                            Some(Value::Int(bound)) => bound,
                            _ => otherwise,
                        };
                        let (least, most, candidates) = (
                            bound(least, 0),
                            bound(most, i64::MAX),
                            as_facts(&solution[candidates]),
                        );
                        let (is_short, holding) =
                            ((candidates.len() as i64) < least, (&candidates & facts).len() as i64);
                        stopped |= holding > most || holding < least && !is_short;
                        if is_short {
                            heads.push(Repair {
                                time,
                                added: Vec::new(),
                                removed: Vec::new(),
                                cost: 1,
                                is_optional: false,
                            });
                        }
                    }
                    _ => stopped = true,
                }
            }
        }
        if stopped {
            return Ok(false);
        }
        let goes_on = heads.iter().all(|it| it.is_optional);
        heads.retain(|it| !it.added.is_empty() || !it.removed.is_empty());
        let is_in_reach = |edit: &Fact| match (time, self.time(edit)) {
            (Some(time), Some(edit)) => time.reaches(edit),
            (time, edit) => time == edit,
        };
        if !heads.iter().flat_map(|it| it.added.iter().chain(&it.removed)).all(is_in_reach) {
            return invalid("a repair edits the future");
        }
        if heads.iter().any(|it| it.cost == 0) {
            return invalid("a repair costs nothing");
        }
        repairs.extend(heads);
        Ok(goes_on)
    }

    /// What the `#cost` rules ask of a finished model. Static ones are no one partition's to pay.
    pub(super) fn payments(&self, facts: &Facts, timeline: &BTreeSet<Time>) -> Outcome<Cost> {
        let statics = self.partition.is_none().then_some((&self.program.statics, None));
        let timed = timeline.iter().map(|time| (&self.program.timed, Some(*time)));
        let mut payments = BTreeMap::new();
        for (layer, time) in timed.chain(statics) {
            for rule in &layer.checks {
                let Head::Cost { statement } = rule.head else { continue };
                for solution in self.solutions(rule, facts, time)? {
                    if let Some(value) = price(rule, &solution) {
                        payments.insert((statement, as_written(rule, solution)), cost::of(&value)?);
                    }
                }
            }
        }
        Ok(payments.values().sum())
    }
}

fn head(rule: &Rule, solution: &Assignment) -> Option<Vec<Fact>> {
    rule.atoms.iter().map(|atom| ground(atom, solution)).collect()
}

/// The members of a set of compounds.
fn as_facts(set: &Option<Value>) -> Facts {
    let Some(Value::Set(members)) = set else { return Facts::new() };
    let fact = |member: &Value| match member {
        Value::Compound(it) => Some(Fact { relation: it.0.clone(), row: it.1[..].into() }),
        _ => None,
    };
    members.iter().filter_map(fact).collect()
}

fn price(rule: &Rule, solution: &Assignment) -> Option<Value> {
    rule.cost.as_ref().map_or(Some(Value::Int(1)), |term| evaluate(term, solution))
}

/// Without the variables that the parser has added for `was`.
fn as_written(rule: &Rule, mut solution: Assignment) -> Assignment {
    for literal in &rule.body {
        if let Literal::Atom(atom) = literal
            && *atom.relation == *STEP
        {
            atom.args[1].variables().into_iter().for_each(|variable| solution[variable] = None);
        }
    }
    solution
}

fn join(a: &Model, b: &Model) -> Model {
    Model {
        facts: &a.facts | &b.facts,
        added: &a.added | &b.added,
        removed: &a.removed | &b.removed,
        cost: a.cost + b.cost,
        timelines: a.timelines.clone().into_iter().chain(b.timelines.clone()).collect(),
        has_fewest_edits: a.has_fewest_edits && b.has_fewest_edits,
    }
}
