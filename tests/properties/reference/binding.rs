//! Puts literals in an order in which each one finds its inputs bound.

use super::syntax::{Conjunction, Literal, Rule, Term, Variables, key_variables, variables};
use super::{Outcome, invalid};

pub fn order_rule(rule: &mut Rule) -> Outcome<()> {
    let head = variables(rule.atoms.iter().flat_map(|atom| &atom.args).chain(&rule.cost));
    let given = rule.partition.iter().copied().chain(rule.time).collect();
    order(&mut rule.body, &rule.partition, given, &head)
}

/// `outer` comes from enclosing bodies, `bound` has a value at the start, and `results` must have
/// one at the end.
fn order(
    conjunction: &mut Conjunction,
    outer: &Variables,
    mut bound: Variables,
    results: &Variables,
) -> Outcome<()> {
    let mut visible = outer | results;
    visible.extend(conjunction.iter().flat_map(Literal::direct_variables));
    let mut to_the_left = outer.clone();
    let mut waiting = Vec::new();
    for mut literal in conjunction.drain(..) {
        let is_extreme = matches!(literal, Literal::Extreme { .. } | Literal::Ranked { .. });
        let shared = &literal.inner_variables() & if is_extreme { &to_the_left } else { &visible };
        order_inner(&mut literal, &shared)?;
        to_the_left.extend(literal.direct_variables());
        waiting.push((literal, shared));
    }
    while !waiting.is_empty() {
        let ranks = waiting.iter().enumerate().filter_map(|(index, (literal, shared))| {
            Some((rank(literal, &bound).filter(|_| shared.is_subset(&bound))?, index))
        });
        let Some((_, index)) = ranks.min() else {
            return invalid(format!("nothing binds the inputs of {:?}", waiting[0].0));
        };
        let (literal, _) = waiting.remove(index);
        bound.extend(literal.direct_variables());
        conjunction.push(literal);
    }
    if results.is_subset(&bound) { Ok(()) } else { invalid("nothing binds a result") }
}

fn order_inner(literal: &mut Literal, shared: &Variables) -> Outcome<()> {
    let (body, results) = match literal {
        Literal::Not(body) => (body, Variables::new()),
        Literal::Aggregate { terms, body, keys, .. } => {
            (body, &variables(&*terms) | &key_variables(keys))
        }
        Literal::Ranked { keys, inputs, body, .. } => {
            inputs.clone_from(shared);
            (body, key_variables(keys))
        }
        Literal::Extreme { time, inputs, body, .. } => {
            inputs.clone_from(shared);
            (body, time.variables())
        }
        _ => return Ok(()),
    };
    body.iter_mut().try_for_each(|inner| order(inner, shared, shared.clone(), &results))
}

/// `None` if the literal cannot run yet. Cheap literals rank first, only to save work.
fn rank(literal: &Literal, bound: &Variables) -> Option<u8> {
    let known = |term: &Term| term.variables().is_subset(bound);
    let pattern = |term: &Term| can_match(term, &mut bound.clone());
    match literal {
        Literal::Compare("=", a, b) => {
            (known(a) && pattern(b) || known(b) && pattern(a)).then_some(0)
        }
        Literal::Compare(_, a, b) => (known(a) && known(b)).then_some(0),
        Literal::Member(member, set) => (known(set) && pattern(member)).then_some(3),
        Literal::Range(member, low, high, step) => {
            (known(low) && known(high) && known(step) && pattern(member)).then_some(3)
        }
        Literal::Aggregate { result, fraction, .. } => {
            (pattern(result) && fraction.iter().all(known)).then_some(3)
        }
        Literal::Ranked { is_top, place, .. } => {
            (known(place) || !is_top && pattern(place)).then_some(3)
        }
        Literal::Not(_) | Literal::Extreme { .. } => Some(3),
        Literal::Atom(atom) => {
            let mut bound = bound.clone();
            let rank = if atom.args.first().is_none_or(known) { 1 } else { 4 };
            atom.args.iter().all(|arg| can_match(arg, &mut bound)).then_some(rank)
        }
    }
}

/// Matching goes from left to right, and never solves an expression for a variable.
fn can_match(term: &Term, bound: &mut Variables) -> bool {
    match term {
        Term::Variable(variable) => {
            bound.insert(*variable);
            true
        }
        Term::Compound(_, args) => args.iter().all(|arg| can_match(arg, bound)),
        _ => term.variables().is_subset(bound),
    }
}
