//! Computes one model again, with every relation that a fact depends on.
//!
//! A search finds the model's edits and choices. With those given, the rest is a plain run, of the
//! fact's own partition alone.

use std::sync::Arc;

use foldhash::HashSet;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::request::Form;
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::control::Control;
use hindlog_data::history::{Atom, History};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{self, Content, Listing, Rejection, Show};
use hindlog_data::value::Value;
use hindlog_engine::pipeline::{Pipeline, Settings};
use hindlog_engine::store::{Finished, Solver};
use hindlog_files::write::describe_rejection;

use super::Failure;

pub struct Model<'a> {
    pub program: &'a Program,
    pub control: &'a Arc<Control>,
    pub solver: Solver,
    pub added: HashSet<Atom>,
    pub removed: HashSet<Atom>,
    /// How the model was searched for, if it was.
    search: Option<Search>,
    pub histories: Vec<History>,
    /// One for each rule in which an operation had no value.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
struct Listed {
    model: outcome::Model,
    rejected: Vec<Rejection>,
    histories: Vec<History>,
    faults: Vec<Diagnostic>,
}

fn keep_partitions(program: &Program, inputs: &Inputs, keep: impl Fn(Value) -> bool) -> Inputs {
    let mut inputs = inputs.clone();
    for (table, relation) in inputs.tables.iter_mut().zip(&program.relations) {
        relation.partition.into_iter().for_each(|at| *table = table.filtered(|row| keep(row[at])));
    }
    inputs
}

fn atoms<'a>(program: &'a Program, listings: &'a [Listing]) -> impl Iterator<Item = Atom> {
    let known = listings.iter().filter_map(|listing| Some((program.find(&listing.name)?, listing)));
    known.flat_map(|(rel, listing)| {
        listing.rows.iter().map(move |row| Atom { rel, row: row.to_vec() })
    })
}

/// A run that lists the model with this `number`.
struct Search {
    program: Program,
    inputs: Inputs,
    settings: Settings,
    number: u64,
}

impl Model<'_> {
    pub fn facts(&self) -> &Finished {
        &self.solver.model
    }

    /// Searches again, so that the failures at `times` have the facts that caused them. There can be
    /// far more ways to fail than failures, so the first search has none.
    pub fn find_witnesses(&mut self, times: impl Iterator<Item = Value>) -> Result<(), Failure> {
        let Some(mut search) = self.search.take() else { return Ok(()) };
        let table = search.program.add_table_of_times();
        search.inputs.tables.resize(table + 1, Default::default());
        times.for_each(|time| search.inputs.tables[table].push(&[time]));
        self.histories = nth_model(&search, Some(table), self.control)?.histories;
        Ok(())
    }
}

fn nth_model(
    search: &Search,
    explained: Option<RelId>,
    control: &Arc<Control>,
) -> Result<Listed, Failure> {
    let Search { program, inputs, settings, number } = search;
    let (number, settings) =
        (*number, Settings { show: Show::Models, models: Some(*number), ..settings.clone() });
    let pipeline = Pipeline::new(program, inputs, &settings, control).explaining(explained);
    let run = pipeline.run().map_err(Failure::Error)?;
    let limit = run.outcome.shortfall();
    let outcome::Outcome { count, rejected, content, .. } = run.outcome;
    let model = match (limit, content) {
        (Some(limit), _) => return Err(Failure::Limit(limit)),
        (_, Content::Models { mut models, .. }) => models.nth(number as usize - 1),
        _ => None,
    };
    match (model, rejected.first()) {
        (Some(model), _) => {
            let model = model.map_err(Failure::Limit)?;
            Ok(Listed { model, rejected, histories: run.histories, faults: run.faults })
        }
        (None, Some(rejection)) if count == outcome::Count::ZERO => {
            Err(Failure::NoModel(describe_rejection(rejection)))
        }
        (None, _) => Err(Failure::Error(Diagnostic::error(format!(
            "there is no model {number}: the last is {count}"
        )))),
    }
}

pub fn model<'a>(
    program: &'a Program,
    inputs: &Inputs,
    settings: &Settings,
    control: &'a Arc<Control>,
    fact: &Atom,
    number: u64,
) -> Result<Model<'a>, Failure> {
    let relation = &program.relations[fact.rel];
    let concerns = |key: Value| {
        relation.class == Class::Report
            || relation.partition.is_some_and(|at| [key, Value::NOTHING].contains(&fact.row[at]))
    };
    let own = keep_partitions(program, inputs, concerns);
    let chosen = program.chosen_relations();
    let constrained =
        !chosen.is_empty() || program.rules.iter().any(|rule| rule.head.is_constraint());
    let search = (constrained || number > 1).then(|| {
        let mut searched = program.clone();
        searched.outputs.extend(chosen.iter().filter(|rel| !program.outputs.contains(rel)));
        Search {
            program: searched,
            // The first model is the first of each partition. Any other depends on all of them.
            inputs: if number == 1 { own.clone() } else { inputs.clone() },
            settings: Settings { form: Form::Natural, trace: true, ..settings.clone() },
            number,
        }
    });
    let listed = search.as_ref().map(|search| nth_model(search, None, control)).transpose()?;
    let Listed { model: found, rejected, histories, faults: mut warnings } =
        listed.unwrap_or_default();
    let left_out: HashSet<Value> =
        rejected.iter().filter_map(|rejection| rejection.partition).collect();
    if let Some(own) = rejected.iter().find(|it| {
        it.partition.is_some() && it.partition == relation.partition.map(|at| fact.row[at])
    }) {
        return Err(Failure::NoModel(describe_rejection(own)));
    }

    let (added, removed): (HashSet<Atom>, HashSet<Atom>) =
        (atoms(program, &found.added).collect(), atoms(program, &found.removed).collect());
    let (mut replay, mut edited) = (program.replay(fact.rel), own);
    replay.has_instants =
        added.iter().any(|it| it.row.first().is_some_and(|time| time.as_instant().is_some()));
    edited.tables.resize(replay.relations.len(), Default::default());
    for rel in removed.iter().map(|atom| atom.rel).collect::<HashSet<_>>() {
        edited.tables[rel] =
            edited.tables[rel].filtered(|row| !removed.contains(&Atom { rel, row: row.to_vec() }));
    }
    added.iter().for_each(|atom| edited.tables[atom.rel].push(&atom.row));
    for (place, rel) in chosen.iter().enumerate() {
        let listing =
            found.relations.iter().filter(|listing| listing.name == program.relations[*rel].name);
        listing
            .flat_map(|it| it.rows.iter())
            .for_each(|row| edited.tables[program.relations.len() + place].push(row));
    }
    let edited = keep_partitions(&replay, &edited, |key| concerns(key) && !left_out.contains(&key));
    // Spans are looked up by the order of words, which instants do not keep to.
    let form = if replay.has_instants { Form::Points } else { Form::Intervals };
    let settings = Settings { form, fewest_edits: false, cheapest: false, ..settings.clone() };
    let derivation = Search { program: replay, inputs: edited, settings, number: 1 };
    let Listed { model: derived, faults, .. } = nth_model(&derivation, None, control)?;
    for fault in faults {
        let place = |it: &Diagnostic| it.labels.first().map(|label| label.0);
        if warnings.iter().all(|known| place(known) != place(&fault)) {
            warnings.push(fault);
        }
    }
    let Search { program: replay, inputs: edited, .. } = derivation;
    let facts =
        Finished::new(program, &edited, replay.outputs.iter().copied().zip(derived.relations));
    let solver = Solver::new(facts, replay, &edited, control);
    Ok(Model { program, control, solver, added, removed, search, histories, warnings })
}
