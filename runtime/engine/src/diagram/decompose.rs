//! Questions about all the assignments that a condition allows: how many, which are cheapest, and
//! which variables are independent in them.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::{Condition, Variable, Weight, deeper, with};

/// Some variables, in order, and the values that they can have together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub variables: Vec<Variable>,
    pub models: Condition,
}

/// The number of ways to set `variables`, which are in order, so that the condition holds.
pub fn count(condition: Condition, variables: &[Variable]) -> BigUint {
    // How many variables lie at or below the condition's first.
    let height = |condition: Condition| {
        condition.level().map_or(0, |top| variables.partition_point(|it| it.level() <= top))
    };
    let first = height(condition);
    // Going down level by level keeps only a few of the large numbers at a time.
    let mut ways =
        BTreeMap::from([((first, condition), BigUint::from(1u8) << (variables.len() - first))]);
    while let Some(((own, condition), number)) = ways.pop_last() {
        let Some(top) = condition.top() else {
            return if condition.is_satisfiable() { number } else { BigUint::ZERO };
        };
        for branch in condition.branches(top).into_iter().filter(|it| it.is_satisfiable()) {
            let below = height(branch);
            *ways.entry((below, branch)).or_default() += &number << (own - 1 - below);
        }
    }
    BigUint::ZERO
}

/// Those of the `models` that have the least `cost`.
pub fn cheapest(models: Condition, cost: Weight) -> Condition {
    least(models, cost, &mut HashMap::default()).map_or(Condition::FALSE, |(_, models)| models)
}

type Least = Option<(i64, Condition)>;

fn least(
    models: Condition,
    cost: Weight,
    known: &mut HashMap<(Condition, Weight), Least>,
) -> Least {
    let (link, offset) = cost.parts();
    let cost = Weight::from_parts(link, 0);
    if !models.is_satisfiable() {
        return None;
    } else if !cost.is_open() {
        return Some((offset, models));
    }
    let found = known.get(&(models, cost)).copied().unwrap_or_else(|| {
        let top = models.top().into_iter().chain(cost.top()).max_by_key(|it| it.level())?;
        let (sides, costs) = (models.branches(top), with(|store| store.nodes.branches(cost, top)));
        let sides = deeper(|| [0, 1].map(|at| least(sides[at], costs[at], known)));
        let best = sides.iter().flatten().map(|side| side.0).min()?;
        let [low, high] =
            sides.map(|side| side.filter(|it| it.0 == best).map_or(Condition::FALSE, |it| it.1));
        let found = Some((best, Condition::branch(top, low, high)));
        known.insert((models, cost), found);
        found
    });
    found.map(|(cost, models)| (cost + offset, models))
}

/// Cuts `variables`, which are in order, into the most parts whose product is `models`.
pub fn independent_parts(models: Condition, variables: &[Variable]) -> Vec<Part> {
    let (mut parts, mut taken) = (Vec::new(), HashSet::default());
    for &models in conjuncts(models, &mut HashMap::default()).iter() {
        let own = models.variables();
        let variables = variables.iter().copied().filter(|it| own.contains(it)).collect();
        parts.push(Part { variables, models });
        taken.extend(own);
    }
    let free = variables.iter().filter(|it| !taken.contains(it));
    parts.extend(free.map(|&it| Part { variables: vec![it], models: Condition::TRUE }));
    parts
}

/// A conjunct without the first variable is one that both of its sides have.
fn conjuncts(
    condition: Condition,
    known: &mut HashMap<Condition, Rc<[Condition]>>,
) -> Rc<[Condition]> {
    let Some(top) = condition.top() else { return Rc::new([]) };
    if let Some(found) = known.get(&condition) {
        return Rc::clone(found);
    }
    let sides = condition.branches(top);
    let [low, high] = sides.map(|side| conjuncts(side, known));
    let mut common: Vec<Condition> = match sides {
        [Condition::FALSE, _] => high.to_vec(),
        [_, Condition::FALSE] => low.to_vec(),
        _ => low.iter().copied().filter(|it| high.contains(it)).collect(),
    };
    let rest = |side: Condition, own: &[Condition]| match side {
        Condition::FALSE => side,
        _ => Condition::all(own.iter().copied().filter(|it| !common.contains(it))),
    };
    let own = Condition::branch(top, rest(sides[0], &low), rest(sides[1], &high));
    common.push(own);
    Rc::clone(known.entry(condition).or_insert(common.into()))
}

impl Weight {
    /// The variables that it depends on.
    pub fn variables(self) -> HashSet<Variable> {
        let (mut waiting, mut seen, mut found) =
            (vec![self], HashSet::default(), HashSet::default());
        while let Some(weight) = waiting.pop() {
            if let Some(top) = weight.top().filter(|_| seen.insert(weight.parts().0.node())) {
                found.insert(top);
                waiting.extend(with(|store| store.nodes.branches(weight, top)));
            }
        }
        found
    }
}

impl Condition {
    pub fn variables(self) -> HashSet<Variable> {
        self.weight().variables()
    }
}
