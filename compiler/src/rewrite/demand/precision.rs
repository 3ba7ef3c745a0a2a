//! Which relations can pass values on to the atoms after them.

use std::collections::BTreeSet;

use super::precomputed::is_generative;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Head, Lit, Literal, Rule};
use crate::ir::program::Program;
use crate::schema::RelId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// It is timed, chosen or keeps only its best values, or without its `not`s it could lack a value or never end.
    Opaque,
    /// Without its `not`s it has more facts, but finitely many.
    Approximable,
    /// It negates and aggregates only inputs, so demand can read it as it is.
    Exact,
}

pub struct Precisions {
    of: Vec<Precision>,
    /// Marks the precomputed relations, and the timeless inputs that no complement can make false.
    given: Vec<bool>,
}

impl Precisions {
    pub fn of(program: &Program, precomputed: &BTreeSet<RelId>) -> Precisions {
        let timeless = |rel: RelId| program.relations[rel].class.is_static();
        let count = program.relations.len();
        let mut given: Vec<bool> = (0..count).map(timeless).collect();
        program
            .rules
            .iter()
            .flat_map(|rule| rule.head.derived())
            .for_each(|it| given[it.rel] = precomputed.contains(&it.rel));
        if program.wellfounded.is_some() {
            for (positive, negative) in program.complements() {
                (given[positive], given[negative]) = (false, false);
            }
        }
        let of = (0..count)
            .map(|rel| {
                if timeless(rel) && !program.best.contains_key(&rel) {
                    Precision::Exact
                } else {
                    Precision::Opaque
                }
            })
            .collect();
        let (mut precisions, graph) =
            (Precisions { of, given }, Dependencies::all(count, &program.rules));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (rule, head) in program
                .rules
                .iter()
                .flat_map(|it| it.head.derived().iter().map(move |head| (it, head)))
            {
                let own = precisions.of_rule(rule, &graph);
                changed |= own < precisions.of[head.rel];
                precisions.of[head.rel] = own.min(precisions.of[head.rel]);
            }
        }
        precisions
    }

    fn of_rule(&self, rule: &Rule, graph: &Dependencies) -> Precision {
        let of_literal = |literal: &Literal| match &literal.lit {
            Lit::Atom(atom) => self.of[atom.rel],
            _ if self.is_plain(literal) => Precision::Exact,
            Lit::Not(_) => Precision::Approximable,
            _ => Precision::Opaque,
        };
        let least = rule.body.iter().map(of_literal).min().unwrap_or(Precision::Exact);
        let may_not_end = least < Precision::Exact && is_generative(rule, graph);
        if may_not_end || matches!(rule.head, Head::Choice { .. }) {
            Precision::Opaque
        } else {
            least
        }
    }

    /// The compiler's later relations are exact.
    pub fn get(&self, rel: RelId) -> Precision {
        self.of.get(rel).copied().unwrap_or(Precision::Exact)
    }

    pub fn is_given(&self, rel: RelId) -> bool {
        self.given[rel]
    }

    /// Whether the literal reads nothing but such inputs.
    pub fn is_plain(&self, literal: &Literal) -> bool {
        let mut plain = true;
        literal.visit_atoms(&mut |atom, _, _| plain &= self.given[atom.rel]);
        plain
    }
}
