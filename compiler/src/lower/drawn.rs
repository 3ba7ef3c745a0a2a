//! The relations that a page draws: the outputs, and the fluents that the run computes in any case.
//!
//! No further rule runs for them, so there is no further warning, and no recursion that might not end.

use crate::ir::graph::Dependencies;
use crate::ir::program::Program;
use crate::plan::{Part, Plan};
use crate::request::{Form, Request};
use crate::schema::{Class, RelId};

pub fn plan(program: &Program, request: &Request) -> Plan {
    let written = if request.form.is_some() { &program.outputs[..] } else { &[] };
    let mut outputs = written.to_vec();
    // As points, a fluent can be the square of the log.
    if request.form != Some(Form::Points) {
        let computed = computed(program, written);
        for (rel, relation) in program.relations.iter().enumerate() {
            let is_state = relation.class == Class::Fluent && !relation.is_internal();
            if is_state && computed[rel] && !outputs.contains(&rel) {
                outputs.push(rel);
            }
        }
    }
    let form = request.form.or(Some(Form::Natural));
    let request = Request { form, draws: false, ..request.clone() };
    let mut plan = super::plan(&Program { outputs, ..program.clone() }, &request);
    for output in plan.outputs.iter().filter(|it| it.part == Part::True) {
        if matches!(plan.relations[output.rel].class, Class::Timed | Class::Fluent | Class::Static)
        {
            plan.drawn.push(*output);
        }
    }
    plan.outputs.retain(|output| output.part != Part::True || written.contains(&output.rel));
    plan
}

/// Marks the relations that the outputs, the constraints and the choices depend on.
fn computed(program: &Program, outputs: &[RelId]) -> Vec<bool> {
    let roots = outputs.iter().copied().chain(program.deciding());
    Dependencies::all(program.relations.len(), &program.rules).upstream(roots)
}
