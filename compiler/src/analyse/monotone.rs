//! Within its own recursion, a better value of a `#least` or `#greatest` relation must derive all
//! that a worse one does, or better.
//!
//! Only then can the worse one be dropped, and only then is the answer the same in whatever order
//! the values are found. So each such value is followed through its rule, with the way that it moves.

use std::collections::BTreeMap;

use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Arithmetic, Builtin, Comparison, Extreme, Func};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Var, Vars, bind_all, direct_vars};
use crate::ir::program::{Best, Program};
use crate::schema::RelId;
use crate::source::Span;

/// What a value may do when those that the rule reads get better.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Steady,
    Falls,
    Rises,
    Unknown,
}

impl Trend {
    fn of(extreme: Extreme) -> Trend {
        if extreme == Extreme::Least { Trend::Falls } else { Trend::Rises }
    }

    fn reversed(self) -> Trend {
        match self {
            Trend::Falls => Trend::Rises,
            Trend::Rises => Trend::Falls,
            same => same,
        }
    }

    /// That of a sum of the two.
    fn and(self, other: Trend) -> Trend {
        match (self, other) {
            (Trend::Steady, trend) | (trend, Trend::Steady) => trend,
            (a, b) if a == b => a,
            _ => Trend::Unknown,
        }
    }

    fn is_at_most(self, allowed: Trend) -> bool {
        self == Trend::Steady || self == allowed
    }
}

/// Where a rule is not monotone, and why.
struct Fault {
    span: Span,
    label: &'static str,
}

const MATCHED: &str = "a better value might not match here";
const TESTED: &str = "a better value might fail this test";
const KEPT: &str = "this would keep values that are bettered later";
const WORSENED: &str = "a better value might give a worse one here";

impl Program {
    /// The dependencies within one timestamp, whose cycles are the recursions.
    pub(crate) fn recursions(&self) -> Dependencies {
        Dependencies::new(self.relations.len(), &self.rules, |atom| !atom.when.is_earlier())
    }

    /// If a rule for `head` reads the atom while its values still get better, how they do.
    pub(crate) fn improving(
        &self,
        atom: &Atom,
        head: RelId,
        recursions: &Dependencies,
    ) -> Option<Best> {
        let is_open = !atom.when.is_earlier() && recursions.together(head, atom.rel);
        self.best.get(&atom.rel).copied().filter(|_| is_open)
    }
}

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    if program.best.is_empty() {
        return;
    }
    let recursions = program.recursions();
    for rule in &program.rules {
        let Some(head) = rule.target() else { continue };
        let improving = |atom: &Atom| program.improving(atom, head, &recursions);
        let Some((first, best)) = rule.positives().find_map(|it| Some((it, improving(it)?))) else {
            continue;
        };
        let mut follower = Follower { rule, trends: BTreeMap::new() };
        let result = follower.atoms(&improving).and_then(|()| follower.others());
        let Err(Fault { span, label }) = result.and_then(|()| follower.head(program)) else {
            continue;
        };
        let (name, directive) = (&program.relations[first.rel].name, best.extreme.directive());
        let bound = if best.extreme == Extreme::Least { "D < 100" } else { "D > 0" };
        errors.push(
            Diagnostic::error(format!("this rule depends on the order in which the values of `{name}` are found"))
                .at(span, label)
                .at(best.span, format!("`{directive}` keeps only the best of them"))
                .note(format!(
                    "within the recursion, the value `D` may be bounded, as in `{bound}`, and passed to a marked column \
                     as `D + W`, `D - W`, `min(D, W)`, `max(D, W)`, or `D * W` beside `W >= 0`"
                ))
                .help("any other use belongs in a rule outside the recursion, which reads the final value"),
        );
    }
}

struct Follower<'a> {
    rule: &'a Rule,
    /// Those of the variables that are not steady.
    trends: BTreeMap<Var, Trend>,
}

