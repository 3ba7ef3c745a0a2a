//! Parts a nested body into what can be computed by itself and what needs the outer row.

use super::Planner;
use super::body::{needed, take};
use super::flow::as_test;
use crate::constant::Const;
use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Vars, bind_all, direct_vars};

pub struct Split {
    /// For each side of a `;`.
    pub own: Vec<Vec<Literal>>,
    /// What must be equal, outside and inside.
    pub keys: Vec<(Expr, Expr)>,
    pub correlated: Vec<Literal>,
}

impl Planner<'_> {
    /// `None` unless all of `bodies` are tied to the outer row in the same way.
    pub(super) fn split_all(
        &self,
        bodies: &[Vec<Literal>],
        bound: &Vars,
        asked: &Vars,
    ) -> Option<Split> {
        let mut all = self.split(&bodies[0], bound)?;
        let ties =
            |split: &Split| split.correlated.iter().map(|it| as_test(&it.lit)).collect::<Vec<_>>();
        let exported =
            |split: &Split| &direct_vars(&split.own[0]) & &needed(&split.correlated, asked);
        for body in &bodies[1..] {
            let side = self.split(body, bound)?;
            let same_keys = side.keys.len() == all.keys.len()
                && side.keys.iter().all(|key| all.keys.contains(key));
            if !same_keys || ties(&side) != ties(&all) || exported(&side) != exported(&all) {
                return None;
            }
            all.own.extend(side.own);
        }
        Some(all)
    }

    pub(super) fn split(&self, body: &[Literal], bound: &Vars) -> Option<Split> {
        let scope = bound | &direct_vars(body);
        let as_condition = |literal: &Literal| match &literal.lit {
            Lit::Member(var, _) | Lit::Range(var, ..) if bound.contains(var) => {
                as_test(&literal.lit)
                    .map_or_else(|| literal.clone(), |it| Lit::Test(it).spanning(literal.span))
            }
            _ => literal.clone(),
        };
        let mut rest: Vec<Literal> = body.iter().map(as_condition).collect();
        let mut inside = Vars::new();
        let runs = bind_all(&rest, &mut inside, &scope);
        let own = take(&mut rest, &runs);
        let plain = |literal: &Literal| matches!(literal.lit, Lit::Compare(..) | Lit::Test(_));
        if !rest.iter().all(plain) || !self.hangs_together(&own, &needed(&rest, bound)) {
            return None;
        }
        let mut keys = Vec::new();
        let in_atoms = own.iter().filter_map(Literal::as_atom).flat_map(Atom::vars);
        for var in in_atoms.chain(inside.iter().copied()).filter(|var| bound.contains(var)) {
            let key = (Expr::Var(var), Expr::Var(var));
            keys.extend((!keys.contains(&key)).then_some(key));
        }
        rest.retain(|literal| {
            let key = match &literal.lit {
                Lit::Compare(Comparison::Eq, a, b) if a.is_bound(bound) && b.is_bound(&inside) => {
                    Some((a.clone(), b.clone()))
                }
                Lit::Compare(Comparison::Eq, a, b) if b.is_bound(bound) && a.is_bound(&inside) => {
                    Some((b.clone(), a.clone()))
                }
                // A condition on the outer row alone is a key that is true or is not.
                lit => as_test(lit)
                    .filter(|test| test.is_bound(bound))
                    .map(|test| (test, Expr::Const(Const::Int(1)))),
            };
            key.map(|key| keys.push(key)).is_none()
        });
        // Spans that must cover an outer timestamp are found by a join from the spans' side.
        let covers =
            self.best_range(&(bound - &inside), &inside, &rest).is_some_and(|it| it.sides() == 2);
        let windowed =
            self.best_range(&(&inside - bound), bound, &rest).is_some_and(|it| it.sides() == 2);
        (windowed || !covers).then_some(Split { own: vec![own], keys, correlated: rest })
    }

    /// Whether the atoms can be joined with no cross product, and with no pairing of times that
    /// only the outer row would narrow, which are those that are `tied` to it.
    fn hangs_together(&self, body: &[Literal], tied: &Vars) -> bool {
        let mut atoms: Vec<&Atom> = body.iter().filter_map(Literal::as_atom).collect();
        let mut times = atoms
            .iter()
            .filter(|atom| self.catalogue.program.is_timed(atom.rel))
            .map(|atom| &atom.args[0])
            .filter(|time| time.as_var().is_some_and(|it| tied.contains(&it)));
        // Rows that are paired with the clock for the outer row's sake would all change at every timestamp.
        let is_tied_clock = |atom: &&Atom| {
            let times = &atom.args[..atom.args.len() - usize::from(self.rule.partition.is_some())];
            times.iter().any(|time| time.as_var().is_some_and(|it| tied.contains(&it)))
        };
        let clocks: Vec<&Atom> =
            atoms.iter().copied().filter(|atom| self.catalogue.is_clock(atom.rel)).collect();
        if clocks.len() < atoms.len() && clocks.iter().any(is_tied_clock) {
            return false;
        }
        let first = times.next();
        if !times.all(|time| Some(time) == first) {
            return false;
        }
        // The clock has one row, so it makes no cross product.
        if clocks.len() < atoms.len() {
            atoms.retain(|atom| !self.catalogue.is_clock(atom.rel));
        }
        let Some(mut reached) = atoms.pop().map(|atom| atom.vars().collect::<Vars>()) else {
            return false;
        };
        while let Some(next) =
            atoms.iter().position(|atom| atom.vars().any(|var| reached.contains(&var)))
        {
            reached.extend(atoms.swap_remove(next).vars());
        }
        atoms.is_empty()
    }
}
