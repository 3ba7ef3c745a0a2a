//! A partial assignment, and all that clauses, sums and loops force given it.

use super::formula::{Formula, Lit, Sum};
use super::loops::Loops;

/// A clause in the arena is its length, its glue and its literals. The first two of those are watched.
const HEADER: usize = 2;
const BINARY: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Reason {
    Decision,
    /// The other literal of the clause.
    Binary(Lit),
    Clause(u32),
    Sum(u32),
    /// A place among the lists of false bodies that left some atoms of a loop without support.
    Unfounded(u32),
}

#[derive(Clone, Copy)]
struct Watch {
    /// A literal of the clause. While it is true, the clause needs no look.
    blocker: Lit,
    clause: u32,
}

#[derive(Clone, Copy)]
pub struct Assigned {
    pub level: u32,
    pub place: u32,
    pub reason: Reason,
}

/// `lit` is false, and `reason` forces it.
#[derive(Clone, Copy)]
pub struct Conflict {
    pub lit: Lit,
    pub reason: Reason,
}

pub struct Tracked {
    pub sum: Sum,
    total: i128,
    /// How much weight may still become false.
    pub slack: i128,
}

pub struct Propagator {
    /// By literal: 1 for true, -1 for false.
    values: Vec<i8>,
    pub assigned: Vec<Assigned>,
    pub trail: Vec<Lit>,
    /// The place on the trail of each decision.
    pub decisions: Vec<usize>,
    /// The literals before this place have been propagated.
    head: usize,
    arena: Vec<Lit>,
    /// By literal, the clauses and the sums to look at when it becomes false.
    watches: Vec<Vec<Watch>>,
    occurrences: Vec<Vec<(u32, i128)>>,
    pub sums: Vec<Tracked>,
    loops: Loops,
    /// Each with the length of the trail when it was found.
    unfounded: Vec<(usize, Vec<Lit>)>,
    /// Whether the constraints are known to have no solution.
    pub is_refuted: bool,
    pub work: usize,
}

impl Propagator {
    pub fn new(formula: &Formula) -> Propagator {
        let (trail, decisions, arena, sums, unfounded) = Default::default();
        let (values, assigned, watches, occurrences) = Default::default();
        let loops = Loops::new(formula);
        let mut this = Propagator {
            values,
            assigned,
            trail,
            decisions,
            head: 0,
            arena,
            watches,
            occurrences,
            sums,
            loops,
            unfounded,
            is_refuted: false,
            work: 0,
        };
        (0..formula.variables).for_each(|_| _ = this.add_variable());
        formula.clauses.iter().for_each(|clause| this.require(clause));
        formula.sums.iter().for_each(|sum| this.require_sum(sum.clone()));
        this.is_refuted |= this.propagate().is_err();
        this
    }

    pub fn add_variable(&mut self) -> Lit {
        self.values.extend([0, 0]);
        self.assigned.push(Assigned { level: 0, place: 0, reason: Reason::Decision });
        self.watches.extend([Vec::new(), Vec::new()]);
        self.occurrences.extend([Vec::new(), Vec::new()]);
        Lit::of(self.assigned.len() - 1, true)
    }

    #[inline]
    pub fn holds(&self, lit: Lit) -> bool {
        self.values[lit.index()] > 0
    }

    #[inline]
    pub fn is_open(&self, lit: Lit) -> bool {
        self.values[lit.index()] == 0
    }

    #[inline]
    pub fn level(&self) -> usize {
        self.decisions.len()
    }

    /// No decision may stand.
    pub fn require(&mut self, clause: &[Lit]) {
        if clause.iter().any(|it| self.holds(*it)) {
            return;
        }
        match Vec::from_iter(clause.iter().copied().filter(|it| self.is_open(*it)))[..] {
            [] => self.is_refuted = true,
            [only] => self.assign(only, Reason::Decision),
            ref lits => _ = self.attach(lits, 0),
        }
    }

