//! The warnings that the input brings out, which every command gives alike.

use std::collections::BTreeMap;

use hindlog_compiler::analyse::kinds::{self, Observed};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::source::Span;
use hindlog_data::inputs::Inputs;
use hindlog_data::value::{Value, View};

/// Matches that can never hold of this input, and variables that are named as one of its values.
pub fn advice(program: &Program, inputs: &Inputs, observed: &Observed) -> Vec<Diagnostic> {
    let mut advice = kinds::warnings_given(program, inputs.time, observed);
    advice.extend(inputs.mistaken_variables(program));
    advice
}

/// One warning for each rule in which an operation had no value.
pub fn fault_warnings(reasons: BTreeMap<Span, Value>) -> Vec<Diagnostic> {
    let warning = |(rule, reason): (Span, Value)| {
        let View::Text(reason) = reason.view() else { return None };
        Some(Diagnostic::warning(&*reason).at(rule, "a solution of this rule was dropped"))
    };
    reasons.into_iter().filter_map(warning).collect()
}
