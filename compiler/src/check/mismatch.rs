//! Places where the kinds do not fit: errors about time, and warnings about other matches.

use super::kinds::{Kinds, Sort, declared_sort, result_kind};
use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, Func, Kind};
use crate::logic::{Expr, Lit, Literal};
use crate::source::Span;

impl Kinds<'_> {
    pub(super) fn findings(&self) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for relation in self.program.relations.iter().filter(|it| it.class.is_timed()) {
            let declared = relation.columns[0].declared.and_then(|it| declared_sort(it).kind());
            found.extend(declared.and_then(|kind| self.as_time(Sort::Only(kind), relation.span)));
        }
        for fact in self.program.facts.iter().filter(|fact| self.program.is_timed(fact.rel)) {
            found.extend(self.as_time(self.of(&fact.args[0], &[]), fact.span));
        }
        for rule in &self.program.rules {
            let vars = self.of_vars(rule);
            for atom in rule.head.atoms().filter(|atom| self.program.is_timed(atom.rel)) {
                found.extend(self.as_time(self.of(&atom.args[0], &vars), rule.head_span));
            }
            self.body_findings(&rule.body, &vars, &mut found);
        }
        // The rules of a derived relation meet the goal's values themselves.
        let is_derived = |rel| self.program.rules.iter().any(|it| it.target() == Some(rel));
        if let Some(goal) = self.program.goal.as_ref().filter(|it| !is_derived(it.rel)) {
            let values = goal.args.iter().zip(&self.columns[goal.rel]).enumerate();
            let values =
                values.filter(|(at, it)| it.0.vars().is_empty() && !self.is_time(goal.rel, *at));
            found.extend(values.filter_map(|(_, (value, column))| {
                never_equal(self.of(value, &[]), *column, goal.span)
            }));
        }
        found
    }

    fn mixed_time(&self, message: String, span: Span) -> Diagnostic {
        let (kind, help) = match self.time {
            Kind::Int => ("an integer", "write offsets as plain numbers, as in `T - 6`"),
            _ => ("a datetime", "write offsets as durations, as in `T - 6h`"),
        };
        Diagnostic::error(message)
            .at(span, format!("this program's time is {kind}"))
            .note("a program's time is integer or datetime throughout")
            .help(help)
    }

    fn as_time(&self, sort: Sort, span: Span) -> Option<Diagnostic> {
        let kind = sort.kind().filter(|kind| *kind != self.time)?;
        let error = self.mixed_time(format!("{} cannot be the time here", kind.phrase()), span);
        Some(error.help(format!("the first column is the time, so give it {}", self.time.phrase())))
    }

    fn body_findings(&self, body: &[Literal], vars: &[Sort], found: &mut Vec<Diagnostic>) {
        for literal in body {
            literal.bodies().iter().for_each(|inner| self.body_findings(inner, vars, found));
            let span = literal.span;
            match &literal.lit {
                Lit::Atom(atom) => {
                    for (at, arg) in atom.args.iter().enumerate() {
                        let sort = self.of(arg, vars);
                        found.extend(if self.is_time(atom.rel, at) {
                            self.as_time(sort, span)
                        } else {
                            never_equal(sort, self.columns[atom.rel][at], span)
                        });
                    }
                }
                Lit::Compare(comparison, a, b) => {
                    [a, b].into_iter().for_each(|side| self.expr_findings(side, vars, span, found));
                    let sorts = [self.of(a, vars), self.of(b, vars)];
                    let numeric = |kind| matches!(kind, Kind::Int | Kind::Float);
                    match temporal_kinds(&sorts).as_deref() {
                        Some(&[a, b]) if a != b && !(numeric(a) && numeric(b)) => {
                            let message = format!("{} is compared with {}", a.phrase(), b.phrase());
                            found.push(self.mixed_time(message, span));
                        }
                        _ if *comparison == Comparison::Eq => {
                            found.extend(never_equal(sorts[0], sorts[1], span));
                        }
                        _ => {}
                    }
                }
                _ => {}
            }
        }
    }

    fn expr_findings(&self, expr: &Expr, vars: &[Sort], span: Span, found: &mut Vec<Diagnostic>) {
        use Builtin::{Day, Epoch, Hour, Minute, Month, Second, Truncate, Weekday, Year};
        let Expr::Call(func, args) = expr else { return };
        args.iter().for_each(|arg| self.expr_findings(arg, vars, span, found));
        let sorts: Vec<Sort> = args.iter().map(|arg| self.of(arg, vars)).collect();
        let Some(kinds) = temporal_kinds(&sorts) else { return };
        let message = match func {
            Func::Arithmetic(_) | Func::Midpoint if result_kind(func, &kinds).is_none() => {
                let symbol = if let Func::Arithmetic(op) = func { op.symbol() } else { "+" };
                format!("{} {symbol} {} has no value", kinds[0].phrase(), kinds[1].phrase())
            }
            Func::Builtin(
                it @ (Year | Month | Day | Hour | Minute | Second | Weekday | Truncate | Epoch),
            ) if kinds[0] != Kind::Datetime => format!("`{}` needs a datetime", it.name()),
            _ => return,
        };
        found.push(self.mixed_time(message, span));
    }
}

/// The operands' kinds, if all are quantities and one of them comes from a time.
fn temporal_kinds(sorts: &[Sort]) -> Option<Vec<Kind>> {
    let quantity = |kind: &Kind| !matches!(kind, Kind::Text | Kind::Compound | Kind::Set);
    sorts.iter().find(|sort| matches!(sort, Sort::Temporal(_)))?;
    sorts.iter().map(|sort| sort.kind().filter(quantity)).collect()
}

fn never_equal(a: Sort, b: Sort, span: Span) -> Option<Diagnostic> {
    let (a, b) = a.kind().zip(b.kind()).filter(|(a, b)| a != b)?;
    let help = match (a.min(b), a.max(b)) {
        (Kind::Int, Kind::Float) => "write the integer as a float, as in `0.0`, or use `@float`",
        (Kind::Int | Kind::Float, Kind::Text) => {
            "`42` and `\"42\"` differ: change the quotes, or declare the column's type"
        }
        _ => "values of different kinds are never equal",
    };
    let label = format!("{} is matched against {}", a.phrase(), b.phrase());
    Some(Diagnostic::warning("this can never hold").at(span, label).help(help))
}
