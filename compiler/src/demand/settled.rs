//! The negated relations that demand reads as they are, at the price of deriving them whole.
//!
//! Leaving a `not` out is harmless where values are only copied. Where they are computed with, it
//! may be all that ends a recursion, keeps a range short, or keeps a zero from a division.

use std::collections::BTreeSet;

use crate::check::safety;
use crate::graph::{Dependencies, marked};
use crate::logic::{Expr, Head, Lit, Rule};
use crate::program::Program;
use crate::schema::{Class, RelId};

/// Whether the rule is recursive, and has a value in its head that it did not copy.
pub fn makes_values(rule: &Rule, graph: &Dependencies) -> bool {
    let copied = |var| rule.positives().any(|atom| atom.vars().any(|it| it == var));
    rule.head.derived().iter().any(|head| {
        rule.positives().any(|it| graph.together(head.rel, it.rel)) && !head.vars().all(copied)
    })
}

fn computes(rule: &Rule) -> bool {
    rule.body.iter().any(|literal| match &literal.lit {
        Lit::Compare(_, a, b) => [a, b].iter().any(|it| matches!(it, Expr::Call(..))),
        lit => matches!(lit, Lit::Range(..)),
    })
}

/// These depend only on each other and on inputs, so they are a stratum below all demand.
pub fn settled(program: &Program, goal: RelId) -> BTreeSet<RelId> {
    let (rules, graph) = (&program.rules, program.coherent_dependencies());
    let unsafe_rules = Vec::from_iter(rules.iter().filter(|rule| !safety::is_safe(rule)));
    let needy = graph.downstream(unsafe_rules.iter().filter_map(|it| it.target()));
    let computing = graph
        .downstream(unsafe_rules.iter().filter(|it| computes(it)).filter_map(|it| it.target()));
    let calls = |rule: &Rule, callees: &[bool]| rule.reads().iter().any(|it| callees[it.0.rel]);
    let suppliers = |callees: &[bool]| {
        let callers = rules.iter().filter(|rule| calls(rule, callees));
        graph.upstream(callers.flat_map(Rule::positives).map(|atom| atom.rel))
    };
    let (to_needy, to_computing) = (suppliers(&needy), suppliers(&computing));
    let is_guarded = |rule: &Rule| {
        let supplies = |marks: &[bool]| rule.target().is_some_and(|head| marks[head]);
        rule.body.iter().any(|it| matches!(it.lit, Lit::Range(..)) && it.vars().len() > 1)
            || calls(rule, &computing)
            || supplies(&to_computing)
            || supplies(&to_needy) && makes_values(rule, &graph)
    };

    let always = rules.iter().filter(|rule| !matches!(rule.head, Head::Atom(_)));
    let roots = always.flat_map(Rule::reads).map(|read| read.0.rel).chain([goal]);
    let constraints = program.wellfounded.iter().flat_map(|it| it.constraints.keys().copied());
    let needed = graph.upstream(roots.chain(constraints));

    let is_timeless =
        |rel: &RelId| matches!(program.relations[*rel].class, Class::Static | Class::Table);
    let mut open = Vec::from_iter((0..program.relations.len()).filter(|rel| !is_timeless(rel)));
    open.extend(program.chosen_relations().into_iter().chain(marked(&needy)));
    // Whole, these might never end.
    open.extend(rules.iter().filter(|it| makes_values(it, &graph)).filter_map(Rule::target));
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
