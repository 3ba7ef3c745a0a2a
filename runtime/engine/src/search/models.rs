//! The models of one partition, as an and-or graph.
//!
//! A model is one assignment from each *part*, and the parts are independent. Each part is a
//! diagram whose paths are its assignments. A fact that only some models have carries a condition.

use foldhash::HashMap;
use hindlog_compiler::cost::Cost;
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::fact::Fact;
use crate::diagram::{Condition, Frozen, Part, Space, Variable, count};

#[derive(Clone, Serialize, Deserialize)]
pub struct Models {
    pub count: BigUint,
    /// Whether the rest is of only some models: enough for what was asked, and for nothing else.
    pub is_sample: bool,
    /// That of each, if only the cheapest were asked for.
    pub cost: Cost,
    /// The facts and edits of every model.
    pub sure: Vec<Fact>,
    /// Those of some models, but not of all.
    pub open: Vec<(Fact, Condition)>,
    parts: Vec<Part>,
    diagrams: Frozen,
}

/// One model, as the values of the variables.
#[derive(Clone, PartialEq)]
pub struct Assignment {
    values: Vec<bool>,
    /// By variable, what its part allows of it and of those below, given those above.
    allowed: Vec<Condition>,
    /// By variable, the next of its part above it.
    above: Vec<Option<Variable>>,
}

/// Multiplies in pairs, so that the large numbers are multiplied only a few times.
pub fn product(mut numbers: Vec<BigUint>) -> BigUint {
    while numbers.len() > 1 {
        numbers = numbers.chunks(2).map(|pair| pair.iter().product()).collect();
    }
    numbers.pop().unwrap_or(1u8.into())
}

impl Models {
    pub fn single(sure: Vec<Fact>) -> Models {
        let (open, parts, diagrams) = Default::default();
        Models {
            count: 1u8.into(),
            is_sample: false,
            cost: Cost::ZERO,
            sure,
            open,
            parts,
            diagrams,
        }
    }

    /// Takes the parts and the conditions out of the current store.
    pub fn new(mut parts: Vec<Part>, facts: impl IntoIterator<Item = (Fact, Condition)>) -> Models {
        let (mut sure, mut open, mut space) = (Vec::new(), Vec::new(), Space::new(parts.clone()));
        for (fact, condition) in facts {
            match space.judge(condition) {
                Condition::TRUE => sure.push(fact),
                Condition::FALSE => {}
                condition => open.push((fact, condition)),
            }
        }
        let count = product(parts.iter().map(|it| count(it.models, &it.variables)).collect());
        let mut variables =
            Vec::from_iter(parts.iter().flat_map(|it| it.variables.iter().copied()));
        variables.sort_by_cached_key(|it| it.level());
        let numbers: HashMap<Variable, Variable> =
            variables.into_iter().zip((0..).map(Variable)).collect();
        parts.iter_mut().flat_map(|it| &mut it.variables).for_each(|it| *it = numbers[it]);
        parts.sort_unstable_by_key(|it| it.variables.first().copied());
        let conditions = parts.iter_mut().map(|it| &mut it.models);
        let diagrams = Frozen::new(&numbers, conditions.chain(open.iter_mut().map(|it| &mut it.1)));
        Models { count, is_sample: false, cost: Cost::ZERO, sure, open, parts, diagrams }
    }

    pub fn is_ambiguous(&self) -> bool {
        self.count.bits() > 1
    }

    /// Copies the parts into the current store, and gives them with the conditions of the open facts.
    pub fn thaw(&self) -> (Vec<Part>, Vec<Condition>) {
        let (first, thawed) = self.diagrams.thaw();
        let part = |it: &Part| Part {
            variables: it.variables.iter().map(|it| Variable(first + it.0)).collect(),
            models: thawed(it.models),
        };
        (self.parts.iter().map(part).collect(), self.open.iter().map(|it| thawed(it.1)).collect())
    }

    /// Models come in the order of their assignments, read as binary numbers.
    pub fn first(&self) -> Assignment {
        let size = self.diagrams.variables;
        let mut first = Assignment {
            values: vec![false; size],
            allowed: vec![Condition::TRUE; size],
            above: vec![None; size],
        };
        for part in &self.parts {
            part.variables.windows(2).for_each(|pair| first.above[pair[0].index()] = Some(pair[1]));
            part.variables
                .last()
                .into_iter()
                .for_each(|top| first.allowed[top.index()] = part.models);
        }
        self.lower(&mut first, size);
        first
    }

    /// Gives the first `below` variables their least values.
    fn lower(&self, model: &mut Assignment, below: usize) {
        for at in (0..below).rev() {
            if let Some(above) = model.above[at] {
                let (allowed, value) = (model.allowed[above.index()], model.values[above.index()]);
                model.allowed[at] = self.diagrams.given(allowed, above, value);
            }
            model.values[at] = !self.allows(model, at, false);
        }
    }

    fn allows(&self, model: &Assignment, at: usize, value: bool) -> bool {
        self.diagrams.given(model.allowed[at], Variable(at as u32), value).is_satisfiable()
    }

    /// Moves on to the next model. After the last it gives `false`, and the first again.
    pub fn next(&self, model: &mut Assignment) -> bool {
        let size = model.values.len();
        let raised = (0..size).find(|&at| !model.values[at] && self.allows(model, at, true));
        if let Some(at) = raised {
            model.values[at] = true;
        }
        self.lower(model, raised.unwrap_or(size));
        raised.is_some()
    }

    /// Whether the model has each of the open facts.
    pub fn holding(&self, model: &Assignment) -> Vec<bool> {
        self.diagrams.evaluate(self.open.iter().map(|it| it.1), &model.values)
    }

    pub fn facts<'a>(&'a self, model: &Assignment) -> impl Iterator<Item = &'a Fact> + use<'a> {
        let open = self.open.iter().zip(self.holding(model)).filter(|it| it.1);
        self.sure.iter().chain(open.map(|(it, _)| &it.0))
    }
}
