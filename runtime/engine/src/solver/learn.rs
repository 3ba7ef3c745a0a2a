//! Finds one solution: decides, propagates, and learns a clause from each conflict.

use super::activity::Activity;
use super::formula::{Formula, Lit};
use super::propagate::{Conflict, Propagator, Reason};
use super::{Budget, GaveUp};
use crate::diagram::deeper;

/// The conflicts between two restarts are this many times a term of Luby's sequence.
const RESTART: u64 = 100;
/// Learnt clauses are thinned out after so many conflicts, and each time after more.
const FORGET: u64 = 2_000;
const FORGET_GROWTH: u64 = 300;

pub enum Answer {
    /// The solver holds the solution until it is next asked.
    Solution,
    /// These of the assumptions cannot all hold.
    Core(Vec<Lit>),
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    /// It is in the clause that is being learnt, or follows from those that are.
    Implied,
    Needed,
}

pub struct Solver {
    pub(super) state: Propagator,
    activity: Activity,
    /// By variable, the value to try first.
    phases: Vec<bool>,
    marks: Vec<Mark>,
    marked: Vec<usize>,
    conflicts: u64,
    forgettings: u64,
}

/// 1, 1, 2, 1, 1, 2, 4 and so on, counted from 1.
fn luby(mut place: u64) -> u64 {
    while !(place + 1).is_power_of_two() {
        place -= (1 << place.ilog2()) - 1;
    }
    place.div_ceil(2)
}

impl Solver {
    pub fn new(formula: &Formula) -> Solver {
        let size = formula.variables;
        let (state, activity) = (Propagator::new(formula), Activity::new(size));
        let mut solver = Solver {
            state,
            activity,
            phases: vec![false; size],
            marks: vec![Mark::Unseen; size],
            marked: Vec::new(),
            conflicts: 0,
            forgettings: 1,
        };
        solver.focus(0..size);
        solver
    }

    #[inline]
    pub fn holds(&self, lit: Lit) -> bool {
        self.state.holds(lit)
    }

    /// From now on a solution gives values to these variables. No constraint may tie them to other open ones.
    pub(super) fn focus(&mut self, variables: impl IntoIterator<Item = usize>) {
        self.backtrack(0);
        self.activity.clear();
        variables.into_iter().for_each(|it| self.activity.insert(it));
    }

    /// A variable for switching a constraint on as an assumption. It is never decided otherwise.
    pub(super) fn switch(&mut self) -> Lit {
        self.backtrack(0);
        self.phases.push(false);
        self.marks.push(Mark::Unseen);
        self.state.add_variable()
    }

    pub(super) fn require(&mut self, clause: &[Lit]) {
        self.backtrack(0);
        self.state.require(clause);
    }

    /// No decision may stand, since undoing one would overwrite this.
    pub(super) fn prefer(&mut self, lit: Lit) {
        self.phases[lit.variable()] = lit.is_positive();
    }

    pub(super) fn backtrack(&mut self, level: usize) {
        self.state.backtrack(level, |lit| {
            self.phases[lit.variable()] = lit.is_positive();
            self.activity.insert(lit.variable());
        });
    }

    pub fn solve(&mut self, assumptions: &[Lit], budget: &mut Budget) -> Result<Answer, GaveUp> {
        self.backtrack(0);
        let (mut restarts, mut patience) = (1, RESTART);
        while !self.state.is_refuted {
            budget.spend(std::mem::take(&mut self.state.work))?;
            if let Err(conflict) = self.state.propagate() {
                self.learn(conflict);
                patience = patience.saturating_sub(1);
            } else if patience == 0 {
                restarts += 1;
                patience = RESTART * luby(restarts);
                self.backtrack(0);
            } else if self.state.level() == 0
                && self.conflicts > FORGET + FORGET_GROWTH * self.forgettings
            {
                (self.conflicts, self.forgettings) = (0, self.forgettings + 1);
                self.state.forget();
            } else if let Some(&assumed) = assumptions.get(self.state.level()) {
                if self.holds(!assumed) {
                    return Ok(Answer::Core(self.core(assumed)));
                }
                self.state.decide(assumed);
            } else {
                let open = std::iter::from_fn(|| self.activity.pop())
                    .find(|&it| self.state.is_open(Lit::of(it, true)));
                let Some(variable) = open else { return Ok(Answer::Solution) };
                self.state.decide(Lit::of(variable, self.phases[variable]));
            }
        }
        Ok(Answer::Core(Vec::new()))
    }

