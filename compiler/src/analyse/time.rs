//! Gives each timed rule its time, and proves that its body does not look ahead.

use super::bounds::Bounds;
use super::layers;
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Expr, Lit, Literal, Rule};
use crate::ir::program::Program;
use crate::source::Span;

pub fn check(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let mut warnings = Vec::new();
    let mut rules = std::mem::take(&mut program.rules);
    rules.retain_mut(|rule| {
        let before = errors.len();
        if layers::is_timed(program, rule) {
            let mut checker = Checker { program, errors };
            checker.rule(rule, &mut warnings);
        }
        errors.len() == before
    });
    program.rules = rules;
    program.warnings.extend(warnings);
}

struct Checker<'a> {
    program: &'a Program,
    errors: &'a mut Vec<Diagnostic>,
}

impl Checker<'_> {
    fn rule(&mut self, rule: &mut Rule, warnings: &mut Vec<Diagnostic>) {
        let bounds = Bounds::of(&rule.body, self.program);
        let time = match self.time_of(rule, &bounds) {
            Ok(time) => time,
            Err(error) => return self.errors.push(*error),
        };
        let mut body = std::mem::take(&mut rule.body);
        self.body(&mut body, &bounds, &bounds, &time, rule);
        rule.body = body;
        for (_, edit) in rule.head.edits() {
            if bounds.excess(&time, &edit.args[0]).is_some_and(|excess| excess < 0) {
                warnings.push(
                    Diagnostic::warning(
                        "this repair edits the future, which is an error when it applies",
                    )
                    .at(rule.head_span, "an edit here is later than the rule's time")
                    .help("`@after(T)` adds an event just after the rule's time"),
                );
            }
        }
        if !rule.head.is_constraint() {
            rule.head_atoms_mut().into_iter().for_each(|atom| atom.args[0] = time.clone());
        }
        rule.time = Some(time);
    }

    fn time_of(&self, rule: &Rule, bounds: &Bounds) -> Result<Expr, Box<Diagnostic>> {
        let times: Vec<(&Expr, Span)> = (rule.body.iter())
            .filter_map(|literal| Some((literal.as_atom()?, literal.span)))
            .filter(|(atom, _)| self.program.is_timed(atom.rel))
            .map(|(atom, span)| (&atom.args[0], span))
            .collect();
        let heads = rule.head.derived();
        let name = |time| self.name(rule, time);
        if let Some(head) = heads.first().map(|atom| &atom.args[0]) {
            if let Some(other) = heads.iter().find(|atom| !bounds.equal(&atom.args[0], head)) {
                let label = format!("`{}` and `{}` may differ", name(head), name(&other.args[0]));
                let error = Diagnostic::error("the atoms of one head must have one time");
                return Err(error.at(rule.head_span, label).into());
            }
            let same = times.iter().find(|(time, _)| *time == head);
            let found = same.or_else(|| times.iter().find(|(time, _)| bounds.equal(time, head)));
            return found.map(|(time, _)| (*time).clone()).ok_or_else(|| {
                let head = name(head);
                let error =
                    Diagnostic::error("the head's time is not the time of an atom in the body")
                        .at(rule.head_span, format!("no positive timed atom is at `{head}`"))
                        .note("a timed rule derives its head at the time of one of its atoms");
                error.help(format!("add an event at that time, or `now({head})`")).into()
            });
        }
        let latest =
            |(time, _): &&(&Expr, Span)| times.iter().all(|it| bounds.not_after(it.0, time));
        if let Some((time, _)) = times.iter().find(latest) {
            return Ok((*time).clone());
        }
        let mut pairs = times.iter().flat_map(|a| times.iter().map(move |b| (a, b)));
        let unordered =
            pairs.find(|(a, b)| !bounds.not_after(a.0, b.0) && !bounds.not_after(b.0, a.0));
        let error = Diagnostic::error("this constraint has no latest time");
        Err(Box::new(match unordered {
            Some((a, b)) => error
                .at(a.1, format!("this is at `{}`", name(a.0)))
                .at(b.1, format!("and this at `{}`", name(b.0)))
                .note("a constraint applies at the latest time in its body")
                .help(format!("say which is later: add `{} <= {}`", name(a.0), name(b.0))),
            None => error
                .at(rule.span, "no timed atom here is positive")
                .help("add `now(T)` to check it at every timestamp, or `end(T)` for the last"),
        }))
    }

    /// `if_moved` are the bounds as they would be with all comparisons inside each `min` and `max`.
    fn body(
        &mut self,
        body: &mut [Literal],
        bounds: &Bounds,
        if_moved: &Bounds,
        time: &Expr,
        rule: &Rule,
    ) {
        for literal in body {
            for side in 0..literal.bodies().len() {
                let inner = &literal.bodies()[side];
                let bounds = bounds.inside(&literal.lit, inner, self.program);
                let if_moved = if_moved.if_moved_inside(&literal.lit, inner, self.program);
                self.body(&mut literal.bodies_mut()[side], &bounds, &if_moved, time, rule);
            }
            let Lit::Atom(atom) = &mut literal.lit else { continue };
            if !self.program.is_timed(atom.rel) {
                continue;
            }
            if let Some(when) = bounds.when(&atom.args[0], time) {
                atom.when = when;
                continue;
            }
            let (at, now) = (self.name(rule, &atom.args[0]), self.name(rule, time));
            let obligations = &self.program.reactive.obligations;
            let help = if if_moved.when(&atom.args[0], time).is_some() {
                format!(
                    "move the bound on `{at}` inside, as in `latest(p({at}), {at} < {now})`: outside, it only tests the last of the whole log"
                )
            } else if obligations.iter().any(|it| Some(it.fulfilled) == rule.target()) {
                format!(
                    "bound `{at}` by a time of the consequent; to wait for one, write `now(D), D = {now} + 3`"
                )
            } else if at == "_" {
                format!("name this time `S`, and add `S <= {now}` beside the atom")
            } else {
                format!("it lacks the comparison `{at} <= {now}`, or `{at} < {now}`")
            };
            self.errors.push(
                Diagnostic::error("this rule looks ahead in time")
                    .at(literal.span, format!("`{at}` may be later than `{now}`, the rule's time"))
                    .note("a timed rule reads the present and the past; only a report, which has an undeclared head, may look ahead")
                    .help(help),
            );
        }
    }

    /// A time as the user wrote it.
    fn name(&self, rule: &Rule, time: &Expr) -> String {
        match time {
            Expr::Var(var) => {
                let var = &rule.vars[*var];
                var.name.clone().unwrap_or_else(|| self.program.sources.text(var.span).into())
            }
            Expr::Const(constant) => constant.to_string(),
            Expr::Call(..) => "_".into(),
        }
    }
}
