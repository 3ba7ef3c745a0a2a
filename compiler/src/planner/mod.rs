//! Plain rules to operators.
//!
//! `catalogue` knows the relations, `order` picks the next atom, `join` and `probe` build
//! the operators for atoms and for nested bodies, and `range` reads comparisons as ranges.

mod body;
mod cardinality;
mod catalogue;
mod combine;
mod flow;
mod growth;
mod join;
mod nearest;
mod order;
mod probe;
mod range;
mod ranking;
mod shared;
mod simplify;
mod split;
mod top_down;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::constant::Const;
use crate::function::{Extreme, Func};
use crate::ir::graph::marked;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Vars};
use crate::plan::{Calculation, Loop, Node, NodeId, Op, Phase, RulePlan, Stage, Step};
use crate::request::Rewrite;
use crate::schema::RelId;
use crate::source::Span;
pub use catalogue::{Catalogue, Feed};
pub use top_down::{Narrowing, TopDown, top_down};

/// What one stage is to compute.
pub struct Goal<'a> {
    /// The relations that it may derive. All others are its inputs.
    pub within: &'a [bool],
    pub outputs: Vec<RelId>,
    /// The outputs that must have each row once.
    pub sets: &'a [RelId],
    pub counted: bool,
    /// Whether a relation is at hand, unchanging, before the stage starts.
    pub lookup: &'a dyn Fn(RelId) -> bool,
    pub generative: &'a BTreeMap<RelId, Span>,
    pub pruned: &'a BTreeMap<RelId, Extreme>,
    pub unique: &'a BTreeSet<RelId>,
    pub held: &'a BTreeMap<RelId, Phase>,
}

struct Planner<'a> {
    catalogue: &'a Catalogue<'a>,
    goal: &'a Goal<'a>,
    stage: Stage,
    built: HashMap<Op, NodeId>,
    relations: HashMap<RelId, NodeId>,
    /// The relations of the loop being planned.
    recursive: Vec<RelId>,
    /// The rule being planned, and those of its variables that hold timestamps.
    rule: Rule,
    stamps: Vars,
    /// The variables that hold a timestamp which an ordered operator or the clock gave.
    found: Vars,
    /// The variables that hold the set of what a `top` lets through.
    admitted: Vars,
    /// The atoms, aggregates and tests that the flow in hand has been through.
    applied: Vec<Literal>,
}

impl Catalogue<'_> {
    pub fn plan(&self, goal: &Goal) -> Stage {
        let mut planner = Planner::new(self, goal);
        let mut strata: BTreeMap<usize, Vec<RelId>> = BTreeMap::new();
        for rel in marked(&self.graph.upstream_within(goal.outputs.iter().copied(), goal.within)) {
            if goal.within[rel] && !self.rules[rel].is_empty() {
                strata.entry(self.graph.stratum[rel]).or_default().push(rel);
            }
        }
        let joined: BTreeSet<RelId> = (strata.values().flatten())
            .flat_map(|&rel| &self.rules[rel])
            .flat_map(|rule| rule.positives().map(|atom| atom.rel))
            .collect();
        for members in strata.into_values() {
            match members[..] {
                [rel] if !self.graph.reads[rel].contains(&rel) => {
                    planner.plain(rel, joined.contains(&rel))
                }
                _ => planner.recursion(members),
            }
        }
        for &rel in &goal.outputs {
            let node = planner.relation(rel);
            planner.stage.outputs.push((rel, node));
        }
        planner.stage
    }
}

impl<'a> Planner<'a> {
    fn new(catalogue: &'a Catalogue<'a>, goal: &'a Goal<'a>) -> Self {
        Planner {
            catalogue,
            goal,
            stage: Stage { counted: goal.counted, ..Stage::default() },
            built: HashMap::new(),
            relations: HashMap::new(),
            recursive: Vec::new(),
            rule: Rule::new(Head::Stop, 0, Span::default()),
            stamps: Vars::new(),
            found: Vars::new(),
            admitted: Vars::new(),
            applied: Vec::new(),
        }
    }

    fn uses(&self, rewrite: Rewrite) -> bool {
        self.catalogue.request.uses(rewrite)
    }

    fn name(&self, rel: RelId) -> &str {
        &self.catalogue.program.relations[rel].name
    }

    fn arity(&self, rel: RelId) -> usize {
        self.catalogue.program.relations[rel].arity()
    }

    fn node(&mut self, op: Op, width: usize) -> NodeId {
        if let Some(&known) = self.built.get(&op).filter(|_| self.uses(Rewrite::Sharing)) {
            return known;
        }
        let scope = match op {
            Op::Recur { scope, .. } => Some(scope),
            _ => op.inputs().into_iter().find_map(|input| self.stage.nodes[input].scope),
        };
        let rule = self.stage.rules.len().checked_sub(1);
        self.built.insert(op.clone(), self.stage.nodes.len());
        self.stage.nodes.push(Node { op, width, scope, rule });
        self.stage.nodes.len() - 1
    }

    fn relation(&mut self, rel: RelId) -> NodeId {
        if !self.relations.contains_key(&rel) {
            let input = self.node(Op::Input(rel), self.arity(rel));
            self.relations.insert(rel, input);
        }
        self.relations[&rel]
    }

