//! Finds the atoms of loops that only one another could still support.
//!
//! Each atom that is not false has a *source*: a support that derives it without a cycle. A loop is
//! looked at again when the body of a source becomes false, or an atom without one stops being false.

use super::formula::{Formula, Lit, Loop};

struct Watched {
    whole: Loop,
    /// By atom, the supports that have it as a premise, and its source.
    readers: Vec<Vec<usize>>,
    sources: Vec<Option<usize>>,
    is_due: bool,
}

#[derive(Clone, Copy)]
enum Role {
    Atom(usize),
    Body(usize),
}

pub struct Loops {
    loops: Vec<Watched>,
    /// By literal, what it is to each loop.
    roles: Vec<Vec<(usize, Role)>>,
    due: Vec<usize>,
}

pub struct Unfounded {
    pub atoms: Vec<Lit>,
    /// Those of the supports that come from outside these atoms.
    pub false_bodies: Vec<Lit>,
}

impl Loops {
    pub fn new(formula: &Formula) -> Loops {
        let size = if formula.loops.is_empty() { 0 } else { 2 * formula.variables };
        let (mut loops, mut roles) = (Vec::new(), vec![Vec::new(); size]);
        for (id, whole) in formula.loops.iter().enumerate() {
            let mut readers = vec![Vec::new(); whole.atoms.len()];
            whole
                .atoms
                .iter()
                .enumerate()
                .for_each(|(at, atom)| roles[atom.index()].push((id, Role::Atom(at))));
            for (at, support) in whole.supports.iter().enumerate() {
                roles[support.body.index()].push((id, Role::Body(at)));
                support.premises.iter().for_each(|&premise| readers[premise].push(at));
            }
            loops.push(Watched {
                whole: whole.clone(),
                readers,
                sources: vec![None; whole.atoms.len()],
                is_due: true,
            });
        }
        Loops { due: (0..loops.len()).collect(), loops, roles }
    }

    #[inline]
    fn wake(&mut self, lit: Lit, matters: impl Fn(&Watched, Role) -> bool) {
        for &(id, role) in self.roles.get(lit.index()).into_iter().flatten() {
            if !self.loops[id].is_due && matters(&self.loops[id], role) {
                self.loops[id].is_due = true;
                self.due.push(id);
            }
        }
    }

    #[inline]
    pub fn falsify(&mut self, lit: Lit) {
        self.wake(lit, |it, role| matches!(role, Role::Body(at) if it.sources[it.whole.supports[at].head] == Some(at)));
    }

    /// `lit` no longer holds.
    #[inline]
    pub fn unassign(&mut self, lit: Lit) {
        self.wake(!lit, |it, role| matches!(role, Role::Atom(at) if it.sources[at].is_none()));
    }

    /// Clauses must have been propagated, so that a body with a false premise is false.
    pub fn unfounded(
        &mut self,
        is_false: impl Fn(Lit) -> bool,
        work: &mut usize,
    ) -> Option<Unfounded> {
        while let Some(&id) = self.due.last() {
            *work += self.loops[id].whole.supports.len();
            // A loop stays due until it is found sound, since a conflict may keep its atoms from becoming false.
            if let Some(found) = self.loops[id].find_sources(&is_false) {
                return Some(found);
            }
            self.loops[id].is_due = false;
            self.due.pop();
        }
        None
    }
}

impl Watched {
    fn find_sources(&mut self, is_false: impl Fn(Lit) -> bool) -> Option<Unfounded> {
        let Loop { atoms, supports } = &self.whole;
        let mut lacking = Vec::from_iter(supports.iter().map(|it| it.premises.len()));
        let mut ready = Vec::from_iter((0..supports.len()).filter(|&at| lacking[at] == 0));
        self.sources.fill(None);
        while let Some(at) = ready.pop() {
            let head = supports[at].head;
            if self.sources[head].is_some() || is_false(supports[at].body) {
                continue;
            }
            self.sources[head] = Some(at);
            for &reader in &self.readers[head] {
                lacking[reader] -= 1;
                if lacking[reader] == 0 {
                    ready.push(reader);
                }
            }
        }
        let is_unfounded = |at: &usize| self.sources[*at].is_none() && !is_false(atoms[*at]);
        let found = Vec::from_iter((0..atoms.len()).filter(is_unfounded).map(|at| atoms[at]));
        let external = supports
            .iter()
            .filter(|it| is_unfounded(&it.head) && !it.premises.iter().any(is_unfounded));
        (!found.is_empty())
            .then(|| Unfounded { atoms: found, false_bodies: external.map(|it| it.body).collect() })
    }
}
