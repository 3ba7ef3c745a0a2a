//! Costs as functions of the variables: edge-valued diagrams in which an assignment can be ruled out.
//!
//! They are kept apart from weights, whose offsets are too small for costs and have no infinity.

use foldhash::HashMap;
use hindlog_compiler::cost::Cost;

use super::{Condition, Variable, deeper, spend};

/// Equal functions are equal prices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Price {
    /// The least value. The node adds nothing to it on its cheapest path.
    least: Cost,
    node: u32,
}

impl Price {
    pub const FREE: Price = Price { least: Cost::ZERO, node: 0 };
    /// No assignment is allowed.
    pub const NEVER: Price = Price { least: Cost::ZERO, node: 1 };

    pub fn least(self) -> Cost {
        self.least
    }

    pub fn plus(self, cost: Cost) -> Price {
        if self == Price::NEVER { self } else { Price { least: self.least + cost, ..self } }
    }

    pub fn above_least(self) -> Price {
        Price { least: Cost::ZERO, ..self }
    }
}

type Node = (Variable, [Price; 2]);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Add(u32, u32),
    /// The second is dearer by so much.
    Min(u32, u32, Cost),
    Forget(u32, Variable),
    Pay(Condition, Option<Cost>),
}

#[derive(Default)]
pub struct Prices {
    /// The first is node 2.
    nodes: Vec<Node>,
    numbers: HashMap<Node, u32>,
    results: HashMap<Operation, Price>,
    cheapest: HashMap<u32, Condition>,
}

impl Prices {
    fn top(&self, price: Price) -> Option<Variable> {
        Some(self.nodes[price.node.checked_sub(2)? as usize].0)
    }

    fn branches(&self, price: Price, variable: Variable) -> [Price; 2] {
        if self.top(price) != Some(variable) {
            return [price; 2];
        }
        self.nodes[price.node as usize - 2].1.map(|side| side.plus(price.least))
    }

    fn branch(&mut self, variable: Variable, sides: [Price; 2]) -> Price {
        let allowed = sides.iter().filter(|it| **it != Price::NEVER);
        let Some(least) = allowed.map(|it| it.least).min().filter(|_| sides[0] != sides[1]) else {
            return sides[0];
        };
        let node = (variable, sides.map(|side| side.plus(Cost::ZERO - least)));
        let node = *self.numbers.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as u32 + 1
        });
        Price { least, node }
    }

    fn remember(&mut self, operation: Operation, work: impl FnOnce(&mut Self) -> Price) -> Price {
        if let Some(known) = self.results.get(&operation) {
            return *known;
        } else if !spend(2) {
            return Price::NEVER;
        }
        let result = deeper(|| work(self));
        self.results.insert(operation, result);
        result
    }

    fn combine(
        &mut self,
        a: Price,
        b: Price,
        operation: fn(&mut Self, Price, Price) -> Price,
    ) -> Price {
        let Some(top) = self.top(a).into_iter().chain(self.top(b)).max_by_key(|it| it.level())
        else {
            return a;
        };
        let (a, b) = (self.branches(a, top), self.branches(b, top));
        let sides = [0, 1].map(|at| operation(self, a[at], b[at]));
        self.branch(top, sides)
    }

    /// `cost` where the condition holds, and nothing elsewhere. `None` rules those assignments out.
    fn pay(&mut self, condition: Condition, cost: Option<Cost>) -> Price {
        match condition.top() {
            None if condition == Condition::FALSE => Price::FREE,
            None => cost.map_or(Price::NEVER, |cost| Price::FREE.plus(cost)),
            Some(top) => self.remember(Operation::Pay(condition, cost), |this| {
                let sides = condition.branches(top).map(|side| this.pay(side, cost));
                this.branch(top, sides)
            }),
        }
    }

    pub fn add_where(&mut self, price: Price, condition: Condition, cost: Cost) -> Price {
        let payment = self.pay(condition, Some(cost));
        self.add(price, payment)
    }

    pub fn only(&mut self, price: Price, allowed: Condition) -> Price {
        let mask = self.pay(!allowed, None);
        self.add(price, mask)
    }

    pub fn add(&mut self, a: Price, b: Price) -> Price {
        let (low, high) = (a.node.min(b.node), a.node.max(b.node));
        let sum = match low {
            _ if a == Price::NEVER || b == Price::NEVER => Price::NEVER,
            0 => Price { node: high, ..Price::FREE },
            _ => self.remember(Operation::Add(low, high), |this| {
                this.combine(a.above_least(), b.above_least(), Self::add)
            }),
        };
        sum.plus(a.least + b.least)
    }

    pub fn min(&mut self, a: Price, b: Price) -> Price {
        let (a, b) = if a == Price::NEVER || b != Price::NEVER && b.least < a.least {
            (b, a)
        } else {
            (a, b)
        };
        if b == Price::NEVER || a.node == b.node || a.node == 0 {
            return a;
        }
        let dearer = b.plus(Cost::ZERO - a.least);
        let operation = Operation::Min(a.node, b.node, dearer.least);
        self.remember(operation, |this| this.combine(a.above_least(), dearer, Self::min))
            .plus(a.least)
    }

    /// The lesser of what the variable's two values give.
    pub fn forget(&mut self, price: Price, variable: Variable) -> Price {
        let Some(top) = self.top(price).filter(|top| top.level() >= variable.level()) else {
            return price;
        };
        let [low, high] = self.branches(price.above_least(), top);
        let result = self.remember(Operation::Forget(price.node, variable), |this| {
            if top == variable {
                return this.min(low, high);
            }
            let sides = [low, high].map(|side| this.forget(side, variable));
            this.branch(top, sides)
        });
        result.plus(price.least)
    }

    /// The assignments that have the least value.
    pub fn cheapest(&mut self, price: Price) -> Condition {
        let Some(top) = self.top(price) else { return (price != Price::NEVER).into() };
        if let Some(known) = self.cheapest.get(&price.node) {
            return *known;
        }
        let [low, high] = self.branches(price, top).map(|side| match side.least == price.least {
            true => deeper(|| self.cheapest(side)),
            false => Condition::FALSE,
        });
        *self.cheapest.entry(price.node).or_insert(Condition::branch(top, low, high))
    }
}
