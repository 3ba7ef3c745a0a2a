//! The warnings that the input brings out, which every command gives alike.

use std::collections::BTreeMap;

use hindlog_compiler::analyse::kinds::{self, Observed};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::source::Span;
use hindlog_data::inputs::Inputs;
use hindlog_data::value::{Value, View};

use super::spellings;

/// Matches that this input can never meet or misses by a kind, and variables that are named as one of its values.
pub fn advice(program: &Program, inputs: &Inputs, observed: &Observed) -> Vec<Diagnostic> {
    let mut advice = kinds::warnings_given(program, inputs.time, observed);
    advice.extend(spellings::warnings(program, inputs, observed));
    advice.extend(inputs.mistaken_variables(program));
    advice
}

/// One warning for each rule in which an operation had no value. A head at a time that it cannot
/// have is an error.
pub fn fault_warnings(program: &Program, reasons: BTreeMap<Span, Value>) -> Vec<Diagnostic> {
    let warning = |(place, reason): (Span, Value)| {
        let View::Text(reason) = reason.view() else { return None };
        Some(if program.reactive.is_later_head(place) {
            Diagnostic::error(&*reason)
                .at(place, "a head lies at its rule's time or later")
                .help("leave such rows out by a comparison in the body, or mend them by a repair")
        } else {
            Diagnostic::warning(&*reason).at(place, "a solution of this rule was dropped")
        })
    };
    reasons.into_iter().filter_map(warning).collect()
}
