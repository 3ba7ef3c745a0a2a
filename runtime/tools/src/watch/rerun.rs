//! Brings some partitions, or the whole log, up to date by running them again.

use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::plan::Source;
use hindlog_compiler::schema::{Class, RelId, TimeKind};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Content, Model};
use hindlog_data::value::Value;
use hindlog_engine::pipeline::{Pipeline, Run, Settings};
use hindlog_engine::search::fact::Row;
use num_traits::Zero;

use super::answer::Part;
use super::{Ending, Entry, Failure, Live, Section};

/// For each output that has one, the column of its rows that names their partition.
pub struct PartitionColumns(HashMap<RelId, usize>);

impl PartitionColumns {
    /// `None` without partitions, or if an output reads across them.
    pub fn of(program: &Program, settings: &Settings) -> Option<PartitionColumns> {
        program.partition.as_ref()?;
        let time = program.time_kind.unwrap_or(TimeKind::Int);
        let tables = vec![Default::default(); program.relations.len()];
        let no_input = Inputs { tables, time, open_ended: true, warnings: Vec::new() };
        let plan = Pipeline::new(program, &no_input, settings, &Arc::default()).live().plan();
        let mut columns = HashMap::default();
        for output in &plan.outputs {
            let relation = &plan.relations[output.rel];
            let column = if relation.class == Class::Report {
                let reports = plan.reports.as_ref()?;
                Some(
                    reports.scopes
                        [reports.once.outputs.iter().position(|it| it.0 == output.rel)?]
                    .partition?,
                )
            } else {
                relation
                    .partition
                    .map(|at| at + usize::from(matches!(output.source, Source::Intervals(_))))
            };
            columns.extend(column.map(|column| (output.rel, column)));
        }
        Some(PartitionColumns(columns))
    }
}

impl Live {
    pub(super) fn run(
        &mut self,
        program: &Program,
        partitions: Option<&[Value]>,
        ending: Ending,
    ) -> Result<Run, Failure> {
        let inputs = self.inputs(program, partitions, ending);
        let control = Arc::new(self.control.aside());
        let mut run = Pipeline::new(program, &inputs, &self.settings, &control)
            .run()
            .map_err(Failure::Error)?;
        self.answer.warn(std::mem::take(&mut run.faults));
        run.outcome.limit.take().map_or(Ok(run), |limit| Err(Failure::Limit(limit)))
    }

    pub(super) fn entries(&self, run: &Run) -> Vec<Entry> {
        let (Content::Certain(model) | Content::Possible(model)) = &run.outcome.content else {
            return Vec::new();
        };
        let Model { added, removed, relations, .. } = model;
        let mut entries = Vec::new();
        for (section, listings) in
            [(Section::Added, added), (Section::Removed, removed), (Section::Fact, relations)]
        {
            for (rel, listing) in
                listings.iter().filter_map(|it| Some((self.program.find(&it.name)?, it)))
            {
                entries.extend(listing.rows.iter().map(|row| Entry {
                    section,
                    rel,
                    row: Row::from_slice(row),
                }));
            }
        }
        entries
    }

    /// `None` is for all partitions, and what they share.
    pub(super) fn rerun(
        &mut self,
        partitions: Option<Vec<Value>>,
        ending: Ending,
    ) -> Result<(), Failure> {
        let program = self.running();
        let run = self.run(&program, partitions.as_deref(), ending)?;
        self.deadlines.replace(partitions.as_deref(), &run.next_deadlines);
        let mut entries = self.entries(&run);
        if self.partition_columns.is_none() {
            self.replace_whole(run, entries);
            return Ok(());
        }
        let failure = run.outcome.rejected.iter().find(|it| it.partition.is_none()).cloned();
        // If these partitions are all rejected, the rows that do not need them may hold all the same.
        let mut shared_cost =
            run.outcome.cost.map(|all| all - run.counts.iter().map(|it| it.2).sum());
        if run.outcome.count.is_zero() && failure.is_none() {
            let bare = self.run(&program, Some(&[]), ending)?;
            shared_cost = bare.outcome.cost;
            entries = self.entries(&bare);
        }
        let mut parts: HashMap<Option<Value>, Part> = HashMap::default();
        let keys = partitions
            .clone()
            .unwrap_or_else(|| self.log.keys().chain(self.answer.keys()).collect());
        for key in keys {
            parts.entry(Some(key)).or_default().count =
                u8::from(self.log.has(key) && failure.is_none()).into();
        }
        if partitions.is_none() {
            parts.insert(
                None,
                Part {
                    count: u8::from(failure.is_none()).into(),
                    cost: shared_cost.unwrap_or_default(),
                    rejection: failure,
                    ..Part::default()
                },
            );
        }
        for (key, count, cost) in run.counts {
            parts.insert(Some(key), Part { count, cost, ..Part::default() });
        }
        for runaway in run.outcome.runaways {
            parts.insert(
                Some(runaway.partition),
                Part { runaway: Some(runaway), ..Part::default() },
            );
        }
        for rejection in run.outcome.rejected.into_iter().filter(|it| it.partition.is_some()) {
            parts.insert(
                rejection.partition,
                Part { rejection: Some(rejection), ..Part::default() },
            );
        }
        for entry in entries {
            let column = match entry.section {
                Section::Fact => self
                    .partition_columns
                    .as_ref()
                    .and_then(|partition_columns| partition_columns.0.get(&entry.rel))
                    .copied(),
                _ => self.program.relations[entry.rel].partition,
            };
            let key = column.map(|at| entry.row[at]);
            // A report can have rows for a partition that this run was not given.
            if parts.contains_key(&key)
                || partitions.is_none() && !key.is_some_and(|it| self.log.is_retired(it))
            {
                parts.entry(key).or_default().entries.insert(entry);
            }
        }
        for (key, part) in parts {
            self.answer.replace(key, part);
        }
        Ok(())
    }

    pub(super) fn replace_whole(&mut self, run: Run, entries: Vec<Entry>) {
        let mut parts: HashMap<Option<Value>, Part> =
            self.answer.keys().map(|key| (Some(key), Part::default())).collect();
        parts.insert(
            None,
            Part {
                entries: entries.into_iter().collect(),
                count: run.outcome.count,
                cost: run.outcome.cost.unwrap_or_default(),
                ..Part::default()
            },
        );
        for runaway in run.outcome.runaways {
            parts.entry(Some(runaway.partition)).or_default().runaway = Some(runaway.clone());
        }
        for rejection in run.outcome.rejected {
            parts.entry(rejection.partition).or_default().rejection = Some(rejection.clone());
        }
        for (key, part) in parts {
            self.answer.replace(key, part);
        }
    }
}
