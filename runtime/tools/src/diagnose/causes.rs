//! The ground program, and the flips that a fault rests on.
//!
//! Each atom has two nodes: that it is true, and that it is not false. The dataflow gives their
//! values. A value stays as it is while the flips that are reached from it do.

use foldhash::HashMap;
use hindlog_compiler::rewrite::wellfounded::revision::{Revision, Sense};
use hindlog_compiler::schema::RelId;
use hindlog_data::compute::bindings::value;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_engine::search::fact::Row;
use petgraph::graph::{DiGraph, NodeIndex};

use super::literals::{Flip, Flips, Literals, flips_of, takes};

/// Which of an atom's two nodes is meant.
#[derive(Clone, Copy)]
pub enum Claim {
    True,
    NotFalse,
}

#[derive(Clone, Copy)]
enum Premise {
    Node {
        node: usize,
        holds: bool,
    },
    /// The literal lies above the boundary of this flip.
    Above(Flip),
}

#[derive(Default)]
struct Node {
    /// It holds if all the premises of one of these do.
    rules: Vec<Vec<Premise>>,
    /// How many times the dataflow has it.
    count: i64,
    /// Equal for the nodes of one cycle.
    component: usize,
    /// About how many flips it can rest on.
    weight: u32,
    /// The last trace that reached it.
    visit: u64,
}

#[derive(Default)]
pub struct Causes {
    /// The first of each atom's two nodes.
    atoms: HashMap<(RelId, Row), usize>,
    nodes: Vec<Node>,
    visit: u64,
}

impl Causes {
    pub fn new(revision: &Revision, literals: &Literals, tables: &[Table]) -> Causes {
        let mut causes = Causes::default();
        let complements: HashMap<RelId, RelId> = revision
            .program
            .complements()
            .into_iter()
            .flat_map(|(a, b)| [(a, b), (b, a)])
            .collect();
        let add = |causes: &mut Causes,
                   (rel, row): (RelId, Row),
                   [truly, mut possibly]: [Vec<Premise>; 2]| {
            possibly.extend(
                complements
                    .get(&rel)
                    .map(|&other| Premise::Node { node: causes.node(other, &row), holds: false }),
            );
            let node = causes.node(rel, &row);
            causes.nodes[node].rules.push(truly);
            causes.nodes[node + 1].rules.push(possibly);
        };
        for (schema, row) in revision
            .schemas
            .iter()
            .flat_map(|it| tables[it.instances].iter().map(move |row| (it, row.to_vec())))
        {
            let ground = |args: &[_]| args.iter().map(|arg| value(arg, &row)).collect::<Row>();
            let mut premises = [Vec::new(), Vec::new()];
            for (sense, atom) in &schema.body {
                let node = causes.node(atom.rel, &ground(&atom.args));
                let nodes =
                    if *sense == Sense::IsFalse { [node + 1, node] } else { [node, node + 1] };
                premises.iter_mut().zip(nodes).for_each(|(all, it)| {
                    all.push(Premise::Node { node: it, holds: *sense == Sense::Holds })
                });
            }
            add(&mut causes, (schema.head.rel, ground(&schema.head.args)), premises);
        }
        for (number, literal) in (0..).zip(&literals.all) {
            let [possibly, truly] = flips_of(number).map(|flip| vec![Premise::Above(flip)]);
            add(
                &mut causes,
                (literal.atom.rel, Row::from_slice(&literal.atom.row)),
                [truly, possibly],
            );
        }
        let is_given =
            |rel: &&RelId| revision.program.rules.iter().all(|rule| rule.target() != Some(**rel));
        for &rel in revision.possible.keys().filter(is_given) {
            tables[rel]
                .iter()
                .for_each(|row| add(&mut causes, (rel, row.into()), Default::default()));
        }
        causes.order();
        causes
    }

