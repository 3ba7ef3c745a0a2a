//! Which relations depend on which.

use std::collections::VecDeque;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::ir::logic::{Atom, Rule};
use crate::schema::RelId;

pub struct Dependencies {
    /// For each relation, those that its rules read.
    pub reads: Vec<Vec<RelId>>,
    /// For each relation, its cycle's place in an order that puts what is read first.
    pub stratum: Vec<usize>,
}

impl Dependencies {
    /// The dependencies through the atoms that `counts`. The atoms of one head read each other.
    pub fn new(relations: usize, rules: &[Rule], counts: impl Fn(&Atom) -> bool) -> Self {
        let mut reads = vec![Vec::new(); relations];
        for rule in rules {
            let heads = rule.head.derived();
            let body: Vec<_> = rule.reads().into_iter().filter(|read| counts(read.0)).collect();
            for (index, head) in heads.iter().enumerate() {
                reads[head.rel].extend(body.iter().map(|read| read.0.rel));
                if heads.len() > 1 {
                    reads[head.rel].push(heads[(index + 1) % heads.len()].rel);
                }
            }
        }
        Self::of(reads)
    }

    pub fn of(reads: Vec<Vec<RelId>>) -> Self {
        let relations = reads.len();
        let mut graph = DiGraph::<(), ()>::new();
        (0..relations).for_each(|_| _ = graph.add_node(()));
        for (head, read) in reads.iter().enumerate() {
            graph.extend_with_edges(
                read.iter().map(|&to| (NodeIndex::new(head), NodeIndex::new(to))),
            );
        }
        let mut stratum = vec![0; relations];
        for (place, cycle) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            cycle.into_iter().for_each(|rel| stratum[rel.index()] = place);
        }
        Dependencies { reads, stratum }
    }

    pub fn all(relations: usize, rules: &[Rule]) -> Self {
        Self::new(relations, rules, |_| true)
    }

    pub fn together(&self, a: RelId, b: RelId) -> bool {
        self.stratum[a] == self.stratum[b]
    }

    /// Marks `roots` and all that they read, directly or not.
    pub fn upstream(&self, roots: impl IntoIterator<Item = RelId>) -> Vec<bool> {
        reach(&self.reads, roots)
    }

    /// The same, but looking no further than the relations that are not `within`.
    pub fn upstream_within(
        &self,
        roots: impl IntoIterator<Item = RelId>,
        within: &[bool],
    ) -> Vec<bool> {
        let inner = |(reads, within): (&Vec<RelId>, &bool)| {
            if *within { reads.clone() } else { Vec::new() }
        };
        reach(&self.reads.iter().zip(within).map(inner).collect::<Vec<_>>(), roots)
    }

    /// Marks `roots` and all that read them, directly or not.
    pub fn downstream(&self, roots: impl IntoIterator<Item = RelId>) -> Vec<bool> {
        let mut readers = vec![Vec::new(); self.reads.len()];
        for (head, reads) in self.reads.iter().enumerate() {
            reads.iter().for_each(|&read| readers[read].push(head));
        }
        reach(&readers, roots)
    }

    /// A shortest chain of reads, with both of its ends.
    pub fn path(&self, from: RelId, to: RelId) -> Vec<RelId> {
        let mut before = vec![None; self.reads.len()];
        let mut queue = VecDeque::from([from]);
        while let Some(rel) = queue.pop_front() {
            for &next in &self.reads[rel] {
                if next != from && before[next].is_none() {
                    before[next] = Some(rel);
                    queue.push_back(next);
                }
            }
        }
        let mut path: Vec<_> = std::iter::successors(Some(to), |&rel| before[rel]).collect();
        path.reverse();
        path
    }
}

fn reach(edges: &[Vec<RelId>], roots: impl IntoIterator<Item = RelId>) -> Vec<bool> {
    let mut marked = vec![false; edges.len()];
    let mut stack: Vec<_> = roots.into_iter().collect();
    while let Some(rel) = stack.pop() {
        if !std::mem::replace(&mut marked[rel], true) {
            stack.extend(&edges[rel]);
        }
    }
    marked
}

/// The relations that `marks` marks.
pub fn marked(marks: &[bool]) -> impl Iterator<Item = RelId> {
    (0..marks.len()).filter(|&rel| marks[rel])
}
