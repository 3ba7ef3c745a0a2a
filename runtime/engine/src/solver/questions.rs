//! What takes more than one solution: all of them, the cheapest, some that show what can hold, and
//! a small reason why there is none.

use foldhash::HashSet;

use super::components::independent_variables;
use super::formula::{Formula, Lit, Sum, Term};
use super::learn::{Answer, Solver};
use super::{Budget, GaveUp};

/// Goes through the solutions depth first, so it keeps nothing of those that it has given.
#[derive(Default)]
pub struct Enumeration {
    /// The decisions that led to the last solution, and whether each is the second of its two ways.
    path: Vec<(Lit, bool)>,
    has_started: bool,
}

impl Enumeration {
    /// Whether the solver holds another solution.
    pub fn next(&mut self, solver: &mut Solver, budget: &mut Budget) -> Result<bool, GaveUp> {
        loop {
            if std::mem::replace(&mut self.has_started, true) {
                while self.path.pop_if(|it| it.1).is_some() {}
                let Some(last) = self.path.last_mut() else { return Ok(false) };
                *last = (!last.0, true);
            }
            let assumptions = Vec::from_iter(self.path.iter().map(|it| it.0));
            match solver.solve(&assumptions, budget)? {
                Answer::Solution => break,
                Answer::Core(core) => {
                    let core = HashSet::from_iter(core);
                    self.path.truncate(
                        assumptions
                            .iter()
                            .rposition(|it| core.contains(it))
                            .map_or(0, |last| last + 1),
                    );
                }
            }
        }
        let decided = solver.state.decisions[self.path.len()..].iter();
        self.path.extend(decided.map(|&place| (solver.state.trail[place], false)));
        Ok(true)
    }
}

fn at_most(costs: &[Term], most: i128) -> Sum {
    Sum::new(costs.iter().map(|it| Term { weight: -it.weight, ..*it }), -most)
}

impl Formula {
    /// Rules out all but the solutions of least cost, and gives that cost. `None` if there is no solution.
    /// Each independent part is bounded by itself, or every way to share the total among them would be tried.
    pub fn keep_cheapest(
        &mut self,
        costs: &[Term],
        budget: &mut Budget,
    ) -> Result<Option<i128>, GaveUp> {
        let mut solver = Solver::new(self);
        costs.iter().for_each(|it| solver.prefer(!it.lit));
        if let Answer::Core(_) = solver.solve(&[], budget)? {
            return Ok(None);
        }
        let first = Vec::from_iter(costs.iter().map(|it| solver.holds(it.lit)));
        let (parts, mut owners) = (independent_variables(self), vec![None; self.variables]);
        parts
            .iter()
            .enumerate()
            .for_each(|(at, part)| part.iter().for_each(|&it| owners[it as usize] = Some(at)));
        let (mut shares, mut total) = (vec![(Vec::new(), 0); parts.len()], 0);
        for (term, is_paid) in costs.iter().zip(first) {
            let paid = if is_paid { term.weight } else { 0 };
            match owners[term.lit.variable()] {
                Some(part) => {
                    shares[part].0.push(*term);
                    shares[part].1 += paid;
                }
                None => total += paid,
            }
        }
        for (part, (costs, known)) in parts.iter().zip(shares).filter(|it| !it.1.0.is_empty()) {
            solver.focus(part.iter().map(|&it| it as usize));
            let least = solver.least(&costs, known, budget)?;
            self.require_sum(at_most(&costs, least));
            total += least;
        }
        Ok(Some(total))
    }
}

impl Solver {
    /// Asks for a solution that is cheaper than the `best` so far, until there is none.
    fn least(
        &mut self,
        costs: &[Term],
        mut best: i128,
        budget: &mut Budget,
    ) -> Result<i128, GaveUp> {
        // Each bound is tighter than the last, so what was learnt under the switch stays true.
        let switch = self.switch();
        while best > 0 {
            costs.iter().for_each(|it| self.prefer(!it.lit));
            self.state.require_sum(at_most(costs, best - 1).unless(!switch));
            let answer = self.solve(&[switch], budget)?;
            let paid = costs.iter().filter(|it| self.holds(it.lit)).map(|it| it.weight).sum();
            self.backtrack(0);
            self.state.retire_sum();
            match answer {
                Answer::Solution => best = paid,
                Answer::Core(_) => break,
            }
        }
        self.require(&[!switch]);
        Ok(best)
    }

    /// Whether the solver holds a solution with one of the `wanted` literals. It tries for many. That
    /// one holds stays required, so later calls may want only some of the same.
    pub fn solve_for_any(&mut self, wanted: &[Lit], budget: &mut Budget) -> Result<bool, GaveUp> {
        budget.spend(wanted.len())?;
        self.backtrack(0);
        let mut clause = wanted.to_vec();
        clause.sort_unstable();
        clause.dedup();
        clause.iter().for_each(|it| self.prefer(*it));
        if !clause.windows(2).any(|pair| pair[0] == !pair[1]) {
            self.require(&clause);
        }
        Ok(matches!(self.solve(&[], budget)?, Answer::Solution))
    }

    /// Drops each of the assumptions without which the rest still cannot hold, while the budget lasts.
    pub fn shrink(&mut self, mut core: Vec<Lit>, budget: &mut Budget) -> Vec<Lit> {
        core.sort_unstable();
        let mut needed = 0;
        while needed < core.len() {
            let others = [&core[..needed], &core[needed + 1..]].concat();
            match self.solve(&others, budget) {
                Ok(Answer::Solution) => needed += 1,
                Ok(Answer::Core(smaller)) => {
                    core = smaller;
                    core.sort_unstable();
                }
                Err(GaveUp) => break,
            }
        }
        core
    }
}
