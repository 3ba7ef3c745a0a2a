//! The rules that monitor an obligation `name(T, X)`.
//!
//! ```text
//! fulfilled(E, T, X, By) :- name(T, X), consequent, E is its latest time, not met before E.
//! deadline(T, X, D)      :- name(T, X), D = the last time that the consequent allows.
//! due(D, T, X)           :- deadline(T, X, D), D is within the horizon.
//! violated(D, T, X)      :- due(D, T, X), not fulfilled by D.
//! pending(T, X, D)       :- deadline(T, X, D), D is beyond the horizon, not fulfilled.
//! ```

use std::collections::HashMap;

use super::bounds::Bounds;
use super::deadline::{Limits, extreme, last_stamp};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, Func};
use crate::logic::{Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, bind_all, direct_vars};
use crate::program::{END, Program};
use crate::reactive::Obligation;
use crate::schema::RelId;

/// One side of a consequent.
struct Way<'a> {
    rule: &'a Rule,
    raised: &'a Atom,
    bounds: Bounds,
    /// The times that can be its latest, the obligation's own among them.
    ends: Vec<&'a Expr>,
}

impl<'a> Way<'a> {
    fn all(obligation: &'a Obligation, program: &Program) -> Vec<Way<'a>> {
        let way = |rule: &'a Rule| {
            let bounds = Bounds::default().within(&rule.body, program);
            let timed = rule.positives().filter(|atom| program.is_timed(atom.rel));
            let mut ends: Vec<&Expr> = Vec::new();
            for time in timed.map(|atom| &atom.args[0]) {
                if !ends.iter().any(|end| bounds.not_after(time, end)) {
                    ends.retain(|end| !bounds.not_after(end, time));
                    ends.push(time);
                }
            }
            let raised = rule.positives().find(|atom| atom.rel == obligation.raised)?;
            Some(Way { rule, raised, bounds, ends })
        };
        obligation.ways.iter().filter_map(way).collect()
    }

    fn since(&self) -> &Expr {
        &self.raised.args[0]
    }

    /// The way, with variables of its own in `rule`, and met before `time`.
    fn before(&self, time: &Expr, rule: &mut Rule) -> Vec<Literal> {
        let mut body = self.rule.body.clone();
        let own = body.iter().position(|it| it.as_atom() == Some(self.raised));
        own.into_iter().for_each(|at| _ = body.remove(at));
        let mut renamed: HashMap<Var, Var> = self.raised.vars().map(|var| (var, var)).collect();
        let mut rename = |var: &mut Var| {
            *var = *renamed.entry(*var).or_insert_with(|| {
                rule.vars.push(self.rule.vars[*var].clone());
                rule.vars.len() - 1
            });
        };
        body.iter_mut().for_each(|literal| literal.rename(&mut rename));
        for &end in &self.ends {
            let mut end = end.clone();
            end.rename(&mut rename);
            body.push(Lit::Compare(Comparison::Lt, end, time.clone()).spanning(self.rule.span));
        }
        body
    }

    /// The latest time that the way allows, if `known` holds the variables that have a value.
    fn deadline(&self, program: &Program, known: &Vars) -> Option<Expr> {
        let mut limits = Limits::new(program, &self.rule.body, known, self.bounds.stamps());
        extreme(
            Builtin::Max,
            self.ends.iter().map(|end| limits.latest(end)).collect::<Option<_>>()?,
        )
    }

    /// The literals that take the name's arguments apart or compute with them, and what is then bound.
    fn given(&self) -> (Vec<Literal>, Vars) {
        let unpacks = |literal: &&Literal| match &literal.lit {
            Lit::Atom(atom) => atom == self.raised,
            _ => literal.span.end <= self.rule.head_span.end,
        };
        let (body, mut known) =
            (Vec::from_iter(self.rule.body.iter().filter(unpacks).cloned()), Vars::new());
        let ran = bind_all(&body, &mut known, &direct_vars(&body));
        (ran.into_iter().map(|at| body[at].clone()).collect(), known)
    }
}

/// The rules for `fulfilled` and `pending`, which the later checks treat as they do the user's.
pub fn add_responses(program: &mut Program) {
    let mut rules = Vec::new();
    for obligation in &program.reactive.obligations {
        let ways = Way::all(obligation, program);
        for way in &ways {
            rules
                .extend(way.ends.iter().map(|end| fulfilled(program, obligation, way, end, &ways)));
        }
        rules.extend(pending(program, obligation));
    }
    program.rules.extend(rules);
}

fn fulfilled(program: &Program, it: &Obligation, way: &Way, end: &Expr, all: &[Way]) -> Rule {
    let mut rule = way.rule.clone();
    for &other in way.ends.iter().filter(|other| **other != end) {
        rule = rule.with(Lit::Compare(Comparison::Le, other.clone(), end.clone()));
    }
    for other in all.iter().filter(|_| end != way.since()) {
        let earlier = other.before(end, &mut rule);
        rule = rule.with(Lit::Not(earlier));
    }
    let shown = |atom: &&Atom| atom.rel > END && program.is_timed(atom.rel) && *atom != way.raised;
    let fact = |atom: &Atom| {
        Expr::Call(Func::Compound(program.relations[atom.rel].name.clone()), atom.args.clone())
    };
    let facts = Expr::Call(Func::Set, way.rule.positives().filter(shown).map(fact).collect());
    let by = Expr::Var(rule.fresh());
    let args = [std::slice::from_ref(end), &way.raised.args, std::slice::from_ref(&by)].concat();
    rule.head = Head::Atom(Atom::new(it.fulfilled, args));
    rule.with(Lit::Compare(Comparison::Eq, by, facts))
}

