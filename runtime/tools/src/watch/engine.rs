//! A log without partitions, on dataflows that live as long as it does.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::{Control, Halted};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Count, Modality, Rejection, Show};
use hindlog_data::value::Value;
use hindlog_engine::pipeline::{Pipeline, Prepared, Settings};
use hindlog_engine::search::fact::Fact;
use hindlog_engine::search::follow::{Follower, Log, Progress, follow};

use super::Entry;
use super::outputs::Outputs;

/// What a round of updates has changed.
pub struct Delta {
    pub entries: Vec<(Entry, Sign)>,
    pub count: Count,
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
    let pipeline = Pipeline::new(program, &inputs, settings, control).live();
    let Prepared { plan, tables, environment } = pipeline.prepare()?;
    let outputs = Outputs::new(&plan, &tables, &environment);
    let search = plan.search.as_ref().expect("a live plan has a search");
    let modality =
        if settings.show == Show::Possible { Modality::Possible } else { Modality::Certain };
    let (time, policy) = (inputs.time, pipeline.policy());
    follow(
        Log { plan: &plan, search, tables: &tables, time, policy, modality },
        &environment,
        |follower| work(Engine { program, follower, outputs }),
    )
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
