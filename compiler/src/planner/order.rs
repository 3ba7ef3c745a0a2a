//! The order in which a body's atoms are joined.
//!
//! Each atom is tried as the start. The rest follow greedily, by how many rows each is expected to
//! give for one so far, which puts cross products and open-ended ranges last. A cross product
//! is priced by the most rows that its sides can have, since a wrong guess costs the most there.

use super::Planner;
use super::cardinality::{MEMBERS, range_length};
use crate::ir::logic::{Atom, Expr, Lit, Literal, Vars};
use crate::request::Rewrite;

/// Longer bodies start with their first atom.
const MAX_TRIED: usize = 12;

/// The clock has one row, but joining it makes every row change at every timestamp. So it waits
/// for the joins that give about one row each.
const CLOCK: f64 = 2.5;

/// So little that the members of a `top` come first, and with them the atoms that give its inputs.
const ADMITTED: f64 = 0.1;

/// Whether the literal gives many rows for one without reading a relation.
pub fn generates(literal: &Literal, bound: &Vars) -> bool {
    matches!(&literal.lit, Lit::Member(var, _) | Lit::Range(var, ..) if !bound.contains(var))
}

impl Planner<'_> {
    pub(super) fn first_atom(&self, body: &[Literal], keep: &Vars, scope: &Vars) -> Option<usize> {
        let mut atoms: Vec<usize> =
            (0..body.len()).filter(|&at| body[at].as_atom().is_some()).collect();
        let is_lookup =
            |at: &usize| body[*at].as_atom().is_some_and(|it| (self.goal.lookup)(it.rel));
        if self.runs_by_partition() && !atoms.iter().all(is_lookup) {
            atoms.retain(|at| !is_lookup(at));
        }
        if atoms.len() <= 1 || atoms.len() > MAX_TRIED || !self.uses(Rewrite::JoinOrder) {
            return atoms.first().copied();
        }
        let costs = atoms.into_iter().map(|start| (self.cost(start, body, keep, scope), start));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, start)| start)
    }

    /// The rows expected after each join, added up.
    fn cost(&self, start: usize, body: &[Literal], keep: &Vars, scope: &Vars) -> f64 {
        let (mut pending, mut bound) = (body.to_vec(), Vars::new());
        let poor = |atom: &Atom| (self.goal.lookup)(atom.rel) || self.catalogue.is_clock(atom.rel);
        let mut next = body[start].as_atom().map(|atom| (start, self.matches(atom)));
        // Starting from a lookup table means arranging whatever is joined to it, and starting from
        // the clock means redoing all that follows at every timestamp.
        let weight = if body[start].as_atom().is_some_and(poor) { 100.0 } else { 1.0 };
        let (mut rows, mut cost) = (1.0, 0.0);
        // How many times larger the start can be than is likely.
        let mut doubt = body[start].as_atom().map_or(1.0, |atom| self.doubt(atom));
        while let Some((index, fan_out)) = next {
            if !bound.is_empty() && fan_out > CLOCK && pending[index].vars().is_disjoint(&bound) {
                rows *= std::mem::replace(&mut doubt, 1.0);
            }
            rows = f64::max(rows * fan_out, 1.0);
            cost += rows;
            let mut done = Some(pending.remove(index));
            while let Some(literal) = done {
                literal.visit_direct(&mut |var| _ = bound.insert(var));
                done = ready(&pending, &bound, scope).map(|index| pending.remove(index));
            }
            next = self.next(&pending, &bound, keep, scope);
        }
        cost * weight
    }

    /// The next atom or generator, and how many rows it gives for one.
    pub(super) fn next(
        &self,
        pending: &[Literal],
        bound: &Vars,
        keep: &Vars,
        scope: &Vars,
    ) -> Option<(usize, f64)> {
        let mut candidates = pending.iter().enumerate().filter_map(|(index, literal)| match &literal.lit {
            Lit::Atom(atom) => Some((index, self.fan_out(index, atom, pending, bound, keep, scope))),
            // Each member is a row that the atoms would otherwise have to find among all.
            Lit::Member(_, Expr::Var(set)) if self.admitted.contains(set) && bound.contains(set) => Some((index, ADMITTED)),
            _ => (generates(literal, bound) && literal.is_ready(bound, scope)).then(|| {
                // A range may be far longer than the atom that would bind its variable.
                let binds = |atom: &Atom| matches!(literal.lit, Lit::Range(var, ..) if atom.vars().any(|it| it == var));
                (index, if pending.iter().filter_map(Literal::as_atom).any(binds) { f64::MAX } else { range_length(literal).unwrap_or(MEMBERS) })
            }),
        });
        if !self.uses(Rewrite::JoinOrder) {
            return candidates.find(|candidate| candidate.1 < f64::MAX);
        }
        candidates.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The most rows of the atom, over the likely ones.
    fn doubt(&self, atom: &Atom) -> f64 {
        self.catalogue.most_rows(atom.rel) / self.catalogue.size(atom.rel)
    }

    /// The rows that have the atom's constants.
    fn matches(&self, atom: &Atom) -> f64 {
        let constants = atom.args.iter().filter(|arg| matches!(arg, Expr::Const(_))).count();
        f64::max(self.catalogue.size(atom.rel) / 2f64.powi(constants as i32), 1.0)
    }

    fn fan_out(
        &self,
        index: usize,
        atom: &Atom,
        pending: &[Literal],
        bound: &Vars,
        keep: &Vars,
        scope: &Vars,
    ) -> f64 {
        let vars: Vars = atom.vars().collect();
        let (keys, free) = (&vars & bound, &vars - bound);
        let needed = |var: &&usize| {
            let elsewhere =
                |(other, it): (usize, &Literal)| other != index && it.vars().contains(var);
            keep.contains(var) || pending.iter().enumerate().any(elsewhere)
        };
        let wanted = free.iter().filter(needed).count();
        if self.catalogue.is_clock(atom.rel) {
            return CLOCK;
        }
        if wanted == 0 || self.existential(index, pending, bound, keep).is_some() {
            return 0.9;
        }
        let size = self.matches(atom);
        let partition = self.catalogue.program.relations[atom.rel].partition;
        let partition = partition.and_then(|at| atom.args[at].as_var());
        let unkeyed = keys.iter().all(|key| Some(*key) == partition);
        let per_key = match keys.len() {
            0 => size,
            _ if !keys.is_disjoint(&self.stamps) => size.min(1.5),
            // Being in one partition says little about which rows belong together.
            _ if unkeyed => size.powf(0.8),
            keys => size.powf(wanted as f64 / (wanted + keys) as f64),
        };
        let forward = self.best_range(&free, bound, pending).map_or(0, |range| range.sides());
        let backward =
            self.best_range(&(bound - &keys), &vars, pending).map_or(0, |range| range.sides());
        let between = usize::from(self.between(&free, pending, bound, scope).is_some());
        match (forward + between).max(backward) {
            0 if keys.is_empty() => size * self.doubt(atom),
            0 => per_key,
            1 => per_key.max(2.0) * 0.75,
            _ if between == 1 => per_key.min(1.0),
            // Without a key, a range takes in all that happens meanwhile.
            _ if unkeyed => per_key.sqrt(),
            _ => per_key.min(3.0),
        }
    }
}

/// The next literal that gives at most one row for one: a test, then a `not`, then an aggregate.
pub fn ready(pending: &[Literal], bound: &Vars, scope: &Vars) -> Option<usize> {
    let rank = |literal: &Literal| match literal.lit {
        Lit::Not(_) => 1,
        Lit::Aggregate(_) => 2,
        _ => 0,
    };
    let runs = |literal: &Literal| {
        literal.as_atom().is_none() && !generates(literal, bound) && literal.is_ready(bound, scope)
    };
    (0..pending.len())
        .filter(|&index| runs(&pending[index]))
        .min_by_key(|&index| rank(&pending[index]))
}
