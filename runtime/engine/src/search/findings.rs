//! What a search has found: in one partition, and in all.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::control::Cause;
use hindlog_data::history::{Atom, Attempt, Breach, History};
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::fact::Fact;
use super::listing::Listing;
use super::models::Models;
use super::symbolic::Entanglement;
use super::{Interruption, Shared};

/// Where a path ended without a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeadEnd {
    pub time: Value,
    pub rule: Span,
    pub witnesses: Vec<Fact>,
    /// `false` if the path only repeated another, which is the poorer account.
    pub real: bool,
}

/// How many models a partition has, of which its listing may hold only some.
#[derive(Default)]
pub enum Total {
    #[default]
    AsListed,
    Counted(BigUint),
    Unknown,
}

/// What a partition has found. It stands even if the search is cut short.
#[derive(Default, Serialize, Deserialize)]
pub struct Found {
    /// The models that were listed one by one.
    #[serde(skip)]
    pub listing: Listing,
    /// Those of a symbolic search.
    #[serde(skip)]
    pub models: Option<Models>,
    #[serde(skip)]
    pub total: Total,
    /// If the search never goes back, the stepped facts of its one path. The listing need not have them.
    #[serde(skip)]
    settled: Vec<(RelId, Rows)>,
    /// The first of the paths that got furthest.
    pub furthest: Option<DeadEnd>,
    /// The first few repairs, as signed facts.
    pub tried: Vec<Vec<(Fact, i64)>>,
    pub revisions: u64,
    /// Under `--cheapest`, that of its models, or what they cost at least.
    pub cost: Cost,
    /// Whether a repair's midpoint fell on a timestamp.
    pub crowded: bool,
    /// By event set, if the tree of revisions is kept.
    pub attempts: Vec<Attempt>,
    /// The furthest dead end of the event set in hand, likewise.
    latest: Option<DeadEnd>,
}

impl From<&Fact> for Atom {
    fn from(fact: &Fact) -> Atom {
        Atom { rel: fact.tag, row: fact.row.to_vec() }
    }
}

impl DeadEnd {
    pub fn breach(&self) -> Breach {
        let time = Some(self.time).filter(|time| *time != Value::START_OF_TIME);
        Breach { rule: self.rule, time, facts: self.witnesses.iter().map(Atom::from).collect() }
    }
}

impl Found {
    pub fn new(trace: bool) -> Found {
        Found { attempts: vec![Attempt::default(); usize::from(trace)], ..Found::default() }
    }

    /// A copy of what is told of a partition that has no model.
    pub(super) fn rejection(&self) -> Found {
        let Found { revisions, cost, crowded, .. } = *self;
        let (furthest, tried) = (self.furthest.clone(), self.tried.clone());
        Found { furthest, tried, revisions, cost, crowded, ..Found::default() }
    }

    pub fn settle(&mut self, fact: &Fact) {
        let has_room = |(rel, rows): &(RelId, Rows)| *rel == fact.tag && rows.len() < Table::BLOCK;
        let place = self.settled.iter().rposition(has_room).unwrap_or_else(|| {
            self.settled.push((fact.tag, Rows::new(fact.row.len())));
            self.settled.len() - 1
        });
        self.settled[place].1.push(&fact.row);
    }

    pub fn note(&mut self, end: DeadEnd) {
        let beats = |other: &Option<DeadEnd>| {
            other.as_ref().is_none_or(|it| (it.time, it.real) < (end.time, end.real))
        };
        if !self.attempts.is_empty() && beats(&self.latest) {
            self.latest = Some(end.clone());
        }
        if beats(&self.furthest) {
            self.furthest = Some(end);
        }
    }

    /// Enters what came of an event set in the tree of revisions.
    pub fn conclude(&mut self, set: usize, has_model: bool) {
        if let Some(attempt) = self.attempts.get_mut(set) {
            attempt.has_model = has_model;
            attempt.failure = self.latest.take().filter(|end| end.real).map(|end| end.breach());
        }
    }
}

/// A partition whose search reached a limit of its own.
#[derive(Serialize, Deserialize)]
pub struct Runaway {
    pub key: Value,
    pub cause: Cause,
    /// What its models cost at least.
    pub bound: Cost,
    pub entanglement: Option<Entanglement>,
}

#[derive(Serialize, Deserialize)]
pub struct Findings {
    /// By relation, the facts of the partitions that have one model and no edit.
    #[serde(skip)]
    pub plain: Vec<Table>,
    /// The other partitions that have a model.
    pub factors: Vec<(Option<Value>, Models)>,
    pub accepted: u64,
    pub rejected: Vec<(Option<Value>, Found)>,
    /// The partitions that have no answer, the `runaways` among them.
    pub unfinished: Vec<Value>,
    pub runaways: Vec<Runaway>,
    /// The `#cost`s of the static rules, which all partitions share.
    pub shared_cost: Cost,
    /// Those of the partitions in which a constraint applied, if they are kept.
    pub histories: Vec<History>,
    /// Each partition's first deadline beyond the horizon, if the plan asks for them.
    pub next_deadlines: Vec<(Value, Value)>,
    /// Whether some partition stopped counting because it had all the models that were needed.
    pub truncated: bool,
    pub interruption: Option<Interruption>,
    /// What first made a symbolic search give up.
    pub entanglement: Option<Entanglement>,
    /// The partitions that the batch's method was not good for.
    #[serde(skip)]
    pub(super) declined: Vec<Option<Value>>,
    /// Those on which the solver was tried.
    #[serde(skip)]
    pub(super) solved: Vec<Value>,
    pub warnings: BTreeMap<Span, Value>,
}

