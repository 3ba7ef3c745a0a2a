//! The demand transformation: a program that derives only what one goal needs.
//!
//! A relation keeps its name, and its rules get a guard, `p@demand`, which holds the values that
//! are asked of some of its columns. Textbook magic sets derive demand from the guarded relations
//! themselves, which puts cycles through `not` into a stratified program and leaves demand undefined
//! in a well-founded one. Here it comes from `p@maybe`, a positive over-approximation, so it is a
//! stratum of its own below all negation, and a guarded relation is exact wherever it is asked.

mod calls;
mod precision;
mod precomputed;

use std::collections::{BTreeMap, BTreeSet};

use crate::analyse::safety;
use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule};
use crate::ir::program::{Goal, Program};
use crate::schema::RelId;
use calls::{Call, Calls, Pattern};
use precision::{Precision, Precisions};

/// What is asked of each relation. One with the empty pattern is needed whole.
type Demands = BTreeMap<RelId, BTreeSet<Pattern>>;

struct Rewriter<'a> {
    program: Program,
    precisions: &'a Precisions,
    guards: BTreeMap<(RelId, Pattern), RelId>,
    maybe: BTreeMap<RelId, RelId>,
    /// The relations whose `maybe` has no rules yet.
    wanted: Vec<RelId>,
}

impl Program {
    /// Whether every rule binds its own variables, so that the program runs without a goal.
    pub fn is_safe(&self) -> bool {
        self.rules.iter().all(safety::is_safe)
    }

    /// The program whose one output has the facts that match `goal`, and perhaps others.
    pub fn for_goal(&self, goal: &Goal) -> Result<Program, Vec<Diagnostic>> {
        let precomputed = precomputed::precomputed(self, goal.rel);
        let precisions = Precisions::of(self, &precomputed);
        let mut calls = Calls::new(self, &precisions);
        let ground = |at: &usize| goal.args[*at].vars().is_empty() && self.can_ask(goal.rel, *at);
        let pattern: Pattern = (0..goal.args.len()).filter(ground).collect();
        let (demands, found) = self.demands(&mut calls, (goal.rel, pattern.clone()), precomputed);

        let program = Program { rules: Vec::new(), outputs: vec![goal.rel], ..self.clone() };
        let (guards, maybe, wanted) = Default::default();
        let mut rewriter = Rewriter { program, precisions: &precisions, guards, maybe, wanted };
        for (&rel, patterns) in &demands {
            patterns
                .iter()
                .filter(|it| !it.is_empty())
                .for_each(|pattern| rewriter.add_guard(rel, pattern));
        }
        let mut errors = Vec::new();
        for rule in &self.rules {
            match rule.head {
                Head::Atom(ref head) => {
                    if let Some(patterns) = demands.get(&head.rel) {
                        rewriter.guard(rule, patterns);
                    }
                }
                _ => rewriter.program.rules.push(rule.clone()),
            }
        }
        for rule in rewriter.program.rules.chunks(1) {
            safety::check(rule, &mut errors);
        }
        let guarded = rewriter.program.rules.clone();
        rewriter.seed(goal, pattern);
        found.iter().for_each(|(rule, own, call)| rewriter.ask(rule, own, call));
        rewriter.finish(&guarded);
        let unbound = |error: Diagnostic| {
            error.note("no value is passed in for it by the goal, or by an atom that can give one")
                .note("a timed, chosen or aggregating relation gives none, nor does a recursion that only a `not` may end")
        };
        errors.dedup();
        if errors.is_empty() {
            Ok(rewriter.program)
        } else {
            Err(errors.into_iter().map(unbound).collect())
        }
    }

    /// Whether a value in the column can narrow what is derived. A best value must beat all others.
    fn can_ask(&self, rel: RelId, column: usize) -> bool {
        (column > 0 || !self.is_timed(rel))
            && self.best.get(&rel).is_none_or(|it| it.column != column)
    }

    /// `rel`, and in a well-founded program its complement, which can make it false.
    fn asked_with(&self, rel: RelId) -> impl Iterator<Item = RelId> {
        let complement = if self.wellfounded.is_some() { self.complement(rel) } else { None };
        [rel].into_iter().chain(complement)
    }

