//! What stands in for the forgotten part of a log without partitions.
//!
//! Now and then the log is *cut*: one run of the [resumed](Resumed) program gives the answer, and the
//! rows that later rules can read. The events up to the cut then go. A cut costs as much as all that
//! is held, so it waits until as much has changed, and the long-lived dataflow serves in between.

use std::collections::BTreeMap;
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Head;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::rewrite::resume::{Carried, Cuts, Dating, Resumed};
use hindlog_compiler::schema::{RelId, TimeKind};
use hindlog_data::outcome::Content;
use hindlog_data::rows::Table;
use hindlog_data::value::{Survivors, Value, View};
use hindlog_engine::pipeline::{Run, Settings};

use super::{Ending, Entry, Failure, Live};

/// A cut takes some milliseconds however little is held, so a running dataflow gets this many changes.
const FEWEST_CHANGES: usize = 64;
/// So many keys of one atom are likely to be new all the time, and draw a warning.
const MANY_KEYS: usize = 100_000;

pub struct Past {
    /// The time up to which the events are forgotten.
    cut: Option<Value>,
    /// The program that goes on from there, once there is a cut.
    pub program: Option<Arc<Program>>,
    seeds: Vec<(RelId, Table)>,
    datings: BTreeMap<RelId, Dating>,
    /// The time up to which the last answer with a model was final.
    given: Option<Value>,
    /// Whether the log has failed at a time that is final, so that nothing can change any more.
    pub has_failed: bool,
    /// The rows that the last cut left, and the changes since.
    pub held: usize,
    pub changes: usize,
}

fn ticks(time: Value) -> i64 {
    if let View::Datetime(micros) = time.view() { micros } else { time.word() }
}

impl Past {
    /// The error names a rule that may need all of the past.
    pub fn new(program: &Program, settings: &Settings, time: TimeKind) -> Result<Past, Diagnostic> {
        let mut costs = program.rules.iter().filter(|it| matches!(it.head, Head::Cost { .. }));
        if let Some(rule) = costs.next().filter(|_| settings.cheapest) {
            let error =
                Diagnostic::error("a cost adds up all of the past, so the log cannot be retired");
            return Err(error.at(rule.head_span, "here").help("leave out `--cheapest`"));
        }
        let resumed = program.resumed(settings.form, Cuts { time, last: None, next: 0 });
        let Resumed { datings, .. } = resumed.map_err(|error| *error)?;
        Ok(Past {
            cut: None,
            program: None,
            seeds: Vec::new(),
            datings,
            given: None,
            has_failed: false,
            held: 0,
            changes: 0,
        })
    }

    /// Whether the row has been given as final, or is a stand-in for such a one.
    pub fn is_final(&self, entry: &Entry) -> bool {
        let (Some(given), Some(dating)) = (self.given, self.datings.get(&entry.rel)) else {
            return false;
        };
        let time = entry.row[dating.column];
        time.is_timestamp() && time.shifted(dating.lag) <= given
    }

    /// Adds the seeds to the tables of the events that are left.
    pub fn add_seeds(&self, tables: &mut Vec<Table>, program: &Program) {
        tables.resize(program.relations.len(), Table::default());
        self.seeds.iter().for_each(|(rel, rows)| tables[*rel].extend(rows.clone()));
    }

    pub fn keep_values(&self, survivors: &mut Survivors) {
        let blocks = self.seeds.iter().flat_map(|(_, table)| table.blocks());
        blocks.for_each(|block| survivors.keep(block.values()));
    }
}

fn seeds(run: &Run, program: &Program, carried: &[Carried]) -> Vec<(RelId, Table)> {
    let (Content::Certain(model) | Content::Possible(model)) = &run.outcome.content else {
        return Vec::new();
    };
    let seed = |it: &Carried| {
        let name = &program.relations[it.kept].name;
        let listings = model.relations.iter().filter(|listing| listing.name == *name);
        (it.seed, listings.flat_map(|listing| listing.rows.iter()).collect())
    };
    carried.iter().map(seed).collect()
}

fn growth_warning(carried: &Carried, rows: &Table) -> Option<Diagnostic> {
    let place = carried.by_key.filter(|_| rows.len() >= MANY_KEYS)?;
    let warning = Diagnostic::warning(format!(
        "{} facts are kept for this, and more with each new key",
        rows.len()
    ));
    let warning = warning.at(place, "a later event may ask about any key, so none is forgotten");
    Some(warning.help("bound how far it looks back, or say when a key is closed"))
}

impl Live {
    /// Brings the answer up to date with a log that may go on, by a cut if one is due.
    pub(super) fn catch_up(&mut self) -> Result<(), Failure> {
        match self.due_cut() {
            Some(cut) => self.cut(cut),
            None => self.refresh(Ending::Open),
        }
    }

    /// The time of the next cut, if one is due.
    fn due_cut(&self) -> Option<Value> {
        let past = self.past.as_ref().filter(|it| !it.has_failed)?;
        // A new dataflow would take longer over what is held than a cut does.
        let is_running = self.incremental.is_some() && past.cut.is_some();
        let enough = if is_running { past.held.max(FEWEST_CHANGES) } else { past.held / 4 };
        self.log.cut().filter(|_| past.changes >= enough)
    }

    /// Notes what the answer that is now up to date makes final.
    pub(super) fn note_final(&mut self) {
        let (cut, given) = (self.log.cut(), self.final_time());
        let Some(past) = &mut self.past else { return };
        past.given = past.given.max(given);
        past.has_failed = cut.is_some() && self.answer.failure().is_some_and(|it| it.time <= cut);
    }

    fn resumed(&self, last: Option<Value>, next: Value) -> Result<Resumed, Failure> {
        let time = self.time.unwrap_or(TimeKind::Int);
        let cuts = Cuts { time, last: last.map(ticks), next: ticks(next) };
        self.program.resumed(self.settings.form, cuts).map_err(|error| Failure::Error(*error))
    }

    /// Makes the program that goes on from the last cut anew.
    pub(super) fn resume(&mut self) -> Result<(), Failure> {
        let Some(cut) = self.past.as_ref().and_then(|it| it.cut) else { return Ok(()) };
        let program = Arc::new(self.resumed(Some(cut), cut)?.program);
        self.past.iter_mut().for_each(|past| past.program = Some(Arc::clone(&program)));
        Ok(())
    }

    /// Brings the answer up to date, and forgets the events up to `cut` if there is a model.
    fn cut(&mut self, cut: Value) -> Result<(), Failure> {
        self.stop_engine();
        self.refresh_zeros()?;
        self.log.take_pending();
        let last = self.past.as_ref().and_then(|it| it.cut);
        let Resumed { mut program, carried, .. } = self.resumed(last, cut)?;
        program.outputs.extend(carried.iter().map(|it| it.kept));
        let run = self.run(&program, None, Ending::Open)?;
        let (seeds, entries) = (seeds(&run, &program, &carried), self.entries(&run));
        self.replace_whole(run, entries);
        self.answer
            .warn(carried.iter().zip(&seeds).filter_map(|(it, seed)| growth_warning(it, &seed.1)));
        let has_model = self.has_model();
        let Some(past) = &mut self.past else { return Ok(()) };
        if has_model {
            (past.cut, past.seeds) = (Some(cut), seeds);
            self.log.forget(&self.program, cut);
        }
        past.held = self.log.shared_rows() + past.seeds.iter().map(|it| it.1.len()).sum::<usize>();
        past.changes = 0;
        self.resume()
    }
}
