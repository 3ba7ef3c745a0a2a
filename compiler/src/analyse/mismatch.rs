//! Places where the kinds do not fit: errors about time, and warnings about other matches.

use std::collections::BTreeMap;

use super::kinds::{Kinds, Sort, declared_sort, result_kind};
use crate::diagnostic::Diagnostic;
use crate::function::{Check, Comparison, Func, Kind};
use crate::ir::logic::{Expr, Head, Lit, Literal, Vars, direct_vars};
use crate::schema::RelId;
use crate::source::Span;

/// The warning for each written match, by its place and, for an atom, its relation. A `;` makes
/// copies of the literals around it, and there is no warning if any copy can hold.
type Matches = BTreeMap<(Span, Option<RelId>), Option<Diagnostic>>;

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
        let mut matches = Matches::new();
        for rule in &self.program.rules {
            let vars = self.of_vars(rule);
            for atom in rule.head.atoms().filter(|atom| self.program.is_timed(atom.rel)) {
                found.extend(self.as_time(self.of(&atom.args[0], &vars), rule.head_span));
            }
            self.time_errors(&rule.body, &vars, &mut found);
            // The compiler's own `stop :- p(X), -p(X)` is not meant to hold.
            let is_implied = matches!(rule.head, Head::Stop)
                && rule.body.iter().all(|literal| literal.span == rule.span);
            if !is_implied {
                self.judge_matches(&rule.body, &vars, &Vars::new(), &mut matches);
            }
        }
        found.extend(matches.into_values().flatten());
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

    fn time_errors(&self, body: &[Literal], vars: &[Sort], found: &mut Vec<Diagnostic>) {
        for literal in body {
            literal.bodies().iter().for_each(|inner| self.time_errors(inner, vars, found));
            let span = literal.span;
            match &literal.lit {
                Lit::Atom(atom) => {
                    let times = (0..atom.args.len()).filter(|&at| self.is_time(atom.rel, at));
                    let sorts = times.map(|at| self.of(&atom.args[at], vars));
                    found.extend(sorts.filter_map(|sort| self.as_time(sort, span)));
                }
                Lit::Compare(_, a, b) => {
                    [a, b].into_iter().for_each(|side| self.expr_findings(side, vars, span, found));
                    let sorts = [self.of(a, vars), self.of(b, vars)];
                    let numeric = |kind| matches!(kind, Kind::Int | Kind::Float);
                    if let Some(&[a, b]) = temporal_kinds(&sorts).as_deref()
                        && a != b
                        && !(numeric(a) && numeric(b))
                    {
                        let message = format!("{} is compared with {}", a.phrase(), b.phrase());
                        found.push(self.mixed_time(message, span));
                    }
                }
                _ => {}
            }
        }
    }

    fn judge_matches(&self, body: &[Literal], vars: &[Sort], outer: &Vars, matches: &mut Matches) {
        let scope = outer | &direct_vars(body);
        for literal in body {
            for inner in literal.bodies() {
                let mut vars = vars.to_vec();
                self.bind(inner, &mut vars, scope.clone());
                self.judge_matches(inner, &vars, &scope, matches);
            }
            let span = literal.span;
            let (rel, warning) = match &literal.lit {
                Lit::Atom(atom) => {
                    let mut columns =
                        (0..atom.args.len()).filter(|&at| !self.is_time(atom.rel, at));
                    let warning = columns.find_map(|at| {
                        never_equal(self.of(&atom.args[at], vars), self.columns[atom.rel][at], span)
                    });
                    (Some(atom.rel), warning)
                }
                Lit::Compare(Comparison::Eq, a, b) => {
                    (None, never_equal(self.of(a, vars), self.of(b, vars), span))
                }
                _ => continue,
            };
            if warning.is_none() || !matches.contains_key(&(span, rel)) {
                matches.insert((span, rel), warning);
            }
        }
    }

    fn expr_findings(&self, expr: &Expr, vars: &[Sort], span: Span, found: &mut Vec<Diagnostic>) {
        let Expr::Call(func, args) = expr else { return };
        args.iter().for_each(|arg| self.expr_findings(arg, vars, span, found));
        let sorts: Vec<Sort> = args.iter().map(|arg| self.of(arg, vars)).collect();
        let Some(kinds) = temporal_kinds(&sorts) else { return };
        let message = match func {
            Func::Arithmetic(_) | Func::Midpoint if result_kind(func, &kinds).is_none() => {
                let symbol = if let Func::Arithmetic(op) = func { op.symbol() } else { "+" };
                format!("{} {symbol} {} has no value", kinds[0].phrase(), kinds[1].phrase())
            }
            Func::Builtin(it)
                if it.check() == Check::FirstIsDatetime && kinds[0] != Kind::Datetime =>
            {
                format!("`{}` needs a datetime", it.name())
            }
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