    #[inline]
    fn level_of(&self, lit: Lit) -> usize {
        self.state.assigned[lit.variable()].level as usize
    }

    #[inline]
    fn mark(&mut self, lit: Lit, mark: Mark) {
        self.marks[lit.variable()] = mark;
        self.marked.push(lit.variable());
    }

    fn unmark(&mut self) {
        self.marked.drain(..).for_each(|variable| self.marks[variable] = Mark::Unseen);
    }

    /// Resolves the conflict back to the first literal that all its paths from the last decision pass.
    fn learn(&mut self, Conflict { lit, reason }: Conflict) {
        let mut causes = vec![lit];
        self.state.explain(lit, reason, &mut causes);
        // A sum or a loop may show a conflict that arose before the last decision.
        let level = causes.iter().map(|it| self.level_of(*it)).max().unwrap_or(0);
        if level == 0 {
            self.state.is_refuted = true;
            return;
        }
        let (mut clause, mut pending, mut place) = (vec![Lit::FALSE], 0, self.state.trail.len());
        loop {
            self.state.work += causes.len();
            for cause in causes.drain(..) {
                if self.marks[cause.variable()] == Mark::Unseen && self.level_of(cause) > 0 {
                    self.mark(cause, Mark::Implied);
                    self.activity.bump(cause.variable());
                    if self.level_of(cause) == level { pending += 1 } else { clause.push(cause) }
                }
            }
            let is_marked = |lit: &Lit| self.marks[lit.variable()] == Mark::Implied;
            place = self.state.trail[..place]
                .iter()
                .rposition(is_marked)
                .expect("the last decision is behind a conflict");
            let lit = self.state.trail[place];
            pending -= 1;
            if pending == 0 {
                clause[0] = !lit;
                break;
            }
            self.state.explain(lit, self.state.assigned[lit.variable()].reason, &mut causes);
        }
        let (first, levels) =
            (clause[0], clause.iter().fold(0, |set: u64, it| set | 1 << (self.level_of(*it) % 64)));
        clause.retain(|&lit| lit == first || !self.follows(lit, levels, &mut causes));
        self.unmark();
        clause[1..].sort_by_key(|it| std::cmp::Reverse(self.level_of(*it)));
        let glue = clause.chunk_by(|a, b| self.level_of(*a) == self.level_of(*b)).count();
        self.backtrack(clause.get(1).map_or(0, |it| self.level_of(*it)));
        let reason = if clause.len() == 1 {
            Reason::Decision
        } else {
            self.state.attach(&clause, glue as u32)
        };
        self.state.assign(first, reason);
        self.activity.decay();
        self.conflicts += 1;
    }

    /// Whether the false `lit` is so because the clause's other literals are. `levels` has theirs as bits.
    fn follows(&mut self, lit: Lit, levels: u64, stack: &mut Vec<Lit>) -> bool {
        let (reason, start) = (self.state.assigned[lit.variable()].reason, stack.len());
        if matches!(reason, Reason::Decision) || levels >> (self.level_of(lit) % 64) & 1 == 0 {
            return false;
        }
        self.state.explain(!lit, reason, stack);
        let follows = (start..stack.len()).all(|at| {
            let cause = stack[at];
            if self.level_of(cause) > 0 && self.marks[cause.variable()] == Mark::Unseen {
                let follows = deeper(|| self.follows(cause, levels, stack));
                self.mark(cause, if follows { Mark::Implied } else { Mark::Needed });
            }
            self.marks[cause.variable()] != Mark::Needed
        });
        stack.truncate(start);
        follows
    }

    /// The assumptions that make the assumption `denied` false, with that one.
    fn core(&mut self, denied: Lit) -> Vec<Lit> {
        let (mut core, mut waiting) = (vec![denied], vec![denied]);
        while let Some(lit) = waiting.pop() {
            if self.level_of(lit) > 0 && self.marks[lit.variable()] == Mark::Unseen {
                self.mark(lit, Mark::Implied);
                match self.state.assigned[lit.variable()].reason {
                    Reason::Decision => core.push(!lit),
                    reason => self.state.explain(!lit, reason, &mut waiting),
                }
            }
        }
        self.unmark();
        core
    }
}
