//! Matches a rule's body against a finished model.

use std::collections::HashSet;
use std::ops::ControlFlow::{self, Break, Continue};

use hindlog_compiler::ir::logic::{self, Aggregate, Expr, Lit, Literal, Rule, Vars, direct_vars};
use hindlog_compiler::ir::program::END;
use hindlog_compiler::plan::Gives;
use hindlog_data::compute::accumulator::Accumulator;
pub use hindlog_data::compute::bindings::Bindings;
use hindlog_data::compute::bindings::{Visit, bind, value, visit_match, visit_test};
use hindlog_data::history::Atom;
use hindlog_data::value::Value;

use super::replay::Model;

/// The literal at which the search got furthest.
#[derive(Default)]
pub struct Furthest<'r> {
    pub literal: Option<&'r Literal>,
    /// The literals that held before it.
    pub held: Vec<&'r Literal>,
    pub bindings: Bindings,
}

pub struct Matcher<'m> {
    pub model: &'m Model<'m>,
}

pub fn ground(atom: &logic::Atom, bindings: &Bindings) -> Atom {
    Atom { rel: atom.rel, row: atom.args.iter().map(|arg| value(arg, bindings)).collect() }
}

/// The bindings under which `head` is `fact`.
pub fn unify(rule: &Rule, head: &logic::Atom, fact: &Atom) -> Option<Bindings> {
    let mut bindings = vec![Value::NOTHING; rule.vars.len()];
    (head.rel == fact.rel
        && head.args.iter().zip(&fact.row).all(|(arg, it)| bind(arg, *it, &mut bindings)))
    .then_some(bindings)
}

impl Matcher<'_> {
    /// Visits each solution of `body`. `scope` holds the variables of the bodies around it.
    pub fn solve<'r>(
        &self,
        body: &'r [Literal],
        scope: &Vars,
        bindings: &Bindings,
        visit: &mut Visit,
    ) -> (ControlFlow<()>, Furthest<'r>) {
        let (scope, mut furthest) = (scope | &direct_vars(body), Furthest::default());
        let flow = self.search(
            &mut body.iter().collect(),
            &mut Vec::new(),
            &scope,
            bindings,
            &mut furthest,
            visit,
        );
        (flow, furthest)
    }

    /// Tests come first, then the atom with the fewest unknown arguments.
    fn next(pending: &[&Literal], scope: &Vars, bindings: &Bindings) -> Option<usize> {
        let bound: Vars =
            (0..bindings.len()).filter(|&var| bindings[var] != Value::NOTHING).collect();
        let rank = |literal: &Literal| match &literal.lit {
            Lit::Atom(atom) => {
                let unknown = atom.args.iter().filter(|arg| !arg.is_bound(&bound)).count();
                let blind = unknown > 0 && unknown == atom.args.len();
                Some((usize::from(unknown > 0) + usize::from(blind), unknown, atom.rel > END))
            }
            _ if !literal.is_ready(&bound, scope) => None,
            Lit::Range(var, ..) | Lit::Member(var, _) if !bound.contains(var) => {
                Some((3, 0, false))
            }
            Lit::Not(_) | Lit::Aggregate(_) => Some((0, 1, false)),
            _ => Some((0, 0, false)),
        };
        let ranked =
            pending.iter().enumerate().filter_map(|(index, literal)| Some((rank(literal)?, index)));
        ranked.min().map(|(_, index)| index)
    }

    fn search<'r>(
        &self,
        pending: &mut Vec<&'r Literal>,
        held: &mut Vec<&'r Literal>,
        scope: &Vars,
        bindings: &Bindings,
        furthest: &mut Furthest<'r>,
        visit: &mut Visit,
    ) -> ControlFlow<()> {
        let Some(index) = Self::next(pending, scope, bindings) else { return visit(bindings) };
        if self.model.control.is_stopped() {
            return Break(());
        }
        let literal = pending.remove(index);
        if furthest.literal.is_none() || held.len() > furthest.held.len() {
            *furthest =
                Furthest { literal: Some(literal), held: held.clone(), bindings: bindings.clone() };
        }
        held.push(literal);
        let flow = self.literal(literal, scope, bindings, &mut |next| {
            self.search(pending, held, scope, next, furthest, visit)
        });
        held.pop();
        pending.insert(index, literal);
        flow
    }

    fn literal(
        &self,
        literal: &Literal,
        scope: &Vars,
        bindings: &Bindings,
        visit: &mut Visit,
    ) -> ControlFlow<()> {
        match &literal.lit {
            Lit::Atom(atom) => {
                let pattern: Vec<_> = atom
                    .args
                    .iter()
                    .map(|arg| Some(value(arg, bindings)).filter(|it| !it.is_missing()))
                    .collect();
                self.model.store.matching(atom.rel, &pattern, |row| {
                    let mut next = bindings.clone();
                    let fits = atom.args.iter().zip(row).all(|(arg, it)| bind(arg, *it, &mut next));
                    if fits { visit(&next) } else { Continue(()) }
                })
            }
            Lit::Aggregate(it) => visit_match(
                &Expr::Var(it.result),
                self.aggregate(it, scope, bindings),
                bindings,
                visit,
            ),
            Lit::Not(body) => match self.solve(body, scope, bindings, &mut |_| Break(())).0 {
                Break(()) => Continue(()),
                Continue(()) => visit(bindings),
            },
            test => visit_test(test, bindings, visit),
        }
    }

    pub fn aggregate(&self, aggregate: &Aggregate, scope: &Vars, bindings: &Bindings) -> Value {
        let gives = aggregate.value.map_or(Gives::Count(None), |var| {
            Gives::Value(aggregate.aggregator, var, aggregate.mode)
        });
        let (mut all, mut seen) = (Accumulator::new(&gives, false), HashSet::new());
        for body in &aggregate.bodies {
            _ = self.solve(body, scope, bindings, &mut |solution| {
                if seen
                    .insert(aggregate.distinct.iter().map(|&var| solution[var]).collect::<Vec<_>>())
                {
                    all.add(&gives, |var| solution[var], 1);
                }
                Continue(())
            });
        }
        all.result(&gives)
    }
}
