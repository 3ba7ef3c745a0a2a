//! Runs the lanes of some partitions in step, on one dataflow that is dropped when they are done.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, Plan};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::history::History;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::graph::{Edge, Graph};
use super::lane::{Found, Heard, Lane, Road};
use super::walker::Walker;
use super::{Interruption, Shared, revision};
use crate::dataflow::{Session, route};

/// About this many events make a batch, so that its dataflow stays in the processor's cache.
const EVENTS: usize = 8_000;
/// This many long lanes make a batch, so that an epoch's fixed cost is small beside its work.
const LONG_LANES: usize = 200;
/// Unless the user sets a limit, a batch may make this many revisions, and more for each event.
const REVISIONS: u64 = 100_000;
const REVISIONS_PER_EVENT: u64 = 4;

#[derive(Serialize, Deserialize)]
pub struct Findings {
    /// By relation, the facts of the partitions that have one model and no edit.
    #[serde(skip)]
    pub plain: Vec<Table>,
    /// The other partitions that have a model.
    pub factors: Vec<(Option<Value>, Graph)>,
    pub accepted: u64,
    pub rejected: Vec<(Option<Value>, Found)>,
    pub unfinished: Vec<Value>,
    /// Those of the partitions in which a constraint applied, if they are kept.
    pub histories: Vec<History>,
    /// Each partition's first deadline beyond the horizon, if the plan asks for them.
    pub alarms: Vec<(Value, Value)>,
    /// Whether some lane stopped because it had enough models.
    pub truncated: bool,
    pub interruption: Option<Interruption>,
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
            histories: Vec::new(),
            alarms: Vec::new(),
            truncated: false,
            interruption: None,
            warnings: BTreeMap::new(),
        }
    }

    pub fn warn(&mut self, rule: Span, reason: Value) {
        note_warning(&mut self.warnings, rule, reason);
    }

    /// Keeps the interruption that made the other lanes halt.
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
        self.histories.sort_unstable_by(|a, b| order(a.partition, b.partition));
    }

    pub(crate) fn absorb(&mut self, other: Findings) {
        self.plain.iter_mut().zip(other.plain).for_each(|(all, more)| all.extend(more));
        self.factors.extend(other.factors);
        self.accepted += other.accepted;
        self.rejected.extend(other.rejected);
        self.unfinished.extend(other.unfinished);
        self.histories.extend(other.histories);
        self.alarms.extend(other.alarms);
        self.truncated |= other.truncated;
        other.interruption.into_iter().for_each(|it| self.interrupt(it));
        other.warnings.into_iter().for_each(|(rule, reason)| self.warn(rule, reason));
    }

    fn add(
        &mut self,
        shared: &Shared,
        key: Option<Value>,
        mut found: Found,
        end: Result<(), Interruption>,
    ) {
        let is_edit = |rel| shared.plan.edits.iter().any(|it| it.added == rel || it.removed == rel);
        let edits = |edge: &Edge| edge.facts.iter().filter(|fact| is_edit(fact.tag)).count();
        found.graph.prune(|edge| if shared.policy.fewest_edits { edits(edge) } else { 0 });
        if found.attempts.first().is_some_and(|given| given.failure.is_some()) {
            self.histories
                .push(History { partition: key, attempts: std::mem::take(&mut found.attempts) });
        }
        match end {
            Ok(()) if found.graph.edges.is_empty() => return self.rejected.push((key, found)),
            Ok(()) => {}
            Err(Interruption::Enough) => self.truncated = true,
            Err(interruption) => {
                shared.abandoned.store(true, Relaxed);
                self.interrupt(interruption);
                // The models so far are models, but need not be those with the fewest edits.
                if found.graph.edges.is_empty() || shared.policy.fewest_edits || key.is_some() {
                    return self.unfinished.extend(key);
                }
            }
        }
        self.accepted += 1;
        if found.graph.is_ambiguous()
            || found.revisions > 0 && found.graph.edges.iter().any(|it| edits(it) > 0)
        {
            return self.factors.push((key, found.graph));
        }
        for fact in found.graph.edges.iter().flat_map(|edge| &edge.facts) {
            self.plain[fact.tag].push(&fact.row);
        }
    }
}

/// The relations whose rows the lanes need.
fn fed(shared: &Shared) -> BTreeSet<RelId> {
    let edited = shared.plan.edits.iter().map(|editable| editable.rel);
    shared
        .search
        .stage
        .inputs()
        .chain(shared.search.timeline.iter().copied())
        .chain(edited)
        .collect()
}

/// The number of batches, and the tables of each. They are copied out a wave at a time.
pub(super) fn share_out<'a>(
    shared: &'a Shared,
    tables: &'a [Table],
    statics: &'a [Table],
) -> (usize, impl Iterator<Item = Vec<Table>> + Send + 'a) {
    let events: usize = shared.search.timeline.iter().map(|&rel| tables[rel].len()).sum();
    // Every batch takes in the static relations that are not lookups, so make that worthwhile.
    let copied: usize = shared.search.stage.inputs().map(|rel| statics[rel].len()).sum();
    let count = events.div_ceil(EVENTS.max(copied)).min(1 << 12);
    // The longest work starts first.
    let long = long_lanes(shared, tables, count);
    let ahead = long.values().max().map_or(0, |last| last + 1 - count);
    let (total, fed) = (ahead + count, fed(shared));
    let size = total.div_ceil(shared.blueprint.environment.waves).max(1);
    let wave = move |first: usize| {
        let mut batches = vec![statics.to_vec(); size.min(total - first)];
        for &rel in fed.iter().filter(|&&rel| !tables[rel].is_empty()) {
            let relation = &shared.plan.relations[rel];
            let Some(column) = relation.partition else { continue };
            let expected = tables[rel].len() / count * 9 / 8;
            let mut parts: Vec<Rows> =
                batches.iter().map(|_| Rows::with_capacity(relation.arity(), expected)).collect();
            for row in tables[rel].iter() {
                let own = if long.is_empty() { None } else { long.get(&row[column]) };
                let batch = own
                    .map_or_else(|| ahead + route(&row[column..=column], count), |it| it - count);
                if let Some(part) = parts.get_mut(batch.wrapping_sub(first)) {
                    part.push(row);
                }
            }
            batches.iter_mut().zip(parts).for_each(|(batch, part)| batch[rel].add(part));
        }
        batches
    };
    (total, (0..total).step_by(size).flat_map(wave))
}

