//! Makes each node once, and computes with diagrams.

use std::sync::Arc;

use hashbrown::HashTable;
use hindlog_data::compute::index::hash_words;
use hindlog_data::control::{Cause, Control};
use hindlog_data::value::Value;

use super::nodes::{Level, Link, Node, Nodes, Variable};
use super::{Culprit, Weight, deeper};

/// Nodes are never freed, and this many take some 2 GB.
const MOST_NODES: usize = 1 << 26;
/// The cache grows with the nodes up to the first of these, and beyond only for large operations.
const LEAST_CACHED: usize = 1 << 16;
const MOST_CACHED: usize = 1 << 22;
const LONG_CHAIN: usize = 8;
/// The values of an open weight stay within this, so that their differences fit a node.
const RANGE: i64 = 1 << 29;

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Add,
    Multiply,
    Positive,
    Forget,
    ForgetChoices,
    Restrict,
}

#[derive(Clone, Copy)]
struct Cached {
    question: (Operation, Weight, Weight),
    answer: Weight,
}

pub struct Store {
    pub nodes: Nodes,
    /// By variable.
    pub levels: Vec<Level>,
    pub choices: Vec<bool>,
    pub culprit: Option<Culprit>,
    steps: i64,
    /// By variable, its nodes. Work stays near the latest variables, whose tables then stay in the cache.
    unique: Vec<HashTable<u32>>,
    /// The results computed since the allowance was last set. The cache grows to hold them.
    computed: usize,
    /// A later result takes the place of an earlier one with the same hash.
    cache: Vec<Option<Cached>>,
    control: Arc<Control>,
}

/// One minus the weight.
#[inline]
pub fn complement(weight: Weight) -> Weight {
    let (link, offset) = weight.parts();
    Weight::from_parts(link.negated_if(true), 1 - offset)
}

#[inline]
fn hash(words: [i64; 2]) -> u64 {
    hash_words(words.map(Value::from_word))
}

#[inline]
fn hash_of(node: &Node) -> u64 {
    let pair = |high: u32, low: u32| i64::from(high) << 32 | i64::from(low);
    hash([pair(node.variable, node.step as u32), pair(node.low.0, node.high.0)])
}

impl Store {
    pub fn new(control: Arc<Control>) -> Store {
        Store {
            nodes: Nodes(vec![Node::default()]),
            levels: Vec::new(),
            choices: Vec::new(),
            culprit: None,
            steps: i64::MAX / 2,
            unique: Vec::new(),
            computed: 0,
            cache: vec![None; 64],
            control,
        }
    }

    pub fn add_variable(&mut self, level: Level, is_choice: bool) -> Variable {
        self.levels.push(level);
        self.choices.push(is_choice);
        self.unique.push(HashTable::new());
        Variable(self.levels.len() as u32 - 1)
    }

    #[inline]
    pub fn allow(&mut self, steps: i64) {
        (self.steps, self.computed) = (steps, 0);
    }

    #[inline]
    pub fn spend(&mut self, steps: i64) -> bool {
        self.steps -= steps;
        if self.steps < 0 {
            self.give_up();
        }
        !self.control.is_stopped()
    }

    #[cold]
    fn give_up(&mut self) -> Weight {
        let message = "its alternatives are too many to be held together".into();
        self.control.stop(Cause { message, rule: None, help: None });
        Weight::ZERO
    }

    pub fn intern(&mut self, node: Node) -> Link {
        let (nodes, hash) = (&mut self.nodes.0, hash_of(&node));
        let unique = &mut self.unique[node.variable as usize];
        if let Some(known) = unique.find(hash, |&at| nodes[at as usize] == node) {
            return Link(known << 1);
        }
        let place = nodes.len();
        if place == MOST_NODES {
            return self.give_up().parts().0;
        }
        nodes.push(node);
        unique.insert_unique(hash, place as u32, |&at| hash_of(&nodes[at as usize]));
        Link((place as u32) << 1)
    }

    #[cold]
    fn grow_cache(&mut self) {
        let larger = vec![None; 4 * self.cache.len()];
        for known in std::mem::replace(&mut self.cache, larger).into_iter().flatten() {
            let slot = self.slot(known.question);
            self.cache[slot] = Some(known);
        }
    }

    pub fn branch(&mut self, variable: Variable, low: Weight, high: Weight) -> Weight {
        if low == high {
            return low;
        }
        let [a, b] = [low, high].map(|it| self.nodes.range(it));
        let (least, most) = (a.0.min(b.0), a.1.max(b.1));
        if least < -RANGE || most > RANGE {
            return self.give_up();
        }
        let ((low, offset), (high, high_offset)) = (low.parts(), high.parts());
        let step = high_offset - offset;
        // Of a function and its negative, the one whose first part is positive gets the node.
        let first = if low == Link::ZERO { high } else { low };
        let negate = step < 0 || step == 0 && first.is_negative();
        let (least, most) =
            if negate { (offset - most, offset - least) } else { (least - offset, most - offset) };
        let link = self.intern(Node {
            variable: variable.0,
            low: low.negated_if(negate),
            high: high.negated_if(negate),
            step: step.abs() as i32,
            least: least as i32,
            most: most as i32,
        });
        Weight::from_parts(link.negated_if(negate), offset)
    }

