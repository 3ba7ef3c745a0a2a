//! An answer that is kept up to date as events come and go.
//!
//! It is kept in one of three ways, the first that the program allows:
//!
//! | program | an update costs |
//! |---|---|
//! | partitioned, and no output reads across partitions | a run of each partition that it touches |
//! | no partitions, and no search over states | what it changes, on one long-lived dataflow |
//! | any other, or one whose alternatives are too tangled for that | a run of the whole log |
//!
//! Under `retire`, idle partitions are closed, and a log without partitions has its [`past`] forgotten.

mod answer;
mod deadlines;
pub(crate) mod engine;
mod incremental;
mod kind_counts;
mod log;
mod outputs;
mod past;
mod rerun;

use std::collections::BTreeSet;
use std::sync::Arc;

use hindlog_compiler::analyse::kinds::Observed;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::function::Kind;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::request::Rewrite;
use hindlog_compiler::schema::{Class, RelId, TimeKind};
use hindlog_data::control::Control;
use hindlog_data::inputs::{Inputs, time_kind};
use hindlog_data::outcome::{Count, Limit, Rejection, Runaway};
use hindlog_data::value::{self, Survivors, Value, View};
use hindlog_engine::pipeline::{self, Settings};
use hindlog_engine::search::fact::Row;

use answer::Answer;
use deadlines::Deadlines;
use incremental::Incremental;
use log::{Layout, Log};
use past::Past;
use rerun::PartitionColumns;

/// So many changes are worth an answer, if that lets go of events: a run's fixed cost is then slight.
const BATCH: usize = 1 << 16;
/// Fewer new values than this are not worth a sweep.
const FEWEST_VALUES: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Section {
    Added,
    Removed,
    Fact,
}

/// A row of the answer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entry {
    pub section: Section,
    pub rel: RelId,
    pub row: Row,
}

/// How the answer differs from the last one given.
#[derive(Default)]
pub struct Changes {
    pub entries: Vec<(Entry, Sign)>,
    pub rejections: Vec<(Rejection, Sign)>,
    pub runaways: Vec<(Runaway, Sign)>,
    pub count: Option<Count>,
    /// Each is given once.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub enum Failure {
    Error(Diagnostic),
    Limit(Limit),
}

/// Whether more events may come. `end` holds only in a closed log.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Open,
    Closed,
}

pub struct Live {
    /// As it was compiled.
    source: Arc<Program>,
    /// The same, with the zeros of its sums fixed for the whole log so far.
    program: Arc<Program>,
    zeros: Option<Vec<Kind>>,
    /// The kinds in the log's columns when the zeros were fixed.
    observed: Observed,
    settings: Settings,
    control: Arc<Control>,
    time: Option<TimeKind>,
    /// The span of time after which an idle partition is closed.
    retire: Option<i64>,
    /// `None` unless a log without partitions is retired.
    past: Option<Past>,
    /// How many values the last sweep left, or its work in like terms if that was more.
    survivors: usize,
    log: Log,
    answer: Answer,
    deadlines: Deadlines,
    /// `None` if the whole log is one unit.
    partition_columns: Option<PartitionColumns>,
    incremental: Option<Incremental>,
    /// Whether a new long-lived dataflow has given up on this log.
    is_tangled: bool,
}

impl Live {
    /// `settings` ask for the certain or the possible facts. `retire` is an integer or a duration.
    pub fn new(
        program: Arc<Program>,
        mut inputs: Inputs,
        mut settings: Settings,
        control: Arc<Control>,
        retire: Option<Value>,
    ) -> Result<Live, Diagnostic> {
        if program.wellfounded.is_some() {
            return Err(Diagnostic::error("a well-founded program has no events to watch"));
        }
        let partition_columns = PartitionColumns::of(&program, &settings);
        settings.next_deadlines = partition_columns.is_some();
        inputs.set_horizon(&program, None);
        let has_events = (inputs.tables.iter().zip(&program.relations))
            .any(|(table, it)| it.class == Class::Event && !table.is_empty());
        let mut time = program.time_kind.or(has_events.then_some(inputs.time));
        let retire = match (retire.map(Value::view), &partition_columns) {
            (None, _) => None,
            (_, None) if program.partition.is_some() => {
                return Err(Diagnostic::error(
                    "retiring partitions needs outputs that each keep to one partition",
                ));
            }
            (Some(View::Int(span @ 0..)), _)
                if *time.get_or_insert(TimeKind::Int) == TimeKind::Int =>
            {
                Some(span)
            }
            (Some(View::Duration(span @ 0..)), _)
                if *time.get_or_insert(TimeKind::Datetime) == TimeKind::Datetime =>
            {
                Some(span)
            }
            _ => {
                return Err(Diagnostic::error(
                    "the span to retire after is a number for integer times, and a duration for datetimes",
                ));
            }
        };
        let layout = match (&partition_columns, retire) {
            (None, None) => Layout::Whole,
            (None, Some(span)) => Layout::Recent(span),
            (Some(_), None) => Layout::ByPartition,
            (Some(_), Some(_)) => Layout::ByPartitionAndAge,
        };
        let past = match (layout, time) {
            (Layout::Recent(_), Some(time)) => Some(Past::new(&program, &settings, time)?),
            _ => None,
        };
        let log = Log::new(&program, &inputs.tables, layout);
        let mut answer = Answer::default();
        if has_events {
            answer.warn(pipeline::advice(&program, &inputs, &log.observed()));
        }
        Ok(Live {
            source: Arc::clone(&program),
            program,
            zeros: None,
            observed: Observed::new(),
            settings,
            control,
            time,
            retire,
            past,
            survivors: 0,
            log,
            answer,
            deadlines: Deadlines::default(),
            partition_columns,
            incremental: None,
            is_tangled: false,
        })
    }

