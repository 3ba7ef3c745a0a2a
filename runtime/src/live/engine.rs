//! A log without partitions, choices or repairs, on dataflows that live as long as it does.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::lower;
use hindlog_compiler::program::Program;
use hindlog_compiler::request::{Request, Rewrite};
use hindlog_compiler::schema::{Class, RelId};

use super::Entry;
use super::outputs::Outputs;
use crate::control::{Control, Halted};
use crate::inputs::Inputs;
use crate::outcome::Rejection;
use crate::run::{self, Settings};
use crate::search::fact::Fact;
use crate::search::follow::{Follower, Progress, follow};
use crate::value::Value;

/// What a round of updates has changed.
pub struct Step {
    pub entries: Vec<(Entry, bool)>,
    pub rejection: Option<Rejection>,
    pub warnings: Vec<Diagnostic>,
}

pub struct Engine<'a, 'b> {
    program: &'b Program,
    follower: Follower<'a>,
    outputs: Outputs<'b>,
}

/// Lends `work` an engine that has `inputs`, but no horizon yet.
pub fn with_engine<T>(
    program: &Program,
    mut inputs: Inputs,
    settings: &Settings,
    control: &Arc<Control>,
    work: impl FnOnce(Engine) -> Result<T, Halted>,
) -> Result<T, Halted> {
    inputs.set_horizon(program, None);
    let mut request =
        Request { live: true, warnings: true, ..run::request(program, &inputs, settings) };
    request.without.push(Rewrite::Separation);
    // The events so far say little of how many there will be, or of what kinds.
    request.observed = None;
    let events =
        request.sizes.iter_mut().zip(&program.relations).filter(|(_, it)| it.class == Class::Event);
    events.for_each(|(size, _)| *size = 1_000_000.max(*size));
    let (plan, environment) =
        (lower::plan(program, &request), run::environment(&inputs, settings, control, None));
    let tables = run::derive(&plan, &inputs.tables, &environment)?;
    let outputs = Outputs::new(&plan, &tables, &environment);
    let search = plan.search.as_ref().expect("a live plan has a search");
    follow((&plan, search), &tables, inputs.time, &environment, |follower| {
        work(Engine { program, follower, outputs })
    })
}

impl Engine<'_, '_> {
    /// Adds an event that the log lacks, or removes one that it has.
    pub fn feed(&mut self, rel: RelId, row: &[Value], add: bool) {
        self.follower.feed(&Fact::new(rel, true, row), if add { 1 } else { -1 });
    }

    pub fn set_horizon(&mut self, time: Option<Value>) {
        self.follower.set_horizon(time);
    }

    pub fn settle(&mut self) -> Result<Step, Halted> {
        self.outputs.step(self.follower.settle()?, self.program)
    }

    /// Puts a row in an input that only reports read, or takes it out.
    pub fn ask(&mut self, rel: RelId, row: &[Value], add: bool) -> Result<Step, Halted> {
        let records = vec![(Fact::new(rel, false, row), if add { 1 } else { -1 })];
        self.outputs.step(Progress { records, ..Progress::default() }, self.program)
    }
}
