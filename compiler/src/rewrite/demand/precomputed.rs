//! The negated relations that demand reads as they are, at the price of deriving them whole.
//!
//! Leaving a `not` out is harmless where values are only copied. Where they are computed with, it
//! may be all that ends a recursion, keeps a range short, or keeps a zero from a division.

use std::collections::BTreeSet;

use crate::analyse::safety;
use crate::ir::graph::{Dependencies, marked};
use crate::ir::logic::{Expr, Head, Lit, Rule};
use crate::ir::program::Program;
use crate::schema::RelId;

/// Whether the rule is a recursion that makes new values.
pub fn is_generative(rule: &Rule, graph: &Dependencies) -> bool {
    let recursive = |head| rule.positives().any(|atom| graph.together(head, atom.rel));
    rule.target().is_some_and(recursive) && rule.makes_values()
}

fn computes(rule: &Rule) -> bool {
    rule.body.iter().any(|literal| match &literal.lit {
        Lit::Compare(_, a, b) => [a, b].iter().any(|it| matches!(it, Expr::Call(..))),
        lit => matches!(lit, Lit::Range(..)),
    })
}

/// These depend only on each other and on inputs, so they are a stratum below all demand.
pub fn precomputed(program: &Program, goal: RelId) -> BTreeSet<RelId> {
    let (rules, graph) = (&program.rules, program.coherent_dependencies());
    let unsafe_rules = Vec::from_iter(rules.iter().filter(|rule| !safety::is_safe(rule)));
    let needs_bindings = graph.downstream(unsafe_rules.iter().filter_map(|it| it.target()));
    let computing = graph
        .downstream(unsafe_rules.iter().filter(|it| computes(it)).filter_map(|it| it.target()));
    let calls = |rule: &Rule, callees: &[bool]| rule.reads().iter().any(|it| callees[it.0.rel]);
    let suppliers = |callees: &[bool]| {
        let callers = rules.iter().filter(|rule| calls(rule, callees));
        graph.upstream(callers.flat_map(Rule::positives).map(|atom| atom.rel))
    };
    let (supplies_bindings, to_computing) = (suppliers(&needs_bindings), suppliers(&computing));
    let is_guarded = |rule: &Rule| {
        let supplies = |marks: &[bool]| rule.target().is_some_and(|head| marks[head]);
        rule.body.iter().any(|it| matches!(it.lit, Lit::Range(..)) && it.vars().len() > 1)
            || calls(rule, &computing)
            || supplies(&to_computing)
            || supplies(&supplies_bindings) && is_generative(rule, &graph)
    };

    let always = rules.iter().filter(|rule| !matches!(rule.head, Head::Atom(_)));
    let roots = always.flat_map(Rule::reads).map(|read| read.0.rel).chain([goal]);
    let constraints = program.wellfounded.iter().flat_map(|it| it.constraints.keys().copied());
    let needed = graph.upstream(roots.chain(constraints));

    let is_static = |rel: &RelId| program.relations[*rel].class.is_static();
    let mut open = Vec::from_iter((0..program.relations.len()).filter(|rel| !is_static(rel)));
    open.extend(program.chosen_relations().into_iter().chain(marked(&needs_bindings)));
    // Whole, these might never end.
    open.extend(rules.iter().filter(|it| is_generative(it, &graph)).filter_map(Rule::target));
    if let Some(wellfounded) = &program.wellfounded {
        open.extend(marked(&program.undefinable()).chain(wellfounded.revisables.keys().copied()));
        open.extend(program.complements().into_iter().flat_map(<[RelId; 2]>::from));
    }
    let open = graph.downstream(open);

    let used = rules.iter().filter(|rule| rule.target().is_none_or(|head| needed[head]));
    let negations = used.filter(|rule| is_guarded(rule)).flat_map(|rule| &rule.body);
    let mut negated = Vec::new();
    for literal in negations.filter(|it| matches!(it.lit, Lit::Not(_))) {
        let mut reads = Vec::new();
        literal.visit_atoms(&mut |atom, _, _| reads.push(atom.rel));
        if reads.iter().all(|&rel| !open[rel]) {
            negated.append(&mut reads);
        }
    }
    marked(&graph.upstream(negated)).collect()
}