pub fn note_warning(warnings: &mut BTreeMap<Span, Value>, rule: Span, reason: Value) {
    let least = warnings.entry(rule).or_insert(reason);
    *least = std::cmp::min_by(*least, reason, |a, b| a.total_cmp(*b));
}

impl Findings {
    pub fn new(plan: &Plan) -> Findings {
        Findings {
            plain: vec![Table::default(); plan.relations.len()],
            factors: Vec::new(),
            accepted: 0,
            rejected: Vec::new(),
            unfinished: Vec::new(),
            runaways: Vec::new(),
            shared_cost: Cost::ZERO,
            histories: Vec::new(),
            next_deadlines: Vec::new(),
            truncated: false,
            interruption: None,
            entanglement: None,
            declined: Vec::new(),
            solved: Vec::new(),
            warnings: BTreeMap::new(),
        }
    }

    pub fn warn(&mut self, rule: Span, reason: Value) {
        note_warning(&mut self.warnings, rule, reason);
    }

    /// Keeps the interruption that made the other partitions halt.
    pub(super) fn interrupt(&mut self, interruption: Interruption) {
        if matches!(self.interruption, None | Some(Interruption::Halted)) {
            self.interruption = Some(interruption);
        }
    }

    /// Puts the partitions in the order of their keys.
    pub(crate) fn sort(&mut self) {
        let order = |a: Option<Value>, b: Option<Value>| {
            a.zip(b).map_or(a.cmp(&b), |(a, b)| a.total_cmp(b))
        };
        self.factors.sort_unstable_by(|a, b| order(a.0, b.0));
        self.rejected.sort_unstable_by(|a, b| order(a.0, b.0));
        self.runaways.sort_unstable_by(|a, b| a.key.total_cmp(b.key));
        self.histories.sort_unstable_by(|a, b| order(a.partition, b.partition));
    }

    pub(crate) fn absorb(&mut self, other: Findings) {
        self.plain.iter_mut().zip(other.plain).for_each(|(all, more)| all.extend(more));
        self.factors.extend(other.factors);
        self.accepted += other.accepted;
        self.rejected.extend(other.rejected);
        self.unfinished.extend(other.unfinished);
        self.runaways.extend(other.runaways);
        self.shared_cost = self.shared_cost.max(other.shared_cost);
        self.histories.extend(other.histories);
        self.next_deadlines.extend(other.next_deadlines);
        self.truncated |= other.truncated;
        self.entanglement = self.entanglement.take().or(other.entanglement);
        other.interruption.into_iter().for_each(|it| self.interrupt(it));
        other.warnings.into_iter().for_each(|(rule, reason)| self.warn(rule, reason));
    }

    pub(super) fn add(
        &mut self,
        shared: &Shared,
        key: Option<Value>,
        mut found: Found,
        end: Result<(), Interruption>,
    ) {
        if let Err(Interruption::TooMany) = end {
            return self.declined.push(key);
        }
        let (plan, fewest_edits) = (shared.plan, shared.policy.fewest_edits);
        let models = found
            .models
            .take()
            .or_else(|| std::mem::take(&mut found.listing).into_models(plan, fewest_edits));
        if found.attempts.len() > 1 || found.attempts.iter().any(|given| given.failure.is_some()) {
            self.histories
                .push(History { partition: key, attempts: std::mem::take(&mut found.attempts) });
        }
        match (end, key) {
            (Ok(()), _) if models.is_none() => return self.rejected.push((key, found)),
            (Ok(()), _) => {}
            (Err(Interruption::Enough), _) => self.truncated = true,
            (Err(Interruption::Limit(cause)), Some(key))
                if plan.partitioning == Partitioning::Declared =>
            {
                shared.runaways.fetch_add(1, Relaxed);
                self.runaways.push(Runaway { key, cause, bound: found.cost, entanglement: None });
                return self.unfinished.push(key);
            }
            (Err(interruption), _) => {
                shared.abandoned.store(true, Relaxed);
                self.interrupt(interruption);
                // The models so far are models, but need not be those with the fewest edits.
                if models.is_none() || fewest_edits || key.is_some() {
                    return self.unfinished.extend(key);
                }
            }
        }
        let Some(mut models) = models else { return };
        self.accepted += 1;
        match std::mem::take(&mut found.total) {
            Total::AsListed => {}
            Total::Counted(count) => {
                (models.is_sample, models.count) = (count != models.count, count)
            }
            Total::Unknown => (models.is_sample, self.truncated) = (true, true),
        }
        match key {
            None if plan.partitioning != Partitioning::None => self.shared_cost = found.cost,
            _ => models.cost = found.cost,
        }
        let is_repaired = || models.sure.iter().any(|fact| plan.is_edit(fact.tag));
        if models.is_ambiguous() || models.cost > Cost::ZERO || found.revisions > 0 && is_repaired()
        {
            return self.factors.push((key, models));
        }
        for (rel, rows) in found.settled {
            if rows.len() == Table::BLOCK {
                self.plain[rel].add(rows);
            } else {
                rows.iter().for_each(|row| self.plain[rel].push(row));
            }
        }
        for fact in models.sure {
            self.plain[fact.tag].push(&fact.row);
        }
    }
}
