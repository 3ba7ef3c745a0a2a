//! The calculus: close, split, check, restart.

use std::collections::{BTreeMap, BTreeSet};

use super::body::{Fact, Facts, Solver, ground};
use super::layers::{Layer, Program};
use super::syntax::{Head, Kind, Rule, STEP};
use super::value::Value;
use super::{Budget, OPEN, Outcome, Refusal, invalid};

const MOST_MODELS: usize = 300;
/// How many of a log's models are audited. They share most of their facts.
const AUDITED: usize = 3;

#[derive(Clone)]
pub struct Model {
    pub facts: Facts,
    pub added: Facts,
    pub removed: Facts,
    /// By partition; under `None` without `#partition`.
    pub timelines: BTreeMap<Option<Value>, BTreeSet<i64>>,
    /// No partition has a model with fewer edits.
    pub has_fewest_edits: bool,
}

/// The models, and the rejected partitions.
pub fn search(
    program: &Program,
    until: Option<i64>,
    budget: &Budget,
) -> Outcome<(Vec<Model>, Vec<Value>)> {
    let mut whole =
        Search { program, budget, has_end: until.is_none(), horizon: None, partition: None };
    let mut facts = program.facts.clone();
    let last = facts.iter().filter_map(|fact| whole.time(fact)).max();
    whole.horizon = until.filter(|until| *until != OPEN).or(last);
    facts.retain(|fact| until.is_none() || whole.time(fact) <= until);
    let (mut models, rejected) = match program.partition {
        None => (whole.models(&facts)?, Vec::new()),
        Some(_) => whole.combine_partitions(&facts)?,
    };
    for model in &mut models {
        let facts = std::mem::take(&mut model.facts);
        model.facts = whole.close(&program.reports, facts, None)?.remove(0);
    }
    Ok((models, rejected))
}

struct Search<'a> {
    program: &'a Program,
    budget: &'a Budget,
    has_end: bool,
    /// The time up to which deadlines are timestamps.
    horizon: Option<i64>,
    partition: Option<Value>,
}

