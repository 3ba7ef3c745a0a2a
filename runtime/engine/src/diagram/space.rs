//! The models as a product of independent parts, and what can hold in them.

use foldhash::HashMap;
use hindlog_data::outcome::Modality;
use smallvec::SmallVec;

use super::{Condition, Part, Variable, deeper, spend};

#[derive(Default)]
pub struct Space {
    places: HashMap<Variable, Place>,
    known: HashMap<(Condition, Context), bool>,
}

#[derive(Clone, Copy)]
struct Place {
    part: usize,
    /// What the part allows of this variable and those below it.
    allowed: Condition,
}

/// For each part that has some of its variables set, what it allows of the others.
type Context = SmallVec<[(usize, Condition); 2]>;

impl Condition {
    /// Whether a summary has a fact whose condition has been [judged](Space::judge) to be this.
    #[inline]
    pub fn meets(self, modality: Modality) -> bool {
        match modality {
            Modality::Certain => self == Condition::TRUE,
            Modality::Possible => self != Condition::FALSE,
        }
    }
}

impl Space {
    pub fn new(parts: impl IntoIterator<Item = Part>) -> Space {
        let mut space = Space::default();
        for (part, Part { variables, models }) in parts.into_iter().enumerate() {
            let mut allowed = models;
            for &variable in variables.iter().rev() {
                allowed = allowed.for_some_above(variable);
                space.places.insert(variable, Place { part, allowed });
            }
        }
        space
    }

    /// The place among the parts of the one that has this variable.
    pub fn part_of(&self, variable: Variable) -> usize {
        self.places[&variable].part
    }

    /// `TRUE` if the condition holds in every model, `FALSE` if in none, and otherwise itself.
    pub fn judge(&mut self, condition: Condition) -> Condition {
        if !self.allows(condition) {
            Condition::FALSE
        } else if !self.allows(!condition) {
            Condition::TRUE
        } else {
            condition
        }
    }

    /// Whether the condition holds in some model.
    pub fn allows(&mut self, condition: Condition) -> bool {
        self.search(condition, &Context::new())
    }

    /// Goes down the condition and the parts that it meets together, so the parts are never multiplied.
    fn search(&mut self, condition: Condition, context: &Context) -> bool {
        let Some(top) = condition.top() else { return condition.is_satisfiable() };
        let left = context.iter().map(|&(part, allowed)| (part, allowed.for_some_above(top)));
        let key = (condition, left.filter(|it| it.1.is_open()).collect::<Context>());
        if let Some(&known) = self.known.get(&key) {
            return known;
        } else if !spend(1) {
            return false;
        }
        let (place, mut context) = (self.places[&top], key.1.clone());
        let at = context.binary_search_by_key(&place.part, |it| it.0).unwrap_or_else(|at| {
            context.insert(at, (place.part, place.allowed));
            at
        });
        let mut sides = condition.branches(top).into_iter().zip(context[at].1.branches(top));
        let found = sides.any(|(side, allowed)| {
            context[at].1 = allowed;
            allowed.is_satisfiable() && deeper(|| self.search(side, &context))
        });
        self.known.insert(key, found);
        found
    }
}
