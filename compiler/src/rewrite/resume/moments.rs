//! Gives what a body says of one earlier time a relation of its own.
//!
//! In `latest(login(S, U), not admin(S, U), S < T)`, no login can stand in for another, since each
//! needs the `admin` facts of its time. With `moment(S, U) :- login(S, U), not admin(S, U).` that is
//! settled at `S`, and only the last `moment` need be kept. Likewise `was was p` becomes `was moment`.

use std::cmp::Reverse;

use super::Resumer;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, direct_vars};
use crate::ir::program::{END, STEP};
use crate::schema::Class;

/// The length of the chain of the body's steps that ends at `time`.
fn steps_back_to(time: Var, body: &[Literal]) -> usize {
    let steps = || body.iter().filter_map(Literal::as_atom).filter(|it| it.rel == STEP);
    let next = |time: &Var| steps().find(|it| it.args[1] == Expr::Var(*time))?.args[0].as_var();
    std::iter::successors(next(&time), next).take(body.len()).count()
}

impl Resumer {
    pub(super) fn name_moments(&mut self) {
        for mut rule in std::mem::take(&mut self.program.rules) {
            let mut body = std::mem::take(&mut rule.body);
            self.name_moments_in(&mut body, &Vars::new(), &rule);
            self.program.rules.push(Rule { body, ..rule });
        }
    }

    fn name_moments_in(&mut self, body: &mut Vec<Literal>, outer: &Vars, rule: &Rule) {
        let scope = outer | &direct_vars(body);
        for inner in body.iter_mut().flat_map(Literal::bodies_mut) {
            self.name_moments_in(inner, &scope, rule);
        }
        let unbounded = body.iter().filter_map(Literal::as_atom).filter_map(|atom| {
            let has_window = !matches!(atom.when, When::Previous | When::Past { within: None, .. });
            if has_window { None } else { Some((atom.args[0].as_var()?, atom.when)) }
        });
        let mut unbounded = Vec::from_iter(unbounded);
        // A step can take in the moment before it only once that has its relation.
        unbounded.sort_by_key(|(time, _)| Reverse(steps_back_to(*time, body)));
        for (time, when) in unbounded {
            let places = self.literals_at(time, body, &scope);
            let has_step =
                places.iter().any(|&at| body[at].as_atom().is_some_and(|it| it.rel == STEP));
            if places.len() < 2 && !has_step {
                continue;
            }
            let moment =
                self.moment(time, places.iter().map(|&at| body[at].clone()).collect(), rule);
            body[places[0]].lit = Lit::Atom(moment.head.derived()[0].clone().at(when));
            for &at in places[1..].iter().rev() {
                body.remove(at);
            }
            self.program.rules.push(moment);
        }
    }

    /// The places of the atoms at `time` or one step before, and of the `not`s that those decide.
    fn literals_at(&self, time: Var, body: &[Literal], scope: &Vars) -> Vec<usize> {
        let is_at = |atom: &Atom, time: &Expr| {
            self.program.is_timed(atom.rel) && atom.rel != END && atom.args[0] == *time
        };
        let (time, atoms) = (Expr::Var(time), || body.iter().filter_map(Literal::as_atom));
        let step = atoms().find(|it| it.rel == STEP && is_at(it, &time));
        let belongs = |atom: &Atom| {
            is_at(atom, &time)
                || atom.rel != STEP && step.is_some_and(|it| is_at(atom, &it.args[1]))
        };
        let bound: Vars = atoms().filter(|it| belongs(it)).flat_map(Atom::vars).collect();
        let is_decided = |inner: &Literal| match &inner.lit {
            Lit::Atom(atom) => self.is_static(atom) || atom.rel != STEP && is_at(atom, &time),
            _ => inner.bodies().is_empty(),
        };
        let is_taken = |literal: &Literal| match &literal.lit {
            Lit::Atom(atom) => belongs(atom),
            Lit::Not(inner) => {
                inner.iter().filter_map(Literal::as_atom).any(|it| is_at(it, &time))
                    && inner.iter().all(is_decided)
                    && literal.shared(scope).is_subset(&bound)
            }
            _ => false,
        };
        (0..body.len()).filter(|&at| is_taken(&body[at])).collect()
    }

    fn moment(&mut self, time: Var, body: Vec<Literal>, rule: &Rule) -> Rule {
        let others = direct_vars(&body).into_iter().filter(|var| *var != time);
        let columns = Vec::from_iter([time].into_iter().chain(others));
        let first = body.iter().find_map(Literal::as_atom).map_or(STEP, |it| it.rel);
        let name = format!("{}@moment", self.program.relations[first].shown_name());
        let rel = self.program.add_plain(name, Class::Timed, columns.len(), rule.span);
        self.program.scaffolds.insert(rel);
        let (head, time) = (Head::Atom(Atom::over(rel, columns)), Expr::Var(time));
        let mut moment = Rule { head, body, time: Some(time.clone()), ..rule.clone() };
        moment.edit_atoms(|atom| {
            if atom.when != When::Anytime {
                atom.when = if atom.args[0] == time { When::Now } else { When::Previous };
            }
        });
        moment
    }
}
