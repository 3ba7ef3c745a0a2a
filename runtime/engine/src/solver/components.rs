//! Counts solutions, or finds all the cheapest, without listing them.
//!
//! Once some variables have values, the constraints that are not yet satisfied may fall into *components*
//! that share no open variable. Their counts multiply, and one that comes again is known by a fingerprint.
//! Looking for components costs the size of the formula at each branch. So one that is nearly a tree is
//! instead walked along that tree, where a subtree is known by the values of its bag.

use foldhash::HashMap;
use num_bigint::BigUint;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::circuit::{Best, Circuit};
use super::dissect::Tree;
use super::formula::{Formula, Lit, Term};
use super::propagate::Propagator;
use super::{Budget, GaveUp};
use crate::diagram::deeper;

/// The cache is emptied when its counts take so many bytes.
const MOST_CACHED: u64 = 1 << 30;
/// An entry in it takes as long as so many visits to constraints.
const CACHING: usize = 20;

#[derive(Clone, Copy)]
enum Kind {
    Clause,
    Sum(usize),
    Loop,
}

struct Constraint {
    kind: Kind,
    lits: Box<[Lit]>,
    print: u128,
}

struct Component {
    variables: Vec<u32>,
    print: u128,
    /// The variable to branch on.
    pivot: usize,
}

struct Counter {
    state: Propagator,
    constraints: Vec<Constraint>,
    /// By variable.
    occurrences: Vec<Vec<u32>>,
    prints: Vec<u128>,
    tree: Tree,
    scores: Vec<u32>,
    /// The last split that came by each variable and each constraint.
    seen_variables: Vec<u64>,
    seen_constraints: Vec<u64>,
    splits: u64,
    circuit: Circuit,
    cache: HashMap<u128, Best>,
    cached_bytes: u64,
}

fn print(subject: usize, state: i128) -> u128 {
    xxh3_128_with_seed(&state.to_le_bytes(), subject as u64)
}

pub fn count(formula: &Formula, budget: &mut Budget) -> Result<BigUint, GaveUp> {
    Ok(Counter::new(formula).whole(budget)?.count)
}

/// All the solutions of least cost. A solution has every variable.
pub fn cheapest(
    formula: &Formula,
    costs: &[Term],
    budget: &mut Budget,
) -> Result<(Best, Circuit), GaveUp> {
    let mut prices = vec![0; 2 * formula.variables];
    costs.iter().for_each(|it| prices[it.lit.index()] += it.weight);
    let mut counter = Counter { circuit: Circuit::priced(prices), ..Counter::new(formula) };
    Ok((counter.whole(budget)?, counter.circuit))
}

/// The variables of each component of the formula as it is given. One that it forces is in none.
pub fn independent_variables(formula: &Formula) -> Vec<Vec<u32>> {
    let components = Counter::new(formula).split(&Vec::from_iter(0..formula.variables as u32));
    components.into_iter().map(|it| it.variables).collect()
}

impl Counter {
    fn new(formula: &Formula) -> Counter {
        let (state, size) = (Propagator::new(formula), formula.variables);
        let clauses = formula.clauses.iter().filter(|it| !it.iter().any(|lit| state.holds(*lit)));
        let clauses = clauses.map(|it| {
            (Kind::Clause, it.iter().copied().filter(|lit| state.is_open(*lit)).collect())
        });
        let sums = formula
            .sums
            .iter()
            .enumerate()
            .map(|(at, it)| (Kind::Sum(at), it.terms.iter().map(|it| it.lit).collect()));
        let loops = formula.loops.iter().map(|it| (Kind::Loop, it.lits().collect()));
        let all = clauses.chain(sums).chain(loops).zip(size..);
        let constraints = Vec::from_iter(all.map(|((kind, lits), number)| Constraint {
            kind,
            lits,
            print: print(number, 0),
        }));
        let mut occurrences = vec![Vec::new(); size];
        for (constraint, id) in constraints.iter().zip(0..) {
            constraint.lits.iter().for_each(|lit| occurrences[lit.variable()].push(id));
        }
        Counter {
            state,
            occurrences,
            prints: (0..size).map(|it| print(it, 0)).collect(),
            tree: Tree::default(),
            circuit: Circuit::default(),
            scores: vec![0; size],
            seen_variables: vec![0; size],
            seen_constraints: vec![0; constraints.len()],
            constraints,
            splits: 0,
            cache: HashMap::default(),
            cached_bytes: 0,
        }
    }

    /// What is left of a constraint beyond its open variables. `None` if it is satisfied.
    #[inline]
    fn remainder(&self, id: usize) -> Option<u128> {
        let (Constraint { kind, lits, print: own }, state) = (&self.constraints[id], &self.state);
        let number = self.prints.len() + id;
        match *kind {
            Kind::Clause => (!lits.iter().any(|it| state.holds(*it))).then_some(*own),
            Kind::Sum(at) => {
                let sum = &state.sums[at].sum;
                let reached: i128 =
                    sum.terms.iter().filter(|it| state.holds(it.lit)).map(|it| it.weight).sum();
                (reached < sum.least).then(|| print(number, sum.least - reached))
            }
            // An atom that is true may still be waiting for its support, so all values count.
            Kind::Loop => {
                let held = lits.iter().filter(|it| state.holds(**it));
                Some(
                    held.fold(*own, |sum, it| {
                        sum.wrapping_add(print(number, 1 + it.index() as i128))
                    }),
                )
            }
        }
    }

    /// The components of those of `variables` that are open.
    fn split(&mut self, variables: &[u32]) -> Vec<Component> {
        self.splits += 1;
        let mut components = Vec::new();
        for &start in variables {
            if self.seen_variables[start as usize] != self.splits
                && self.state.is_open(Lit::of(start as usize, true))
            {
                components.push(self.gather(start));
            }
        }
        self.state.work += variables.len();
        components
    }

