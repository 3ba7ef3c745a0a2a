//! Searches some partitions in step, on one dataflow that is dropped when they are done.
//!
//! Each partition's search is a future, which waits wherever it needs its updates worked through.
//! One round polls them all, and then runs one epoch for them all.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use foldhash::HashMap;
use hindlog_compiler::plan::{Partitioning, SignalId};
use hindlog_compiler::schema::RelId;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

use super::cursor::Cursor;
use super::partition::{Batch, Outputs, Partition};
use super::states::Memo;
use super::timeline::{Given, Timelines};
use super::{
    Findings, Found, Interruption, Method, Patience, Shared, batching, revision, solving, states,
    symbolic,
};
use crate::dataflow::Session;
use crate::diagram::{Scope, Weight};

/// So many searches run at once on fused kernels: enough to share an epoch, and few enough to stay in the cache.
const AT_ONCE: usize = 48;
/// Fewer searches over states do, since each has a graph, and later ones gain from what it finds.
const GRAPHS_AT_ONCE: usize = 8;

/// Sorted runs take in so many events in a third of the time and memory that hash indexes need.
const BULK_EVENTS: u64 = 100_000;

/// The places of a batch's partitions.
pub(super) struct Places<'a> {
    shared: &'a Shared<'a>,
    by_key: HashMap<Value, usize>,
    /// Whether the batch is the one partition that has no key.
    is_whole: bool,
}

impl<'a> Places<'a> {
    pub fn new(shared: &'a Shared<'a>, keys: &[Option<Value>]) -> Self {
        let by_key = keys.iter().zip(0..).filter_map(|(key, place)| Some(((*key)?, place)));
        Places { shared, by_key: by_key.collect(), is_whole: keys == [None] }
    }

    #[inline]
    fn of(&self, rel: RelId, row: &[Value]) -> Option<usize> {
        match self.shared.plan.relations[rel].partition {
            Some(column) => self.by_key.get(&row[column]).copied(),
            None => self.is_whole.then_some(0),
        }
    }

    pub fn timelines<'t>(&self, tables: &'t [Table], edited: &'t [Rows]) -> Timelines<'t> {
        let (search, mut given, mut places) = (self.shared.search, Vec::new(), Vec::new());
        let is_kept = search.clock.is_some() || search.is_conditional || search.states.is_some();
        for (rel, table) in tables.iter().enumerate() {
            let is_event = search.timeline.contains(&rel);
            if !is_kept || !is_event && self.shared.slices[rel].is_empty() {
                continue;
            }
            given.reserve(table.len());
            let add = |row: &'t [Value]| {
                if let Some(place) = self.of(rel, row) {
                    given.push(Given { time: row[0], row, rel: rel as u32, is_event });
                    places.push(place as u32);
                }
            };
            match edited.get(rel).filter(|rows| !rows.is_empty()) {
                Some(rows) => rows.iter().for_each(add),
                None => table.iter().for_each(add),
            }
        }
        Timelines::new(given, &places, self.by_key.len().max(1))
    }
}

/// The nodes that a search over states gets for each fork of patience, before others are tried.
const NODES_PER_FORK: usize = 1_000;
/// The revisions that a symbolic search gets beyond those for its events, where there may be no end to them.
/// They are few, since each one of an endless chain costs more than the last.
const TRIAL_REVISIONS: u64 = 16;

/// What is tried on a partition, in turn. Diagrams suit most that have many alternatives, but there
/// are tangles that the first method gets through sooner, so neither gets all the time at once.
fn methods(shared: &Shared) -> Vec<Method> {
    let (patience, states) = (shared.policy.patience, shared.search.states);
    let [first, second, last] = match (states, patience) {
        (Some(states), Some(patience)) if !states.is_needed => {
            let nodes = NODES_PER_FORK * patience.forks as usize;
            [Some(nodes), Some(500_000), None].map(|nodes| Method::States(states, nodes))
        }
        (Some(states), _) => return vec![Method::States(states, None)],
        (None, _) => [patience, Some(Patience { forks: 50_000, work: 50_000_000 }), None]
            .map(Method::Listing),
    };
    let [trial, solving] = [true, false].map(|is_trial| Method::Solving { is_trial });
    let [brief, long] = [2_000_000, symbolic::MOST_STEPS].map(Method::Symbolic);
    let mut methods = match shared.policy.solves_first {
        true => vec![first, trial, brief, solving, second, long, last],
        false => vec![first, brief, trial, long, solving, second, last],
    };
    if shared.grounder.is_none() {
        methods = vec![first, brief, second, long, last];
    }
    methods.retain(|it| shared.policy.uses_diagrams || !matches!(it, Method::Symbolic(_)));
    methods
}

