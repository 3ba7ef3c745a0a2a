//! Turns changes of recorded facts into changes of the outputs' rows.

use std::collections::BTreeMap;

use foldhash::HashMap;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::plan::{Output, Plan, Source};
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::control::Halted;
use hindlog_data::outcome::Rejection;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_engine::answer::edits;
use hindlog_engine::dataflow::{Blueprint, Environment, Session};
use hindlog_engine::pipeline;
use hindlog_engine::search::fact::Row;
use hindlog_engine::search::follow::Progress;
use hindlog_engine::search::note_warning;

use super::engine::Delta;
use super::{Entry, Section};

pub struct Outputs<'a> {
    plan: &'a Plan,
    reports: Option<Session>,
    /// Changes that are not passed on while the log has no model, as reports run only on models.
    held: HashMap<(RelId, Row), i64>,
    /// For each fact of an output in interval form, where it begins (1) and ends (-1).
    marks: HashMap<(RelId, Row), BTreeMap<Value, i64>>,
}

impl<'a> Outputs<'a> {
    pub fn new(plan: &'a Plan, tables: &[Table], environment: &Environment) -> Self {
        // A conditional search runs the reports itself.
        let is_plain = plan.search.as_ref().is_none_or(|search| !search.is_conditional);
        let stage = plan.reports.as_ref().filter(|_| is_plain).map(|reports| &reports.repeatedly);
        let reports = stage.map(|stage| {
            Session::new(&Blueprint::new(stage, &plan.relations, tables, environment))
        });
        let read = plan
            .outputs
            .iter()
            .flat_map(|it| it.source.relations())
            .chain(stage.iter().flat_map(|it| it.inputs()));
        let unchanging = read.filter(|&rel| {
            plan.relations[rel].class != Class::Event && plan.edits.iter().all(|it| it.rel != rel)
        });
        let held = unchanging
            .flat_map(|rel| tables[rel].iter().map(move |row| ((rel, Row::from_slice(row)), 1)))
            .collect();
        Outputs { plan, reports, held, marks: HashMap::default() }
    }

    pub fn apply(&mut self, progress: Progress, program: &Program) -> Result<Delta, Halted> {
        let Progress { records, count, failure, mut warnings } = progress;
        let count = count.unwrap_or_else(|| u8::from(failure.is_none()).into());
        records
            .into_iter()
            .for_each(|(fact, diff)| *self.held.entry((fact.tag, fact.row)).or_default() += diff);
        let mut changes =
            if failure.is_none() { std::mem::take(&mut self.held) } else { HashMap::default() };
        if let (Some(session), Some(reports), None) =
            (&mut self.reports, &self.plan.reports, &failure)
        {
            changes
                .iter()
                .filter(|it| *it.1 != 0)
                .for_each(|((rel, row), diff)| session.update(*rel, row, *diff));
            let outputs = &reports.repeatedly.outputs;
            session.settle(|output, row, diff| {
                *changes.entry((outputs[output].0, Row::from_slice(row))).or_default() += diff
            })?;
        }
        changes.retain(|_, diff| *diff != 0);
        for (rel, rule) in &self.plan.warnings {
            let reasons = changes
                .iter()
                .filter(|((of, _), diff)| of == rel && **diff > 0)
                .filter_map(|((_, row), _)| row.last());
            reasons.for_each(|reason| note_warning(&mut warnings, *rule, *reason));
        }
        let mut entries = Vec::new();
        for (place, output) in edits(self.plan).iter().chain(&self.plan.outputs).enumerate() {
            let section = match place.checked_div(self.plan.edits.len()) {
                Some(0) => Section::Added,
                Some(1) => Section::Removed,
                _ => Section::Fact,
            };
            entries.extend(self.entries(section, output, &changes));
        }
        let rejection = failure.map(|end| Rejection {
            help: None,
            clashes: Vec::new(),
            partition: None,
            time: end.breach().time,
            rule: program.sources.location(end.rule),
            facts: Vec::new(),
            tried: Vec::new(),
            revisions: 0,
        });
        Ok(Delta {
            entries,
            count,
            rejection,
            warnings: pipeline::fault_warnings(program, warnings),
        })
    }

    fn entries(
        &mut self,
        section: Section,
        output: &Output,
        changes: &HashMap<(RelId, Row), i64>,
    ) -> Vec<(Entry, Sign)> {
        let entry = |row: Row| Entry { section, rel: output.rel, row };
        let of = |rel: RelId| {
            changes
                .iter()
                .filter(move |((of, _), _)| *of == rel)
                .map(|((_, row), diff)| (row, *diff))
        };
        let marks = match output.source {
            Source::Rows(rel) => {
                let sign = |diff: i64| if diff > 0 { Sign::Add } else { Sign::Remove };
                return of(rel).map(|(row, diff)| (entry(row.clone()), sign(diff))).collect();
            }
            Source::Intervals(it) => {
                of(it.begins).chain(of(it.ends).map(|(row, diff)| (row, -diff)))
            }
        };
        let mut by_fact: HashMap<&[Value], Vec<(Value, i64)>> = HashMap::default();
        marks.for_each(|(row, diff)| by_fact.entry(&row[1..]).or_default().push((row[0], diff)));
        let mut entries = Vec::new();
        for (args, moved) in by_fact {
            let history = self.marks.entry((output.rel, Row::from_slice(args))).or_default();
            // Only the spans from the last that begins before the first change can differ.
            let first = moved.iter().map(|mark| mark.0).min().unwrap_or(Value::START_OF_TIME);
            let from =
                history.range(..first).rev().find(|mark| *mark.1 > 0).map_or(first, |mark| *mark.0);
            let before = spans(history, from);
            for (time, diff) in moved {
                *history.entry(time).or_default() += diff;
                if history[&time] == 0 {
                    history.remove(&time);
                }
            }
            let after = spans(history, from);
            for (these, others, sign) in
                [(&before, &after, Sign::Remove), (&after, &before, Sign::Add)]
            {
                let own = these.iter().filter(|span| others.binary_search(span).is_err());
                entries.extend(
                    own.map(|span| (entry(span.iter().chain(args).copied().collect()), sign)),
                );
            }
        }
        entries
    }
}

/// The marks alternate, since those of touching spans cancel.
fn spans(marks: &BTreeMap<Value, i64>, from: Value) -> Vec<[Value; 2]> {
    let times: Vec<Value> = marks.range(from..).map(|(time, _)| *time).collect();
    times.chunks(2).map(|ends| [ends[0], ends.get(1).copied().unwrap_or(Value::NULL)]).collect()
}