    fn union(&mut self, parts: Vec<NodeId>) -> NodeId {
        match parts[..] {
            [only] => only,
            _ => {
                let width = self.stage.nodes[parts[0]].width;
                self.node(Op::Union(parts), width)
            }
        }
    }

    fn describe(&mut self, operator: String) {
        if let Some(rule) = self.stage.rules.last_mut() {
            rule.operators.push(operator);
        }
    }

    /// Shows the operators from that one on as a nested body.
    fn indent_from(&mut self, first: usize) {
        if let Some(rule) = self.stage.rules.last_mut() {
            rule.operators[first..].iter_mut().for_each(|line| line.insert_str(0, "    "));
        }
    }

    fn hazard(&mut self, span: Span, why: &str) {
        if let Some(rule) = self.stage.rules.last_mut().filter(|_| !span.is_nowhere()) {
            rule.hazards.push((span, why.into()));
        }
    }

    /// A relation outside any loop. Arrangements tolerate repeated rows, so those are removed only
    /// where they could multiply from relation to relation.
    fn plain(&mut self, rel: RelId, joined: bool) {
        let rules = &self.catalogue.rules[rel];
        let parts: Vec<NodeId> = rules.iter().map(|rule| self.rule(rule)).collect();
        let mut node = self.union(parts);
        let fans_out =
            |step: &Step| matches!(step, Step::Lookup { .. } | Step::Each(..) | Step::Range(..));
        let repeats = match &self.stage.nodes[node].op {
            _ if self.goal.counted => true,
            Op::Map(_, calculation) => calculation.steps.iter().any(fans_out),
            op => matches!(op, Op::Union(_)),
        };
        let known_set = self.goal.counted && self.goal.unique.contains(&rel);
        if self.goal.sets.contains(&rel) || joined && repeats && !known_set {
            node = self.node(Op::Distinct(node), self.arity(rel));
        }
        self.relations.insert(rel, node);
    }

    fn recursion(&mut self, members: Vec<RelId>) {
        let scope = self.stage.loops.len();
        self.recursive = members.clone();
        for (member, &rel) in members.iter().enumerate() {
            let width = self.arity(rel) + usize::from(self.has_depth(rel));
            let node = self.node(Op::Recur { scope, member }, width);
            self.relations.insert(rel, node);
        }
        let mut bodies = Vec::new();
        for rel in self.recursive.clone() {
            let parts = self.catalogue.rules[rel].iter().map(|rule| self.rule(rule)).collect();
            bodies.push(self.union(parts));
        }
        let generative =
            self.recursive.iter().find_map(|rel| self.goal.generative.get(rel)).copied();
        let held = members.iter().map(|rel| self.goal.held.get(rel).copied()).collect();
        let pruned = members.iter().map(|rel| self.goal.pruned.get(rel).copied()).collect();
        self.stage.loops.push(Loop { bodies, generative, held, pruned });
        for (member, rel) in
            members.into_iter().enumerate().filter(|(_, rel)| !self.goal.held.contains_key(rel))
        {
            let (arity, has_depth) = (self.arity(rel), self.has_depth(rel));
            let mut node = self.node(Op::Result { scope, member }, arity + usize::from(has_depth));
            if has_depth {
                let output = (0..arity).map(Expr::Var).collect();
                node = self.node(Op::Map(node, Calculation { steps: Vec::new(), output }), arity);
            }
            self.relations.insert(rel, node);
        }
        self.recursive.clear();
    }

    /// Whether `rel` is in the loop being planned, and its rows carry their depth there.
    fn has_depth(&self, rel: RelId) -> bool {
        let is_held = |rel: &RelId| self.goal.held.contains_key(rel);
        let counted = self.goal.counted || self.recursive.iter().any(is_held);
        counted && self.recursive.contains(&rel) && !is_held(&rel)
    }

    fn rule(&mut self, rule: &Rule) -> NodeId {
        self.rule = rule.clone();
        self.stamps = self.catalogue.stamps_of(rule);
        self.found.clear();
        self.simplify();
        let mut body = std::mem::take(&mut self.rule.body);
        self.admitted = ranking::admitted(&body);
        let Atom { rel: head, args: mut output, .. } = self.rule.head.derived()[0].clone();
        let (span, stratum) = (rule.span, self.catalogue.graph.stratum[head]);
        let recursive = rule.reads().iter().any(|read| self.recursive.contains(&read.0.rel));
        let (operators, hazards) = (Vec::new(), Vec::new());
        self.stage.rules.push(RulePlan {
            span,
            head,
            node: 0,
            stratum,
            recursive,
            operators,
            hazards,
        });
        let mut depths = Vec::new();
        for literal in &mut body {
            if let Lit::Atom(atom) = &mut literal.lit
                && self.has_depth(atom.rel)
            {
                depths.push(Expr::Var(self.rule.fresh()));
                atom.args.extend(depths.last().cloned());
            }
        }
        if self.has_depth(head) {
            output.push(if !depths.is_empty() {
                Expr::Call(Func::Deeper, depths)
            } else {
                Expr::Const(Const::Int(0))
            });
        }
        let keep = output.iter().flat_map(Expr::vars).collect();
        let flow = self.body(None, body, &keep);
        let node = self.project(&flow, &output);
        self.stage.rules.last_mut().into_iter().for_each(|rule| rule.node = node);
        node
    }
}
