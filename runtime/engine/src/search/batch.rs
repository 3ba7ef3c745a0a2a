//! Searches some partitions in step, on one dataflow that is dropped when they are done.
//!
//! Each partition's search is a future, which waits wherever it needs its updates worked through.
//! One round polls them all, and then runs one epoch for them all.

use std::cell::{Cell, RefCell};
use std::task::{Context, Poll, Waker};

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, SignalId};
use hindlog_compiler::schema::RelId;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

use super::cursor::Cursor;
use super::partition::{Batch, Outputs, Partition};
use super::timeline::{Given, Timelines};
use super::{Findings, Shared, batching, revision};
use crate::dataflow::Session;

/// Unless the user sets a limit, a batch may make this many revisions, and more for each event.
const REVISIONS: u64 = 100_000;
const REVISIONS_PER_EVENT: u64 = 4;

/// So many searches run at once on fused kernels: enough to share an epoch, and few enough to stay in the cache.
const AT_ONCE: usize = 48;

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
        let is_kept = search.clock.is_some() || search.merges == Merges::Repairs;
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

pub(super) fn run(shared: &Shared, tables: &[Table], keys: &[Option<Value>]) -> Findings {
    let (plan, search) = (shared.plan, shared.search);
    let mut inputs = vec![Rows::default(); tables.len()];
    for editable in &plan.edits {
        let rows = &mut inputs[editable.rel];
        *rows = tables[editable.rel].to_rows(plan.relations[editable.rel].arity());
        rows.sort_by_words();
        rows.dedup();
    }
    let fed = batching::fed(shared);
    let events: u64 = fed.iter().map(|&rel| tables[rel].len() as u64).sum();
    // Without a clock or choices, only repairs follow the first epoch, which then is most of the work.
    let is_bulk = events >= BULK_EVENTS && search.clock.is_none() && !search.has_choices;
    let mut blueprint = shared.blueprint.clone();
    blueprint.environment.fusion &= !is_bulk;
    let mut session = Session::new(&blueprint);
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
    let batch = Batch {
        shared,
        session: RefCell::new(session),
        inputs: &inputs,
        allowance: Cell::new(REVISIONS + REVISIONS_PER_EVENT * events),
        warnings: RefCell::default(),
    };
    let outputs: Vec<RefCell<Outputs>> = keys.iter().map(|_| RefCell::default()).collect();
    let findings = RefCell::new(Findings::new(plan));
    let start = |place: usize| {
        let (key, outputs, findings) = (keys[place], &outputs[place], &findings);
        let (batch, timeline) = (&batch, timelines.of(place));
        Box::pin(async move {
            let mut cursor = Cursor::new(Partition::new(batch, key, outputs), timeline);
            let end = revision::search(&mut cursor).await;
            let mut findings = findings.borrow_mut();
            findings.next_deadlines.extend(key.zip(outputs.take().next_deadline));
            findings.add(shared, key, cursor.found, end);
        })
    };
    let at_once = if blueprint.environment.fusion { AT_ONCE } else { keys.len() };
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
                outputs[place].borrow_mut().receive(shared, signal, row, diff);
            }
        });
    }
    drop((waiting, searches));
    Findings { warnings: batch.warnings.take(), ..findings.into_inner() }
}
