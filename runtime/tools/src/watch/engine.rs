//! A log without partitions, choices or repairs, on dataflows that live as long as it does.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::{Control, Halted};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::Rejection;
use hindlog_data::value::Value;
use hindlog_engine::pipeline::{Pipeline, Prepared, Settings};
use hindlog_engine::search::fact::Fact;
use hindlog_engine::search::follow::{Follower, Progress, follow};

use super::Entry;
use super::outputs::Outputs;

/// What a round of updates has changed.
pub struct Delta {
    pub entries: Vec<(Entry, Sign)>,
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
    let Prepared { plan, tables, environment } =
        Pipeline::new(program, &inputs, settings, control).live().prepare()?;
    let outputs = Outputs::new(&plan, &tables, &environment);
    let search = plan.search.as_ref().expect("a live plan has a search");
    follow(&plan, search, &tables, inputs.time, &environment, |follower| {
        work(Engine { program, follower, outputs })
    })
}

impl Engine<'_, '_> {
    /// Adds an event that the log lacks, or removes one that it has.
    pub fn feed(&mut self, rel: RelId, row: &[Value], sign: Sign) {
        self.follower.feed(&Fact::timed(rel, row), sign.diff());
    }

    pub fn set_horizon(&mut self, time: Option<Value>) {
        self.follower.set_horizon(time);
    }

    pub fn settle(&mut self) -> Result<Delta, Halted> {
        self.outputs.apply(self.follower.settle()?, self.program)
    }

    /// Puts a row in an input that only reports read, or takes it out.
    pub fn ask(&mut self, rel: RelId, row: &[Value], sign: Sign) -> Result<Delta, Halted> {
        let records = vec![(Fact::timeless(rel, row), sign.diff())];
        self.outputs.apply(Progress { records, ..Progress::default() }, self.program)
    }
}
