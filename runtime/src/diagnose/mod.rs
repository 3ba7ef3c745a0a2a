//! The minimal revisions of a well-founded program (Alferes, Damásio and Pereira).
//!
//! A revisable literal has two [`literals`] *steps*, between false and undefined and between
//! undefined and true, and a revision is a set of steps. The [`model`] keeps the dataflow at one
//! revision after another. Where that has a fault, the [`causes`] give the steps of which any
//! larger revision must take one, and the [`search`] branches on those alone.

mod causes;
mod literals;
mod model;
mod search;

use std::sync::Arc;

use hindlog_compiler::lower;
use hindlog_compiler::request::Request;
use hindlog_compiler::wellfounded::Truth;
use hindlog_compiler::wellfounded::revision::Revision;

use crate::control::Control;
use crate::history::Atom;
use crate::inputs::Inputs;
use crate::run::{self, Settings};
use literals::{Literals, Steps};
use model::Model;

#[derive(Clone, Copy)]
pub struct Options {
    /// No revisable literal may be undefined.
    pub two_valued: bool,
    /// Only the revisions with the fewest steps.
    pub smallest: bool,
}

/// One literal of a revision.
pub struct Change {
    pub literal: Atom,
    pub from: Truth,
    pub to: Truth,
}

/// The revisions, smallest first. If the control is then stopped there may be more, but these are minimal.
pub fn diagnose(
    revision: &Revision,
    inputs: &Inputs,
    settings: &Settings,
    options: Options,
    control: &Arc<Control>,
) -> Vec<Vec<Change>> {
    let (program, environment) =
        (&revision.program, run::environment(inputs, settings, control, None));
    let revised = revision.revisables.iter().map(|it| it.revised).collect();
    let plan = lower::plan(
        program,
        &Request { live: true, revised, ..run::request(program, inputs, settings) },
    );
    let Ok(tables) = run::derive(&plan, &inputs.tables, &environment) else { return Vec::new() };
    let (literals, mut found) =
        (Literals::new(revision, &tables, options.two_valued), Vec::<Steps>::new());
    control.begin("searching", 0);
    // A halt has its reason in the control.
    _ = Model::new(revision, &literals, &plan, &tables, &environment).and_then(|model| {
        search::search(model, options.smallest, settings.max_revisions, &mut found)
    });
    found.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
    found.iter().map(|steps| literals.changes(steps)).collect()
}