/// `horizon(H), at <= H`
pub fn within_horizon(rule: &mut Rule, horizon: RelId, at: Var) -> [Lit; 2] {
    let last = rule.fresh();
    let within = Lit::Compare(Comparison::Le, Expr::Var(at), Expr::Var(last));
    [Lit::Atom(Atom::over(horizon, [last])), within]
}

fn not(rule: &Rule, body: impl IntoIterator<Item = Lit>) -> Lit {
    Lit::Not(body.into_iter().map(|lit| lit.spanning(rule.span)).collect())
}

/// `fulfilled(E, instance.., _)`, and `E`.
fn response(rule: &mut Rule, it: &Obligation, instance: impl Iterator<Item = Var>) -> (Atom, Var) {
    let (time, by) = (rule.fresh(), rule.fresh());
    (Atom::over(it.fulfilled, [time].into_iter().chain(instance).chain([by])), time)
}

/// One rule for the instances that have a deadline, and one for those that have none.
fn pending(program: &Program, it: &Obligation) -> Vec<Rule> {
    let Some(horizon) = program.reactive.horizon else { return Vec::new() };
    let (mut rule, last) = (program.rule_for(it.pending), program.relations[it.raised].arity());
    let (met, _) = response(&mut rule, it, 0..last);
    let passed = within_horizon(&mut rule, horizon, last);
    let (deadline, unmet) =
        (Lit::Atom(Atom::over(it.deadline, 0..=last)), not(&rule, [Lit::Atom(met)]));
    let timed = rule.clone().with(deadline.clone()).with(not(&rule, passed)).with(unmet.clone());
    let unbounded = not(&rule, [deadline]);
    rule.head_atoms_mut()[0].args[last] = Expr::Const(Const::Null);
    vec![timed, rule.with(Lit::Atom(Atom::over(it.raised, 0..last))).with(unbounded).with(unmet)]
}

/// The rules for `deadline`, `due` and `violated`. They say themselves when their atoms hold, since
/// `due` has no atom at its own time.
pub fn add_deadlines(program: &mut Program) {
    let (mut rules, mut warnings) = (Vec::new(), Vec::new());
    for obligation in &program.reactive.obligations {
        let ways = Way::all(obligation, program);
        let Some(((given, known), horizon)) =
            ways.first().map(Way::given).zip(program.reactive.horizon)
        else {
            continue;
        };
        let limits = ways.iter().map(|way| way.deadline(program, &known)).collect();
        let Some(limit) = Option::and_then(limits, |all| extreme(Builtin::Max, all)) else {
            warnings.extend(unusable_bound(program, &ways, &known));
            continue;
        };
        let strictly =
            ways.iter().all(|it| it.ends.iter().any(|end| it.bounds.before(it.since(), end)));
        let windows =
            ways.iter().flat_map(|it| it.ends.iter().map(|end| it.bounds.excess(end, it.since())));
        let windows: Option<Vec<i128>> = windows.collect();
        let within = windows.and_then(|all| i64::try_from(all.into_iter().fold(1, i128::max)).ok());

        let (way, since) = (&ways[0], ways[0].since().clone());
        let mut rule = Rule { body: given, time: Some(since.clone()), ..way.rule.clone() };
        rule.edit_atoms(|atom| atom.when = When::Now);
        let (deadline, soonest) =
            (Expr::Var(rule.fresh()), last_stamp(since, false, strictly.into()));
        let args = [&way.raised.args, std::slice::from_ref(&deadline)].concat();
        rule.head = Head::Atom(Atom::new(obligation.deadline, args));
        let value = Expr::Call(Func::Builtin(Builtin::Max), vec![soonest, limit]);
        rules.push(rule.with(Lit::Compare(Comparison::Eq, deadline, value)));

        let mut due = program.rule_for(obligation.due);
        let arity = due.vars.len();
        let set = Atom::over(obligation.deadline, (1..arity).chain([0]));
        let passed = within_horizon(&mut due, horizon, 0);
        let due = due.with(Lit::Atom(set.at(When::Past { strictly, within })));
        rules.push(passed.into_iter().fold(due, Rule::with));

        let mut violated = program.rule_for(obligation.violated);
        let (met, time) = response(&mut violated, obligation, 1..arity);
        let in_time = Lit::Compare(Comparison::Le, Expr::Var(time), Expr::Var(0));
        let unmet =
            not(&violated, [Lit::Atom(met.at(When::Past { strictly: false, within })), in_time]);
        rules.push(
            violated
                .with(Lit::Atom(Atom::over(obligation.due, 0..arity).at(When::Now)))
                .with(unmet),
        );
    }
    program.rules.extend(rules);
    program.warnings.extend(warnings);
}

/// Warns where the consequent bounds some time, and yet has no deadline.
fn unusable_bound(program: &Program, ways: &[Way], known: &Vars) -> Option<Diagnostic> {
    let is_bounded = |way: &Way| {
        let stamps = way.bounds.stamps();
        let looked_up = known | &(&direct_vars(&way.rule.body) - stamps);
        let mut limits = Limits::new(program, &way.rule.body, &looked_up, stamps);
        let mut times = stamps.difference(known).map(|&var| Expr::Var(var));
        times
            .any(|time| !way.bounds.not_after(&time, way.since()) && limits.latest(&time).is_some())
    };
    let rule = ways.iter().find(|way| is_bounded(way))?.rule;
    let warning = Diagnostic::warning("this obligation has no deadline, so it is never violated");
    Some(warning.at(rule.head_span, "some times of its consequent are bounded, but not the last").help(
        "bound the last time of every alternative, by constants and by the arguments of the name",
    ))
}
