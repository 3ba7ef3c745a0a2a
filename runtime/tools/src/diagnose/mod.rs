//! The minimal revisions of a well-founded program (Alferes, Damásio and Pereira).
//!
//! Each of the revisable [`literals`] has two *flips*, between false and undefined and between
//! undefined and true, and a revision is a set of flips. The [`model`] keeps the dataflow at one
//! revision after another. Where that has a fault, the [`causes`] give the flips of which any
//! larger revision must take one, and the [`search`] branches on those alone.

mod causes;
mod literals;
mod model;
mod render;
mod search;

use std::sync::Arc;

use hindlog_compiler::rewrite::wellfounded::revision::Revision;
use hindlog_compiler::schema::Truth;
use hindlog_data::control::Control;
use hindlog_data::history::Atom;
use hindlog_data::inputs::Inputs;
use hindlog_engine::pipeline::{Pipeline, Prepared, Settings};

use literals::{Flips, Literals};
use model::Model;
pub use render::Diagnoses;

#[derive(Clone, Copy)]
pub struct Options {
    /// No revisable literal may be undefined.
    pub two_valued: bool,
    /// Only the revisions with the fewest flips.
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
    let revised = revision.revisables.iter().map(|it| it.revised).collect();
    let pipeline = Pipeline::new(&revision.program, inputs, settings, control).revising(revised);
    let Ok(Prepared { plan, tables, environment }) = pipeline.prepare() else { return Vec::new() };
    let (literals, mut found) = (Literals::new(revision, &tables, options), Vec::<Flips>::new());
    control.begin("searching", 0);
    // A halt has its reason in the control.
    _ = Model::new(revision, &literals, &plan, &tables, &environment)
        .and_then(|model| search::search(model, options, settings.max_revisions, &mut found));
    found.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
    found.iter().map(|flips| literals.changes(flips)).collect()
}