    #[inline]
    fn slot(&self, (operation, a, b): (Operation, Weight, Weight)) -> usize {
        let hash = hash([a.word(), b.word()]) as usize;
        hash.wrapping_add(operation as usize) & (self.cache.len() - 1)
    }

    #[inline]
    fn cached(
        &mut self,
        question: (Operation, Weight, Weight),
        compute: impl FnOnce(&mut Store) -> Weight,
    ) -> Weight {
        if let Some(known) = &self.cache[self.slot(question)]
            && known.question == question
        {
            return known.answer;
        }
        if !self.spend(1) {
            return Weight::ZERO;
        }
        self.computed += 1;
        if self.cache.len()
            < (2 * self.computed).min(MOST_CACHED).max(self.nodes.0.len().min(LEAST_CACHED))
        {
            self.grow_cache();
        }
        let answer = deeper(|| compute(self));
        let slot = self.slot(question);
        self.cache[slot] = Some(Cached { question, answer });
        answer
    }

    #[inline]
    fn is_above(&self, a: Variable, b: Variable) -> bool {
        a != b && self.levels[a.index()] > self.levels[b.index()]
    }

    /// Does `operation` on both sides of the first variable that `a` or `b` tests.
    #[inline]
    fn on_both_sides(
        &mut self,
        a: Weight,
        b: Weight,
        operation: fn(&mut Store, Weight, Weight) -> Weight,
    ) -> Weight {
        let top = match (self.nodes.top(a), self.nodes.top(b)) {
            (Some(a), Some(b)) if self.is_above(a, b) => a,
            (_, Some(top)) | (Some(top), None) => top,
            (None, None) => unreachable!("one of them is open"),
        };
        let [a, b] = [a, b].map(|it| self.nodes.branches(it, top));
        let (low, high) = (operation(self, a[0], b[0]), operation(self, a[1], b[1]));
        self.branch(top, low, high)
    }

    pub fn add(&mut self, a: Weight, b: Weight) -> Weight {
        let ((a, a_offset), (b, b_offset)) = (a.parts(), b.parts());
        let (a, b) = (a.min(b), a.max(b));
        let link = match a {
            Link::ZERO => b,
            _ if a == b.negated_if(true) => Link::ZERO,
            _ => {
                let [a, b] = [a, b].map(|link| Weight::from_parts(link, 0));
                let add = |store: &mut Store| store.on_both_sides(a, b, Store::add);
                self.cached((Operation::Add, a, b), add).parts().0
            }
        };
        let (offset, (least, most)) =
            (a_offset + b_offset, self.nodes.range(Weight::from_parts(link, 0)));
        if offset + least < -RANGE || offset + most > RANGE {
            return self.give_up();
        }
        Weight::from_parts(link, offset)
    }

    /// [`Self::multiply`], with a short cut. "Some of these thousand events is there" is a chain of
    /// nodes, and meets each of those events in turn. Walking down it makes no node.
    pub fn product(&mut self, a: Weight, b: Weight) -> Weight {
        let (Some(a_top), Some(b_top)) = (self.nodes.top(a), self.nodes.top(b)) else {
            return self.multiply(a, b);
        };
        let (lower, below, chain) =
            if self.is_above(a_top, b_top) { (b, b_top, a) } else { (a, a_top, b) };
        let (mut rest, mut exit, mut length) = (chain, None, 0);
        while let Some(top) = self.nodes.top(rest).filter(|top| self.is_above(*top, below)) {
            let [low, high] = self.nodes.branches(rest, top);
            let (plain, open) = (low.min(high), low.max(high));
            if plain.is_open() || *exit.get_or_insert(plain) != plain {
                break;
            }
            (rest, length) = (open, length + 1);
        }
        if let Some(exit) = exit.filter(|_| length > LONG_CHAIN) {
            let at_exits = self.multiply(lower, exit);
            if self.multiply(lower, rest) == at_exits {
                return at_exits;
            }
        }
        self.multiply(a, b)
    }

    fn multiply(&mut self, a: Weight, b: Weight) -> Weight {
        let (a, b) = (a.min(b), a.max(b));
        match a.word() {
            0 => return a,
            1 => return b,
            -1 => return -b,
            _ if !a.is_open() && a.word().abs() > RANGE => return self.give_up(),
            _ if !b.is_open() && b.word() > RANGE => return self.give_up(),
            _ if !b.is_open() => return Weight::new(a.word() * b.word()),
            _ => {}
        }
        let [a_range, b_range] = [a, b].map(|it| self.nodes.range(it));
        match (a_range, b_range) {
            ((_, ..=0), _) => -self.multiply(-a, b),
            (_, (_, ..=0)) => -self.multiply(a, -b),
            ((0, 1), _) if a == b => a,
            ((0, 1), _) if a == complement(b) => Weight::ZERO,
            _ => self.cached((Operation::Multiply, a, b), |store| {
                store.on_both_sides(a, b, Store::multiply)
            }),
        }
    }

