//! The driver: it reads open choices and failures from the dataflow, and feeds back choices,
//! edits and the clock.
//!
//! A `cursor` goes through one partition's `timeline`. While a partition has few alternatives they
//! are listed: `paths` branches on choices, and `revision` on repairs. That search is written as if
//! it had the dataflow to itself, and a `batch` moves many along together. Once there are many,
//! the `symbolic` search follows them all at once. The search over `states` finds the cheapest, and
//! follows optional repairs and instants. Choices that constraints tie together are left to `solving`.
//! Each gives the partition's [`Models`], which its `twins` then get without a search.

mod allowance;
mod batch;
mod batching;
mod carry;
mod closing;
mod cursor;
pub mod fact;
mod findings;
pub mod follow;
mod listing;
mod models;
mod partition;
mod paths;
mod repair;
mod revision;
mod solving;
mod states;
mod summary;
mod symbolic;
mod timeline;
mod twins;

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::plan::{Partitioning, Plan, Search, Signal, SignalId, Slice, States};
use hindlog_compiler::schema::{RelId, Relation, TimeKind};
use hindlog_data::control::Cause;
use hindlog_data::outcome::Modality;
use hindlog_data::rows::Table;
use hindlog_data::threads::on_threads;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use crate::dataflow::{Blueprint, Environment};
pub use allowance::NO_ROOM;
use fact::Fact;
pub use findings::{DeadEnd, Findings, Found, Runaway, note_warning};
pub use models::{Assignment, Models, product};
pub use solving::{Clash, Grounder, Residue, clashes};
pub use symbolic::Entanglement;

/// What will be read off the models.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wanted {
    #[default]
    Count,
    /// So many of the first, or all.
    Models(Option<u64>),
    Summary(Modality),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Policy {
    pub wanted: Wanted,
    /// Whether the symbolic search may be tried, and whether the solver is to be tried before it.
    pub uses_diagrams: bool,
    pub solves_first: bool,
    pub max_revisions: Option<u64>,
    /// `None` if models are to be listed however many there are.
    pub patience: Option<Patience>,
    /// A partition may stop a long search once it has more models than this.
    pub enough: Option<u64>,
    pub fewest_edits: bool,
    pub cheapest: bool,
    /// Whether to keep the tree of revisions.
    pub trace: bool,
    /// Whether events may come and go after the path has passed them.
    pub live: bool,
}

/// How many forks a partition may meet before it is searched symbolically. It must not depend on the
/// plan, since it decides the order of the models.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    pub forks: u64,
    /// Each fork can cost all the partition's events, so this bounds the two multiplied.
    pub work: u64,
}

impl Patience {
    /// How many events a repair may reach back without the search scouting ahead for more like it.
    fn far_back(self) -> usize {
        4 * self.forks as usize
    }
}

#[derive(Clone, Copy)]
enum Method {
    Listing(Option<Patience>),
    /// With so many steps on diagrams for each timestamp.
    Symbolic(i64),
    /// With at most so many nodes.
    States(States, Option<usize>),
    Solving {
        is_trial: bool,
    },
}

/// Why a partition gave up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Interruption {
    /// The run's control has the reason.
    Halted,
    Limit(Cause),
    Error(Diagnostic),
    /// It has too many alternatives for the method in hand.
    TooMany,
    /// The search should start again with a conditional plan.
    WantsConditions,
    /// It has all the models that were asked for.
    Enough,
}

/// What every partition of a search shares.
struct Shared<'a> {
    plan: &'a Plan,
    search: &'a Search,
    blueprint: Blueprint,
    grounder: Option<&'a Grounder<'a>>,
    policy: Policy,
    time: TimeKind,
    /// The time up to which deadlines pass, when the search starts.
    horizon: Value,
    /// By relation, the inputs that hold its facts at one time.
    slices: Vec<Vec<Slice>>,
    has_costs: bool,
    has_optional: bool,
    /// Those of all partitions, unless they are declared.
    revisions: AtomicUsize,
    runaways: AtomicUsize,
    /// Set when one partition's interruption ends the search.
    abandoned: AtomicBool,
}

