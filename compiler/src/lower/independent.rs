//! Makes one test of the literals that share no variable with the rest of their body.
//!
//! ```text
//! day(D + 1) :- day(D), staff(P), on_call(P).
//! ```
//!
//! becomes `day(D + 1) :- day(D), @exists.` and `@exists :- staff(P), on_call(P).` The join is then
//! done once, and the rule hears of it only when it gains its first solution or loses its last.
//!
//! This runs after stepping, so that stepped atoms no longer share the time. They may still share
//! the partition, which is then the test's one column.

use super::Lowering;
use crate::ir::components::components;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Head, Lit, Literal, Rule, Var, Vars, direct_vars};
use crate::ir::program::Program;
use crate::plan::Clock;
use crate::schema::{Class, RelId};

struct Extractor<'a> {
    program: &'a mut Program,
    graph: Dependencies,
    /// Marks the relations that change while the search runs.
    varying: Vec<bool>,
    clock: Option<Clock>,
}

/// Where a body stands in its rule.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    Top,
    /// In a `not` or an aggregate.
    Nested,
}

impl Lowering<'_> {
    pub(super) fn extract_independent(&mut self) {
        let graph = self.dependencies();
        let varying = graph.downstream(self.driven.iter().copied());
        let rules = std::mem::take(&mut self.program.rules);
        let mut extractor =
            Extractor { program: &mut self.program, graph, varying, clock: self.clock };
        for mut rule in rules {
            let needed = rule.head.vars().collect();
            let mut body = std::mem::take(&mut rule.body);
            extractor.body(&rule, &mut body, &needed, Nesting::Top);
            extractor.program.rules.push(Rule { body, ..rule });
        }
    }
}

fn reads<'a>(literals: impl IntoIterator<Item = &'a Literal>) -> Vec<RelId> {
    let mut relations = Vec::new();
    for literal in literals {
        literal.visit_atoms(&mut |atom, _, _| relations.push(atom.rel));
    }
    relations
}

impl Extractor<'_> {
    /// `needed` holds the variables that mean something outside `body`.
    fn body(&mut self, rule: &Rule, body: &mut Vec<Literal>, needed: &Vars, nesting: Nesting) {
        let scope = needed | &direct_vars(body);
        // Every timed atom has the partition, so that links nothing.
        let key = rule.partition.filter(|var| needed.contains(var));
        let mut tests = Vec::new();
        let mut moved = Vec::new();
        let all = components(body, &(&scope - &key.into_iter().collect()));
        for component in all.iter().filter(|it| it.vars.is_disjoint(needed)) {
            let group: Vec<Literal> = component.literals(body).cloned().collect();
            let key = key.filter(|key| group.iter().any(|it| it.vars().contains(key)));
            let rest =
                (0..body.len()).filter(|at| !component.places.contains(at)).map(|at| &body[at]);
            if self.can_move(rule, &group, key, nesting)
                && self.is_costly(rule, &group)
                && self.is_repeated(&group, key, rest)
            {
                let span = group[0].span;
                let guards = body.iter().filter(|it| self.is_fixed_guard(rule, it)).cloned();
                let group = guards.chain(group).collect();
                tests.push(Lit::Atom(self.add_test(rule, group, key)).spanning(span));
                moved.extend(&component.places);
            }
        }
        let mut places = 0..;
        body.retain(|_| places.next().is_some_and(|at: usize| !moved.contains(&at)));
        for literal in body.iter_mut() {
            let mut needed = scope.clone();
            if let Lit::Aggregate(aggregate) = &literal.lit {
                needed.extend(aggregate.distinct.iter().chain(&aggregate.value));
            }
            for inner in literal.bodies_mut() {
                self.body(rule, inner, &needed, Nesting::Nested);
            }
        }
        body.extend(tests);
    }

    fn is_recursive(&self, rule: &Rule, rel: RelId) -> bool {
        rule.target().is_some_and(|head| self.graph.together(head, rel))
    }

    fn can_move(&self, rule: &Rule, group: &[Literal], key: Option<Var>, nesting: Nesting) -> bool {
        let read = reads(group);
        // Inside its own loop, a rule may negate only the copies that are held between phases.
        if nesting == Nesting::Nested && read.iter().any(|&rel| self.is_recursive(rule, rel)) {
            return false;
        }
        // A test that read the clock would run at every timestamp, and not just when its rule needs it.
        if read.iter().any(|&rel| self.is_clock(rel)) {
            return false;
        }
        let Some(key) = key else { return true };
        group.iter().filter_map(Literal::as_atom).any(|atom| {
            let column = self.program.relations[atom.rel].partition;
            self.varying[atom.rel] && column.is_some_and(|at| atom.args[at].as_var() == Some(key))
        })
    }

    fn is_clock(&self, rel: RelId) -> bool {
        self.clock.is_some_and(|clock| rel == clock.now || rel == clock.step)
    }

    /// Whether the `rest` of the body can have many rows for each time that the group changes.
    fn is_repeated<'l>(
        &self,
        group: &[Literal],
        key: Option<Var>,
        mut rest: impl Iterator<Item = &'l Literal>,
    ) -> bool {
        let varies = reads(group).into_iter().any(|rel| self.varying[rel]);
        rest.any(|literal| {
            let is_clock = literal.as_atom().is_some_and(|atom| self.is_clock(atom.rel));
            !(varies && is_clock) && literal.vars().into_iter().any(|var| Some(var) != key)
        })
    }

    fn is_costly(&self, rule: &Rule, group: &[Literal]) -> bool {
        // The planner makes a test of a lone atom, but repeats it whenever the atom gains a row.
        if let [Literal { lit: Lit::Atom(atom), .. }] = group {
            // Within one partition those are too few to pay for another operator.
            let is_partitioned = self.program.relations[atom.rel].partition.is_some();
            return self.is_recursive(rule, atom.rel) || self.varying[atom.rel] && !is_partitioned;
        }
        group.iter().any(|it| !matches!(it.lit, Lit::Compare(..) | Lit::Test(_)))
    }

    /// Whether the literal is a switch that is settled before the search. A test is not run if it is off.
    fn is_fixed_guard(&self, rule: &Rule, literal: &Literal) -> bool {
        let is_fixed = |&rel: &RelId| {
            !self.varying[rel]
                && !self.is_recursive(rule, rel)
                && self.program.relations[rel].class.is_static()
        };
        literal.vars().is_empty() && reads([literal]).iter().all(is_fixed)
    }

    fn add_test(&mut self, rule: &Rule, mut body: Vec<Literal>, key: Option<Var>) -> Atom {
        let class_of = |rel: RelId| self.program.relations[rel].class;
        let in_report = rule.target().is_some_and(|head| class_of(head) == Class::Report);
        let is_static = reads(&body).into_iter().all(|rel| class_of(rel).is_static());
        let class = if in_report && !is_static { Class::Report } else { Class::Static };
        let rel = self.program.add_plain("@exists".into(), class, key.iter().len(), rule.span);
        self.program.relations[rel].partition = key.and(Some(0));
        let atom = Atom::over(rel, key);
        self.body(rule, &mut body, &atom.vars().collect(), Nesting::Top);
        let head = Head::Atom(atom.clone());
        self.program.rules.push(Rule { head, body, time: None, partition: key, ..rule.clone() });
        atom
    }
}
