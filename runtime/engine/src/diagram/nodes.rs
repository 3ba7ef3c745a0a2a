//! The nodes of diagrams, and all that can be read off them without making new ones.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Condition, Weight, deeper, with};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Variable(pub u32);

/// A variable's place in the order. The greatest is tested first, so that what a new timestamp adds
/// to a diagram lies on top of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level {
    pub time: i64,
    pub rank: u64,
}

impl Variable {
    /// `is_choice` marks it for [`Condition::for_some_choice`].
    pub fn new(level: Level, is_choice: bool) -> Variable {
        with(|store| store.add_variable(level, is_choice))
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn level(self) -> Level {
        with(|store| store.levels[self.index()])
    }

    /// The variables must stay in the order that they have.
    pub fn relabel(self, level: Level) {
        with(|store| store.levels[self.index()] = level);
    }

    pub fn is_choice(self) -> bool {
        with(|store| store.choices[self.index()])
    }

    pub fn is(self, value: bool) -> Condition {
        Condition::branch(self, Condition::from(!value), Condition::from(value))
    }
}

/// A node's function or its negative: twice the node's place, and 1 for the negative. Node 0 is zero.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Link(pub u32);

impl Link {
    pub const ZERO: Link = Link(0);

    #[inline]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Link {
        Link(self.0 ^ u32::from(negate && self != Link::ZERO))
    }

    /// The link with the same sign to another node.
    fn to(self, node: usize) -> Link {
        Link((node as u32) << 1 | self.0 & 1)
    }
}

/// `low` where the variable is false, and `step + high` where it is true. So every node is zero
/// where all variables are false.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Node {
    pub variable: u32,
    pub low: Link,
    pub high: Link,
    pub step: i32,
    pub least: i32,
    pub most: i32,
}

/// A node comes after its children.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Nodes(pub Vec<Node>);

impl Nodes {
    #[inline]
    pub fn top(&self, weight: Weight) -> Option<Variable> {
        weight.is_open().then(|| Variable(self.0[weight.parts().0.node()].variable))
    }

    /// The weight where `variable` is false, and where it is true. No variable above it may occur.
    #[inline]
    pub fn branches(&self, weight: Weight, variable: Variable) -> [Weight; 2] {
        if self.top(weight) != Some(variable) {
            return [weight; 2];
        }
        let (link, offset) = weight.parts();
        let (node, negate) = (&self.0[link.node()], link.is_negative());
        let step = i64::from(if negate { -node.step } else { node.step });
        [
            Weight::from_parts(node.low.negated_if(negate), offset),
            Weight::from_parts(node.high.negated_if(negate), offset + step),
        ]
    }

    /// The least and the greatest value.
    #[inline]
    pub fn range(&self, weight: Weight) -> (i64, i64) {
        let (link, offset) = weight.parts();
        if link == Link::ZERO {
            return (offset, offset);
        }
        let node = &self.0[link.node()];
        let (least, most) = (i64::from(node.least), i64::from(node.most));
        if link.is_negative() {
            (offset - most, offset - least)
        } else {
            (offset + least, offset + most)
        }
    }
}

/// Diagrams that have left their store. Their variables are numbered in order, from 0.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Frozen {
    nodes: Nodes,
    pub variables: usize,
}

struct Freezer<'a> {
    from: &'a Nodes,
    numbers: &'a HashMap<Variable, Variable>,
    places: HashMap<usize, usize>,
    nodes: Vec<Node>,
}

impl Freezer<'_> {
    fn copy(&mut self, link: Link) -> Link {
        if link == Link::ZERO {
            return link;
        }
        if let Some(&place) = self.places.get(&link.node()) {
            return link.to(place);
        }
        let node = self.from.0[link.node()];
        let (low, high) = deeper(|| (self.copy(node.low), self.copy(node.high)));
        let variable = self.numbers[&Variable(node.variable)].0;
        self.places.insert(link.node(), self.nodes.len());
        self.nodes.push(Node { variable, low, high, ..node });
        link.to(self.nodes.len() - 1)
    }
}

impl Frozen {
    /// Copies `conditions` out of the current store, and has them name the copies. `numbers` has all
    /// their variables.
    pub fn new<'a>(
        numbers: &HashMap<Variable, Variable>,
        conditions: impl Iterator<Item = &'a mut Condition>,
    ) -> Frozen {
        with(|store| {
            let (places, nodes) = (HashMap::default(), vec![Node::default()]);
            let mut freezer = Freezer { from: &store.nodes, numbers, places, nodes };
            for condition in conditions {
                let (link, offset) = condition.weight().parts();
                *condition = Condition::of(Weight::from_parts(freezer.copy(link), offset));
            }
            Frozen { nodes: Nodes(freezer.nodes), variables: numbers.len() }
        })
    }

    /// Copies the diagrams into the current store, on new variables above those it has. Gives the
    /// first of these, and what each condition has become.
    pub fn thaw(&self) -> (u32, impl Fn(Condition) -> Condition + use<>) {
        let (first, links) = with(|store| {
            let first = store.levels.len() as u32;
            for rank in u64::from(first)..u64::from(first) + self.variables as u64 {
                store.add_variable(Level { time: 0, rank }, false);
            }
            let mut links = vec![Link::ZERO];
            for node in self.nodes.0.iter().skip(1) {
                let [low, high] =
                    [node.low, node.high].map(|it| links[it.node()].negated_if(it.is_negative()));
                links.push(store.intern(Node {
                    variable: first + node.variable,
                    low,
                    high,
                    ..*node
                }));
            }
            (first, links)
        });
        let thawed = move |condition: Condition| {
            let (link, offset) = condition.weight().parts();
            let link = links[link.node()].negated_if(link.is_negative());
            Condition::of(Weight::from_parts(link, offset))
        };
        (first, thawed)
    }

    /// The condition where `variable` has this value. No variable above it may occur.
    pub fn given(&self, condition: Condition, variable: Variable, value: bool) -> Condition {
        Condition::of(self.nodes.branches(condition.weight(), variable)[usize::from(value)])
    }

    /// Whether each condition holds where the variables have these values.
    pub fn evaluate(
        &self,
        conditions: impl ExactSizeIterator<Item = Condition>,
        values: &[bool],
    ) -> Vec<bool> {
        if self.variables * conditions.len() < self.nodes.0.len() {
            let follow = |mut condition: Condition| {
                while let Some(top) = self.nodes.top(condition.weight()) {
                    condition = self.given(condition, top, values[top.index()]);
                }
                condition == Condition::TRUE
            };
            return conditions.map(follow).collect();
        }
        // Deep diagrams share their nodes, so it is cheaper to go through all nodes once.
        let mut results = vec![0i64];
        let of = |results: &[i64], link: Link| {
            if link.is_negative() { -results[link.node()] } else { results[link.node()] }
        };
        for node in self.nodes.0.iter().skip(1) {
            results.push(match values[node.variable as usize] {
                true => i64::from(node.step) + of(&results, node.high),
                false => of(&results, node.low),
            });
        }
        let parts = conditions.map(|condition| condition.weight().parts());
        parts.map(|(link, offset)| offset + of(&results, link) == 1).collect()
    }
}