    /// The kind of time, once the program or an event has settled it.
    pub fn time(&self) -> Option<TimeKind> {
        self.time
    }

    /// Adds a row to an input, or withdraws it. An error says why nothing was done.
    pub fn update(&mut self, rel: RelId, row: &[Value], sign: Sign) -> Result<(), String> {
        let timed = self.program.is_timed(rel);
        if timed {
            self.check_time(row[0])?;
        }
        self.log.update(&self.program, rel, row, sign)?;
        self.time = self.time.or(timed.then(|| time_kind(row[0])));
        self.past.iter_mut().for_each(|past| past.changes += 1);
        Ok(())
    }

    /// Moves time on: no event up to `time` comes or goes any more.
    pub fn advance(&mut self, time: Value) -> Result<(), String> {
        self.check_time(time)?;
        self.time = Some(time_kind(time));
        self.log.advance(time);
        self.past.iter_mut().for_each(|past| past.changes += 1);
        Ok(())
    }

    fn check_time(&self, time: Value) -> Result<(), String> {
        if time.is_timestamp() && self.time.is_none_or(|kind| kind == time_kind(time)) {
            return Ok(());
        }
        Err(format!("`{time}` is not a time of the same kind as the others"))
    }

    /// The time up to which the timed rows of the last answer stand. There is none where a later
    /// event can rule out a choice, or call for a repair.
    pub fn final_time(&self) -> Option<Value> {
        let time = if self.past.is_some() { self.log.cut() } else { self.log.final_time() };
        time.filter(|_| self.has_model() && !self.source.may_branch())
    }

    /// Whether a row has come or gone since the last answer.
    pub fn has_news(&self) -> bool {
        self.log.pending().count > 0
    }

    /// Whether so much has come that it should be settled, and retired, although more is waiting.
    pub fn is_full(&self) -> bool {
        let waiting = self.log.pending().count;
        match &self.past {
            Some(past) => waiting >= past.held.max(BATCH),
            None => self.retire.is_some() && waiting >= 4 * BATCH,
        }
    }

    /// All the values that this holds, if enough others have gone to make a sweep worthwhile. It is
    /// for just after an answer, and leaves no thread running.
    pub fn survivors(&mut self) -> Option<Survivors> {
        self.retire?;
        // A sweep looks at every row, and a dataflow that it stops must take them all in again.
        if value::interned() < 2 * self.survivors + FEWEST_VALUES {
            return None;
        }
        self.stop_engine();
        let mut survivors = Survivors::default();
        self.log.keep_values(&mut survivors);
        self.answer.keep_values(&mut survivors);
        self.deadlines.keep_values(&mut survivors);
        self.past.iter().for_each(|past| past.keep_values(&mut survivors));
        self.survivors = survivors.count().max(survivors.visited() / 8);
        Some(survivors)
    }

    /// Brings the answer up to date with the log so far, in which `end` does not hold.
    pub fn settle(&mut self) -> Result<Changes, Failure> {
        self.catch_up()?;
        let mut idle = self.retire.map(|span| self.log.idle(span)).unwrap_or_default();
        idle.retain(|key| !self.deadlines.is_pending(*key));
        if !idle.is_empty() && self.program.reads_end() {
            self.rerun(Some(idle.clone()), Ending::Closed)?;
        }
        idle.iter().for_each(|key| self.log.retire(*key));
        let changes = self.take_changes();
        idle.iter().for_each(|key| self.answer.retire(*key));
        Ok(changes)
    }

    /// Brings the answer up to date with the log as a whole.
    pub fn finish(&mut self) -> Result<Changes, Failure> {
        if self.program.reads_end() {
            self.log.touch_all();
            self.refresh(Ending::Closed)?;
        } else {
            // Closing the log changes nothing, and an open one can stay on its dataflow.
            self.catch_up()?;
        }
        // Only a variable that may be a misspelt value calls for a look at the rows.
        let partitions = self.program.singletons.is_empty().then_some(&[][..]);
        let inputs = self.inputs(&self.running(), partitions, Ending::Closed);
        self.answer.warn(pipeline::advice(&self.program, &inputs, &self.log.observed()));
        Ok(self.take_changes())
    }

