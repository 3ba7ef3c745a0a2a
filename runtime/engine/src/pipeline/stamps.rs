//! The way into and out of the [stamps](hindlog_compiler::scale) that a program with instants runs on.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::plan::Plan;
use hindlog_compiler::scale::Scale;
use hindlog_compiler::schema::RelId;
use hindlog_data::history::{Atom, Breach, History};
use hindlog_data::inputs::Inputs;
use hindlog_data::rows::Table;

use super::Pipeline;
use crate::answer::{time_of, with_times};

impl<'a> Pipeline<'a> {
    /// The input that the plan is to read. In a cluster, all processes must call this.
    pub(super) fn stamp_inputs(&mut self) -> Result<Cow<'a, Inputs>, Diagnostic> {
        let (program, inputs) = (self.program, self.inputs);
        if !program.has_instants {
            return Ok(Cow::Borrowed(inputs));
        }
        let times = inputs.events(program).map(|(_, row)| Scale::block(row[0].real().word()));
        let mut blocks = Vec::from_iter(HashSet::from_iter(times));
        if let Some(cluster) = self.cluster {
            blocks = cluster.pool(blocks)?.concat();
        }
        let scale = self.request.scale.insert(Arc::new(Scale::new(blocks)));
        let has_times = |rel: RelId| program.is_timed(rel) || self.request.explained == Some(rel);
        let stamp = |(rel, table): (RelId, &Table)| match has_times(rel) {
            true => with_times(table, |time| time.to_stamp(scale).unwrap_or(time)),
            false => table.clone(),
        };
        let tables = inputs.tables.iter().enumerate().map(stamp).collect();
        Ok(Cow::Owned(Inputs { tables, ..inputs.clone() }))
    }
}

fn unstamp_atom(plan: &Plan, atom: &mut Atom) {
    if plan.relations[atom.rel].class.is_timed() {
        atom.row[0] = time_of(plan, atom.row[0]);
    }
}

fn unstamp_breach(plan: &Plan, breach: &mut Breach) {
    breach.time = breach.time.map(|time| time_of(plan, time));
    breach.facts.iter_mut().for_each(|fact| unstamp_atom(plan, fact));
}

pub fn unstamp_history(plan: &Plan, history: &mut History) {
    for attempt in &mut history.attempts {
        attempt.failure.iter_mut().for_each(|breach| unstamp_breach(plan, breach));
        if let Some(origin) = &mut attempt.origin {
            unstamp_breach(plan, &mut origin.breach);
            origin.edits.iter_mut().for_each(|(atom, _)| unstamp_atom(plan, atom));
        }
    }
}
