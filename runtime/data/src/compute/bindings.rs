//! One solution of a rule at a time, for those who go through a body from the top.

use std::ops::ControlFlow::{self, Continue};

use hindlog_compiler::function::{Comparison, Func};
use hindlog_compiler::ir::logic::{Expr, Lit};

use super::expression::Code;
use super::range::Range;
use crate::value::{Value, View};

/// A value for each variable of a rule, or `NOTHING` for one that is unbound.
pub type Bindings = Vec<Value>;

pub type Visit<'v> = dyn FnMut(&Bindings) -> ControlFlow<()> + 'v;

pub fn value(expr: &Expr, bindings: &Bindings) -> Value {
    match expr {
        Expr::Var(var) => bindings[*var],
        _ => Code::from(expr).evaluate(bindings),
    }
}

pub fn bind(pattern: &Expr, to: Value, bindings: &mut Bindings) -> bool {
    match (pattern, to.view()) {
        _ if to.is_missing() => false,
        (Expr::Var(var), _) if bindings[*var] == Value::NOTHING => {
            bindings[*var] = to;
            true
        }
        (Expr::Call(Func::Compound(name), parts), View::Compound(actual, args)) => {
            name == actual
                && parts.len() == args.len()
                && parts.iter().zip(args).all(|(part, arg)| bind(part, *arg, bindings))
        }
        _ => value(pattern, bindings) == to,
    }
}

/// Visits the bindings under which `pattern` is `to`, if there are any.
pub fn visit_match(
    pattern: &Expr,
    to: Value,
    bindings: &Bindings,
    visit: &mut Visit,
) -> ControlFlow<()> {
    let mut next = bindings.clone();
    if bind(pattern, to, &mut next) { visit(&next) } else { Continue(()) }
}

/// Visits each solution of a literal that reads no relation, and is ready to run.
pub fn visit_test(lit: &Lit, bindings: &Bindings, visit: &mut Visit) -> ControlFlow<()> {
    let holds = |func, args: &[&Expr]| {
        !value(&Expr::Call(func, args.iter().copied().cloned().collect()), bindings).is_missing()
    };
    let mut with = |pattern: &Expr, to: Value| visit_match(pattern, to, bindings, visit);
    let passes = match lit {
        Lit::Compare(Comparison::Eq, a, b) => {
            let (pattern, known) = if value(a, bindings).is_missing() { (a, b) } else { (b, a) };
            return with(pattern, value(known, bindings));
        }
        Lit::Member(var, set) => {
            let View::Set(members) = value(set, bindings).view() else { return Continue(()) };
            return members.iter().try_for_each(|member| with(&Expr::Var(*var), *member));
        }
        Lit::Range(var, first, last, step) => {
            let ends = [first, last].into_iter().chain(step).map(|end| value(end, bindings));
            let Some(range) = Range::new(&Vec::from_iter(ends)) else { return Continue(()) };
            if bindings[*var] == Value::NOTHING {
                return range.values().try_for_each(|member| with(&Expr::Var(*var), member));
            }
            range.contains(bindings[*var])
        }
        Lit::Compare(comparison, a, b) => holds(Func::Compare(*comparison), &[a, b]),
        Lit::Test(test) => !value(test, bindings).is_missing(),
        Lit::Atom(_) | Lit::Not(_) | Lit::Aggregate(_) => unreachable!("it reads no relation"),
    };
    if passes { visit(bindings) } else { Continue(()) }
}