impl Search<'_> {
    fn time(&self, fact: &Fact) -> Option<i64> {
        self.program.kind(&fact.relation).is_timed().then(|| fact.row[0].time())?
    }

    fn combine_partitions(&self, facts: &Facts) -> Outcome<(Vec<Model>, Vec<Value>)> {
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
        let mut rejected = Vec::new();
        if combined.is_empty() {
            return Ok((combined, rejected));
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
            }
        }
        if !logs.is_empty() && rejected.len() == logs.len() {
            combined.clear();
        }
        Ok((combined, rejected))
    }

    /// Tries the original facts and every revision of them, each once.
    fn models(&self, original: &Facts) -> Outcome<Vec<Model>> {
        let mut models = Vec::new();
        let mut tried = BTreeSet::new();
        let mut untried = vec![original.clone()];
        while let Some(input) = untried.pop() {
            if !tried.insert(input.clone()) {
                continue;
            }
            for (facts, timeline) in self.paths(&input, &mut untried)? {
                if models.len() < AUDITED {
                    self.audit(&facts, &timeline, &input)?;
                }
                models.push(Model {
                    facts,
                    added: &input - original,
                    removed: original - &input,
                    timelines: [(self.partition.clone(), timeline)].into(),
                    has_fewest_edits: false,
                });
            }
            if models.len() > MOST_MODELS {
                return Err(Refusal::TooBig);
            }
        }
        let edits = |model: &Model| model.added.len() + model.removed.len();
        let fewest = models.iter().map(edits).min();
        for model in &mut models {
            model.has_fewest_edits = Some(edits(model)) == fewest;
        }
        Ok(models)
    }

    /// The paths that pass their last timestamp, each with its timeline. The others leave their
    /// repairs in `revisions`.
    fn paths(
        &self,
        input: &Facts,
        revisions: &mut Vec<Facts>,
    ) -> Outcome<Vec<(Facts, BTreeSet<i64>)>> {
        let mut arrivals: BTreeMap<Option<i64>, Vec<Fact>> = BTreeMap::new();
        self.budget.spend(input.len())?;
        input
            .iter()
            .for_each(|fact| arrivals.entry(self.time(fact)).or_default().push(fact.clone()));
        let after = |time: Option<i64>, facts: &Facts| {
            let deadlines = facts.iter().filter(|fact| *fact.relation == *"deadline");
            let deadlines =
                deadlines.map(|fact| fact.row.last()?.time()).filter(|it| *it <= self.horizon);
            arrivals.keys().copied().chain(deadlines).filter(|it| *it > time).min().flatten()
        };
        let is_event = |fact: &&Fact| self.program.kind(&fact.relation) == Kind::Event;
        let events: Facts = input.iter().filter(is_event).cloned().collect();
        let (mut open, mut finished) = (vec![(events, BTreeSet::<i64>::new(), None)], Vec::new());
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
                    match self.check(layer, &closed, time, input)? {
                        Some(revised) => revisions.extend(revised),
                        None if ends => finished.push((closed, timeline)),
                        None => open.push((closed, timeline, next)),
                    }
                }
            }
        }
        Ok(finished)
    }

    /// Reads each timed rule over a finished model, future and all. The model must satisfy the
    /// rules, and they must support its facts, whatever order they were applied in.
    fn audit(&self, facts: &Facts, timeline: &BTreeSet<i64>, input: &Facts) -> Outcome<()> {
        let layer = &self.program.timed;
        let mut supported = input.clone();
        for &time in timeline {
            for rule in layer.strata.iter().flatten() {
                for head in self.heads(rule, facts, Some(time))? {
                    if !head.iter().any(|fact| facts.contains(fact)) {
                        return Err(Refusal::LooksAhead);
                    }
                    supported.extend(head);
                }
            }
            if self.check(layer, facts, Some(time), input)?.is_some() {
                return Err(Refusal::LooksAhead);
            }
        }
        let is_derived =
            |fact: &Fact| matches!(self.program.kind(&fact.relation), Kind::Timed | Kind::Fluent);
        if facts.difference(&supported).any(is_derived) { Err(Refusal::LooksAhead) } else { Ok(()) }
    }

    fn clock(&self, time: i64, before: Option<&i64>, ends: bool) -> Vec<Fact> {
        let fact = |name: &str, times: &[i64]| Fact {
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
    fn heads(&self, rule: &Rule, facts: &Facts, time: Option<i64>) -> Outcome<BTreeSet<Vec<Fact>>> {
        let mut start = vec![None; rule.variable_count];
        if let Some(variable) = rule.time {
            start[variable] = time.map(|time| self.program.timestamp(time));
        }
        for &variable in &rule.partition {
            start[variable] = self.partition.clone();
        }
        let solutions = Solver { facts, budget: self.budget }.all_of(&rule.body, start)?;
        let head = |solution| rule.atoms.iter().map(|atom| ground(atom, solution)).collect();
        Ok(solutions.iter().filter_map(head).collect())
    }

    /// Every distinct way to close the facts under the layer's rules.
    fn close(&self, layer: &Layer, facts: Facts, time: Option<i64>) -> Outcome<Vec<Facts>> {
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
                let subsets = (1..1u32 << choice.len()).map(|mask| {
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
        time: Option<i64>,
    ) -> Outcome<Vec<Facts>> {
        loop {
            let before = facts.len();
            let mut choices = Vec::new();
            for rule in rules {
                for head in self.heads(rule, facts, time)? {
                    if head.len() == 1 {
                        facts.extend(head);
                    } else {
                        choices.push(head.into_iter().collect());
                    }
                }
            }
            if facts.len() == before {
                return Ok(choices);
            }
        }
    }

    /// `None` if the path goes on. Otherwise the revised inputs that it leaves behind.
    fn check(
        &self,
        layer: &Layer,
        facts: &Facts,
        time: Option<i64>,
        input: &Facts,
    ) -> Outcome<Option<Vec<Facts>>> {
        // `#` sorts before `-`, and `-` before any name.
        let negations = facts.iter().skip_while(|fact| *fact.relation < *"-");
        let mut stopped = negations.take_while(|fact| fact.relation.starts_with('-')).any(|fact| {
            facts.contains(&Fact { relation: fact.relation[1..].into(), row: fact.row.clone() })
        });
        let mut failures = Vec::new();
        for rule in &layer.checks {
            for head in self.heads(rule, facts, time)? {
                match rule.head {
                    Head::Fail { added } => failures.push((head, added)),
                    Head::Xor => {
                        let holding = head.iter().filter(|fact| facts.contains(fact));
                        stopped |= holding.collect::<BTreeSet<_>>().len() > 1;
                    }
                    _ => stopped = true,
                }
            }
        }
        if stopped || failures.is_empty() {
            return Ok(stopped.then(Vec::new));
        }
        let mut revisions = Vec::new();
        for (edits, added) in failures.iter().filter(|(edits, _)| !edits.is_empty()) {
            if edits.iter().any(|e| self.time(e) > time || self.time(e).is_some() != time.is_some())
            {
                return invalid("a repair edits the future");
            }
            self.budget.spend(input.len())?;
            let mut revised = input.clone();
            revised.extend(edits[..*added].iter().cloned());
            revised.retain(|fact| !edits[*added..].contains(fact));
            revisions.push(revised);
        }
        Ok(Some(revisions))
    }
}

fn join(a: &Model, b: &Model) -> Model {
    Model {
        facts: &a.facts | &b.facts,
        added: &a.added | &b.added,
        removed: &a.removed | &b.removed,
        timelines: a.timelines.clone().into_iter().chain(b.timelines.clone()).collect(),
        has_fewest_edits: a.has_fewest_edits && b.has_fewest_edits,
    }
}
