//! What the command should print for a set of models.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use serde_json::{Value as Json, json};

use super::body::Fact;
use super::layers::Program;
use super::search::Model;
use super::syntax::Kind;
use super::value::{self, Value};
use crate::support::answer::{self, Answer, Show};

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Points,
    Intervals,
    /// Intervals for fluents only.
    Default,
}

pub struct Solution {
    pub(super) program: Program,
    pub(super) models: Vec<Model>,
    pub(super) rejected: Vec<Value>,
}

/// Facts with their section of the JSON. Where a relation is shown as intervals, a fact stands for
/// the time from its own to the next *cut*. The cuts are the timestamps of all the models at
/// hand, so intersection and union of facts are intersection and union of time covered.
type Entries = BTreeSet<(&'static str, Fact)>;

impl Solution {
    pub fn count(&self) -> usize {
        self.models.len()
    }

    /// Whether some timed atom has no plain bound, even if these events do not show it.
    pub fn may_look_ahead(&self) -> bool {
        self.program.may_look_ahead
    }

    /// Each fact as an answer spells it, and as a program does. The first rounds floats, and has
    /// datetimes and durations as text.
    pub fn spellings(&self) -> BTreeMap<String, String> {
        let facts: BTreeSet<&Fact> = self.models.iter().flat_map(|model| &model.facts).collect();
        let spell = |fact: &Fact| {
            let cells = Vec::from_iter(fact.row.iter().map(|value| answer::spell(&value.json())));
            let name = &fact.relation;
            (
                format!("{name}({})", cells.join(", ")),
                format!("{name}({})", value::written(&*fact.row)),
            )
        };
        facts.into_iter().map(spell).collect()
    }

    pub fn has_edits(&self) -> bool {
        self.models.iter().any(|model| !model.added.is_empty() || !model.removed.is_empty())
    }

    pub fn has_rejected(&self) -> bool {
        !self.rejected.is_empty()
    }

    /// Whether at least two thirds of the output relations have a fact in some model.
    pub fn is_well_filled(&self) -> bool {
        let facts = self.models.iter().flat_map(|model| &model.facts);
        let filled: BTreeSet<_> = facts.map(|fact| fact.relation.clone()).collect();
        let outputs = &self.program.outputs;
        3 * outputs.intersection(&filled).count() >= 2 * outputs.len()
    }

    pub fn answer(&self, show: Show, form: Form, fewest_edits: bool) -> Answer {
        let models = self.models.iter().filter(|model| model.has_fewest_edits || !fewest_edits);
        let timelines = models.clone().flat_map(|model| model.timelines.values());
        let view =
            View { program: &self.program, form, cuts: timelines.flatten().copied().collect() };
        let each = models.clone().map(|model| view.entries(model));
        let shown: Vec<Entries> = match show {
            Show::Models => each.collect(),
            Show::Count => Vec::new(),
            Show::Certain => vec![each.reduce(|a, b| &a & &b).unwrap_or_default()],
            Show::Possible => vec![each.flatten().collect()],
        };
        Answer {
            show,
            count: models.count(),
            rejected: self.rejected.iter().map(|key| answer::spell(&key.json())).collect(),
            shown: shown
                .iter()
                .map(|entries| answer::model(&view.json(entries)).unwrap())
                .collect(),
        }
    }
}

struct View<'a> {
    program: &'a Program,
    form: Form,
    cuts: BTreeSet<i64>,
}

impl View<'_> {
    /// The fact's time, if it is shown as part of an interval.
    fn interval_time(&self, fact: &Fact) -> Option<i64> {
        match (self.program.kind(&fact.relation), self.form) {
            (Kind::Fluent, Form::Intervals | Form::Default) => fact.row[0].time(),
            (Kind::Timed, Form::Intervals) => fact.row[0].time(),
            _ => None,
        }
    }

    fn entries(&self, model: &Model) -> Entries {
        let mut entries = Entries::new();
        entries.extend(model.added.iter().map(|fact| ("added", fact.clone())));
        entries.extend(model.removed.iter().map(|fact| ("removed", fact.clone())));
        for fact in model.facts.iter().filter(|fact| self.program.outputs.contains(&fact.relation))
        {
            entries.insert(("relations", fact.clone()));
            let Some(time) = self.interval_time(fact) else { continue };
            let key = self.program.partition_column(&fact.relation).map(|at| fact.row[at].clone());
            let next = after(&model.timelines[&key], time).next();
            let covered = after(&self.cuts, time).take_while(|&cut| Some(cut) != next);
            entries.extend(covered.map(|cut| ("relations", self.moved(fact, cut))));
        }
        entries
    }

    fn moved(&self, fact: &Fact, time: i64) -> Fact {
        let row = [&[self.program.timestamp(time)], &fact.row[1..]].concat().into();
        Fact { relation: fact.relation.clone(), row }
    }

    fn json(&self, entries: &Entries) -> Json {
        let mut json = json!({});
        for (section, fact) in entries {
            let mut row: Vec<Json> = fact.row.iter().map(Value::json).collect();
            if let Some(time) = self.interval_time(fact) {
                let holds = |cut: i64| entries.contains(&(*section, self.moved(fact, cut)));
                if self.cuts.range(..time).next_back().is_some_and(|&cut| holds(cut)) {
                    continue;
                }
                let end = after(&self.cuts, time).find(|&cut| !holds(cut));
                row.insert(1, json!(end.map(|end| self.program.timestamp(end).json())));
            }
            match &mut json[section][&*fact.relation] {
                Json::Array(rows) => rows.push(row.into()),
                absent => *absent = json!([row]),
            }
        }
        json
    }
}

fn after(times: &BTreeSet<i64>, time: i64) -> impl Iterator<Item = i64> {
    times.range((Excluded(time), Unbounded)).copied()
}
