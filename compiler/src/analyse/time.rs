//! Gives each timed rule its time, and proves that its body does not look ahead.

use super::bounds::Bounds;
use super::layers;
use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::ir::logic::{
    Expr, Head, Lit, Literal, Quantity, Rule, Vars, When, bind_all, direct_vars, edit_bodies,
};
use crate::ir::program::{NOW, Program};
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

/// Whether the head of a rule whose time is `now` lies at another time.
pub fn has_later_head(rule: &Rule, now: &Expr) -> bool {
    rule.head.derived().first().is_some_and(|atom| atom.args[0] != *now)
}

/// Says when each atom of a rule holds. The rule has its time already.
pub fn place_atoms(program: &Program, rule: &mut Rule, errors: &mut Vec<Diagnostic>) {
    let Some(time) = rule.time.clone() else { return };
    let bounds = Bounds::of(&rule.body, program);
    let mut body = std::mem::take(&mut rule.body);
    Checker { program, errors }.body(&mut body, &bounds, &bounds, &time, rule);
    rule.body = body;
}

/// The body of a rule with a later head, by when each literal can be decided.
pub struct Parts {
    pub at_once: Vec<Literal>,
    /// Those that look beyond the rule's time, and those that need their results.
    pub deferred: Vec<Literal>,
}

impl Parts {
    pub fn of(program: &Program, rule: &Rule, now: &Expr) -> Parts {
        let bounds = Bounds::of(&rule.body, program);
        let looks_ahead = |literal: &Literal| {
            let (mut errors, mut body) = (Vec::new(), [literal.clone()]);
            Checker { program, errors: &mut errors }.body(&mut body, &bounds, &bounds, now, rule);
            !errors.is_empty()
        };
        let (mut deferred, present): (Vec<_>, Vec<_>) =
            rule.body.iter().cloned().partition(looks_ahead);
        let ran = bind_all(&present, &mut Vars::new(), &direct_vars(&rule.body));
        let mut at_once = Vec::new();
        for (index, literal) in present.into_iter().enumerate() {
            if ran.contains(&index) { &mut at_once } else { &mut deferred }.push(literal);
        }
        Parts { at_once, deferred }
    }
}

/// The expression that the body sets `time` to.
fn definition<'r>(rule: &'r Rule, time: &Expr) -> Option<&'r Expr> {
    rule.body.iter().find_map(|literal| match &literal.lit {
        Lit::Compare(Comparison::Eq, name, value @ Expr::Call(..)) if name == time => Some(value),
        _ => None,
    })
}

