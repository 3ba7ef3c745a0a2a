//! What the command should print for a set of models.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use serde_json::{Value as Json, json};

use super::body::Fact;
use super::cost;
use super::layers::Program;
use super::search::Model;
use super::syntax::Kind;
use super::time::Time;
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
    pub(super) partitions: BTreeMap<Value, Vec<Model>>,
    pub(super) cheapest: bool,
}

pub struct Partition {
    pub count: usize,
    pub cost: Option<f64>,
    /// It has one model, without edits.
    pub is_plain: bool,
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

    pub fn has_instants(&self) -> bool {
        let mut times = self.models.iter().flat_map(|model| model.timelines.values().flatten());
        times.any(|time| time.place != 0)
    }

    /// That of each model, if only the cheapest were asked for.
    pub fn cost(&self) -> Option<f64> {
        self.models.first().filter(|_| self.cheapest).map(|model| cost::number(model.cost))
    }

    /// Each partition that has a model, by the spelling of its key.
    pub fn partitions(&self) -> BTreeMap<String, Partition> {
        let summary = |(key, models): (&Value, &Vec<Model>)| {
            let has_edits = !models[0].added.is_empty() || !models[0].removed.is_empty();
            let partition = Partition {
                count: models.len(),
                cost: self.cheapest.then(|| cost::number(models[0].cost)),
                is_plain: models.len() == 1 && !has_edits,
            };
            (answer::spell(&key.json()), partition)
        };
        self.partitions.iter().map(summary).collect()
    }

    /// Instants show as their real time, so a model may list a row twice, and only the order of its
    /// added rows says which came first. This appends a number to each row that keeps both facts.
    pub fn number_rows(&self, model: &mut Json) {
        for section in ["added", "removed", "relations"] {
            let relations = model.get_mut(section).and_then(Json::as_object_mut);
            for (name, rows) in relations.into_iter().flatten() {
                let is_sequence = section == "added" && self.program.kind(name).is_timed();
                let mut seen = BTreeMap::<String, usize>::new();
                for row in rows.as_array_mut().into_iter().flatten() {
                    let key = self.program.partition_column(name).map(|at| &row[at]);
                    let place = if is_sequence { json!([row[0], key]) } else { row.clone() };
                    let count =
                        seen.entry(answer::spell(&json!({"term": "", "args": place}))).or_default();
                    *count += 1;
                    row.as_array_mut().unwrap().push(json!(count));
                }
            }
        }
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
        let view = View {
            program: &self.program,
            form,
            has_real_times: false,
            cuts: timelines.flatten().copied().collect(),
        };
        let as_shown = show != Show::Models && self.has_instants();
        let each = models.clone().map(|model| view.entries(model));
        let each =
            each.map(|entries| if as_shown { view.at_real_times(&entries) } else { entries });
        let model = |entries: &Entries| {
            let mut json =
                if as_shown { view.of_real_times().json(entries) } else { view.json(entries) };
            if show == Show::Models && self.has_instants() {
                self.number_rows(&mut json);
            }
            answer::model(&json).unwrap()
        };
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
            cost: self.cost(),
            shown: shown.iter().map(model).collect(),
        }
    }
}

struct View<'a> {
    program: &'a Program,
    form: Form,
    cuts: BTreeSet<Time>,
    has_real_times: bool,
}

impl View<'_> {
    /// The fact's time, if it is shown as part of an interval.
    fn interval_time(&self, fact: &Fact) -> Option<Time> {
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
            entries.extend(covered.map(|cut| ("relations", self.program.moved(fact, cut))));
        }
        entries
    }

    /// Two cuts for each real time: a fact has the first if it begins beside that time or has the
    /// second, and the second if it holds after the last timestamp there.
    fn of_real_times(&self) -> View<'_> {
        let both = |cut: &Time| [Time::real(cut.real).beside(-1), Time::real(cut.real)];
        View { cuts: self.cuts.iter().flat_map(both).collect(), has_real_times: true, ..*self }
    }

    /// One model's entries as results show them, for the view [`Self::of_real_times`].
    fn at_real_times(&self, entries: &Entries) -> Entries {
        let mut shown = Entries::new();
        for (section, fact) in entries {
            let real = Fact { row: fact.row.iter().map(Value::real).collect(), ..fact.clone() };
            let Some(time) = self.interval_time(fact) else {
                shown.insert((*section, real));
                continue;
            };
            let holds = |cut: &Time| entries.contains(&(*section, self.program.moved(fact, *cut)));
            let begins = !self.cuts.range(..time).next_back().is_some_and(holds);
            let lasts = after(&self.cuts, time).next().is_none_or(|next| next.real > time.real);
            let own = Time::real(time.real);
            let cuts = [(begins || lasts).then(|| own.beside(-1)), lasts.then_some(own)];
            shown.extend(
                cuts.into_iter().flatten().map(|cut| (*section, self.program.moved(&real, cut))),
            );
        }
        shown
    }

    fn json(&self, entries: &Entries) -> Json {
        let mut json = json!({});
        let mut in_order = Vec::from_iter(entries);
        in_order.sort_by_key(|(_, fact)| fact.row.first().and_then(Value::time));
        for (section, fact) in in_order {
            let mut row: Vec<Json> = fact.row.iter().map(Value::json).collect();
            if let Some(time) = self.interval_time(fact) {
                let holds =
                    |cut: Time| entries.contains(&(*section, self.program.moved(fact, cut)));
                let is_empty_span = self.has_real_times && !holds(Time::real(time.real));
                if !is_empty_span
                    && self.cuts.range(..time).next_back().is_some_and(|&cut| holds(cut))
                {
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

fn after(times: &BTreeSet<Time>, time: Time) -> impl Iterator<Item = Time> {
    times.range((Excluded(time), Unbounded)).copied()
}
