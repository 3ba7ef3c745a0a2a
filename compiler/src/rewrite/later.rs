//! Rules whose head lies later than their body.
//!
//! `red(T + 10, L) :- amber(T, L), not (reset(S, L), T < S, S < T + 10).` becomes
//!
//! ```text
//! set(T, L, E) :- amber(T, L), E = T + 10.
//! red(E, L)    :- due(E, T, L), not (reset(S, L), T < S, S < E).
//! ```
//!
//! Where the two times can be equal, the rule is also kept for that case.

use super::timer::comes_due;
use crate::analyse::bounds::Bounds;
use crate::analyse::time::{self, Parts};
use crate::diagnostic::Diagnostic;
use crate::function::{Comparison, Func};
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, direct_vars};
use crate::ir::program::{NOW, Program, timeline_atom};
use crate::ir::reactive::{Delay, Timer};
use crate::schema::{Class, Column, RelId};

pub fn schedule(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    for rule in std::mem::take(&mut program.rules) {
        let Some(now) = rule.time.clone().filter(|now| time::has_later_head(&rule, now)) else {
            program.rules.push(rule);
            continue;
        };
        let rules = Splitter::new(program, rule, now).rules(errors);
        program.rules.extend(rules);
    }
}

struct Splitter<'a> {
    program: &'a mut Program,
    rule: Rule,
    /// The rule's time, and its head's.
    now: Expr,
    then: Expr,
    parts: Parts,
    /// What the timer remembers beside those two.
    kept: Vec<Var>,
}

impl<'a> Splitter<'a> {
    fn new(program: &'a mut Program, rule: Rule, now: Expr) -> Self {
        let then = rule.head.derived()[0].args[0].clone();
        let mut parts = Parts::of(program, &rule, &now);
        if !parts.deferred.is_empty() {
            // They prove how far the deferred literals look.
            let comparisons = parts.at_once.iter().filter(|it| matches!(it.lit, Lit::Compare(..)));
            parts.deferred.extend(comparisons.cloned());
        }
        let mut used: Vars = rule.head.vars().chain(rule.partition).collect();
        used.extend(parts.deferred.iter().flat_map(Literal::vars));
        let known = &used & &direct_vars(&parts.at_once);
        let is_time = |var: &Var| [&now, &then].contains(&&Expr::Var(*var));
        let kept = known.into_iter().filter(|var| !is_time(var)).collect();
        Splitter { program, rule, now, then, parts, kept }
    }

    fn rules(mut self, errors: &mut Vec<Diagnostic>) -> Vec<Rule> {
        let bounds = Bounds::of(&self.parts.at_once, self.program);
        let longest = bounds.excess(&self.then, &self.now);
        let is_later = bounds.before(&self.now, &self.then);
        let is_constant = longest == bounds.excess(&self.now, &self.then).map(|it| -it);
        let timer = Timer { set: self.relation("set", false), due: self.relation("due", true) };
        let mut rules = match longest {
            Some(_) if is_later && is_constant => vec![self.setting(timer.set)],
            _ => self.checked_setting(timer.set).into(),
        };
        let (now, then) = (self.now.clone(), self.then.clone());
        let kept = self.kept.iter().copied().map(Expr::Var);
        let due =
            Atom::new(timer.due, [then.clone(), now.clone()].into_iter().chain(kept).collect());
        let later = Lit::Compare(Comparison::Lt, now.clone(), then.clone());
        let firing = Rule { body: self.parts.deferred.clone(), ..self.rule.clone() };
        let mut firing = Rule { time: Some(then.clone()), ..firing.with(Lit::Atom(due)) };
        if !self.parts.deferred.is_empty() {
            firing = firing.with(later.clone());
        }
        rules.push(firing);
        if !is_later {
            let mut at_once =
                self.rule.clone().with(Lit::Compare(Comparison::Eq, then.clone(), now.clone()));
            at_once.head_atoms_mut().into_iter().for_each(|atom| atom.args[0] = now.clone());
            rules.push(at_once);
        }
        let before = errors.len();
        for rule in &mut rules {
            if errors.len() == before {
                time::place_atoms(self.program, rule, errors);
            }
        }
        let (horizon, within) = (self.program.horizon(), longest.and_then(|it| it.try_into().ok()));
        rules.push(comes_due(self.program, timer, horizon, When::Past { strictly: true, within }));

        let mut passed = timeline_atom(NOW, &[0], self.rule.partition).at(When::Now);
        passed.args[0] = then.clone();
        let mut written = Rule { time: Some(then), ..self.rule.with(later) };
        written.body.push(Lit::Atom(passed).spanning(written.head_span));
        self.program.reactive.delays.push(Delay { timer, written });
        rules
    }

    /// A relation `(T, X.., time)`, or `(time, T, X..)` if it `is_due`.
    fn relation(&mut self, suffix: &str, is_due: bool) -> RelId {
        let (program, rule) = (&*self.program, &self.rule);
        // Keys are inferred from the names of columns.
        let column = |var: &Var| {
            let mut atoms = rule.head.atoms().chain(rule.positives());
            let name = atoms.find_map(|atom| {
                let at = atom.args.iter().position(|it| it.as_var() == Some(*var))?;
                Some(program.relations[atom.rel].columns[at].name.clone())
            });
            Column::named(name.unwrap_or_default())
        };
        let mut columns = Vec::from_iter(self.kept.iter().map(column));
        columns.insert(0, Column::named("since"));
        columns.insert(if is_due { 0 } else { columns.len() }, Column::named("time"));
        let key = self.kept.iter().position(|var| Some(*var) == rule.partition);
        let rel = self.program.add_like(rule.head.derived()[0].rel, suffix, Class::Timed);
        let relation = &mut self.program.relations[rel];
        (relation.columns, relation.span) = (columns, rule.span);
        relation.partition = key.map(|at| at + 1 + usize::from(is_due));
        rel
    }

    fn row(&self, rel: RelId, time: Expr) -> Atom {
        let kept = self.kept.iter().copied().map(Expr::Var);
        Atom::new(rel, [self.now.clone()].into_iter().chain(kept).chain([time]).collect())
    }

    fn setting(&self, rel: RelId) -> Rule {
        let head = Head::Atom(self.row(rel, self.then.clone()));
        Rule { head, body: self.parts.at_once.clone(), ..self.rule.clone() }
    }

    /// The check has the head's place for its own, which tells its faults from the body's.
    fn checked_setting(&mut self, rel: RelId) -> [Rule; 2] {
        let asked = self.relation("asked", false);
        let span = self.rule.head_span;
        let mut check = Rule { body: Vec::new(), span, ..self.rule.clone() };
        let (given, time) = (Expr::Var(check.fresh()), Expr::Var(check.fresh()));
        check.head = Head::Atom(self.row(rel, time.clone()));
        let checked = Expr::Call(Func::LaterTime, vec![given.clone(), self.now.clone()]);
        let check = check.with(Lit::Atom(self.row(asked, given)));
        [self.setting(asked), check.with(Lit::Compare(Comparison::Eq, time, checked))]
    }
}
