//! The rules that monitor an obligation `name(T, X)`.
//!
//! ```text
//! fulfilled(E, T, X, By) :- name(T, X), consequent, E is its latest time, not met before E.
//! deadline(T, X, D)      :- name(T, X), D = the last time that the consequent allows.
//! due(D, T, X)           :- deadline(T, X, D), D is within the horizon.
//! violated(D, T, X)      :- due(D, T, X), not fulfilled.
//! pending(T, X, D)       :- deadline(T, X, D), D is beyond the horizon, not fulfilled.
//! ```

use super::checkpoint::States;
use super::disjunct::Disjunct;
use crate::analyse::deadline::{Limits, extreme, is_opaque, last_stamp};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, Func};
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, Vars, When, direct_vars};
use crate::ir::program::{END, Program};
use crate::ir::reactive::Obligation;
use crate::rewrite::timer::{comes_due, within_horizon};
use crate::schema::RelId;

/// The rules for `fulfilled`, which the later checks treat as they do the user's.
pub fn add_responses(program: &mut Program) {
    let mut rules = Vec::new();
    for obligation in &program.reactive.obligations {
        let disjuncts = Disjunct::all(obligation, program);
        for disjunct in &disjuncts {
            rules.extend(
                disjunct
                    .ends
                    .iter()
                    .map(|end| fulfilled(program, obligation, disjunct, end, &disjuncts)),
            );
        }
    }
    program.rules.extend(rules);
}

fn fulfilled(
    program: &Program,
    it: &Obligation,
    disjunct: &Disjunct,
    end: &Expr,
    all: &[Disjunct],
) -> Rule {
    let mut rule = disjunct.rule.clone();
    for &other in disjunct.ends.iter().filter(|other| **other != end) {
        rule = rule.with(Lit::Compare(Comparison::Le, other.clone(), end.clone()));
    }
    if end != disjunct.since() {
        for other in all {
            let earlier = other.before(end, &mut rule);
            rule = rule.with(Lit::Not(earlier));
        }
    }
    let shown =
        |atom: &&Atom| atom.rel > END && program.is_timed(atom.rel) && *atom != disjunct.raised;
    let fact = |atom: &Atom| {
        Expr::Call(Func::Compound(program.relations[atom.rel].name.clone()), atom.args.clone())
    };
    let facts = Expr::Call(Func::Set, disjunct.rule.positives().filter(shown).map(fact).collect());
    let by = Expr::Var(rule.fresh());
    let args =
        [std::slice::from_ref(end), &disjunct.raised.args, std::slice::from_ref(&by)].concat();
    rule.head = Head::Atom(Atom::new(it.fulfilled, args));
    rule.with(Lit::Compare(Comparison::Eq, by, facts))
}

fn unless(rule: Rule, body: impl IntoIterator<Item = Lit>) -> Rule {
    let body = body.into_iter().map(|lit| lit.spanning(rule.span)).collect();
    rule.with(Lit::Not(body))
}

/// Adds `not fulfilled(_, instance.., _)`. Nothing fulfils an obligation after its deadline.
fn unmet(mut rule: Rule, it: &Obligation, instance: Vec<Expr>, when: When) -> Rule {
    let [time, by] = [(); 2].map(|()| vec![Expr::Var(rule.fresh())]);
    unless(rule, [Lit::Atom(Atom::new(it.fulfilled, [time, instance, by].concat()).at(when))])
}

