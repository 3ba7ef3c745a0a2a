//! Models that are found one by one. Those that share a stretch of their path share its facts.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::plan::Plan;

use super::fact::Fact;
use super::models::Models;
use crate::diagram::{Condition, Level, Part, Scope, Variable, Weight, cheapest};

#[derive(Default)]
pub struct Listing {
    count: u64,
    /// The stretches of the path in hand, each with the number of the first model that has it.
    path: Vec<(u64, Vec<Fact>)>,
    /// The other stretches, with the numbers of their models.
    stretches: Vec<(Range<u64>, Vec<Fact>)>,
}

impl Listing {
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn depth(&self) -> usize {
        self.path.len()
    }

    pub fn extend_path(&mut self, facts: Vec<Fact>) {
        self.path.push((self.count, facts));
    }

    /// The path is a model, and these are the last of its facts.
    pub fn complete_path(&mut self, facts: Vec<Fact>) {
        self.stretches.push((self.count..self.count + 1, facts));
        self.count += 1;
    }

    pub fn back_to(&mut self, depth: usize) {
        let left = self.path.drain(depth..).filter(|(first, _)| *first < self.count);
        self.stretches.extend(left.map(|(first, facts)| (first..self.count, facts)));
    }

    /// The variables of the result are the binary digits of a model's number.
    pub fn into_models(mut self, plan: &Plan, fewest_edits: bool) -> Option<Models> {
        self.back_to(0);
        if self.count <= 1 {
            let facts = self.stretches.into_iter().map(|(_, facts)| facts);
            return facts.reduce(|all, more| [more, all].concat()).map(Models::single);
        }
        let _scope = Scope::new(Arc::default());
        let digits = 0..u64::from((self.count - 1).ilog2() + 1);
        let variables =
            Vec::from_iter(digits.map(|rank| Variable::new(Level { time: 0, rank }, false)));
        let at_least = |number: u64| {
            let above = |lower, (at, &digit): (usize, &Variable)| match number >> at & 1 {
                0 => Condition::branch(digit, lower, Condition::TRUE),
                _ => Condition::branch(digit, Condition::FALSE, lower),
            };
            let fits = Condition::from(number >> variables.len() == 0);
            fits & variables.iter().enumerate().fold(Condition::TRUE, above)
        };
        let (mut conditions, mut edits) = (HashMap::<Fact, Condition>::default(), Weight::ZERO);
        for (models, facts) in self.stretches {
            // The numbers that no model has stand for the last, so every assignment is some model.
            let beyond =
                if models.end == self.count { Condition::FALSE } else { at_least(models.end) };
            let condition = at_least(models.start) & !beyond;
            if fewest_edits {
                let own = facts.iter().filter(|fact| plan.is_edit(fact.tag)).count();
                edits += Weight::new(own as i64) * condition.weight();
            }
            for fact in facts {
                let known = conditions.entry(fact).or_insert(condition);
                *known = *known | condition;
            }
        }
        let models = cheapest(!at_least(self.count), edits);
        Some(Models::new(vec![Part { variables, models }], conditions))
    }
}
