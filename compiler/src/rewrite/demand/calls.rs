//! The order in which a body asks for its atoms, and so which of their columns have values.

use std::collections::HashMap;

use super::precision::{Precision, Precisions};
use super::precomputed::is_generative;
use crate::analyse::safety;
use crate::function::{Comparison, Func};
use crate::ir::components::components;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Vars, direct_vars};
use crate::ir::program::Program;
use crate::schema::RelId;

/// The columns that have values.
pub type Pattern = Vec<usize>;

pub struct Call {
    pub atom: Atom,
    pub pattern: Pattern,
    /// The literals that give those values, beside the head's.
    pub before: Vec<Literal>,
}

#[derive(Clone, Default)]
struct Prefix {
    literals: Vec<Literal>,
    /// The variables that the head's guard binds.
    given: Vars,
    bound: Vars,
    /// Those that hold a computed value, which no relation need have.
    made: Vars,
    scope: Vars,
    /// Whether it leads into a `not` or an aggregate.
    nested: bool,
}

pub struct Calls<'a> {
    program: &'a Program,
    precisions: &'a Precisions,
    graph: Dependencies,
    /// Marks the relations that depend on a rule which is not safe by itself.
    needs_bindings: Vec<bool>,
    /// Marks those that might never be done if less were asked of them.
    endless: Vec<bool>,
    callable: HashMap<(RelId, Pattern), bool>,
}

impl Prefix {
    fn push(&mut self, literal: &Literal) {
        let copies = |from: &Expr| {
            from.as_var().is_some_and(|it| self.bound.contains(&it) && !self.made.contains(&it))
        };
        let makes = match &literal.lit {
            Lit::Atom(_) => false,
            Lit::Compare(Comparison::Eq, a, b) => !copies(a) && !copies(b),
            Lit::Member(_, set) => !copies(set),
            _ => true,
        };
        literal.visit_direct(&mut |var| {
            if self.bound.insert(var) && makes {
                self.made.insert(var);
            } else if literal.as_atom().is_some() {
                self.made.remove(&var);
            }
        });
        self.literals.push(literal.clone());
    }

    /// The bound variables, in groups whose values are independent of one another. The group of
    /// `given` is first, even if it is empty. Variables with a single value are left out.
    fn independent_groups(&self) -> Vec<Vars> {
        let mut groups = vec![self.given.clone()];
        for part in components(&self.literals, &self.bound) {
            let is_single = part
                .literals(&self.literals)
                .all(|it| matches!(it.lit, Lit::Compare(..) | Lit::Test(_) | Lit::Aggregate(_)));
            if !part.vars.is_disjoint(&self.given) {
                groups[0].extend(part.vars);
            } else if !is_single {
                groups.push(part.vars);
            }
        }
        groups
    }

    /// The literals, but holding where they have no value, unless `asked` needs that value. A `not`
    /// must be asked there too, since it can be why the operation draws no warning.
    fn lenient(&self, mut asked: Vars) -> Vec<Literal> {
        let catch = |expr: &Expr| Expr::Call(Func::Catch, vec![expr.clone()]);
        asked.extend(self.literals.iter().filter_map(Literal::as_atom).flat_map(Atom::vars));
        let mut literals = self.literals.clone();
        for literal in literals.iter_mut().rev() {
            literal.lit = match &literal.lit {
                Lit::Compare(Comparison::Eq, Expr::Var(var), value @ Expr::Call(..))
                | Lit::Compare(Comparison::Eq, value @ Expr::Call(..), Expr::Var(var))
                    if !asked.contains(var) && self.made.contains(var) =>
                {
                    Lit::Compare(Comparison::Eq, Expr::Var(*var), catch(value))
                }
                Lit::Compare(it, a, b) if *it != Comparison::Eq => {
                    Lit::Test(catch(&Expr::Call(Func::Compare(*it), vec![a.clone(), b.clone()])))
                }
                Lit::Test(test) => Lit::Test(catch(test)),
                _ => {
                    asked.extend(literal.vars());
                    continue;
                }
            };
        }
        literals
    }
}

impl<'a> Calls<'a> {
    pub fn new(program: &'a Program, precisions: &'a Precisions) -> Self {
        let graph = Dependencies::all(program.relations.len(), &program.rules);
        let needs_bindings = graph.downstream(
            program.rules.iter().filter(|it| !safety::is_safe(it)).filter_map(Rule::target),
        );
        let is_open_range = |it: &Literal| matches!(it.lit, Lit::Range(..)) && it.vars().len() > 1;
        let counts_on =
            |rule: &&Rule| is_generative(rule, &graph) || rule.body.iter().any(is_open_range);
        let endless =
            graph.downstream(program.rules.iter().filter(counts_on).filter_map(Rule::target));
        Calls { program, precisions, graph, needs_bindings, endless, callable: HashMap::new() }
    }

