//! The models of one partition, as the paths through a graph.
//!
//! An edge carries the facts and edits of a stretch of time, and every path from the source to the
//! sink covers all of time once. Different paths are different models.

use hindlog_data::value::Value;
use num_bigint::BigUint;
use num_traits::Zero;
use serde::{Deserialize, Serialize};

use super::fact::Fact;

pub const SOURCE: usize = 0;
pub const SINK: usize = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub facts: Vec<Fact>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Graph {
    /// The time of each node after the sink.
    times: Vec<Value>,
    /// Once pruned: by source node, with those in time order, and otherwise as they were found.
    pub edges: Vec<Edge>,
}

impl Graph {
    pub fn node(&mut self, time: Value) -> usize {
        self.times.push(time);
        self.times.len() + SINK
    }

    pub fn connect(&mut self, from: usize, to: usize, facts: Vec<Fact>) {
        self.edges.push(Edge { from, to, facts });
    }

    fn nodes(&self) -> usize {
        self.times.len() + 2
    }

    fn rank(&self, node: usize) -> (Option<Value>, usize) {
        (node.checked_sub(2).map(|at| self.times[at]), node)
    }

    /// The edges, so that each comes after all that lead to it.
    fn in_order(&self) -> Vec<&Edge> {
        let mut edges: Vec<&Edge> = self.edges.iter().collect();
        edges.sort_by_key(|edge| self.rank(edge.from));
        edges
    }

    /// Keeps only the edges of the paths that reach the sink at the least `cost`.
    pub fn prune(&mut self, cost: impl Fn(&Edge) -> usize) {
        if let [Edge { from: SOURCE, to: SINK, .. }] = self.edges[..] {
            return;
        }
        let mut edges = std::mem::take(&mut self.edges);
        edges.sort_by_key(|edge| self.rank(edge.from));
        let mut least: Vec<Option<usize>> = vec![None; self.nodes()];
        least[SINK] = Some(0);
        let via =
            |least: &[Option<usize>], edge: &Edge| least[edge.to].map(|rest| rest + cost(edge));
        for edge in edges.iter().rev() {
            least[edge.from] = least[edge.from].into_iter().chain(via(&least, edge)).min();
        }
        let mut reached = vec![false; self.nodes()];
        reached[SOURCE] = true;
        edges.retain(|edge| {
            let kept = reached[edge.from]
                && least[edge.to].is_some()
                && via(&least, edge) == least[edge.from];
            reached[edge.to] |= kept;
            kept
        });
        self.edges = edges;
    }

    pub fn count(&self) -> BigUint {
        let mut paths = vec![BigUint::zero(); self.nodes()];
        paths[SOURCE] = 1u8.into();
        for leaving in self.in_order().chunk_by(|a, b| a.from == b.from) {
            let here = std::mem::take(&mut paths[leaving[0].from]);
            leaving.iter().for_each(|edge| paths[edge.to] += &here);
        }
        paths.swap_remove(SINK)
    }

    /// Whether a pruned graph has several paths.
    pub fn is_ambiguous(&self) -> bool {
        self.edges.windows(2).any(|pair| pair[0].from == pair[1].from)
    }

    /// Takes one path through each edge of a pruned graph, and gives how many of those use each
    /// edge. As these paths cover all edges, what holds on all of them holds on every path. Unlike
    /// the numbers of all paths, these fit in a word.
    pub fn weights(&self) -> Vec<i64> {
        let (mut first_in, mut first_out) = (vec![None; self.nodes()], vec![None; self.nodes()]);
        for (index, edge) in self.edges.iter().enumerate() {
            first_in[edge.to].get_or_insert(index);
            first_out[edge.from].get_or_insert(index);
        }
        let mut weights = vec![1; self.edges.len()];
        let (mut before, mut after) = (vec![0; self.nodes()], vec![0; self.nodes()]);
        for (index, edge) in self.edges.iter().enumerate().rev() {
            let led = if first_in[edge.to] == Some(index) { before[edge.to] } else { 0 };
            weights[index] += led;
            before[edge.from] += 1 + led;
        }
        for (index, edge) in self.edges.iter().enumerate() {
            let led = if first_out[edge.from] == Some(index) { after[edge.from] } else { 0 };
            weights[index] += led;
            after[edge.to] += 1 + led;
        }
        weights
    }

    /// The first path of a pruned graph, as the places of its edges.
    pub fn first_path(&self) -> Vec<usize> {
        let mut path = Vec::new();
        self.complete(&mut path, SOURCE);
        path
    }

    /// Moves on to the next path. After the last it gives `false`, and the first again.
    pub fn next_path(&self, path: &mut Vec<usize>) -> bool {
        while let Some(last) = path.pop() {
            if let Some(sibling) =
                self.edges.get(last + 1).filter(|it| it.from == self.edges[last].from)
            {
                path.push(last + 1);
                self.complete(path, sibling.to);
                return true;
            }
        }
        self.complete(path, SOURCE);
        false
    }

    fn complete(&self, path: &mut Vec<usize>, mut node: usize) {
        while node != SINK {
            let first = self.edges.partition_point(|edge| self.rank(edge.from) < self.rank(node));
            path.push(first);
            node = self.edges[first].to;
        }
    }

    pub fn facts_on<'a>(&'a self, path: &'a [usize]) -> impl Iterator<Item = &'a Fact> {
        path.iter().flat_map(|&edge| &self.edges[edge].facts)
    }
}
