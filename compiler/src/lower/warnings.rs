//! Rules that find the operations without a value.
//!
//! The plain rules just drop such a solution, in whatever order their literals run. For each
//! literal that can fail, a rule here holds where it does fail and no literal that can do without
//! its result rules the solution out. They are planned only after a run has met such a fault.

use super::Lowering;
use crate::analyse::kinds::{Kinds, Sort};
use crate::constant::Const;
use crate::function::{Comparison, Func, Kind, Takes};
use crate::ir::linear::Linear;
use crate::ir::logic::{
    Aggregate, Expr, Lit, Literal, Mode, Rule, Var, Vars, bind_all, direct_vars,
};
use crate::schema::TimeKind;

struct Finder<'a> {
    kinds: &'a Kinds<'a>,
    sorts: Vec<Sort>,
    /// The variables that hold timestamps, unless those can overflow.
    stamps: Vars,
    time: TimeKind,
    /// The variable for the description of the fault.
    reason: Var,
    bodies: Vec<Vec<Literal>>,
}

impl Lowering<'_> {
    pub(super) fn add_warnings(&mut self, kinds: &Kinds) {
        for mut rule in self.program.rules.clone() {
            // A deadline can always be compared with the horizon.
            let horizon = self.program.reactive.horizon;
            let is_safe = rule.reads().iter().any(|read| Some(read.0.rel) == horizon);
            if is_safe || rule.target().is_some_and(|rel| self.program.scaffolds.contains(&rel)) {
                continue;
            }
            let timed = rule.reads().into_iter().filter(|read| self.program.is_timed(read.0.rel));
            let stamps = timed.filter_map(|read| read.0.args[0].as_var());
            let stamps = stamps.filter(|_| !self.request.extreme_times).collect();
            let (sorts, reason, time) = (kinds.of_vars(&rule), rule.fresh(), self.request.time);
            let mut finder = Finder { kinds, sorts, stamps, time, reason, bodies: Vec::new() };
            finder.body(&rule.body, &[]);
            if finder.bodies.is_empty() {
                continue;
            }
            let (rel, rule) = self.signalling("warning", rule, vec![Expr::Var(reason)]);
            self.warnings.push((rel, rule.span));
            let rules = finder.bodies.into_iter().map(|body| Rule { body, ..rule.clone() });
            self.program.rules.extend(rules);
        }
    }
}

fn call(func: Func, args: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::Call(func, args.into_iter().collect())
}