/// The rules for the other relations. They say themselves when their atoms hold, since `due` has
/// no atom at its own time.
pub fn add_deadlines(program: &mut Program) {
    let states = States::new(program);
    let (mut rules, mut warnings) = (Vec::new(), Vec::new());
    for obligation in &program.reactive.obligations {
        let disjuncts = Disjunct::all(obligation, program);
        let Some((disjunct, horizon)) = disjuncts.first().zip(program.reactive.horizon) else {
            continue;
        };
        let (body, known) = disjunct.given();
        let given = Rule { body, ..disjunct.rule.clone() };
        let headed = |mut rule: Rule, rel: RelId, last: Expr| {
            rule.head =
                Head::Atom(Atom::new(rel, [disjunct.raised.args.clone(), vec![last]].concat()));
            rule
        };
        rules.extend(disjuncts.iter().flat_map(|it| states.checkpoints(it, obligation)));
        warnings.extend(disjuncts.iter().filter_map(|it| states.endless_wait(it)));
        let endless = Rule {
            partition: None,
            ..headed(given.clone(), obligation.pending, Expr::Const(Const::Null))
        };
        let open = |rule| unmet(rule, obligation, disjunct.raised.args.clone(), When::Anytime);
        let limits = disjuncts.iter().map(|disjunct| disjunct.deadline(program, &known)).collect();
        let Some(limit) = Option::and_then(limits, |all| extreme(Builtin::Max, all)) else {
            warnings.extend(unusable_bound(program, &disjuncts, &known));
            rules.push(open(endless));
            continue;
        };
        let is_later = |it: &Disjunct| it.ends.iter().any(|end| it.bounds.before(it.since(), end));
        let strictly = disjuncts.iter().all(is_later);
        let soonest = last_stamp(disjunct.since().clone(), false, strictly.into());
        let value = Expr::Call(Func::Builtin(Builtin::Max), vec![soonest, limit]);
        rules.push(open(unless(endless, [Lit::Test(value.clone())])));
        let mut set = Rule { time: Some(disjunct.since().clone()), ..given };
        set.edit_atoms(|atom| atom.when = When::Now);
        let time = Expr::Var(set.fresh());
        let set = set.with(Lit::Compare(Comparison::Eq, time.clone(), value));
        rules.push(headed(set, obligation.deadline, time));

        let windows = disjuncts
            .iter()
            .flat_map(|it| it.ends.iter().map(|end| it.bounds.excess(end, it.since())));
        let windows: Option<Vec<i128>> = windows.collect();
        let within = windows.and_then(|all| i64::try_from(all.into_iter().fold(1, i128::max)).ok());
        rules.extend(expiry(
            program,
            obligation,
            horizon,
            Wait { is_positive: strictly, at_most: within },
        ));
    }
    program.rules.extend(rules);
    program.warnings.extend(warnings);
}

/// How long after the obligation's time its deadline lies.
struct Wait {
    is_positive: bool,
    at_most: Option<i64>,
}

/// The rules for `due`, `violated` and `pending`.
fn expiry(program: &Program, it: &Obligation, horizon: RelId, wait: Wait) -> [Rule; 3] {
    let Wait { is_positive: strictly, at_most: within } = wait;
    let [violated, mut pending] = [it.violated, it.pending].map(|rel| program.rule_for(rel));
    let last = program.relations[it.raised].arity();
    let due = comes_due(program, it.timer(), horizon, When::Past { strictly, within });

    let violated = violated.with(Lit::Atom(Atom::over(it.due, 0..=last).at(When::Now)));
    let so_far = When::Past { strictly: false, within };
    let violated = unmet(violated, it, (1..=last).map(Expr::Var).collect(), so_far);

    let passed = within_horizon(&mut pending, horizon, last);
    let pending = unless(pending.with(Lit::Atom(Atom::over(it.deadline, 0..=last))), passed);
    [due, violated, unmet(pending, it, (0..last).map(Expr::Var).collect(), When::Anytime)]
}

/// Warns where the consequent bounds some time, and yet has no deadline.
fn unusable_bound(program: &Program, disjuncts: &[Disjunct], known: &Vars) -> Option<Diagnostic> {
    let is_bounded = |disjunct: &Disjunct| {
        let stamps = disjunct.bounds.stamps();
        let looked_up = known | &(&direct_vars(&disjunct.rule.body) - stamps);
        let mut limits = Limits::new(program, &disjunct.rule.body, &looked_up, stamps);
        let mut times = stamps.difference(known).map(|&var| Expr::Var(var));
        times.any(|time| {
            !disjunct.bounds.not_after(&time, disjunct.since()) && limits.latest(&time).is_some()
        })
    };
    let warning = Diagnostic::warning("this obligation has no deadline, so it is never violated");
    let unsolved = disjuncts.iter().find_map(|disjunct| {
        let times = disjunct.bounds.stamps() - known;
        disjunct.rule.body.iter().find(|it| times.iter().any(|&time| is_opaque(time, it)))
    });
    if let Some(literal) = unsolved {
        let warning = warning.at(literal.span, "this cannot be solved for the time");
        return Some(warning.help("if it bounds the time, write it as in `S <= T + 3`"));
    }
    let rule = disjuncts.iter().find(|disjunct| is_bounded(disjunct))?.rule;
    Some(warning.at(rule.head_span, "some times of its consequent are bounded, but not the last").help(
        "bound the last time of every alternative, by constants and by the arguments of the name",
    ))
}