impl Follower<'_> {
    fn atoms(&mut self, improving: &impl Fn(&Atom) -> Option<Best>) -> Result<(), Fault> {
        for literal in &self.rule.body {
            let Some(atom) = literal.as_atom() else { continue };
            let Some(best) = improving(atom) else { continue };
            let places = |var: &Var| {
                self.rule.positives().flat_map(Atom::vars).filter(|it| it == var).count()
            };
            let var = atom.args[best.column].as_var().filter(|var| places(var) == 1);
            let var = var.ok_or(Fault { span: literal.span, label: MATCHED })?;
            self.trends.insert(var, Trend::of(best.extreme));
        }
        Ok(())
    }

    fn others(&mut self) -> Result<(), Fault> {
        let body = &self.rule.body;
        let mut bound: Vars = self.rule.positives().flat_map(Atom::vars).collect();
        let mut order = bind_all(body, &mut Vars::new(), &direct_vars(body));
        // Only a goal makes the rest ready.
        order.extend(Vec::from_iter((0..body.len()).filter(|at| !order.contains(at))));
        for literal in order.into_iter().map(|at| &body[at]).filter(|it| it.as_atom().is_none()) {
            if literal.vars().iter().any(|var| self.trends.contains_key(var)) {
                self.literal(literal, &bound)
                    .map_err(|label| Fault { span: literal.span, label })?;
            }
            literal.visit_direct(&mut |var| _ = bound.insert(var));
        }
        Ok(())
    }

    fn literal(&mut self, literal: &Literal, bound: &Vars) -> Result<(), &'static str> {
        let (low, high) = match &literal.lit {
            Lit::Compare(Comparison::Eq, a, b) => {
                let defines = |(name, value): (&Expr, &Expr)| {
                    let var =
                        name.as_var().filter(|it| !bound.contains(it) && value.is_bound(bound));
                    Some((var?, self.trend(value)))
                };
                let (var, trend) = [(a, b), (b, a)].into_iter().find_map(defines).ok_or(MATCHED)?;
                self.trends.insert(var, trend);
                return if trend == Trend::Unknown { Err(WORSENED) } else { Ok(()) };
            }
            Lit::Compare(Comparison::Lt | Comparison::Le, a, b) => (a, b),
            Lit::Compare(Comparison::Gt | Comparison::Ge, a, b) => (b, a),
            _ => return Err(TESTED),
        };
        let margin = self.trend(high).and(self.trend(low).reversed());
        if margin.is_at_most(Trend::Rises) { Ok(()) } else { Err(TESTED) }
    }

    fn head(&self, program: &Program) -> Result<(), Fault> {
        for atom in self.rule.head.atoms() {
            for (column, arg) in atom.args.iter().enumerate() {
                let best = program.best.get(&atom.rel).filter(|it| it.column == column);
                let allowed = best.map_or(Trend::Steady, |it| Trend::of(it.extreme));
                if !self.trend(arg).is_at_most(allowed) {
                    let label = if best.is_some() { WORSENED } else { KEPT };
                    return Err(Fault { span: self.rule.head_span, label });
                }
            }
        }
        Ok(())
    }

    fn trend(&self, expr: &Expr) -> Trend {
        use Builtin::{Ceil, Floor, Max, Min, Round, Seconds};
        let (func, args) = match expr {
            Expr::Var(var) => return self.trends.get(var).copied().unwrap_or(Trend::Steady),
            Expr::Const(_) => return Trend::Steady,
            Expr::Call(func, args) => (func, args),
        };
        let trends = Vec::from_iter(args.iter().map(|arg| self.trend(arg)));
        match (func, &trends[..]) {
            _ if trends.iter().all(|it| *it == Trend::Steady) => Trend::Steady,
            (Func::Arithmetic(Arithmetic::Add) | Func::Midpoint, _)
            | (Func::Builtin(Min | Max | Round | Floor | Ceil | Seconds), _) => {
                trends.into_iter().fold(Trend::Steady, Trend::and)
            }
            (Func::Arithmetic(Arithmetic::Sub), &[a, b]) => a.and(b.reversed()),
            (Func::Negate, &[only]) => only.reversed(),
            (Func::Arithmetic(Arithmetic::Mul | Arithmetic::Div), &[own, Trend::Steady]) => {
                self.scaled(own, &args[1])
            }
            (Func::Arithmetic(Arithmetic::Mul), &[Trend::Steady, own]) => {
                self.scaled(own, &args[0])
            }
            _ => Trend::Unknown,
        }
    }

    fn scaled(&self, trend: Trend, factor: &Expr) -> Trend {
        let is_lower_bound = |literal: &Literal| match &literal.lit {
            Lit::Compare(Comparison::Lt | Comparison::Le, low, high)
            | Lit::Compare(Comparison::Gt | Comparison::Ge, high, low) => {
                high == factor && is_negative(low) == Some(false)
            }
            _ => false,
        };
        match is_negative(factor) {
            Some(true) => trend.reversed(),
            Some(false) => trend,
            None if self.rule.body.iter().any(is_lower_bound) => trend,
            None => Trend::Unknown,
        }
    }
}

/// `None` unless it is a constant that has a sign.
fn is_negative(expr: &Expr) -> Option<bool> {
    match *expr {
        Expr::Const(Const::Int(n) | Const::Duration(n)) => Some(n < 0),
        Expr::Const(Const::Float(bits)) => Some(f64::from_bits(bits) < 0.0),
        _ => None,
    }
}