impl<'a> Shared<'a> {
    fn new(
        plan: &'a Plan,
        search: &'a Search,
        tables: &[Table],
        time: TimeKind,
        policy: Policy,
        environment: &Environment,
    ) -> Self {
        let blueprint = Blueprint::new(&search.stage, &plan.relations, tables, environment);
        let horizons = search.horizon.iter().flat_map(|&rel| tables[rel].iter());
        let horizon = horizons.map(|row| row[0]).max().unwrap_or(Value::START_OF_TIME);
        let (revisions, runaways, abandoned) = Default::default();
        let has_costs = search.signals.iter().any(|it| matches!(it, Signal::Cost(_)));
        let has_optional =
            search.signals.iter().any(|it| matches!(it, Signal::Failure(it) if it.is_optional));
        let mut slices = vec![Vec::new(); plan.relations.len()];
        search.slices.iter().for_each(|slice| slices[slice.rel].push(*slice));
        Shared {
            plan,
            search,
            blueprint,
            grounder: None,
            policy,
            time,
            horizon,
            slices,
            has_costs,
            has_optional,
            revisions,
            runaways,
            abandoned,
        }
    }
}

impl Shared<'_> {
    /// A row of `rel`, filed under `tag`.
    #[inline]
    fn fact<Tag>(&self, rel: RelId, tag: Tag, row: &[Value]) -> Fact<Tag> {
        if self.is_timed(rel) { Fact::timed(tag, row) } else { Fact::timeless(tag, row) }
    }

    fn is_timed(&self, rel: RelId) -> bool {
        self.plan.relations[rel].class.is_timed()
    }

    /// The columns of a failure or a choice that follow its time and partition.
    fn payload<'f>(&self, fact: &'f Fact<SignalId>) -> &'f [Value] {
        let relation = &self.plan.relations[self.search.relation_of(fact.tag)];
        &fact.row
            [usize::from(relation.class.is_timed()) + usize::from(relation.partition.is_some())..]
    }

    /// Cuts `columns` into the atoms of `relations`.
    fn atoms(
        &self,
        relations: impl IntoIterator<Item = RelId>,
        mut columns: &[Value],
    ) -> Vec<Fact> {
        let atom = |rel: RelId| {
            let (row, rest) = columns.split_at(self.plan.relations[rel].arity());
            columns = rest;
            self.fact(rel, rel, row)
        };
        relations.into_iter().map(atom).collect()
    }
}

/// `tables` holds the inputs and the fixed stage's outputs, by relation.
pub fn search(
    plan: &Plan,
    search: &Search,
    tables: &[Table],
    time: TimeKind,
    policy: Policy,
    environment: &Environment,
    grounder: Option<&Grounder>,
) -> Findings {
    let shared = Shared::new(plan, search, tables, time, policy, environment);
    if plan.partitioning == Partitioning::None {
        return batch::search(&Shared { grounder, ..shared }, tables, &[None], &RefCell::default());
    }
    // What has no partition can only fail or warn, and does that for all partitions at once.
    let statics = |(table, relation): (&Table, &Relation)| match relation.partition {
        Some(_) => Table::default(),
        None => table.clone(),
    };
    let statics: Vec<Table> = tables.iter().zip(&plan.relations).map(statics).collect();
    let mut findings = batch::search(&shared, &statics, &[None], &RefCell::default());
    if !findings.rejected.is_empty() || findings.interruption.is_some() {
        return findings;
    }
    findings.accepted = 0;
    // The grounder sees the whole log, so the search of what has no partition went without it.
    let shared = Shared { grounder, ..shared };
    let (total, batches) = batching::share_out(&shared, tables, &statics);
    let control = &environment.control;
    control.begin("searching", total as u64);
    let workers = environment.workers.min(total);
    let queue = Mutex::new(batches);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let parts = on_threads(0..workers, control, |_| {
        let (mut findings, memo) = (Findings::new(plan), RefCell::<states::Memo>::default());
        let mut twins = twins::Twins::new(&shared);
        let search = |tables: &[Table], keys: &[_]| batch::search(&shared, tables, keys, &memo);
        while let Some(tables) = next() {
            let keys = batching::partitions(&shared, &tables);
            if shared.abandoned.load(Relaxed) || control.is_stopped() {
                findings.unfinished.extend(keys.into_iter().flatten());
                findings.interrupt(Interruption::Halted);
            } else {
                findings.absorb(match &mut twins {
                    Some(twins) => twins.search(&tables, &keys, search),
                    None => search(&tables, &keys),
                });
                memo.borrow_mut().trim();
            }
            control.done.fetch_add(1, Relaxed);
        }
        findings
    });
    parts.into_iter().for_each(|part| findings.absorb(part));
    findings.sort();
    findings
}