    /// The calls of a rule whose head has values in `pattern`.
    pub fn of(&mut self, rule: &Rule, pattern: &Pattern) -> Vec<Call> {
        let scope = rule.head.vars().collect();
        let (given, mut calls) = (given(rule, pattern), Vec::new());
        self.body(
            rule,
            &rule.body,
            Prefix { bound: given.clone(), given, scope, ..Prefix::default() },
            &mut calls,
        );
        calls
    }

    fn body(&mut self, rule: &Rule, body: &[Literal], mut prefix: Prefix, calls: &mut Vec<Call>) {
        prefix.scope.extend(direct_vars(body));
        let (mut atoms, mut others): (Vec<&Literal>, Vec<&Literal>) =
            body.iter().partition(|it| it.as_atom().is_some());
        loop {
            let runs = |it: &&Literal| {
                self.precisions.is_plain(it) && it.is_ready(&prefix.bound, &prefix.scope)
            };
            if let Some(at) = others.iter().position(runs) {
                prefix.push(others.remove(at));
                continue;
            }
            let ranked =
                atoms.iter().filter_map(|it| it.as_atom()).enumerate().map(|(at, atom)| {
                    let pattern = self.pattern(rule, atom, &prefix);
                    let passes = self.precisions.get(atom.rel) != Precision::Opaque;
                    let rank = (
                        self.is_callable(atom.rel, &pattern),
                        passes,
                        !pattern.is_empty(),
                        self.precisions.is_given(atom.rel),
                    );
                    (rank, std::cmp::Reverse(at), pattern, atom.clone())
                });
            let Some((_, at, pattern, atom)) = ranked.max_by_key(|it| (it.0, it.1)) else { break };
            let (literal, passes) =
                (atoms.remove(at.0), self.precisions.get(atom.rel) != Precision::Opaque);
            let pattern = self.narrowed(rule, &atom, pattern, &prefix);
            let asked = pattern.iter().flat_map(|&at| atom.args[at].vars()).collect();
            let before =
                if prefix.nested { prefix.lenient(asked) } else { prefix.literals.clone() };
            calls.push(Call { atom, pattern, before });
            if passes {
                prefix.push(literal);
            }
        }
        for inner in others.into_iter().flat_map(Literal::bodies) {
            self.body(rule, inner, Prefix { nested: true, ..prefix.clone() }, calls);
        }
    }

    fn pattern(&mut self, rule: &Rule, atom: &Atom, prefix: &Prefix) -> Pattern {
        let program = self.program;
        let among = |vars: &Vars| {
            let columns = (0..atom.args.len()).filter(|&at| program.can_ask(atom.rel, at));
            columns.filter(|&at| atom.args[at].is_bound(vars)).collect()
        };
        // A recursion that computes what it asks itself for might never stop asking.
        let (recursive, cautious) = (
            rule.target().is_some_and(|it| self.graph.together(it, atom.rel)),
            among(&(&prefix.bound - &prefix.made)),
        );
        if recursive && self.is_callable(atom.rel, &cautious) {
            cautious
        } else {
            among(&prefix.bound)
        }
    }

    /// Drops the columns whose demand could cost more than deriving the relation whole.
    fn narrowed(&mut self, rule: &Rule, atom: &Atom, pattern: Pattern, prefix: &Prefix) -> Pattern {
        if self.endless[atom.rel] {
            return pattern;
        }
        let groups = prefix.independent_groups();
        let group_of =
            |&at: &usize| groups.iter().position(|it| !it.is_disjoint(&atom.args[at].vars()));
        // A recursion that drops the values it was asked for goes on to ask for nearly all.
        let is_recursive = rule.target().is_some_and(|head| self.graph.together(head, atom.rel));
        // Values from two groups would be asked for in every combination.
        let kept = if is_recursive { Some(0) } else { pattern.iter().filter_map(group_of).min() };
        let narrow = pattern
            .iter()
            .copied()
            .filter(|at| group_of(at).is_none_or(|it| Some(it) == kept))
            .collect();
        if self.is_callable(atom.rel, &narrow) { narrow } else { pattern }
    }

    /// Whether all that `rel` needs is safe once `pattern` has values. A recursion is taken to be.
    fn is_callable(&mut self, rel: RelId, pattern: &Pattern) -> bool {
        let key = (rel, pattern.clone());
        if !self.needs_bindings[rel] || self.callable.contains_key(&key) {
            return self.callable.get(&key) != Some(&false);
        }
        self.callable.insert(key.clone(), true);
        let program = self.program;
        let callable = program.rules.iter().filter(|rule| rule.target() == Some(rel)).all(|rule| {
            safety::is_safe_given(rule, given(rule, pattern))
                && self
                    .of(rule, pattern)
                    .iter()
                    .all(|call| self.is_callable(call.atom.rel, &call.pattern))
        });
        self.callable.insert(key, callable);
        callable
    }
}

fn given(rule: &Rule, pattern: &Pattern) -> Vars {
    pattern.iter().filter_map(|&at| rule.head.derived()[0].args[at].as_var()).collect()
}
