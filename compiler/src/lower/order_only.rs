//! Finds the rules that cannot tell when or in which partition events happen. For those, two cases
//! with one sequence of events have one answer.

use super::lookback::lookbacks;
use crate::function::{Builtin, Comparison, Func};
use crate::ir::logic::{Expr, Head, Lit, Literal, Rule, Var, Vars};
use crate::ir::program::{Program, STEP};
use crate::plan::Reach;

fn literals(body: &[Literal]) -> Vec<&Literal> {
    let nested = body.iter().flat_map(Literal::bodies).flat_map(|inner| literals(inner));
    body.iter().chain(nested).collect()
}

/// The variables that reach the head other than as times or as the partition. What tells a `#cost`
/// rule's payments apart is not among them, as only their sum is kept.
fn head_values(rule: &Rule, program: &Program) -> Vars {
    let mut values = Vars::from_iter(rule.head.payment().next().and_then(Expr::as_var));
    for atom in rule.head.atoms() {
        let partition = program.relations[atom.rel].partition;
        let args = atom.args.iter().enumerate().skip(1).filter(|it| Some(it.0) != partition);
        values.extend(args.filter_map(|(_, arg)| arg.as_var()));
    }
    values
}

/// Whether `expr` is an instant beside `time`.
fn is_beside(expr: &Expr, time: Var) -> bool {
    let Expr::Call(Func::Builtin(Builtin::Before | Builtin::After), args) = expr else {
        return false;
    };
    args[0] == Expr::Var(time) || is_beside(&args[0], time)
}

/// Whether the timed rule's times are only compared with one another, and it edits only at or
/// beside its own.
pub fn sees_order_only(rule: &Rule, program: &Program) -> bool {
    let Some(Expr::Var(now)) = rule.time else { return false };
    let is_timeless = |reach| match reach {
        Reach::Previous | Reach::Ever | Reach::Tally => true,
        Reach::Latest { with_time, .. } => !with_time,
        Reach::Window(_) | Reach::All => false,
    };
    let (mut times, mut values) = (Vars::new(), head_values(rule, program));
    let (mut compared, mut present) = (Vec::new(), vec![Expr::Var(now)]);
    for literal in literals(&rule.body) {
        match &literal.lit {
            Lit::Atom(atom) if program.is_timed(atom.rel) => {
                let (own, rest) = atom.args.split_at(1 + usize::from(atom.rel == STEP));
                let has_start = program.times_of(atom).len() > own.len();
                if has_start || own.iter().any(|it| it.as_var().is_none()) {
                    return false;
                }
                times.extend(own.iter().filter_map(Expr::as_var));
                values.extend(rest.iter().filter_map(Expr::as_var));
            }
            Lit::Compare(_, Expr::Var(a), Expr::Var(b)) => compared.push([*a, *b]),
            Lit::Compare(Comparison::Eq, instant, expr) if is_beside(expr, now) => {
                present.push(instant.clone())
            }
            Lit::Aggregate(it) if it.aggregator.extreme().is_some() => {
                compared.extend(it.value.map(|value| [value, it.result]))
            }
            Lit::Aggregate(it) => {
                values.extend(it.operands().chain([it.result]));
                values.extend(it.argument.iter().filter_map(Expr::as_var));
            }
            _ => literal.visit_direct(&mut |var| _ = values.insert(var)),
        }
    }
    // Whatever is compared with a time must be one.
    while let Some(pair) = compared.iter().find(|[a, b]| times.contains(a) != times.contains(b)) {
        times.extend(pair);
    }
    times.is_disjoint(&values)
        && lookbacks(rule).iter().all(|it| is_timeless(it.reach))
        && rule.head.edits().iter().all(|(_, atom)| present.contains(&atom.args[0]))
}

/// Whether the timed rule uses its partition only to keep to it.
pub fn ignores_key(rule: &Rule, program: &Program) -> bool {
    let Some(key) = rule.partition else { return true };
    let timed = rule.reads().into_iter().filter(|read| program.is_timed(read.0.rel)).count();
    let in_head = match rule.head {
        Head::Cost { ref solution, .. } => {
            solution.iter().filter(|it| it.as_var() == Some(key)).count()
        }
        _ => rule.head.atoms().count(),
    };
    let aggregates = literals(&rule.body).into_iter().filter_map(|it| match &it.lit {
        Lit::Aggregate(aggregate) => Some(aggregate),
        _ => None,
    });
    let counted = aggregates.filter(|it| it.distinct.contains(&key)).count();
    rule.occurrences()[key] == timed + in_head + counted
}
