//! Rewrites fluents into frame rules.
//!
//! An `initiate` rule derives the fluent itself. A `terminate` rule derives `f@terminated`, with
//! the columns that its head does not leave to `_`, and the frame rule negates each of those.

use std::collections::BTreeMap;

use crate::ir::logic::{Atom, Head, Lit, Rule};
use crate::ir::program::{Program, STEP, TERMINATED, timeline_atom};
use crate::schema::{Class, RelId};

/// For a fluent and some of its columns, the relation that terminates by those.
pub type Endings = BTreeMap<(RelId, Vec<usize>), RelId>;

pub fn add_termination(
    program: &mut Program,
    endings: &mut Endings,
    rules: Vec<Rule>,
    columns: Vec<usize>,
) {
    for mut rule in rules {
        let Head::Atom(atom) = &mut rule.head else { continue };
        atom.rel = *endings.entry((atom.rel, columns.clone())).or_insert_with(|| {
            let ending = program.add_like(atom.rel, TERMINATED, Class::Timed);
            let relation = &mut program.relations[ending];
            relation.columns = columns.iter().map(|&at| relation.columns[at].clone()).collect();
            relation.partition = columns.iter().position(|&at| Some(at) == relation.partition);
            ending
        });
        program.rules.push(rule);
    }
}

pub fn add_frames(program: &mut Program, endings: &Endings) {
    for fluent in 0..program.relations.len() {
        if program.relations[fluent].class != Class::Fluent {
            continue;
        }
        let mut rule = program.rule_for(fluent);
        let (arity, previous) = (rule.vars.len(), rule.fresh());
        let step = timeline_atom(STEP, &[0, previous], rule.partition);
        let held = Atom::over(fluent, std::iter::once(previous).chain(1..arity));
        rule = rule.with(Lit::Atom(step)).with(Lit::Atom(held));
        for ((_, columns), ending) in endings.iter().filter(|(key, _)| key.0 == fluent) {
            let ended = Lit::Atom(Atom::over(*ending, columns.iter().copied())).spanning(rule.span);
            rule = rule.with(Lit::Not(vec![ended]));
        }
        program.rules.push(rule);
    }
}