    /// Gives the demands, and each call with the rule and the pattern that make it.
    fn demands(
        &self,
        calls: &mut Calls,
        goal: (RelId, Pattern),
        mut whole: BTreeSet<RelId>,
    ) -> (Demands, Vec<(&Rule, Pattern, Call)>) {
        // Constraints and choices decide what the models are, and deadlines what the timeline is.
        let always = self.rules.iter().filter(|rule| !matches!(rule.head, Head::Atom(_)));
        whole.extend(self.chosen_relations());
        whole.extend(self.wellfounded.iter().flat_map(|it| it.constraints.keys()));
        whole.extend(self.reactive.timestamps());
        loop {
            let (mut demands, mut found) = (Demands::new(), Vec::new());
            let mut asked: Vec<_> =
                whole.iter().map(|&rel| (rel, Pattern::new())).chain([goal.clone()]).collect();
            let mut callers: Vec<(&Rule, Pattern)> =
                always.clone().map(|it| (it, Pattern::new())).collect();
            let known = whole.len();
            while !asked.is_empty() || !callers.is_empty() {
                for (rule, pattern) in std::mem::take(&mut callers) {
                    for call in calls.of(rule, &pattern) {
                        asked.push((call.atom.rel, call.pattern.clone()));
                        found.push((rule, pattern.clone(), call));
                    }
                }
                for (first, pattern) in std::mem::take(&mut asked) {
                    for rel in self.asked_with(first) {
                        whole.extend(pattern.is_empty().then_some(rel));
                        let pattern =
                            if whole.contains(&rel) { Pattern::new() } else { pattern.clone() };
                        let defines =
                            |rule: &&Rule| matches!(&rule.head, Head::Atom(it) if it.rel == rel);
                        let mut own = self.rules.iter().filter(defines).peekable();
                        if own.peek().is_some()
                            && demands.entry(rel).or_default().insert(pattern.clone())
                        {
                            callers.extend(own.map(|rule| (rule, pattern.clone())));
                        }
                    }
                }
            }
            // What turned out to be needed whole has no use for its other patterns.
            if whole.len() == known {
                return (demands, found);
            }
        }
    }
}

fn columns(atom: &Atom, pattern: &Pattern) -> Vec<Expr> {
    pattern.iter().map(|&at| atom.args[at].clone()).collect()
}

impl Rewriter<'_> {
    fn add_guard(&mut self, rel: RelId, pattern: &Pattern) {
        let guard = self.program.add_scaffold(rel, "demand");
        let relation = &mut self.program.relations[guard];
        relation.columns = pattern.iter().map(|&at| relation.columns[at].clone()).collect();
        relation.partition = None;
        self.guards.insert((rel, pattern.clone()), guard);
    }

    /// `None` if `rel` has no such guard, as it is an input or is needed whole.
    fn guard_of(&self, rel: RelId, atom: &Atom, pattern: &Pattern) -> Option<Atom> {
        Some(Atom::new(*self.guards.get(&(rel, pattern.clone()))?, columns(atom, pattern)))
    }

    fn guard(&mut self, rule: &Rule, patterns: &BTreeSet<Pattern>) {
        let head = &rule.head.derived()[0];
        // A rule that carries the asked values over from its own relation keeps to them by itself.
        let carries = |atom: &Atom| {
            atom.rel == head.rel && patterns.iter().all(|it| columns(atom, it) == columns(head, it))
        };
        if rule.positives().any(carries) {
            return self.program.rules.push(rule.clone());
        }
        for pattern in patterns {
            let mut guarded = rule.clone();
            let guard = self
                .guard_of(head.rel, head, pattern)
                .map(|it| Lit::Atom(it).spanning(rule.head_span));
            guarded.body.splice(..0, guard);
            self.program.rules.push(guarded);
        }
    }

    fn seed(&mut self, goal: &Goal, pattern: Pattern) {
        let mut rule = Rule::new(Head::Stop, goal.args.len(), goal.span);
        for &at in &pattern {
            rule = rule.with(Lit::Compare(Comparison::Eq, Expr::Var(at), goal.args[at].clone()));
        }
        let (atom, before) = (Atom::over(goal.rel, 0..goal.args.len()), rule.body.clone());
        self.ask(&rule, &Pattern::new(), &Call { atom, pattern, before });
    }

    /// `callee@demand(..) :- head@demand(..), what comes before the call.`
    fn ask(&mut self, rule: &Rule, own: &Pattern, call: &Call) {
        let guard = rule.head.derived().first().and_then(|head| self.guard_of(head.rel, head, own));
        for rel in self.program.asked_with(call.atom.rel).collect::<Vec<_>>() {
            let head = self.guard_of(rel, &call.atom, &call.pattern);
            let Some(head) = head.filter(|head| Some(head) != guard.as_ref()) else { continue };
            let mut body =
                Vec::from_iter(guard.clone().map(|it| Lit::Atom(it).spanning(rule.head_span)));
            body.extend(self.approximate(&call.before));
            self.program.rules.push(Rule {
                head: Head::Atom(head),
                body,
                time: None,
                partition: None,
                ..rule.clone()
            });
        }
    }

    fn approximate(&mut self, body: &[Literal]) -> Vec<Literal> {
        let kept = body.iter().filter(|it| it.bodies().is_empty() || self.precisions.is_plain(it));
        let mut kept: Vec<Literal> = kept.cloned().collect();
        for literal in &mut kept {
            if let Lit::Atom(atom) = &mut literal.lit
                && self.precisions.get(atom.rel) == Precision::Approximable
            {
                atom.rel = *self.maybe.entry(atom.rel).or_insert_with(|| {
                    self.wanted.push(atom.rel);
                    self.program.add_scaffold(atom.rel, "maybe")
                });
            }
        }
        kept
    }

    fn finish(&mut self, guarded: &[Rule]) {
        while let Some(rel) = self.wanted.pop() {
            for rule in guarded.iter().filter(|rule| rule.target() == Some(rel)) {
                let mut rule = Rule { body: self.approximate(&rule.body), ..rule.clone() };
                rule.head_atoms_mut()[0].rel = self.maybe[&rel];
                self.program.rules.push(rule);
            }
        }
    }
}