impl Finder<'_> {
    fn body(&mut self, body: &[Literal], outer: &[Literal]) {
        let inherited = direct_vars(outer);
        let scope = &inherited | &direct_vars(body);
        let order = bind_all(body, &mut inherited.clone(), &scope);
        let mut bound = inherited;
        for (place, &index) in order.iter().enumerate() {
            let literal = &body[index];
            let fault = self.fault(literal, &bound);
            if fault.is_some() || !literal.bodies().is_empty() {
                // The first literal to fail reports, so those after it may fail too.
                let mut context = outer.to_vec();
                context.extend(order[..place].iter().map(|&before| body[before].clone()));
                let mut known = bound.clone();
                for later in order[place + 1..].iter().map(|&after| &body[after]) {
                    if later.is_ready(&known, &scope) {
                        context.push(self.lenient(later, &known));
                        later.visit_direct(&mut |var| _ = known.insert(var));
                    }
                }
                literal.bodies().iter().for_each(|inner| self.body(inner, &context));
                if let Some(fault) = fault {
                    context.push(fault.spanning(literal.span));
                    self.bodies.push(context);
                }
            }
            literal.visit_direct(&mut |var| _ = bound.insert(var));
        }
    }

    /// A literal that binds the reason where `literal` has no value. `None` if it always has one.
    fn fault(&self, literal: &Literal, bound: &Vars) -> Option<Lit> {
        let expr = match &literal.lit {
            Lit::Atom(_) | Lit::Not(_) => return None,
            Lit::Aggregate(it)
                if it.aggregator.takes() != Takes::Operand
                    && !matches!(it.argument, Some(Expr::Var(_))) =>
            {
                return None;
            }
            Lit::Aggregate(it) => {
                let ordered = it.aggregator.extreme().is_some();
                if ordered
                    && it.value.is_some_and(|var| matches!(self.sorts[var], Sort::Temporal(_)))
                {
                    return None;
                }
                let (result, mode) = (self.reason, Mode::Fault);
                return Some(Lit::Aggregate(Aggregate { result, mode, ..it.clone() }));
            }
            Lit::Compare(comparison, a, b) if comparison.orders() => {
                let class = |side| match self.kinds.of(side, &self.sorts).kind() {
                    Some(Kind::Float) => Some(Kind::Int),
                    kind => kind.filter(|kind| !matches!(kind, Kind::Compound | Kind::Set)),
                };
                if class(a).is_some()
                    && class(a) == class(b)
                    && self.is_total(a)
                    && self.is_total(b)
                {
                    return None;
                }
                call(Func::Compare(*comparison), [a, b].map(|side| self.stand_in(side)))
            }
            Lit::Compare(_, a, b) => {
                let risky =
                    [a, b].into_iter().filter(|it| it.is_bound(bound) && !self.is_total(it));
                Some(risky.cloned().collect::<Vec<_>>())
                    .filter(|it| !it.is_empty())
                    .map(|it| call(Func::Set, it))?
            }
            Lit::Test(_) if literal.is_precedence() => return None,
            Lit::Test(test) => test.clone(),
            Lit::Member(_, set) => call(Func::Member, [Expr::Const(Const::Null), set.clone()]),
            Lit::Range(_, first, last, step) => {
                let ends = [Expr::Const(Const::Null), first.clone(), last.clone()];
                call(Func::Within, ends.into_iter().chain(step.clone()))
            }
        };
        Some(Lit::Compare(Comparison::Eq, Expr::Var(self.reason), call(Func::Fault, [expr])))
    }

    /// `literal`, but holding where it has no value.
    fn lenient(&self, literal: &Literal, bound: &Vars) -> Literal {
        let catch = |expr: &Expr| call(Func::Catch, [expr.clone()]);
        let lit = match &literal.lit {
            _ if self.fault(literal, bound).is_none() => return literal.clone(),
            Lit::Compare(comparison, a, b) => match (a.is_bound(bound), b.is_bound(bound)) {
                (true, true) => {
                    Lit::Test(catch(&call(Func::Compare(*comparison), [a.clone(), b.clone()])))
                }
                (true, false) => Lit::Compare(*comparison, catch(a), b.clone()),
                _ => Lit::Compare(*comparison, a.clone(), catch(b)),
            },
            Lit::Test(test) => Lit::Test(catch(test)),
            _ => return literal.clone(),
        };
        lit.spanning(literal.span)
    }

    /// Whether the expression has a value whatever its variables hold.
    fn is_total(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Call(Func::Compound(_) | Func::Set, args) => {
                args.iter().all(|arg| self.is_total(arg))
            }
            Expr::Call(..) => self.is_offset(expr),
            _ => true,
        }
    }

    fn is_offset(&self, expr: &Expr) -> bool {
        let small = |sum: Linear| sum.constant.abs() < 1 << 56 && sum.as_difference().is_some();
        let vars = expr.vars();
        !vars.is_empty() && vars.is_subset(&self.stamps) && Linear::of(expr).is_some_and(small)
    }

    /// Any time of the same kind, where only the kind can be at fault. Naming the time itself
    /// would have the rule pair every event with every other.
    fn stand_in(&self, expr: &Expr) -> Expr {
        let difference = || Linear::of(expr).is_some_and(|sum| sum.factors.len() != 1);
        Expr::Const(match self.time {
            _ if !self.is_offset(expr) => return expr.clone(),
            TimeKind::Int => Const::Int(0),
            TimeKind::Datetime if difference() => Const::Duration(0),
            TimeKind::Datetime => Const::Datetime(0),
        })
    }
}