pub(super) fn search(
    shared: &Shared,
    tables: &[Table],
    keys: &[Option<Value>],
    memo: &RefCell<Memo>,
) -> Findings {
    let (plan, is_conditional) = (shared.plan, shared.search.is_conditional);
    let (mut findings, methods) = (Findings::new(plan), methods(shared));
    // A log without partitions has a conditional plan only because it was declined.
    if is_conditional && plan.partitioning == Partitioning::None {
        findings.declined.push(None);
    } else {
        findings = run(shared, tables, keys, methods[0], memo);
    }
    if !is_conditional && !findings.declined.is_empty() {
        shared.abandoned.store(true, Relaxed);
        findings.interrupt(Interruption::WantsConditions);
        return findings;
    }
    for key in std::mem::take(&mut findings.declined) {
        let tables = batching::only(shared, tables, &[key]);
        let mut entanglement = None;
        for &method in &methods[1..] {
            findings.solved.extend(key.filter(|_| matches!(method, Method::Solving { .. })));
            let mut found = run(shared, &tables, &[key], method, &RefCell::default());
            entanglement = found.entanglement.take().or(entanglement);
            if found.declined.is_empty() {
                found.runaways.iter_mut().for_each(|it| it.entanglement = entanglement.clone());
                found.entanglement = entanglement.filter(|_| found.interruption.is_some());
                findings.absorb(found);
                break;
            }
        }
    }
    findings
}

/// For each relation that repairs edit, its rows in the order of their words.
pub(super) fn editable_inputs(shared: &Shared, tables: &[Table]) -> Vec<Rows> {
    let mut inputs = vec![Rows::default(); tables.len()];
    for editable in &shared.plan.edits {
        let rows = &mut inputs[editable.rel];
        *rows = tables[editable.rel].to_rows(shared.plan.relations[editable.rel].arity());
        rows.sort_by_words();
        rows.dedup();
    }
    inputs
}

fn sizes(shared: &Shared, tables: &[Table]) -> HashMap<Option<Value>, usize> {
    let mut sizes = HashMap::default();
    for &rel in &shared.search.timeline {
        match shared.plan.relations[rel].partition {
            Some(at) => {
                tables[rel].iter().for_each(|row| *sizes.entry(Some(row[at])).or_default() += 1)
            }
            None => *sizes.entry(None).or_default() += tables[rel].len(),
        }
    }
    sizes
}

