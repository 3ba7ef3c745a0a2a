//! What a search keeps for the page.

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::logic::{Head, Rule};
use hindlog_compiler::lower;
use hindlog_compiler::plan::{Output, Part, Plan};
use hindlog_compiler::program::Program;
use hindlog_compiler::request::{Form, Request};
use hindlog_compiler::schema::{Class, RelId};

use crate::answer::Product;
use crate::history::{Breach, History};
use crate::inputs::Inputs;
use crate::rows::Table;
use crate::search::{DeadEnd, Findings, Found};
use crate::value::Value;

pub struct Evidence {
    pub(super) product: Arc<Product>,
    /// The derived relations to draw.
    pub(super) drawn: Vec<Output>,
    /// The events as they were given.
    pub(super) log: Vec<(RelId, Table)>,
    pub(super) histories: Vec<History>,
    /// Each with the end of its furthest path.
    pub(super) rejected: Vec<(Option<Value>, Option<Breach>)>,
    pub(super) unfinished: HashSet<Value>,
    /// Whether no limit cut the search short.
    pub(super) finished: bool,
    /// Whether the product has every model.
    pub(super) exact: bool,
}

impl Evidence {
    pub(crate) fn new(
        product: Arc<Product>,
        drawn: Vec<Output>,
        inputs: &Inputs,
        histories: Vec<History>,
        findings: Option<&Findings>,
        finished: bool,
    ) -> Evidence {
        let tables = inputs.tables.iter().cloned().enumerate();
        let log = tables.filter(|(rel, _)| product.plan.relations[*rel].class == Class::Event);
        let end = |(key, found): &(_, Found)| (*key, found.furthest.as_ref().map(DeadEnd::breach));
        Evidence {
            log: log.collect(),
            rejected: findings.iter().flat_map(|it| &it.rejected).map(end).collect(),
            unfinished: findings.iter().flat_map(|it| &it.unfinished).copied().collect(),
            exact: finished && !findings.is_some_and(|it| it.truncated),
            product,
            drawn,
            histories,
            finished,
        }
    }
}

fn written<'a>(program: &'a Program, request: &Request) -> &'a [RelId] {
    if request.form.is_some() { &program.outputs } else { &[] }
}

/// The relations that the outputs, the constraints and the choices depend on.
fn needed(program: &Program, outputs: &[RelId]) -> HashSet<RelId> {
    let mut needed: HashSet<RelId> = outputs.iter().copied().collect();
    let mut waiting: Vec<&Rule> = program.rules.iter().collect();
    let runs = |rule: &Rule, needed: &HashSet<RelId>| match &rule.head {
        Head::Atom(atom) => needed.contains(&atom.rel),
        _ => true,
    };
    while let Some(at) = waiting.iter().position(|rule| runs(rule, &needed)) {
        let rule = waiting.swap_remove(at);
        needed.extend(rule.reads().iter().map(|read| read.0.rel).chain(rule.target()));
    }
    needed
}

/// The run's plan, with more outputs: the fluents that it computes in any case. No further rule
/// runs, so there is no further warning, and no recursion that might not end.
pub fn plan(program: &Program, request: &Request) -> Plan {
    let mut outputs = written(program, request).to_vec();
    let computed = needed(program, &outputs);
    for (rel, relation) in program.relations.iter().enumerate() {
        // As points, a fluent can be the square of the log.
        let wanted = relation.class == Class::Fluent
            && request.form != Some(Form::Points)
            && !relation.is_internal();
        if wanted && computed.contains(&rel) && !outputs.contains(&rel) {
            outputs.push(rel);
        }
    }
    let request = Request { form: request.form.or(Some(Form::Natural)), ..request.clone() };
    lower::plan(&Program { outputs, ..program.clone() }, &request)
}

/// Gives the outputs to draw, and takes back those that [`plan`] added.
pub fn claim(plan: &mut Plan, program: &Program, request: &Request) -> Vec<Output> {
    let is_drawn = |output: &&Output| {
        let class = plan.relations[output.rel].class;
        output.part == Part::True && matches!(class, Class::Timed | Class::Fluent | Class::Static)
    };
    let drawn = plan.outputs.iter().filter(is_drawn).copied().collect();
    let is_written = |output: &Output| match output.part {
        Part::True => written(program, request).contains(&output.rel),
        _ => request.form.is_some(),
    };
    plan.outputs.retain(is_written);
    drawn
}