    fn node(&mut self, rel: RelId, row: &[Value]) -> usize {
        *self.atoms.entry((rel, row.into())).or_insert_with(|| {
            self.nodes.extend([Node::default(), Node::default()]);
            self.nodes.len() - 2
        })
    }

    fn order(&mut self) {
        let mut graph = DiGraph::<(), ()>::new();
        self.nodes.iter().for_each(|_| _ = graph.add_node(()));
        for (from, node) in self.nodes.iter().enumerate() {
            for premise in node.rules.iter().flatten() {
                if let Premise::Node { node: to, .. } = premise {
                    graph.add_edge(NodeIndex::new(from), NodeIndex::new(*to), ());
                }
            }
        }
        for (component, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            let premises =
                members.iter().flat_map(|it| self.nodes[it.index()].rules.iter().flatten());
            let weight = premises.map(|premise| self.weight(premise)).fold(0, u32::saturating_add);
            for member in members {
                let node = &mut self.nodes[member.index()];
                (node.component, node.weight) = (component, weight);
            }
        }
    }

    fn weight(&self, premise: &Premise) -> u32 {
        match premise {
            Premise::Node { node, .. } => self.nodes[*node].weight,
            Premise::Above(_) => 1,
        }
    }

    /// Takes in a change of the facts of `rel` that meet `claim`. Gives the node, and whether it holds.
    pub fn update(&mut self, rel: RelId, claim: Claim, row: &[Value], diff: i64) -> (usize, bool) {
        let node = self.node(rel, row) + claim as usize;
        self.nodes[node].count += diff;
        (node, self.nodes[node].count > 0)
    }

    /// The flips, taken or not, that keep a node at its value in the revision `flips`.
    pub fn trace(&mut self, root: usize, literals: &Literals, flips: &[Flip]) -> Flips {
        self.visit += 1;
        let (mut open, mut reached) =
            (vec![Premise::Node { node: root, holds: true }], Flips::new());
        while let Some(premise) = open.pop() {
            match premise {
                Premise::Above(flip) => reached.push(flip),
                Premise::Node { node, .. } if self.nodes[node].visit == self.visit => {}
                Premise::Node { node, .. } => {
                    self.nodes[node].visit = self.visit;
                    self.justify(&self.nodes[node], literals, flips, &mut open);
                }
            }
        }
        reached.sort_unstable();
        reached.dedup();
        reached
    }

    /// Adds one rule that holds, or else a premise that fails from each rule. Inside a cycle one
    /// could rest on the node itself, so there it adds them all.
    fn justify(&self, node: &Node, literals: &Literals, flips: &[Flip], open: &mut Vec<Premise>) {
        let holds = |premise: &Premise| match premise {
            Premise::Node { node: other, holds: wanted } => {
                (self.nodes[*other].count > 0) == *wanted
            }
            Premise::Above(flip) => literals.is_above(flips, flip),
        };
        let is_below = |premise: &Premise| !matches!(premise, Premise::Node { node: other, .. } if self.nodes[*other].component == node.component);
        let cost = |premise: &Premise| match premise {
            Premise::Node { node: other, .. } if self.nodes[*other].visit == self.visit => 0,
            Premise::Above(flip) if takes(flips, flip) => 0,
            _ => u64::from(self.weight(premise)),
        };
        if node.count > 0 {
            let valid = node.rules.iter().filter(|rule| rule.iter().all(holds));
            let sound = valid.clone().filter(|rule| rule.iter().all(is_below));
            match sound.min_by_key(|rule| rule.iter().map(cost).sum::<u64>()) {
                Some(rule) => open.extend(rule),
                None => open.extend(valid.flatten()),
            }
            return;
        }
        for rule in &node.rules {
            let failing = rule.iter().filter(|premise| !holds(premise));
            match failing
                .clone()
                .filter(|premise| is_below(premise))
                .min_by_key(|premise| cost(premise))
            {
                Some(premise) => open.push(*premise),
                None => open.extend(failing),
            }
        }
    }
}