fn run(
    shared: &Shared,
    tables: &[Table],
    keys: &[Option<Value>],
    method: Method,
    memo: &RefCell<Memo>,
) -> Findings {
    let (plan, search) = (shared.plan, shared.search);
    let (inputs, fed) = (editable_inputs(shared, tables), batching::fed(shared));
    let events: u64 = fed.iter().map(|&rel| tables[rel].len() as u64).sum();
    let mut blueprint = shared.blueprint.clone();
    let mut session = match method {
        Method::Listing(patience) => {
            // Without a clock, few epochs follow the first, which then is most of the work.
            let are_few = !search.has_choices || patience.is_some() && !search.is_conditional;
            let is_bulk = events >= BULK_EVENTS && search.clock.is_none() && are_few;
            blueprint.environment.fusion &= !is_bulk;
            Session::new(&blueprint)
        }
        Method::States(..) | Method::Solving { .. } => Session::new(&blueprint),
        Method::Symbolic(steps) => {
            blueprint.environment = blueprint.environment.attempt(steps);
            Session::conditional(&blueprint, None)
        }
    };
    for rel in fed {
        if !session.reads(rel) {
            continue;
        }
        let feed = |row: &[Value]| session.update(rel, row, 1);
        if inputs[rel].is_empty() {
            tables[rel].iter().for_each(feed);
        } else {
            inputs[rel].iter().for_each(feed);
        }
    }
    let places = Places::new(shared, keys);
    let timelines = places.timelines(tables, &inputs);
    let counted = OnceCell::new();
    let batch = Batch {
        shared,
        session: RefCell::new(session),
        inputs: &inputs,
        sizes: &|key| counted.get_or_init(|| sizes(shared, tables)).get(&key).copied().unwrap_or(0),
        warnings: RefCell::default(),
    };
    let outputs: Vec<RefCell<Outputs>> = keys.iter().map(|_| RefCell::default()).collect();
    let findings = RefCell::new(Findings::new(plan));
    let cursor = |place: usize| {
        Cursor::new(Partition::new(&batch, keys[place], &outputs[place]), timelines.of(place))
    };
    // Only the last search for the cheapest is sure to end wherever there is a model.
    let is_trial = search.states.is_some() && !matches!(method, Method::States(_, None));
    let finish = |place: usize, found: Found, mut end: Result<(), Interruption>| {
        if is_trial && matches!(end, Err(Interruption::Limit(_))) {
            shared
                .revisions
                .fetch_sub(shared.revisions.load(Relaxed).min(found.revisions as usize), Relaxed);
            end = Err(Interruption::TooMany);
        }
        let mut findings = findings.borrow_mut();
        findings.next_deadlines.extend(keys[place].zip(outputs[place].take().next_deadline));
        findings.add(shared, keys[place], found, end);
    };
    if let Method::Symbolic(steps) = method {
        let control = &blueprint.environment.control;
        let _scope = Scope::new(Arc::clone(control));
        let mut cursor = cursor(0);
        if is_trial && steps < symbolic::MOST_STEPS {
            cursor.allowance.base = TRIAL_REVISIONS;
        }
        let symbolic::Outcome { found, end, entanglement } =
            symbolic::search(cursor, steps, control);
        finish(0, found, end);
        return Findings { warnings: batch.warnings.take(), entanglement, ..findings.into_inner() };
    }
    let start = |place: usize| {
        let (mut cursor, finish) = (cursor(place), &finish);
        Box::pin(async move {
            let (found, end) = match method {
                Method::States(states, nodes) => {
                    Box::pin(states::search(cursor, states, memo, nodes)).await
                }
                Method::Solving { is_trial } => {
                    let end = Box::pin(solving::search(&mut cursor, is_trial)).await;
                    (cursor.into_found(), end)
                }
                _ => {
                    let end = revision::search(&mut cursor, method).await;
                    (cursor.into_found(), end)
                }
            };
            finish(place, found, end);
        })
    };
    let at_once = match method {
        _ if !blueprint.environment.fusion => keys.len(),
        Method::States(..) => GRAPHS_AT_ONCE,
        _ => AT_ONCE,
    };
    let (mut waiting, mut searches) = ((0..keys.len()).map(start), Vec::new());
    let mut context = Context::from_waker(Waker::noop());
    loop {
        searches.extend(waiting.by_ref().take(at_once - searches.len()));
        searches.retain_mut(|search| search.as_mut().poll(&mut context) == Poll::Pending);
        if searches.is_empty() && waiting.len() == 0 {
            break;
        }
        // A halt is in the run's control, where each search finds it when it wakes.
        _ = batch.session.borrow_mut().settle(|output, row, diff| {
            let signal = SignalId(output);
            if let Some(place) = places.of(search.relation_of(signal), row) {
                outputs[place].borrow_mut().receive(shared, signal, row, Weight::new(diff));
            }
        });
    }
    drop((waiting, searches));
    Findings { warnings: batch.warnings.take(), ..findings.into_inner() }
}
