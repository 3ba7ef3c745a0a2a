//! An answer that is kept up to date as events come and go.
//!
//! It is kept in one of three ways, the first that the program allows:
//!
//! | program | an update costs |
//! |---|---|
//! | partitioned, and no output reads across partitions | a run of each partition that it touches |
//! | no partitions, and no search over states | what it changes, on one long-lived dataflow |
//! | any other, or one whose alternatives are too tangled for that | a run of the whole log |

mod answer;
mod deadlines;
pub(crate) mod engine;
mod incremental;
mod kind_counts;
mod log;
mod outputs;
mod rerun;

use std::collections::BTreeSet;
use std::sync::Arc;

use hindlog_compiler::analyse::kinds::Observed;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::function::Kind;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::{END, Program};
use hindlog_compiler::request::Rewrite;
use hindlog_compiler::schema::{Class, RelId, TimeKind};
use hindlog_data::control::Control;
use hindlog_data::inputs::{Inputs, time_kind};
use hindlog_data::outcome::{Count, Limit, Rejection, Runaway};
use hindlog_data::value::{Value, View};
use hindlog_engine::pipeline::{self, Settings};
use hindlog_engine::search::fact::Row;

use answer::Answer;
use deadlines::Deadlines;
use incremental::Incremental;
use log::{Layout, Log};
use rerun::PartitionColumns;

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
            (_, None) => {
                return Err(Diagnostic::error(
                    "retiring needs `#partition`, and outputs that each keep to one partition",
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
            (None, _) => Layout::Whole,
            (Some(_), None) => Layout::ByPartition,
            (Some(_), Some(_)) => Layout::ByPartitionAndAge,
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
        Ok(())
    }

    /// Moves time on: no event up to `time` comes or goes any more.
    pub fn advance(&mut self, time: Value) -> Result<(), String> {
        self.check_time(time)?;
        self.time = Some(time_kind(time));
        self.log.advance(time);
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
        self.log.final_time().filter(|_| self.has_model() && !self.source.may_branch())
    }

    /// Brings the answer up to date with the log so far, in which `end` does not hold.
    pub fn settle(&mut self) -> Result<Changes, Failure> {
        self.refresh(Ending::Open)?;
        let mut idle = self.retire.map(|span| self.log.idle(span)).unwrap_or_default();
        idle.retain(|key| !self.deadlines.is_pending(*key));
        if !idle.is_empty() && self.reads_end() {
            self.rerun(Some(idle.clone()), Ending::Closed)?;
        }
        idle.iter().for_each(|key| self.log.retire(*key));
        let changes = self.take_changes();
        idle.iter().for_each(|key| self.answer.retire(*key));
        Ok(changes)
    }

    /// Brings the answer up to date with the log as a whole.
    pub fn finish(&mut self) -> Result<Changes, Failure> {
        if self.reads_end() {
            self.log.touch_all();
            self.refresh(Ending::Closed)?;
        } else {
            // Closing the log changes nothing, and an open one can stay on its dataflow.
            self.refresh(Ending::Open)?;
        }
        // Only a variable that may be a misspelt value calls for a look at the rows.
        let partitions = self.program.singletons.is_empty().then_some(&[][..]);
        let inputs = self.inputs(partitions, Ending::Closed);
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
        self.answer.take_changes(count)
    }

    fn reads_end(&self) -> bool {
        self.program.rules.iter().any(|rule| rule.reads().iter().any(|read| read.0.rel == END))
    }

    /// A column's first value, or its first of another kind, can change the zero of a sum, and
    /// with it any row of the answer.
    fn refresh_zeros(&mut self) {
        let observed = self.log.observed();
        if observed == self.observed {
            return;
        }
        let mut program = Program::clone(&self.source);
        let zeros = Some(program.fix_zeros(self.time.unwrap_or(TimeKind::Int), Some(&observed)));
        self.observed = observed;
        if zeros != self.zeros {
            (self.program, self.zeros) = (Arc::new(program), zeros);
            self.log.touch_all();
        }
    }

    fn refresh(&mut self, ending: Ending) -> Result<(), Failure> {
        self.refresh_zeros();
        let pending = self.log.take_pending();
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
            self.incremental = None;
            return self.rerun(None, ending);
        }
        // The dataflow was planned with the tables as they were.
        let mut updates = pending.updates;
        let is_new = pending.everything || self.incremental.is_none();
        if is_new {
            self.answer.clear(None);
            self.incremental = Some(Incremental::start(
                &self.program,
                self.inputs(None, Ending::Open),
                &self.settings,
                &self.control,
            ));
            updates.clear();
        }
        let delta = self.incremental.as_mut().and_then(|it| it.apply(updates, self.log.horizon()));
        match (delta, self.control.cause()) {
            (Some(delta), _) => self.answer.amend(delta),
            (None, Some(cause)) => return Err(Failure::Limit(cause.limit(&self.program.sources))),
            // Diagrams are never freed, so one that has run for long may have just filled up.
            (None, None) => {
                (self.incremental, self.is_tangled) = (None, is_new);
                return self.rerun(None, ending);
            }
        }
        Ok(())
    }

    fn inputs(&self, partitions: Option<&[Value]>, ending: Ending) -> Inputs {
        let tables = self.log.tables(partitions);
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