/// Writes `E` for `T + Days` inside each `not` and aggregate, where `E = T + Days` is the head's
/// time. Bounds relate only two variables, so they could not tell that the two are one.
fn use_name(rule: &mut Rule, time: &Expr) {
    let Some(definition) = definition(rule, time).filter(|it| it.vars().len() > 1).cloned() else {
        return;
    };
    for inner in rule.body.iter_mut().flat_map(Literal::bodies_mut) {
        edit_bodies(inner, &mut |body| {
            for literal in body {
                if let Lit::Compare(_, a, b) = &mut literal.lit {
                    [a, b]
                        .into_iter()
                        .filter(|it| **it == definition)
                        .for_each(|it| *it = time.clone());
                }
            }
        });
    }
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
        let head = rule.head.derived().first().map(|atom| atom.args[0].clone());
        if let Some(head) = head.filter(|head| !bounds.equal(head, &time)) {
            use_name(rule, &head);
            self.errors.extend(self.misplaced_head(rule, &bounds, &time, &head));
            rule.head_atoms_mut().into_iter().for_each(|atom| atom.args[0] = head.clone());
            rule.time = Some(time);
            return;
        }
        rule.time = Some(time.clone());
        place_atoms(self.program, rule, self.errors);
        warnings.extend(self.idle_now(rule, &time));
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
    }

    /// Why the head cannot lie at `then`, if it cannot.
    fn misplaced_head(
        &self,
        rule: &Rule,
        bounds: &Bounds,
        now: &Expr,
        then: &Expr,
    ) -> Option<Diagnostic> {
        let (at, own) = (self.name(rule, then), self.name(rule, now));
        let known = direct_vars(&Parts::of(self.program, rule, now).at_once);
        let (message, label, help) = if bounds.before(then, now) {
            (
                "the head's time is earlier than the rule's",
                format!("`{at}` is before `{own}`, the latest time in the body"),
                "derive it at the rule's time, with the earlier one in another column; or leave the head undeclared, as a report",
            )
        } else if !then.is_bound(&known) {
            (
                "the head's time is not known at the rule's",
                format!("`{at}` depends on what happens after `{own}`"),
                "compute it from the present and the past",
            )
        } else if matches!(rule.head, Head::Choice { quantity: Quantity::Any { .. }, .. }) {
            (
                "a bounded choice is made at its rule's time",
                format!("no positive timed atom is at `{at}`"),
                "derive a `#timed` relation at that time by a rule of its own, and choose there",
            )
        } else if self.program.has_instants {
            (
                "instants do not go with a head that lies later than its rule",
                format!("no positive timed atom is at `{at}`"),
                "have repairs add events at times of the clock, such as `T - 1`",
            )
        } else {
            return None;
        };
        Some(Diagnostic::error(message).at(rule.head_span, label).help(help))
    }

    /// Warns where `now` alone stands at a time that the rest of the body computes.
    fn idle_now(&self, rule: &Rule, time: &Expr) -> Option<Diagnostic> {
        let reactive = &self.program.reactive;
        let head = rule.target().filter(|rel| !reactive.is_status(*rel))?;
        let is_present = |it: &Literal| it.as_atom().is_some_and(|atom| atom.when == When::Now);
        let (present, rest): (Vec<_>, Vec<_>) = rule.body.iter().cloned().partition(is_present);
        let [now] = &present[..] else { return None };
        let mut known = Vars::new();
        bind_all(&rest, &mut known, &direct_vars(&rule.body));
        let bounds = Bounds::of(&rule.body, self.program);
        let is_stamp = rest
            .iter()
            .filter_map(Literal::as_atom)
            .any(|atom| self.program.times_of(atom).iter().any(|it| bounds.equal(it, time)));
        let is_idle = now.as_atom()?.rel == NOW && time.is_bound(&known) && !is_stamp;
        // A composite event's wait gets a checkpoint.
        (is_idle && !reactive.composites.contains_key(&head)).then(|| {
            Diagnostic::warning("this holds only if something else happens at that very time")
                .at(now.span, "`now` tests for a timestamp, and makes none")
                .help("drop it: the head's time then becomes a timestamp")
        })
    }

    /// That of the atom at the head's time, or else the latest in the body.
    fn time_of(&self, rule: &Rule, bounds: &Bounds) -> Result<Expr, Box<Diagnostic>> {
        let times: Vec<(&Expr, Span)> = (rule.body.iter())
            .filter_map(|literal| Some((literal.as_atom()?, literal.span)))
            .filter(|(atom, _)| self.program.is_timed(atom.rel))
            .map(|(atom, span)| (&atom.args[0], span))
            .collect();
        let heads = rule.head.derived();
        let name = |time| self.name(rule, time);
        if let Some(head) = heads.first().map(|atom| &atom.args[0]) {
            let is_alike = |time: &Expr| {
                definition(rule, time).is_some_and(|it| Some(it) == definition(rule, head))
            };
            let differs = |time: &Expr| !bounds.equal(time, head) && !is_alike(time);
            if let Some(other) = heads.iter().find(|atom| differs(&atom.args[0])) {
                let label = format!("`{}` and `{}` may differ", name(head), name(&other.args[0]));
                let error = Diagnostic::error("the atoms of one head must have one time");
                return Err(error.at(rule.head_span, label).into());
            }
            let same = times.iter().find(|(time, _)| *time == head);
            let found = same.or_else(|| times.iter().find(|(time, _)| bounds.equal(time, head)));
            if let Some((time, _)) = found {
                return Ok((*time).clone());
            }
        }
        let latest =
            |(time, _): &&(&Expr, Span)| times.iter().all(|it| bounds.not_after(it.0, time));
        if let Some((time, _)) = times.iter().find(latest) {
            return Ok((*time).clone());
        }
        let mut pairs = times.iter().flat_map(|a| times.iter().map(move |b| (a, b)));
        let unordered =
            pairs.find(|(a, b)| !bounds.not_after(a.0, b.0) && !bounds.not_after(b.0, a.0));
        let what = if heads.is_empty() { "constraint" } else { "rule" };
        let error = Diagnostic::error(format!("this {what} has no latest time"));
        Err(Box::new(match (unordered, heads.first()) {
            (Some((a, b)), _) => error
                .at(a.1, format!("this is at `{}`", name(a.0)))
                .at(b.1, format!("and this at `{}`", name(b.0)))
                .note(format!("such a {what} applies at the latest time in its body"))
                .help(format!("say which is later: add `{} <= {}`", name(a.0), name(b.0))),
            (None, Some(head)) => error
                .at(
                    rule.head_span,
                    format!(
                        "`{}` is no constant, and no timed atom in the body is positive",
                        name(&head.args[0])
                    ),
                )
                .help("declare the rows that have the time with `#event`, and not with `#table`"),
            (None, None) => error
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
