//! A fluent `lit(T, X)` as reports read it with one more column: `lit(From, Until, X)`.
//!
//! ```text
//! began(T, X) :- lit(T, X), not was lit(T, X).
//! ended(T, X) :- was lit(T, X), not lit(T, X).
//! intervals(F, U, X)    :- began(F, X), U = min{ E : ended(E, X), F < E }.
//! intervals(F, null, X) :- began(F, X), not (ended(E, X), F < E).
//! ```

use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Kind};
use crate::ir::logic::{Aggregate, Atom, Expr, Head, Lit, Mode, Rule};
use crate::ir::program::{Edges, Program, was};
use crate::schema::{Class, Column, RelId};

/// The reports and their rules are added when they are first asked for.
pub fn edges_of(fluent: RelId, program: &mut Program) -> Edges {
    if let Some(&known) = program.edges.iter().find(|it| it.fluent == fluent) {
        return known;
    }
    let [began, ended, intervals] = ["began", "ended", "intervals"].map(|suffix| {
        let rel = program.add_like(fluent, suffix, Class::Report);
        program.relations[rel].partition = None;
        rel
    });
    program.relations[intervals].columns.splice(..1, ["from", "until"].map(Column::named));
    let edges = Edges { fluent, began, ended, intervals };
    let rules = [edge_rules(program, edges), interval_rules(program, edges)].concat();
    program.rules.extend(rules);
    program.edges.push(edges);
    edges
}

fn edge_rules(program: &Program, edges: Edges) -> [Rule; 2] {
    let fluent = &program.relations[edges.fluent];
    [edges.began, edges.ended].map(|rel| {
        let mut rule = program.rule_for(rel);
        let now = Atom::over(edges.fluent, 0..fluent.arity());
        let before = was(&now, rule.fresh(), fluent.partition).to_vec();
        let now = vec![Lit::Atom(now)];
        let (holds, lacks) = if rel == edges.began { (now, before) } else { (before, now) };
        let lacks = Lit::Not(lacks.into_iter().map(|lit| lit.spanning(fluent.span)).collect());
        let mut rule = holds.into_iter().chain([lacks]).fold(rule, Rule::with);
        rule.edit_atoms(|atom| *atom = Atom::new(atom.rel, atom.args.clone()));
        rule
    })
}

fn interval_rules(program: &Program, edges: Edges) -> [Rule; 2] {
    let mut rule = program.rule_for(edges.intervals);
    let (columns, end) = (2..rule.vars.len(), rule.fresh());
    let at = |rel, time| Lit::Atom(Atom::over(rel, [time].into_iter().chain(columns.clone())));
    let later = [at(edges.ended, end), Lit::Compare(Comparison::Lt, Expr::Var(0), Expr::Var(end))];
    let later = later.map(|lit| lit.spanning(rule.span)).to_vec();
    let rule = rule.with(at(edges.began, 0));
    let mut open = rule.clone().with(Lit::Not(later.clone()));
    if let Head::Atom(head) = &mut open.head {
        head.args[1] = Expr::Const(Const::Null);
    }
    let first =
        Aggregate::extreme(Aggregator::Min, 1, end, vec![later], Mode::Plain { zero: Kind::Int });
    [rule.with(Lit::Aggregate(first)), open]
}
