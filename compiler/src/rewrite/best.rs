//! `#least` and `#greatest`, as a `min` or a `max` over candidates.
//!
//! ```text
//! far@candidates(Y, D + W) :- far@candidates(X, D), edge(X, Y, W).
//! far(X, D) :- far@candidates(X, D), D = min{ E : far@candidates(X, E) }.
//! ```
//!
//! The candidates have the value last. Their loop drops each that is no better than one it has, which
//! `analyse/monotone.rs` has shown to change no answer.

use crate::function::{Aggregator, Extreme, Kind};
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Mode, Rule, When};
use crate::ir::program::{Best, Program};
use crate::schema::RelId;

impl Program {
    /// Leaves no relation in `best`, and lists their candidates in `candidates`.
    pub fn separate_candidates(&mut self) {
        let recursions = self.recursions();
        let (mut rules, mut selections) = (std::mem::take(&mut self.rules), Vec::new());
        let heads = Vec::from_iter(rules.iter().map(Rule::target));
        // A query may have no use for one.
        for (rel, best) in self.best.clone().into_iter().filter(|it| heads.contains(&Some(it.0))) {
            let candidates = add_candidates(self, rel, best.column);
            let redirect = |atom: &mut Atom| {
                atom.rel = candidates;
                atom.args[best.column..].rotate_left(1);
            };
            for (rule, head) in rules.iter_mut().zip(&heads) {
                let Some(head) = *head else { continue };
                rule.edit_atoms(|atom| {
                    if atom.rel == rel && self.improving(atom, head, &recursions).is_some() {
                        redirect(atom);
                    }
                });
                rule.head_atoms_mut().into_iter().filter(|it| it.rel == rel).for_each(redirect);
            }
            let delayed =
                self.reactive.delays.iter_mut().flat_map(|it| it.written.head_atoms_mut());
            delayed.filter(|it| it.rel == rel).for_each(redirect);
            selections.push(selection(self, rel, best, redirect));
            self.candidates.insert(candidates, (rel, best));
        }
        rules.extend(selections);
        self.rules = rules;
        self.best.clear();
    }
}

fn add_candidates(program: &mut Program, rel: RelId, column: usize) -> RelId {
    let candidates = program.add_like(rel, "candidates", program.relations[rel].class);
    let relation = &mut program.relations[candidates];
    relation.columns[column..].rotate_left(1);
    relation.partition = relation.partition.map(|at| at - usize::from(at > column));
    candidates
}

fn selection(program: &Program, rel: RelId, best: Best, redirect: impl Fn(&mut Atom)) -> Rule {
    let mut rule = Rule { span: best.span, head_span: best.span, ..program.rule_for(rel) };
    let when = if program.is_timed(rel) { When::Now } else { When::Anytime };
    let mut own = rule.head.derived()[0].clone().at(when);
    let (mut rival, value) = (own.clone(), rule.fresh());
    rival.args[best.column] = Expr::Var(value);
    [&mut own, &mut rival].into_iter().for_each(redirect);
    let aggregator = if best.extreme == Extreme::Least { Aggregator::Min } else { Aggregator::Max };
    let (bodies, mode) =
        (vec![vec![Lit::Atom(rival).spanning(best.span)]], Mode::Plain { zero: Kind::Int });
    let extreme = Aggregate::extreme(aggregator, best.column, value, bodies, mode);
    rule.with(Lit::Atom(own)).with(Lit::Aggregate(extreme))
}