    /// No decision may stand.
    pub fn require_sum(&mut self, sum: Sum) {
        let (id, total) = (self.sums.len() as u32, sum.total());
        let mut slack = total - sum.least;
        for term in &sum.terms {
            self.occurrences[term.lit.index()].push((id, term.weight));
            if self.holds(!term.lit)
                && (self.assigned[term.lit.variable()].place as usize) < self.head
            {
                slack -= term.weight;
            }
        }
        self.sums.push(Tracked { sum, total, slack });
        self.is_refuted |= self.check_sum(id).is_err();
    }

    /// Takes back the sum that was required last. Nothing may depend on it any more.
    pub fn retire_sum(&mut self) {
        for term in self.sums.pop().iter().flat_map(|it| &it.sum.terms) {
            self.occurrences[term.lit.index()].pop();
        }
    }

    /// Watches the first two literals, and gives the clause as the reason for the first. `glue` is 0
    /// for a clause that must stay.
    pub fn attach(&mut self, lits: &[Lit], glue: u32) -> Reason {
        let clause = if lits.len() == 2 { BINARY } else { self.arena.len() as u32 };
        self.watches[lits[0].index()].push(Watch { blocker: lits[1], clause });
        self.watches[lits[1].index()].push(Watch { blocker: lits[0], clause });
        if clause == BINARY {
            return Reason::Binary(lits[1]);
        }
        self.arena.extend([Lit(lits.len() as u32), Lit(glue)].iter().chain(lits));
        Reason::Clause(clause)
    }

    /// Drops the worse half of the clauses that were learnt. No decision may stand.
    pub fn forget(&mut self) {
        let (arena, mut clauses, mut at) = (std::mem::take(&mut self.arena), Vec::new(), 0);
        while at < arena.len() {
            let end = at + HEADER + arena[at].index();
            clauses.push((arena[at + 1].0, &arena[at + HEADER..end]));
            at = end;
        }
        // Of two with one glue, the newer stays.
        clauses.reverse();
        clauses.sort_by_key(|it| it.0);
        let lasting = clauses.partition_point(|it| it.0 <= 2);
        clauses.truncate(lasting.midpoint(clauses.len()));
        self.watches.iter_mut().for_each(|watches| watches.retain(|it| it.clause == BINARY));
        for (glue, lits) in clauses.into_iter().rev() {
            if !lits.iter().any(|it| self.holds(*it)) {
                self.attach(lits, glue);
            }
        }
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, reason: Reason) {
        (self.values[lit.index()], self.values[(!lit).index()]) = (1, -1);
        self.assigned[lit.variable()] =
            Assigned { level: self.level() as u32, place: self.trail.len() as u32, reason };
        self.trail.push(lit);
    }

    /// Opens a level, which is empty if the literal holds already.
    pub fn decide(&mut self, lit: Lit) {
        self.decisions.push(self.trail.len());
        if self.is_open(lit) {
            self.assign(lit, Reason::Decision);
        }
    }

    /// `undone` is told of each literal that no longer holds.
    pub fn backtrack(&mut self, level: usize, mut undone: impl FnMut(Lit)) {
        let Some(&kept) = self.decisions.get(level) else { return };
        for (lit, place) in self.trail.drain(kept..).zip(kept..) {
            (self.values[lit.index()], self.values[(!lit).index()]) = (0, 0);
            if place < self.head {
                self.occurrences[(!lit).index()]
                    .iter()
                    .for_each(|&(id, weight)| self.sums[id as usize].slack += weight);
            }
            self.loops.unassign(lit);
            undone(lit);
        }
        self.head = self.head.min(kept);
        self.decisions.truncate(level);
        self.unfounded.truncate(self.unfounded.partition_point(|it| it.0 < kept));
    }

