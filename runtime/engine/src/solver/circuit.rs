//! The cheapest solutions of a part of a formula: their cost, their number and, if wanted, a circuit that holds them all.

use num_bigint::BigUint;
use num_traits::Zero;

use super::formula::Lit;

#[derive(Clone)]
pub struct Best {
    pub cost: i128,
    pub count: BigUint,
    pub node: usize,
}

/// A node comes after its children.
enum Node {
    /// These literals, and a solution of each child.
    All(Box<[Lit]>, Box<[usize]>),
    Either([usize; 2]),
}

#[derive(Default)]
pub struct Circuit {
    /// By literal. Without any costs, no nodes are kept.
    prices: Vec<i128>,
    /// Each with its number of solutions, as far as that fits.
    nodes: Vec<(Node, u64)>,
}

impl Best {
    pub const NONE: Best = Best { cost: 0, count: BigUint::ZERO, node: 0 };

    pub fn is_none(&self) -> bool {
        self.count.is_zero()
    }
}

impl Circuit {
    pub(super) fn priced(prices: Vec<i128>) -> Circuit {
        Circuit { prices, nodes: Vec::new() }
    }

    pub(super) fn is_kept(&self) -> bool {
        !self.prices.is_empty()
    }

    fn add(&mut self, node: Node, count: &BigUint) -> usize {
        self.nodes.push((node, count.try_into().unwrap_or(u64::MAX)));
        self.nodes.len() - 1
    }

    /// Each of the `parts` must have a solution.
    pub(super) fn all(&mut self, lits: impl Iterator<Item = Lit>, parts: &[Best]) -> Best {
        let count = parts.iter().map(|it| &it.count).product();
        if !self.is_kept() {
            return Best { count, ..Best::NONE };
        }
        let lits: Box<[Lit]> = lits.collect();
        let cost = lits
            .iter()
            .map(|it| self.prices[it.index()])
            .chain(parts.iter().map(|it| it.cost))
            .sum();
        Best {
            cost,
            node: self.add(Node::All(lits, parts.iter().map(|it| it.node).collect()), &count),
            count,
        }
    }

    pub(super) fn either(&mut self, a: Best, b: Best) -> Best {
        if a.is_none() || b.is_none() || a.cost != b.cost {
            return std::cmp::min_by_key(a, b, |it| (it.is_none(), it.cost));
        }
        let count = a.count + b.count;
        let node =
            if self.is_kept() { self.add(Node::Either([a.node, b.node]), &count) } else { 0 };
        Best { cost: a.cost, count, node }
    }

    /// The literals of the solution with this number, counted from 0.
    pub fn solution(&self, root: usize, number: u64) -> Vec<Lit> {
        let (mut waiting, mut solution) = (vec![(root, number)], Vec::new());
        while let Some((node, mut number)) = waiting.pop() {
            match &self.nodes[node].0 {
                Node::Either([first, _]) if number < self.nodes[*first].1 => {
                    waiting.push((*first, number))
                }
                Node::Either([first, second]) => {
                    waiting.push((*second, number - self.nodes[*first].1))
                }
                Node::All(lits, children) => {
                    solution.extend(lits);
                    for &child in children {
                        waiting.push((child, number % self.nodes[child].1));
                        number /= self.nodes[child].1;
                    }
                }
            }
        }
        solution
    }

    /// The literals of a solution that has the most of those that are `wanted`.
    pub fn richest(&self, root: usize, wanted: impl Fn(&Lit) -> bool) -> Vec<Lit> {
        let mut gains: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for (node, _) in &self.nodes {
            gains.push(match node {
                Node::Either([first, second]) => gains[*first].max(gains[*second]),
                Node::All(lits, children) => {
                    lits.iter().filter(|it| wanted(it)).count()
                        + children.iter().map(|&it| gains[it]).sum::<usize>()
                }
            });
        }
        let (mut waiting, mut solution) = (vec![root], Vec::new());
        while let Some(node) = waiting.pop() {
            match &self.nodes[node].0 {
                Node::Either(sides) => {
                    waiting.extend(sides.iter().find(|it| gains[**it] == gains[node]))
                }
                Node::All(lits, children) => {
                    solution.extend(lits);
                    waiting.extend(children);
                }
            }
        }
        solution
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }
}
