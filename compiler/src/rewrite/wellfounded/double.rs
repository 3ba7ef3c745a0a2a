//! Γ and Γs as one program.
//!
//! `p` keeps the true facts, and `p@possible` has those that are not false by default:
//!
//! ```text
//! p(X)          :- q(X), not r@possible(X).
//! p@possible(X) :- q@possible(X), not r(X), not -p(X).
//! ```
//!
//! Where that is stratified, it runs as any program does. Its other strata alternate.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::auxiliary::Auxiliaries;
use crate::ir::graph::marked;
use crate::ir::logic::{Atom, Lit, Literal, Rule};
use crate::ir::program::Program;
use crate::ir::wellfounded::visit_reads;
use crate::schema::{Class, RelId};

impl Program {
    /// The program itself, unless it is well-founded and not doubled yet.
    pub fn doubled(&self) -> Cow<'_, Program> {
        let Some(wellfounded) = self.wellfounded.as_ref().filter(|it| it.possible.is_none()) else {
            return Cow::Borrowed(self);
        };
        let (mut program, graph) = (self.clone(), self.coherent_dependencies());
        // Read in place, an atom under two `not`s would start as false, and not as undefined.
        let mut auxiliaries = Auxiliaries::new(&mut program);
        auxiliaries.introduce(|rule, literal| {
            let mut cyclic = false;
            visit_reads(std::slice::from_ref(literal), &mut |rel, _, nots, _| {
                let known = |head: &RelId| rel < graph.stratum.len() && graph.together(*head, rel);
                cyclic |= nots > 1 && rule.target().as_ref().is_some_and(known);
            });
            cyclic
        });
        auxiliaries.finish();

        let three_valued = program.three_valued();
        let doubles =
            marked(&three_valued).filter(|rel| !wellfounded.constraints.contains_key(rel));
        let possible: BTreeMap<RelId, RelId> =
            doubles.map(|rel| (rel, program.add_like(rel, "possible", Class::Static))).collect();
        let mut rules = std::mem::take(&mut program.rules);
        for (&rel, &twin) in &possible {
            let mut own: Vec<Rule> =
                rules.iter().filter(|it| it.target() == Some(rel)).cloned().collect();
            own.iter_mut().for_each(|rule| {
                rule.body.iter_mut().for_each(|it| read(it, Claim::NotFalse, &possible))
            });
            if own.is_empty() {
                let copy = program.rule_for(rel);
                let given = Atom::over(rel, 0..copy.vars.len());
                own.push(copy.with(Lit::Atom(given)));
            }
            for mut rule in own {
                let head = rule.head_atoms_mut().remove(0);
                let denial =
                    program.complement(rel).map(|other| Atom::new(other, head.args.clone()));
                head.rel = twin;
                let span = rule.span;
                rule.body.extend(
                    denial.map(|it| Lit::Not(vec![Lit::Atom(it).spanning(span)]).spanning(span)),
                );
                program.rules.push(rule);
            }
        }
        for rule in &mut rules {
            let mut body = std::mem::take(&mut rule.body);
            for literal in &mut body {
                let is_consequent = wellfounded.is_consequent(rule, literal);
                let claim = if is_consequent { Claim::NotFalse } else { Claim::True };
                read(literal, claim, &possible);
            }
            rule.body = body;
        }
        program.rules.splice(..0, rules);
        if let Some(doubled) = &mut program.wellfounded {
            doubled.possible = Some(possible);
        }
        Cow::Owned(program)
    }
}

#[derive(Clone, Copy)]
enum Claim {
    True,
    NotFalse,
}

/// Points the literal's atoms at the copies that decide `claim`. An aggregate counts what is true.
fn read(literal: &mut Literal, claim: Claim, possible: &BTreeMap<RelId, RelId>) {
    let inner = match (&mut literal.lit, claim) {
        (Lit::Atom(atom), Claim::NotFalse) => {
            atom.rel = possible.get(&atom.rel).copied().unwrap_or(atom.rel);
            return;
        }
        (Lit::Not(_), Claim::True) => Claim::NotFalse,
        _ => Claim::True,
    };
    literal.bodies_mut().iter_mut().flatten().for_each(|it| read(it, inner, possible));
}