    pub fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            while let Some(&lit) = self.trail.get(self.head) {
                self.head += 1;
                let occurrences = &self.occurrences[(!lit).index()];
                occurrences.iter().for_each(|&(id, weight)| self.sums[id as usize].slack -= weight);
                self.loops.falsify(!lit);
                self.visit_clauses(!lit)?;
                for at in 0..self.occurrences[(!lit).index()].len() {
                    self.check_sum(self.occurrences[(!lit).index()][at].0)?;
                }
            }
            let values = &self.values;
            let Some(found) = self.loops.unfounded(|lit| values[lit.index()] < 0, &mut self.work)
            else {
                return Ok(());
            };
            let reason = Reason::Unfounded(self.unfounded.len() as u32);
            self.unfounded.push((self.trail.len(), found.false_bodies));
            for atom in found.atoms {
                if self.holds(atom) {
                    return Err(Conflict { lit: !atom, reason });
                }
                self.assign(!atom, reason);
            }
        }
    }

    #[inline]
    fn visit_clauses(&mut self, falsified: Lit) -> Result<(), Conflict> {
        let mut watches = std::mem::take(&mut self.watches[falsified.index()]);
        let mut end = Ok(());
        self.work += 1 + watches.len();
        watches.retain_mut(|watch| {
            if self.holds(watch.blocker) || end.is_err() {
                return true;
            }
            let mut reason = Reason::Binary(falsified);
            if watch.clause != BINARY {
                let at = watch.clause as usize;
                let length = self.arena[at].index();
                let lits = &mut self.arena[at + HEADER..][..length];
                if lits[0] == falsified {
                    lits.swap(0, 1);
                }
                (watch.blocker, reason) = (lits[0], Reason::Clause(watch.clause));
                if self.values[lits[0].index()] > 0 {
                    return true;
                } else if let Some(other) =
                    (2..length).find(|&at| self.values[lits[at].index()] >= 0)
                {
                    lits.swap(1, other);
                    self.watches[lits[1].index()].push(*watch);
                    return false;
                }
            }
            match self.is_open(watch.blocker) {
                true => self.assign(watch.blocker, reason),
                false => end = Err(Conflict { lit: watch.blocker, reason }),
            }
            true
        });
        self.watches[falsified.index()] = watches;
        end
    }

    #[inline]
    fn check_sum(&mut self, id: u32) -> Result<(), Conflict> {
        let slack = self.sums[id as usize].slack;
        if slack < 0 {
            return Err(Conflict { lit: Lit::FALSE, reason: Reason::Sum(id) });
        }
        let mut at = 0;
        while let Some(&term) =
            self.sums[id as usize].sum.terms.get(at).filter(|it| it.weight > slack)
        {
            if self.is_open(term.lit) {
                self.assign(term.lit, Reason::Sum(id));
            }
            at += 1;
        }
        self.work += 1 + at;
        Ok(())
    }

    /// Adds to `out` the false literals that, with `reason`, force `lit`.
    pub fn explain(&self, lit: Lit, reason: Reason, out: &mut Vec<Lit>) {
        match reason {
            Reason::Decision => {}
            Reason::Binary(other) => out.push(other),
            Reason::Clause(at) => {
                let lits = &self.arena[at as usize + HEADER..][..self.arena[at as usize].index()];
                out.extend(lits.iter().filter(|it| **it != lit));
            }
            Reason::Unfounded(at) => out.extend(&self.unfounded[at as usize].1),
            Reason::Sum(id) => {
                let (Tracked { sum, total, .. }, place) =
                    (&self.sums[id as usize], |it: Lit| self.assigned[it.variable()].place);
                let before = if self.holds(lit) { place(lit) } else { u32::MAX };
                let own = sum.terms.iter().find(|it| it.lit == lit).map_or(0, |it| it.weight);
                let mut reachable = total - own;
                for term in
                    sum.terms.iter().filter(|it| self.holds(!it.lit) && place(it.lit) < before)
                {
                    if reachable < sum.least {
                        break;
                    }
                    reachable -= term.weight;
                    out.push(term.lit);
                }
            }
        }
    }
}
