//! Gives a window a relation of its own, where a rule that holds between events only asks whether
//! anything is in it.
//!
//! ```text
//! busy(T, X) :- on(T, X), ping(S, X), T - 5 <= S, S <= T.
//! ```
//!
//! becomes `busy(T, X) :- on(T, X), @window(T, X).` and
//! `@window(T, X) :- now(T), ping(S, X), T - 5 <= S, S <= T.` The window changes only at its two
//! ends, and `on` is no longer paired with each new time.

use super::Lowering;
use super::intervals::{Bound, bound_on};
use super::strata::{Stepped, is_anchored};
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When};
use crate::ir::program::{END, NOW, timeline_atom};
use crate::request::Rewrite;
use crate::schema::Class;

/// An atom of the past with the comparisons that bound its time, which nothing else uses.
struct Window {
    literals: Vec<Literal>,
    /// The atom's variables that the rest of the rule has too.
    shared: Vars,
    rest: Vec<Literal>,
}

impl Lowering<'_> {
    pub(super) fn name_windows(&mut self, stepped: &mut Stepped) {
        if !self.request.uses(Rewrite::Intervals) {
            return;
        }
        for mut rule in std::mem::take(&mut self.program.rules) {
            let is_stepped = rule.target().is_some_and(|rel| stepped.relations.contains(&rel));
            while is_stepped
                && !is_anchored(&rule, &stepped.anchored)
                && let Some(Expr::Var(now)) = rule.time
                && let Some(window) = Window::first(&rule, now, stepped)
            {
                let atom = self.add_window(&rule, now, window.literals, &window.shared);
                stepped.relations.insert(atom.rel);
                stepped.anchored.resize(atom.rel + 1, false);
                rule.body = window.rest;
                rule.body.push(Lit::Atom(atom).spanning(rule.span));
            }
            self.program.rules.push(rule);
        }
    }

    fn add_window(&mut self, rule: &Rule, now: Var, mut body: Vec<Literal>, shared: &Vars) -> Atom {
        let others = shared.iter().copied().filter(|&var| Some(var) != rule.partition);
        let columns: Vec<Var> = [now].into_iter().chain(rule.partition).chain(others).collect();
        let rel = self.program.add_plain("@window".into(), Class::Timed, columns.len(), rule.span);
        self.program.relations[rel].partition = rule.partition.and(Some(1));
        let atom = Atom::over(rel, columns).at(When::Now);
        let clock = timeline_atom(NOW, &[now], rule.partition).at(When::Now);
        body.push(Lit::Atom(clock).spanning(rule.span));
        self.program.rules.push(Rule { head: Head::Atom(atom.clone()), body, ..rule.clone() });
        atom
    }
}

impl Window {
    fn first(rule: &Rule, now: Var, stepped: &Stepped) -> Option<Window> {
        rule.positives().find_map(|atom| Window::around(atom, rule, now, stepped))
    }

    fn around(atom: &Atom, rule: &Rule, now: Var, stepped: &Stepped) -> Option<Window> {
        if !matches!(atom.when, When::Past { .. }) || atom.rel <= END {
            return None;
        }
        let time = atom.args[0].as_var().filter(|&time| time != now)?;
        let (literals, rest): (Vec<Literal>, Vec<Literal>) =
            rule.body.iter().cloned().partition(|it| it.vars().contains(&time));
        let mut outside: Vars = rest.iter().flat_map(Literal::vars).collect();
        outside.extend(rule.head.vars());

        let is_bound = |literal: &&Literal| match &literal.lit {
            Lit::Compare(comparison, a, b) if literal.vars() == Vars::from([time, now]) => {
                // A state in a window that ends before the last timestamp is looked up row by row,
                // which is cheaper for the rule's own rows than for all.
                let reaches_now = a.as_var().is_some() && b.as_var().is_some();
                comparison.orders()
                    && (!stepped.is_lasting(atom.rel)
                        || reaches_now
                        || bound_on(literal, time) == Some(Bound::Lower))
            }
            _ => false,
        };
        let bounds = literals.iter().filter(is_bound).count();
        let stands_alone = bounds > 0
            && bounds + 1 == literals.len()
            && !outside.contains(&time)
            && atom.vars().all(|var| var != now);
        let has_company = rest.iter().filter_map(Literal::as_atom).any(|it| it.rel > END);
        let shared = atom.vars().filter(|var| outside.contains(var)).collect();
        (stands_alone && has_company).then_some(Window { literals, shared, rest })
    }
}
