//! Why a fact holds in a model, or why it does not.
//!
//! The dataflow computes the model, with all that the fact depends on. The explanation is then
//! read off it backwards, by asking the engine for the solutions of rule bodies, one fact at a time.

mod absence;
mod candidates;
mod pattern;
mod proof;
mod render;
mod replay;
mod unify;
mod wording;

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::source::Span;
use hindlog_data::control::Control;
use hindlog_data::history::{Atom, History, Origin};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::Limit;
use hindlog_data::value::{Value, show_fact};
use hindlog_engine::pipeline::{self, Settings};

pub use pattern::parse_fact;
pub use render::Explainer;

pub struct Explanation {
    pub fact: Atom,
    pub verdict: Verdict,
    /// Those that `run` gives of the input, and of the rules and the partition that were computed.
    pub warnings: Vec<Diagnostic>,
}

impl Explanation {
    /// The rows of input files that a proof rests on.
    pub fn rows_read(&self) -> Vec<&Atom> {
        let Verdict::Holds { steps, .. } = &self.verdict else { return Vec::new() };
        steps
            .iter()
            .filter(|step| matches!(step.reason, Reason::Read))
            .map(|step| &step.fact)
            .collect()
    }
}

pub enum Verdict {
    /// The first step is the fact's own, and a step's premises come after it.
    Holds { steps: Vec<ProofStep>, shortest: bool },
    /// For each rule that could derive it, what stands in the way. An input has none.
    Lacks { obstacles: Vec<Obstacle>, remark: Option<String> },
    /// The repairs that led to its removal, the last of which removes it.
    Removed(Vec<Origin>),
}

pub struct ProofStep {
    pub fact: Atom,
    pub reason: Reason,
    /// The places of the steps that this one rests on.
    pub premises: Vec<usize>,
}

#[derive(Clone)]
pub enum Reason {
    Read,
    Stated(Span),
    /// The repairs that led to it, the last of which adds it.
    Added(Vec<Origin>),
    /// It has held at every timestamp from this one on. Its premise is the fact at that time.
    Since(Value),
    Derived {
        rule: Span,
        /// The other atoms of a choice, and whether each holds. `None` for a plain rule.
        alternatives: Option<Vec<(Atom, bool)>>,
        /// The `not`s, the aggregates and the timeline that it relies on, with their values.
        conditions: Vec<String>,
    },
}

pub struct Obstacle {
    pub rule: Span,
    /// The literal that fails, with the values that got furthest. `None` if the body holds.
    pub literal: Option<String>,
    /// What held up to there.
    pub given: Vec<Atom>,
    /// The facts that make a `not` fail.
    pub against: Vec<Atom>,
}

/// Why there is no explanation.
pub enum Failure {
    Error(Diagnostic),
    NoModel(Diagnostic),
    Limit(Limit),
}

/// Explains `fact` in the model that `run` would give this `number`, counting from 1. A
/// well-founded `program` must be doubled.
pub fn explain(
    program: &Program,
    inputs: &Inputs,
    settings: &Settings,
    control: &Arc<Control>,
    fact: Atom,
    number: u64,
) -> Result<Explanation, Failure> {
    // Only a part of the input is run again, and it may lack the values that decide these.
    let (mut program, observed) = (program.clone(), inputs.observe(program));
    program.fix_zeros(inputs.time, Some(&observed));
    let program = &program;
    let mut model = replay::model(program, inputs, settings, control, &fact, number)?;
    let matches = pattern::matches(&model, &fact);
    let (asked, fact) = (fact.clone(), matches.first().cloned().unwrap_or(fact));
    let mut verdict = if matches.is_empty() {
        absence::explain(&model, &fact)
    } else if model.facts().contains(&fact) {
        proof::prove(&model, &fact)
    } else {
        Verdict::Removed(Vec::new())
    };
    add_repairs(&mut verdict, &fact, &mut model)?;
    if let Some(cause) = control.cause() {
        return Err(Failure::Limit(cause.limit(&program.sources)));
    }
    if matches!(&verdict, Verdict::Holds { steps, .. } if steps.is_empty()) {
        // The proof may rest on a value that a better one has replaced.
        if !program.best.is_empty() {
            let (mut program, mut inputs) = (program.clone(), inputs.clone());
            program.separate_candidates();
            inputs.tables.resize(program.relations.len(), Default::default());
            return explain(&program, &inputs, settings, control, asked, number);
        }
        let error = Diagnostic::error("this fact holds, but no proof of it was found");
        return Err(Failure::Error(error.note("this is a fault in hindlog")));
    }
    let mut warnings = pipeline::advice(program, inputs, &observed);
    warnings.extend(model.warnings);
    if let [_, second, ..] = &matches[..] {
        let next = show_fact(&program.relations[second.rel].name, &second.row);
        warnings.push(Diagnostic::new(
            Severity::Note,
            format!("this is the first fact that fits; the next is {next}"),
        ));
    }
    Ok(Explanation { fact, verdict, warnings })
}

/// Gives each edit that the verdict rests on its chain of repairs, with the facts behind each.
fn add_repairs(
    verdict: &mut Verdict,
    fact: &Atom,
    model: &mut replay::Model,
) -> Result<(), Failure> {
    let mut edits: Vec<(&Atom, &mut Vec<Origin>)> = Vec::new();
    match verdict {
        Verdict::Removed(chain) => edits.push((fact, chain)),
        Verdict::Holds { steps, .. } => {
            for ProofStep { fact, reason, .. } in steps {
                if let Reason::Added(chain) = reason {
                    edits.push((fact, chain));
                }
            }
        }
        Verdict::Lacks { .. } => {}
    }
    if edits.is_empty() {
        return Ok(());
    }
    let origins = edits.iter().flat_map(|(edit, _)| repairs_behind(model, edit));
    let times: HashSet<Value> = origins.filter_map(|origin| origin.breach.time).collect();
    model.find_witnesses(times.into_iter())?;
    for (edit, chain) in edits {
        *chain = repairs_behind(model, edit);
    }
    Ok(())
}

/// The repairs up to the last that edits `fact`, on the way to the model's own event set.
fn repairs_behind(model: &replay::Model, fact: &Atom) -> Vec<Origin> {
    let edits = |origin: &Origin| origin.edits.iter().any(|(atom, _)| atom == fact);
    let leads_here = |history: &History, attempt: usize| {
        let mut net = HashSet::new();
        for (atom, _) in history.chain(attempt).into_iter().flat_map(|origin| &origin.edits) {
            _ = net.remove(atom) || net.insert(atom);
        }
        net.contains(fact)
            && net
                .into_iter()
                .all(|atom| model.added.contains(atom) || model.removed.contains(atom))
    };
    let mut histories = model.histories.iter();
    let first_edit = |history: &History| {
        history.attempts.iter().position(|it| it.origin.as_ref().is_some_and(edits))
    };
    let Some((history, first)) =
        histories.find_map(|history| Some((history, first_edit(history)?)))
    else {
        return Vec::new();
    };
    // Where event sets were merged, the model's own may not have been followed to the end.
    let own = (0..history.attempts.len())
        .filter(|&at| history.attempts[at].has_model && leads_here(history, at));
    let mut chain = history.chain(own.max_by_key(|&at| history.chain(at).len()).unwrap_or(first));
    chain.truncate(chain.iter().rposition(|origin| edits(origin)).map_or(0, |last| last + 1));
    chain.into_iter().cloned().collect()
}
