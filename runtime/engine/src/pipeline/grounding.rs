//! Has the dataflow ground a program's choices, as a run of its own.

use std::sync::Arc;

use hindlog_compiler::plan::Plan;
use hindlog_compiler::request::{Form, Rewrite};
use hindlog_compiler::rewrite::ground::Purpose;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Content, Show};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::{Pipeline, Settings};
use crate::search::Residue;

/// A state that choices can change is grounded at every timestamp, which is quadratic in a log's events.
const MOST_STEPPED_EVENTS: usize = 5_000;
/// A recursion that makes new values may end only on the paths, and not on all that could be chosen.
const MOST_FACTS: usize = 3_000_000;

impl Pipeline<'_> {
    /// In a cluster, no process has all the input that a grounding reads.
    pub(super) fn may_solve(&self) -> bool {
        let has_repairs = self.program.rules.iter().any(|rule| !rule.head.edits().is_empty());
        self.request.uses(Rewrite::Solving)
            && self.program.may_branch()
            && !has_repairs
            && self.cluster.is_none()
    }

    /// `None` if the program has no grounding, or if an operation in it has no value. Only a search
    /// of paths can tell whether that deserves a warning.
    pub(super) fn ground(
        &self,
        plan: &Plan,
        key: Option<Value>,
        purpose: Purpose,
    ) -> Option<Residue> {
        let mut program = self.program.clone();
        program.fix_zeros(self.inputs.time, self.request.observed.as_ref());
        let grounding = Arc::new(program.grounding(purpose)?);
        let mut tables = key
            .map_or_else(|| self.inputs.tables.clone(), |key| self.inputs_of(plan, &[key].into()));
        tables.resize(grounding.program.relations.len(), Table::default());
        let inputs = Inputs { tables, warnings: Vec::new(), ..self.inputs.clone() };
        if program.carries_state() && inputs.events(&program).nth(MOST_STEPPED_EVENTS).is_some() {
            return None;
        }
        let Settings { workers, ref without, .. } = *self.settings;
        let workers = if key.is_some() { 1 } else { workers };
        let settings = Settings {
            show: Show::Models,
            form: Form::Points,
            workers,
            without: without.clone(),
            ..Settings::default()
        };
        let control = Arc::new(self.environment.control.attempt());
        let mut pipeline = Pipeline::new(&grounding.program, &inputs, &settings, &control);
        pipeline.environment.max_facts = MOST_FACTS;
        pipeline.environment.max_rounds = self.environment.max_rounds.min(MOST_FACTS as u64 / 30);
        let Content::Models { mut models, .. } = pipeline.run().ok()?.outcome.content else {
            return None;
        };
        let model =
            models.next()?.ok().filter(|_| !control.is_stopped() && !control.is_faulted())?;
        Some(Residue::new(grounding, model.relations.into_iter().map(|it| it.rows)))
            .filter(Residue::is_whole)
    }
}
