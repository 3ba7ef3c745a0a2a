//! The few models that answer a question as all would: the first ones, or enough to show of each
//! output whether it is certain, or possible.

use foldhash::HashSet;
use hindlog_data::control::Control;
use hindlog_data::outcome::Modality;

use super::encode::{Encoder, Unfit};
use super::residue::AtomId;
use crate::search::findings::Total;
use crate::search::{Interruption, Wanted};
use crate::solver::{self, Best, Budget, Circuit, Enumeration, GaveUp, Lit, Solver};

/// The work for a count that is only shown beside the answer, and that of a trial.
const COUNTING: i64 = 6_000_000;
const TRIAL: i64 = 25_000_000;
/// Each gets so much more for each literal of the formula.
const PER_LITERAL: i64 = 200;
/// Replaying an atom takes as long as so many steps of the solver.
const REPLAYING: usize = 100;

#[derive(Default)]
pub struct Sample {
    /// For each, the offered atoms that hold.
    pub models: Vec<Vec<AtomId>>,
    pub total: Total,
    pub cost: i128,
}

pub struct Problem<'a> {
    encoder: Encoder<'a>,
    wanted: Wanted,
    control: &'a Control,
    /// For what other methods may do better.
    trial: Budget<'a>,
}

impl<'a> Problem<'a> {
    pub fn new(encoder: Encoder<'a>, wanted: Wanted, is_trial: bool, control: &'a Control) -> Self {
        let mut problem = Problem { encoder, wanted, control, trial: Budget { left: 0, control } };
        problem.trial = problem.budget(if is_trial { TRIAL } else { Budget::AMPLE });
        problem
    }

    fn budget(&self, base: i64) -> Budget<'a> {
        Budget {
            left: base + PER_LITERAL * self.encoder.formula.size as i64,
            control: self.control,
        }
    }

    /// How many of the first models to take. One more than is asked for shows that there are more.
    fn first(&self) -> u64 {
        match self.wanted {
            Wanted::Models(wanted) => wanted.unwrap_or(u64::MAX).saturating_add(1),
            Wanted::Summary(_) | Wanted::Count => 2,
        }
    }

    /// The literals that each need a model in which they hold, if there is one.
    fn targets(&mut self) -> Result<Vec<Lit>, Unfit> {
        let (Wanted::Summary(modality), residue) = (self.wanted, self.encoder.residue) else {
            return Ok(Vec::new());
        };
        let shown = (0..residue.atoms.len())
            .filter(|&id| residue.grounding.shown.contains(&residue.atoms[id].rel));
        shown
            .map(|id| {
                self.encoder
                    .atom(id)
                    .map(|lit| if modality == Modality::Possible { lit } else { !lit })
            })
            .collect()
    }

    fn add(&mut self, sample: &mut Sample, holds: impl Fn(Lit) -> bool) -> Result<(), GaveUp> {
        let picks = self.encoder.picks(holds);
        // A summary's further models all differ, but may be among its first two.
        if !sample.models.iter().take(2).any(|it| *it == picks) {
            sample.models.push(picks);
        }
        let is_asked_for = matches!(self.wanted, Wanted::Models(Some(_)));
        self.trial.spend(if is_asked_for { 0 } else { REPLAYING * self.encoder.offered.len() })
    }

    pub fn sample(mut self) -> Result<Sample, Interruption> {
        let (mut sample, ample) = (Sample::default(), &mut self.budget(Budget::AMPLE));
        let (mut solver, mut enumeration) =
            (Solver::new(&self.encoder.formula), Enumeration::default());
        while (sample.models.len() as u64) < self.first() {
            if !enumeration.next(&mut solver, ample)? {
                return Ok(sample);
            }
            self.add(&mut sample, |lit| solver.holds(lit))?;
        }
        let formula = &self.encoder.formula;
        sample.total = match self.wanted {
            Wanted::Count => Total::Counted(solver::count(formula, &mut self.trial)?),
            _ => solver::count(formula, &mut self.budget(COUNTING))
                .map_or(Total::Unknown, Total::Counted),
        };
        let mut targets = self.targets()?;
        if !targets.is_empty() {
            solver = Solver::new(&self.encoder.formula);
        }
        while !targets.is_empty() && solver.solve_for_any(&targets, ample)? {
            targets.retain(|it| !solver.holds(*it));
            self.add(&mut sample, |lit| solver.holds(lit))?;
        }
        Ok(sample)
    }

    /// Components give the least cost at once where they keep coming again, as in a knapsack or on a
    /// sparse graph. Otherwise bounds close in on it.
    pub fn cheapest(mut self) -> Result<Sample, Interruption> {
        let targets = self.targets()?;
        let (mut brief, Encoder { formula, costs, .. }) = (self.budget(TRIAL), &mut self.encoder);
        if let Ok((best, circuit)) = solver::cheapest(formula, costs, &mut brief) {
            return Ok(self.read_off(best, &circuit, targets)?);
        }
        match formula.keep_cheapest(costs, &mut self.trial)? {
            Some(cost) => Ok(Sample { cost, ..self.sample()? }),
            None => Ok(Sample::default()),
        }
    }

    fn read_off(
        &mut self,
        best: Best,
        circuit: &Circuit,
        targets: Vec<Lit>,
    ) -> Result<Sample, GaveUp> {
        let mut sample = Sample { cost: best.cost, ..Sample::default() };
        for number in 0..self.first().min((&best.count).try_into().unwrap_or(u64::MAX)) {
            let solution = HashSet::from_iter(circuit.solution(best.node, number));
            self.add(&mut sample, |lit| solution.contains(&lit))?;
        }
        let mut targets = HashSet::from_iter(targets);
        while !targets.is_empty() && !best.is_none() {
            self.trial.spend(circuit.size())?;
            let solution =
                HashSet::from_iter(circuit.richest(best.node, |it| targets.contains(it)));
            if targets.extract_if(|it| solution.contains(it)).count() == 0 {
                break;
            }
            self.add(&mut sample, |lit| solution.contains(&lit))?;
        }
        Ok(Sample { total: Total::Counted(best.count), ..sample })
    }
}