    fn has_model(&self) -> bool {
        let has_partitions = self.partition_columns.is_some() && !self.log.is_empty();
        self.answer.shared_part_has_model()
            && (!has_partitions || self.answer.some_partition_has_model())
    }

    /// That of each model in the last answer, if there is one and only the cheapest are asked for.
    pub fn cost(&self) -> Option<Cost> {
        (self.settings.cheapest && self.has_model()).then_some(self.answer.cost)
    }

    fn take_changes(&mut self) -> Changes {
        let count = if self.has_model() { self.answer.product() } else { Count::ZERO };
        let is_final = |entry: &Entry| self.past.as_ref().is_some_and(|past| past.is_final(entry));
        let changes = self.answer.take_changes(count, is_final);
        self.note_final();
        changes
    }

    /// The program for the events that are held.
    fn running(&self) -> Arc<Program> {
        let resumed = self.past.as_ref().and_then(|past| past.program.as_ref());
        Arc::clone(resumed.unwrap_or(&self.program))
    }

    fn stop_engine(&mut self) {
        if let Some(engine) = self.incremental.take() {
            engine.stop();
        }
    }

    /// A column's first value, or its first of another kind, can change the zero of a sum, and
    /// with it any row of the answer.
    fn refresh_zeros(&mut self) -> Result<(), Failure> {
        let observed = self.log.observed();
        if observed == self.observed {
            return Ok(());
        }
        let mut program = Program::clone(&self.source);
        let zeros = Some(program.fix_zeros(self.time.unwrap_or(TimeKind::Int), Some(&observed)));
        self.observed = observed;
        if zeros != self.zeros {
            (self.program, self.zeros) = (Arc::new(program), zeros);
            self.log.touch_all();
            self.resume()?;
        }
        Ok(())
    }

    fn refresh(&mut self, ending: Ending) -> Result<(), Failure> {
        self.refresh_zeros()?;
        let pending = self.log.take_pending();
        if let Some(cut) =
            self.log.cut().filter(|_| self.past.as_ref().is_some_and(|it| it.has_failed))
        {
            self.stop_engine();
            self.log.forget(&self.program, cut);
            return Ok(());
        }
        if !pending.everything && pending.updates.is_empty() && !pending.horizon_moved {
            return Ok(());
        }
        if self.partition_columns.is_some() {
            let before = std::mem::replace(&mut self.deadlines.horizon, self.log.horizon());
            let mut keys = pending.partitions(&self.program);
            keys.extend(self.deadlines.due());
            let only_these = !pending.everything && before <= self.deadlines.horizon;
            if only_these && keys.is_empty() {
                return Ok(());
            }
            return self.rerun(only_these.then(|| keys.into_iter().collect()), ending);
        }
        let lists = self.program.may_branch() && self.settings.without.contains(&Rewrite::Merging);
        // Only a whole run has the search over states.
        let needs_states = self.settings.cheapest || self.program.needs_states();
        let lives = self.program.partition.is_none() && !lists && !needs_states && !self.is_tangled;
        if !(lives && ending == Ending::Open && self.time.is_some()) || self.log.has_extreme_times()
        {
            self.stop_engine();
            return self.rerun(None, ending);
        }
        // The dataflow was planned with the tables as they were.
        let mut updates = pending.updates;
        let is_new = pending.everything || self.incremental.is_none();
        if is_new {
            self.stop_engine();
            self.answer.clear(None);
            let program = self.running();
            let inputs = self.inputs(&program, None, Ending::Open);
            self.incremental =
                Some(Incremental::start(&program, inputs, &self.settings, &self.control));
            updates.clear();
        }
        let delta = self.incremental.as_mut().and_then(|it| it.apply(updates, self.log.horizon()));
        match (delta, self.control.cause()) {
            (Some(delta), _) => self.answer.amend(delta),
            (None, Some(cause)) => return Err(Failure::Limit(cause.limit(&self.program.sources))),
            // Diagrams are never freed, so one that has run for long may have just filled up.
            (None, None) => {
                self.stop_engine();
                self.is_tangled = is_new;
                return self.rerun(None, ending);
            }
        }
        Ok(())
    }

    fn inputs(&self, program: &Program, partitions: Option<&[Value]>, ending: Ending) -> Inputs {
        let mut tables = self.log.tables(partitions);
        self.past.iter().for_each(|past| past.add_seeds(&mut tables, program));
        let mut inputs = Inputs {
            tables,
            time: self.time.unwrap_or(TimeKind::Int),
            open_ended: ending == Ending::Open,
            warnings: Vec::new(),
        };
        let wanted = partitions.map(BTreeSet::from_iter);
        inputs.add_starts(&self.program, |_, key| {
            !self.log.is_retired(key) && wanted.as_ref().is_none_or(|keys| keys.contains(&key))
        });
        inputs.set_horizon(&self.program, self.log.horizon());
        inputs
    }
}
