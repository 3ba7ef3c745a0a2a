//! What an analyst asks first: what was repaired how often, and which partitions took the most.
//! All of it is of the first model.

use std::cmp::Reverse;

use foldhash::HashMap;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::schema::{RelId, activity_column};
use hindlog_compiler::source::Span;
use hindlog_data::history::Atom;
use hindlog_data::value::Value;
use hindlog_engine::answer::Factor;
use hindlog_engine::pipeline::Evidence;
use serde_json::{Value as Json, json};

use super::wording::{Wording, text};
use crate::blame::Blame;

const MOST_ROWS: usize = 50;
const MOST_DEAREST: usize = 20;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub added: usize,
    pub removed: usize,
}

impl Tally {
    fn count(&mut self, is_added: bool) {
        self.added += usize::from(is_added);
        self.removed += usize::from(!is_added);
    }

    pub fn total(self) -> usize {
        self.added + self.removed
    }
}

struct Dear {
    key: Value,
    cost: Cost,
    edits: Tally,
}

#[derive(Default)]
pub struct Overview {
    pub edits: Tally,
    by_rule: HashMap<Option<Span>, Tally>,
    by_activity: HashMap<(RelId, Option<Value>), Tally>,
    /// By cost where that is known, and otherwise by edits.
    dearest: Vec<Dear>,
}

/// The most frequent first.
fn ranked<K>(
    tallies: HashMap<K, Tally>,
    order: impl Fn(&K, &K) -> std::cmp::Ordering,
) -> impl Iterator<Item = (K, Tally)> {
    let mut rows = Vec::from_iter(tallies);
    rows.sort_by(|a, b| b.1.total().cmp(&a.1.total()).then_with(|| order(&a.0, &b.0)));
    rows.into_iter().take(MOST_ROWS)
}

impl Overview {
    pub fn new(evidence: &Evidence, wording: &Wording) -> Overview {
        let (product, mut overview) = (&evidence.product, Overview::default());
        let blame = Blame::new(wording.program, &evidence.histories);
        for Factor { key, models } in product.factors.iter().filter(|_| product.inhabited) {
            let mut own = Tally::default();
            for fact in models.facts(&models.first()) {
                let mut editables = product.plan.edits.iter();
                let Some(editable) =
                    editables.find(|it| [it.added, it.removed].contains(&fact.tag))
                else {
                    continue;
                };
                let (atom, is_added) = (
                    Atom { rel: editable.rel, row: fact.row.to_vec() },
                    fact.tag == editable.added,
                );
                let relation = &product.plan.relations[atom.rel];
                let activity =
                    activity_column(&relation.columns, relation.partition).map(|at| atom.row[at]);
                let rule = blame.rules(&atom, is_added).first().copied();
                overview.by_rule.entry(rule).or_default().count(is_added);
                overview.by_activity.entry((atom.rel, activity)).or_default().count(is_added);
                overview.edits.count(is_added);
                own.count(is_added);
            }
            let dear = key.map(|key| Dear { key, cost: models.cost, edits: own });
            overview.dearest.extend(dear.filter(|it| it.cost > Cost::ZERO || own.total() > 0));
        }
        overview.dearest.sort_by_key(|it| Reverse((it.cost, it.edits.total())));
        overview.dearest.truncate(MOST_DEAREST);
        overview
    }

    pub fn dearest(&self) -> impl Iterator<Item = Value> {
        self.dearest.iter().map(|it| it.key)
    }

    /// `by_key` says whether the page has partitions.
    pub fn describe(self, by_key: bool, has_costs: bool, wording: &mut Wording) -> Json {
        let activities = self.by_activity.len();
        let or_null = |activity: Option<Value>| activity.unwrap_or(Value::NULL);
        let by_activity = ranked(self.by_activity, |a, b| {
            a.0.cmp(&b.0).then(or_null(a.1).total_cmp(or_null(b.1)))
        });
        let by_activity = by_activity.map(|((rel, activity), Tally { added, removed })| {
            json!({"rel": rel, "activity": activity.map(text), "added": added, "removed": removed})
        });
        let by_rule = ranked(self.by_rule, Ord::cmp).map(|(rule, Tally { added, removed })| {
            json!({"rule": rule.map(|it| wording.rule(it)), "added": added, "removed": removed})
        });
        let dearest = self.dearest.iter().filter(|_| by_key).map(|Dear { key, cost, edits }| {
            let cost = has_costs.then(|| cost.to_string());
            json!({"key": text(*key), "cost": cost, "added": edits.added, "removed": edits.removed})
        });
        json!({
            "rules": Vec::from_iter(by_rule),
            "activities": Vec::from_iter(by_activity),
            "omitted": activities.saturating_sub(MOST_ROWS),
            "dearest": Vec::from_iter(dearest),
        })
    }
}
