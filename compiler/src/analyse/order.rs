//! The rules that tell an earlier event from a later one, and so miss those that tie.

use crate::function::Comparison;
use crate::ir::logic::{Atom, Lit, Literal};
use crate::ir::program::{Program, STEP};
use crate::schema::{Class, RelId};
use crate::source::Span;

/// The events of one relation, with the columns in which they must agree with the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Side {
    pub rel: RelId,
    pub key: Vec<usize>,
}

pub struct Ordered {
    pub sides: [Side; 2],
    pub rule: Span,
}

fn compares_strictly(literal: &Literal) -> bool {
    match &literal.lit {
        Lit::Atom(atom) => atom.rel == STEP,
        Lit::Compare(Comparison::Lt | Comparison::Gt, a, b) => a.as_var().and(b.as_var()).is_some(),
        _ => literal.bodies().iter().flatten().any(compares_strictly),
    }
}

fn sides(a: &Atom, b: &Atom) -> [Side; 2] {
    let shared = (1..a.args.len()).filter_map(|at| {
        let var = a.args[at].as_var()?;
        Some((at, b.args.iter().position(|it| it.as_var() == Some(var))?))
    });
    let (own, other) = shared.unzip();
    [Side { rel: a.rel, key: own }, Side { rel: b.rel, key: other }]
}

pub fn ordered_events(program: &Program) -> Vec<Ordered> {
    let mut found = Vec::<Ordered>::new();
    for rule in program.rules.iter().filter(|rule| rule.body.iter().any(compares_strictly)) {
        let reads = rule.reads().into_iter().map(|it| it.0);
        let events =
            Vec::from_iter(reads.filter(|it| program.relations[it.rel].class == Class::Event));
        for (at, a) in events.iter().enumerate() {
            for b in events[..at].iter().filter(|b| b.args[0] != a.args[0]) {
                let sides = sides(a, b);
                if found.iter().all(|it| it.sides != sides) {
                    found.push(Ordered { sides, rule: rule.span });
                }
            }
        }
    }
    found
}