    fn or(&mut self, a: Weight, b: Weight) -> Weight {
        complement(self.multiply(complement(a), complement(b)))
    }

    pub fn positive(&mut self, weight: Weight) -> Weight {
        match self.nodes.range(weight) {
            (1.., _) => Weight::ONE,
            (_, ..=0) => Weight::ZERO,
            (0, 1) => weight,
            _ => self.cached((Operation::Positive, weight, Weight::ZERO), |store| {
                store.on_both_sides(weight, Weight::ZERO, |store, it, _| store.positive(it))
            }),
        }
    }

    pub fn forget(&mut self, condition: Weight, variable: Variable) -> Weight {
        let Some(top) = self.nodes.top(condition) else { return condition };
        let [low, high] = self.nodes.branches(condition, top);
        if top == variable {
            return self.or(low, high);
        } else if self.is_above(variable, top) {
            return condition;
        }
        self.cached((Operation::Forget, condition, Weight::new(variable.0.into())), |store| {
            let (low, high) = (store.forget(low, variable), store.forget(high, variable));
            store.branch(top, low, high)
        })
    }

    pub fn forget_choices(&mut self, condition: Weight) -> Weight {
        let Some(top) = self.nodes.top(condition) else { return condition };
        let [low, high] = self.nodes.branches(condition, top);
        self.cached((Operation::ForgetChoices, condition, Weight::ZERO), |store| {
            let (low, high) = (store.forget_choices(low), store.forget_choices(high));
            if store.choices[top.index()] {
                store.or(low, high)
            } else {
                store.branch(top, low, high)
            }
        })
    }

    pub fn forget_above(&mut self, mut condition: Weight, variable: Variable) -> Weight {
        while let Some(top) = self.nodes.top(condition).filter(|top| self.is_above(*top, variable))
        {
            let [low, high] = self.nodes.branches(condition, top);
            condition = self.or(low, high);
        }
        condition
    }

    pub fn restrict(&mut self, condition: Weight, care: Weight) -> Weight {
        let Some(top) = self.nodes.top(condition) else { return condition };
        let care = self.forget_above(care, top);
        if !care.is_open() {
            return condition;
        } else if care == condition || care == complement(condition) {
            return Weight::new(i64::from(care == condition));
        }
        self.cached((Operation::Restrict, condition, care), |store| {
            let [own, cared] = [condition, care].map(|it| store.nodes.branches(it, top));
            match cared {
                [Weight::ZERO, _] => store.restrict(own[1], cared[1]),
                [_, Weight::ZERO] => store.restrict(own[0], cared[0]),
                _ => store.on_both_sides(condition, care, Store::restrict),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Condition, Scope, count, independent_parts};
    use super::*;

    /// Each weight is kept with its value for all 32 ways to set five variables.
    #[test]
    fn diagrams_agree_with_truth_tables() {
        let (_scope, mut random) = (Scope::new(Arc::default()), fastrand::Rng::with_seed(3));
        let variables =
            Vec::from_iter((0..5).map(|rank| Variable::new(Level { time: 0, rank }, false)));
        let table = |of: &dyn Fn(usize) -> i64| -> [i64; 32] { std::array::from_fn(of) };
        let own =
            |at: usize| (variables[at].is(true).weight(), table(&|row| (row >> at & 1) as i64));
        let mut known = Vec::from_iter((0..5).map(own));
        known.push((Weight::ONE, [1; 32]));
        for _ in 0..1500 {
            let [(a, x), (b, y)] = [(); 2].map(|()| known[random.usize(..known.len())]);
            let (holds, at) = (table(&|row| i64::from(x[row] > 0)), random.usize(..5));
            let (weight, values) = match random.u8(..5) {
                0 => (a + b, table(&|row| x[row] + y[row])),
                1 => (a - b, table(&|row| x[row] - y[row])),
                2 => (a * b, table(&|row| x[row] * y[row])),
                3 => (a.is_positive().weight(), holds),
                _ => (
                    a.is_positive().for_some(variables[at]).weight(),
                    table(&|row| holds[row] | holds[row ^ 1 << at]),
                ),
            };
            assert!(known.iter().all(|it| (it.0 == weight) == (it.1 == values)));
            let (condition, care) = (a.is_positive(), b.is_positive());
            assert_eq!(count(condition, &variables), (holds.iter().sum::<i64>() as u64).into());
            assert_eq!(condition.within(care) & care, condition & care);
            if condition.is_satisfiable() {
                let parts = independent_parts(condition, &variables);
                assert_eq!(Condition::all(parts.iter().map(|it| it.models)), condition);
                assert_eq!(parts.iter().map(|it| it.variables.len()).sum::<usize>(), 5);
            }
            known.extend(values.iter().all(|it| it.abs() < 50).then_some((weight, values)));
        }
    }
}
