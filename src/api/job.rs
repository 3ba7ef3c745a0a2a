//! One run of a program on its input, as a [`Log`](crate::Log) and the command both make it.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::Control;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::Outcome;
use hindlog_engine::cluster::Cluster;
use hindlog_engine::dataflow::profile::Profile;
use hindlog_engine::pipeline::{Pipeline, Run, Settings};
use hindlog_tools::query;

use super::summary::{ColumnKinds, column_kinds};

pub struct Job<'a> {
    pub program: &'a Program,
    pub settings: &'a Settings,
    pub control: &'a Arc<Control>,
    pub cluster: Option<&'a Arc<Cluster>>,
    pub profile: Option<Arc<Profile>>,
}

impl Job<'_> {
    pub fn run(self, inputs: &Inputs) -> Result<(Run, ColumnKinds), Diagnostic> {
        let Job { program, settings, control, cluster, profile } = self;
        let mut pipeline = Pipeline::new(program, inputs, settings, control).profiled(profile);
        if let Some(cluster) = cluster {
            pipeline = pipeline.across(cluster)?;
        }
        let mut run = pipeline.run()?;
        run.outcome = cut_to_goal(run.outcome, program);
        let kinds = column_kinds(program, inputs.time, run.observed.as_ref());
        Ok((run, kinds))
    }
}

/// Keeps the rows that match the program's goal, if it has one.
pub fn cut_to_goal(outcome: Outcome, program: &Program) -> Outcome {
    let Some(goal) = &program.goal else { return outcome };
    query::matching(outcome, goal.clone(), program.relations[goal.rel].name.clone())
}

/// The inputs that may go without rows of the user's, since the program states or adds some.
pub fn optional_inputs(program: &Program) -> Vec<RelId> {
    let edits = program.rules.iter().flat_map(|rule| rule.head.edits());
    let added = edits.filter(|(sign, _)| *sign == Sign::Add).map(|(_, atom)| atom.rel);
    let mut optional: Vec<_> = program.facts.iter().map(|fact| fact.rel).chain(added).collect();
    optional.sort_unstable();
    optional.dedup();
    optional
}