/// A batch takes as many epochs as its longest lane, so long lanes are put with their like. Gives
/// those that a sample finds, with their batches, which are numbered from `first`.
fn long_lanes(shared: &Shared, tables: &[Table], first: usize) -> HashMap<Value, usize> {
    let mut sampled = HashMap::<Value, usize>::default();
    for &rel in shared.search.timeline.iter().filter(|_| first > 1) {
        let Some(column) = shared.plan.relations[rel].partition else { continue };
        tables[rel]
            .iter()
            .step_by(31)
            .for_each(|row| *sampled.entry(row[column]).or_default() += 1);
    }
    let mut long: Vec<(Value, usize)> = sampled.into_iter().filter(|lane| lane.1 >= 4).collect();
    long.sort_unstable_by(|a, b| b.1.cmp(&a.1).then(a.0.total_cmp(b.0)));
    let together = long.len().div_ceil(shared.blueprint.environment.workers).clamp(1, LONG_LANES);
    long.into_iter().enumerate().map(|(rank, (key, _))| (key, first + rank / together)).collect()
}

pub(super) fn partitions(shared: &Shared, tables: &[Table]) -> Vec<Option<Value>> {
    let mut keys = foldhash::HashSet::default();
    for &rel in &shared.search.timeline {
        let column = shared.plan.relations[rel].partition;
        keys.extend(tables[rel].iter().map(|row| column.map(|at| row[at])));
    }
    let mut keys: Vec<_> = keys.into_iter().collect();
    // Lanes that run in the order of their keys hand the dataflow rows that are already sorted.
    keys.sort_unstable();
    keys
}

pub(super) fn run(shared: &Shared, tables: &[Table], keys: &[Option<Value>]) -> Findings {
    let (plan, search) = (shared.plan, shared.search);
    let places: HashMap<Option<Value>, usize> = keys.iter().copied().zip(0..).collect();
    let lane_of = |rel: RelId, row: &[Value]| match plan.relations[rel].partition {
        Some(column) => places.get(&Some(row[column])).copied(),
        None => keys.first().is_some_and(Option::is_none).then_some(0),
    };
    let (mut session, mut given) =
        (Session::new(&shared.blueprint), vec![Rows::default(); tables.len()]);
    let (mut timelines, mut events) = (vec![Vec::new(); keys.len()], 0);
    for rel in fed(shared) {
        let timed = (search.clock.is_some() || search.merges == Merges::Repairs)
            && search.timeline.contains(&rel);
        let mut feed = |row: &[Value]| {
            session.update(rel, row, 1);
            events += 1;
            if timed && let Some(lane) = lane_of(rel, row) {
                timelines[lane].push(row[0]);
            }
        };
        if plan.edits.iter().any(|editable| editable.rel == rel) {
            given[rel] = tables[rel].to_rows(plan.relations[rel].arity());
            given[rel].sort_by_words();
            given[rel].dedup();
            given[rel].iter().for_each(&mut feed);
        } else {
            tables[rel].iter().for_each(&mut feed);
        }
    }
    session.keep_open(|rel| tables[rel].is_empty() || !given[rel].is_empty());
    let allowance = Cell::new(REVISIONS + REVISIONS_PER_EVENT * events);
    let road = Road {
        shared,
        session: RefCell::new(session),
        given,
        allowance,
        warnings: RefCell::default(),
    };
    let heard: Vec<RefCell<Heard>> = keys.iter().map(|_| RefCell::default()).collect();

    let start = |((key, heard), timeline): ((&Option<Value>, _), _)| {
        let mut walker = Walker::new(Lane::new(&road, *key, heard), timeline);
        Box::pin(async move {
            let end = revision::search(&mut walker).await;
            (walker.lane.key, walker.found, end, heard.take().alarm)
        })
    };
    let mut lanes: Vec<_> = keys.iter().zip(&heard).zip(timelines).map(start).collect();
    let (mut findings, mut context) = (Findings::new(plan), Context::from_waker(Waker::noop()));
    loop {
        lanes.retain_mut(|lane| match lane.as_mut().poll(&mut context) {
            Poll::Pending => true,
            Poll::Ready((key, found, end, alarm)) => {
                findings.alarms.extend(key.zip(alarm));
                findings.add(shared, key, found, end);
                false
            }
        });
        if lanes.is_empty() {
            break;
        }
        // A halt is in the run's control, where each lane finds it when it wakes.
        _ = road.session.borrow_mut().settle(|signal, row, diff| {
            if let Some(lane) = lane_of(search.stage.outputs[signal].0, row) {
                heard[lane].borrow_mut().receive(shared, signal, row, diff);
            }
        });
    }
    findings.warnings = road.warnings.take();
    findings
}
