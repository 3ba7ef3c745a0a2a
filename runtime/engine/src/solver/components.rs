//! Counts solutions without listing them.
//!
//! Once some variables have values, the constraints that are not yet satisfied may fall into *components*
//! that share no open variable. Their counts multiply, and one that comes again is known by a fingerprint.

use foldhash::HashMap;
use num_bigint::BigUint;
use num_traits::Zero;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::dissect::ranks;
use super::formula::{Formula, Lit};
use super::propagate::Propagator;
use super::{Budget, GaveUp};
use crate::diagram::deeper;

/// The cache is emptied when its counts take so many bytes.
const MOST_CACHED: u64 = 1 << 30;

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
    ranks: Vec<u32>,
    scores: Vec<u32>,
    /// The last split that came by each variable and each constraint.
    seen_variables: Vec<u64>,
    seen_constraints: Vec<u64>,
    splits: u64,
    cache: HashMap<u128, BigUint>,
    cached_bytes: u64,
}

fn print(subject: usize, state: i128) -> u128 {
    xxh3_128_with_seed(&state.to_le_bytes(), subject as u64)
}

pub fn count(formula: &Formula, budget: &mut Budget) -> Result<BigUint, GaveUp> {
    let mut counter = Counter::new(formula);
    if counter.state.is_refuted {
        return Ok(BigUint::ZERO);
    }
    let open = |it: &Constraint| {
        Vec::from_iter(
            it.lits.iter().filter(|it| counter.state.is_open(**it)).map(|it| it.variable()),
        )
    };
    counter.ranks = ranks(formula.variables, counter.constraints.iter().map(open));
    counter.product(&Vec::from_iter(0..formula.variables as u32), budget)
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
            ranks: vec![0; size],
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
            .min_by_key(|&it| (self.ranks[it], !self.scores[it]));
        Component { pivot: pivot.unwrap_or(start as usize), variables, print }
    }

    fn product(&mut self, variables: &[u32], budget: &mut Budget) -> Result<BigUint, GaveUp> {
        let mut components = self.split(variables);
        budget.spend(std::mem::take(&mut self.state.work))?;
        let all = components.len();
        components.retain(|it| it.variables.len() > 1 || self.scores[it.pivot] > 0);
        components.sort_by_key(|it| it.variables.len());
        let mut product = BigUint::from(1u8) << (all - components.len());
        for component in components {
            product *= deeper(|| self.branch(&component, budget))?;
            if product.is_zero() {
                break;
            }
        }
        Ok(product)
    }

    fn branch(&mut self, component: &Component, budget: &mut Budget) -> Result<BigUint, GaveUp> {
        if let Some(known) = self.cache.get(&component.print) {
            return Ok(known.clone());
        }
        let (mut count, level) = (BigUint::ZERO, self.state.level());
        for value in [true, false] {
            self.state.decide(Lit::of(component.pivot, value));
            if self.state.propagate().is_ok() {
                count += self.product(&component.variables, budget)?;
            }
            self.state.backtrack(level, |_| {});
        }
        self.cached_bytes += 100 + count.bits() / 8;
        if self.cached_bytes > MOST_CACHED {
            (self.cache, self.cached_bytes) = Default::default();
        }
        self.cache.insert(component.print, count.clone());
        Ok(count)
    }
}