    fn gather(&mut self, start: u32) -> Component {
        let (mut variables, mut print, mut next) = (vec![start], 0u128, 0);
        (self.seen_variables[start as usize], self.scores[start as usize]) = (self.splits, 0);
        while let Some(&variable) = variables.get(next) {
            next += 1;
            print = print.wrapping_add(self.prints[variable as usize]);
            for &id in &self.occurrences[variable as usize] {
                if std::mem::replace(&mut self.seen_constraints[id as usize], self.splits)
                    == self.splits
                {
                    continue;
                }
                let lits = &self.constraints[id as usize].lits;
                self.state.work += lits.len();
                let Some(remainder) = self.remainder(id as usize) else { continue };
                print = print.wrapping_add(remainder);
                // A constraint that has lost literals is nearer to forcing one, or to failing.
                let open = lits.iter().filter(|it| self.state.is_open(**it));
                let urgency = match open.clone().count() {
                    left if left < lits.len() => 1 + 64 / left as u32,
                    _ => 1,
                };
                for other in open.map(|it| it.variable()) {
                    if std::mem::replace(&mut self.seen_variables[other], self.splits)
                        != self.splits
                    {
                        self.scores[other] = 0;
                        variables.push(other as u32);
                    }
                    self.scores[other] += urgency;
                }
            }
        }
        let pivot = variables
            .iter()
            .map(|&it| it as usize)
            .min_by_key(|&it| (self.tree.ranks.get(it), !self.scores[it]));
        Component { pivot: pivot.unwrap_or(start as usize), variables, print }
    }

    fn whole(&mut self, budget: &mut Budget) -> Result<Best, GaveUp> {
        if self.state.is_refuted {
            return Ok(Best::NONE);
        }
        let unsatisfied = (0..self.constraints.len()).filter(|&id| self.remainder(id).is_some());
        let open = |id: usize| {
            Vec::from_iter(
                self.constraints[id]
                    .lits
                    .iter()
                    .filter(|it| self.state.is_open(**it))
                    .map(|it| it.variable()),
            )
        };
        self.tree = Tree::new(self.prints.len(), unsatisfied.map(open));
        self.product(&Vec::from_iter(0..self.prints.len() as u32), budget)
    }

    fn product(&mut self, variables: &[u32], budget: &mut Budget) -> Result<Best, GaveUp> {
        let (mut components, mut parts) = (self.split(variables), Vec::new());
        budget.spend(std::mem::take(&mut self.state.work))?;
        let all = components.len();
        components.retain(|it| self.scores[it.pivot] > 0 || self.circuit.is_kept());
        components.sort_by_key(|it| it.variables.len());
        parts.extend(
            (components.len() < all).then(|| Best {
                count: BigUint::from(1u8) << (all - components.len()),
                ..Best::NONE
            }),
        );
        for component in components {
            let root = if self.state.level() == 0 {
                self.tree.narrow_root(&component.variables)
            } else {
                None
            };
            let part = match root {
                Some(root) => self.subtree(root, budget)?,
                None => self.branch(component.print, component.pivot, budget, |this, budget| {
                    this.product(&component.variables, budget)
                })?,
            };
            if part.is_none() {
                return Ok(part);
            }
            parts.push(part);
        }
        let lits =
            variables.iter().flat_map(|&it| [true, false].map(|value| Lit::of(it as usize, value)));
        Ok(self.circuit.all(lits.filter(|it| self.state.holds(*it)), &parts))
    }

    /// All the variables above `root` have values.
    fn subtree(&mut self, root: usize, budget: &mut Budget) -> Result<Best, GaveUp> {
        let bag = self.tree.bags[root].iter().map(|&it| self.state.holds(Lit::of(it, true)));
        let print = print(root, bag.fold(1, |bits, value| bits << 1 | i128::from(value)));
        budget.spend(std::mem::take(&mut self.state.work) + self.tree.bags[root].len())?;
        self.branch(print, root, budget, |this, budget| {
            let mut parts = Vec::new();
            for at in 0..this.tree.children[root].len() {
                let part = this.subtree(this.tree.children[root][at], budget)?;
                if part.is_none() {
                    return Ok(part);
                }
                parts.push(part);
            }
            let own = Lit::of(root, this.state.holds(Lit::of(root, true)));
            Ok(this.circuit.all([own].into_iter(), &parts))
        })
    }

    /// The better of what `rest` gives for the two values of `pivot`, unless `print` has been met before.
    fn branch(
        &mut self,
        print: u128,
        pivot: usize,
        budget: &mut Budget,
        rest: impl Fn(&mut Self, &mut Budget) -> Result<Best, GaveUp>,
    ) -> Result<Best, GaveUp> {
        if let Some(known) = self.cache.get(&print) {
            return Ok(known.clone());
        }
        let (mut best, level) = (Best::NONE, self.state.level());
        for lit in [true, false].map(|value| Lit::of(pivot, value)) {
            if self.state.holds(!lit) {
                continue;
            }
            self.state.decide(lit);
            if self.state.propagate().is_ok() {
                let side = deeper(|| rest(self, budget))?;
                best = self.circuit.either(best, side);
            }
            self.state.backtrack(level, |_| {});
        }
        self.state.work += CACHING;
        self.cached_bytes += 100 + best.count.bits() / 8;
        if self.cached_bytes > MOST_CACHED {
            (self.cache, self.cached_bytes) = Default::default();
        }
        self.cache.insert(print, best.clone());
        Ok(best)
    }
}
