//! States as spans `(from, X.., until)`.
//!
//! Where what starts and ends a state does not depend on the state, each start lasts until the next
//! start or end, and ordered operators find that for the whole log at once.

use super::Lowering;
use super::timeline::extreme;
use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Func};
use crate::ir::logic::{
    Atom, Expr, Head, Lit, Literal, Mode, Rule, Var, Vars, When, bind_all, direct_vars,
};
use crate::ir::program::STEP;
use crate::schema::{Class, Column, RelId};

/// The bodies of the `not`s of a rule `f(T, X..) :- step(T, P), f(P, X..), not .., not ..`.
fn endings(rule: &Rule) -> Option<Vec<&Vec<Literal>>> {
    let head = &rule.head.derived()[0];
    let (mut atoms, mut endings) = (Vec::new(), Vec::new());
    for literal in &rule.body {
        match &literal.lit {
            Lit::Atom(atom) => atoms.push(atom),
            Lit::Not(body) => endings.push(body),
            _ => return None,
        }
    }
    atoms.sort_by_key(|atom| atom.rel);
    let [step, held] = atoms[..] else { return None };
    let (columns, previous) = (head.vars().collect::<Vars>(), step.args.get(1)?.as_var()?);
    let carries = (step.rel, step.when, held.rel, held.when)
        == (STEP, When::Now, head.rel, When::Previous)
        && held.args[1..] == head.args[1..]
        && columns.len() == head.args.len()
        && !columns.contains(&previous);
    let stands_alone = |body: &&Vec<Literal>| {
        let (mut bound, scope) = (Vars::new(), &direct_vars(body) | &columns);
        let apart = |it: &Literal| {
            let mut apart = !it.vars().contains(&previous);
            it.visit_atoms(&mut |atom, _, _| apart &= atom.rel != head.rel);
            apart
        };
        body.iter().filter_map(Literal::as_atom).any(|atom| atom.when == When::Now)
            && body.iter().all(apart)
            && bind_all(body, &mut bound, &scope).len() == body.len()
    };
    (carries && endings.iter().all(stands_alone)).then_some(endings)
}

fn reads_itself(rule: &Rule) -> bool {
    rule.reads().iter().any(|read| Some(read.0.rel) == rule.target())
}

impl Lowering<'_> {
    pub(super) fn is_simple_frame(&self, rel: RelId) -> bool {
        let rules = self.program.rules.iter().filter(|rule| rule.target() == Some(rel));
        matches!(rules.filter(|rule| reads_itself(rule)).collect::<Vec<_>>()[..], [frame] if endings(frame).is_some())
    }

    /// Replaces the rules of `rel`, which has a simple frame rule, by rules for its spans.
    pub(super) fn make_spans(&mut self, rel: RelId) {
        let starts = self.program.add_like(rel, "starts", Class::Timed);
        let mut frame = None;
        for mut rule in std::mem::take(&mut self.program.rules) {
            if rule.target() == Some(rel) && reads_itself(&rule) {
                frame = Some(rule);
                continue;
            }
            rule.head_atoms_mut()
                .into_iter()
                .filter(|it| it.rel == rel)
                .for_each(|it| it.rel = starts);
            self.program.rules.push(rule);
        }
        let Some(frame) = frame else { return };
        let columns: Vec<Var> = frame.head.derived()[0].vars().collect();
        let mut limits = vec![Atom::over(starts, 0..columns.len())];
        for body in endings(&frame).unwrap_or_default() {
            let named = direct_vars(body);
            let partition = self.program.relations[rel].partition;
            let others = (1..columns.len())
                .filter(|&at| Some(at) != partition && named.contains(&columns[at]));
            let others: Vec<usize> = others.collect();
            let payload = others.iter().map(|&at| Expr::Var(columns[at])).collect();
            let (ending, rule) =
                self.signalling("ending", Rule { body: body.clone(), ..frame.clone() }, payload);
            self.program.rules.push(rule);
            limits.push(Atom::over(ending, std::iter::once(0).chain(partition).chain(others)));
        }
        self.add_span_rule(rel, starts, limits, Class::Timed);
    }

    /// Each fact of `starts` lasts until the next of any of `limits`, which use its columns.
    pub(super) fn add_span_rule(
        &mut self,
        rel: RelId,
        starts: RelId,
        limits: Vec<Atom>,
        class: Class,
    ) -> RelId {
        let spans = self.program.add_like(rel, "spans", class);
        let relation = &mut self.program.relations[spans];
        let arity = relation.arity();
        relation.columns.push(Column::named("until"));
        let mut rule = self.program.rule_for(spans).with(Lit::Atom(Atom::over(starts, 0..arity)));
        let mut candidates = Vec::new();
        for mut limit in limits {
            let (next, at, span) = (rule.fresh(), rule.fresh(), rule.span);
            limit.args[0] = Expr::Var(at);
            let later = Lit::Compare(Comparison::Gt, Expr::Var(at), Expr::Var(0));
            let body = [Lit::Atom(limit), later].map(|lit| lit.spanning(span)).into();
            rule = rule.with(extreme(Aggregator::Min, next, at, body, Mode::OrEndOfTime));
            candidates.push(Expr::Var(next));
        }
        let until = Expr::Call(Func::EarliestStamp, candidates);
        self.program.rules.push(rule.with(Lit::Compare(Comparison::Eq, Expr::Var(arity), until)));
        self.spans.insert(rel, spans);
        spans
    }

    /// Rules that give the times at which the spans of `rel` begin and end.
    pub(super) fn derive_span_changes(&mut self, rel: RelId, spans: RelId) {
        let (changes, arity) = (self.changes_of(rel), self.program.relations[rel].arity());
        for (to, time) in [(changes.begins, 0), (changes.ends, arity)] {
            let mut rule =
                self.program.rule_for(spans).with(Lit::Atom(Atom::over(spans, 0..=arity)));
            rule.head = Head::Atom(Atom::over(to, std::iter::once(time).chain(1..arity)));
            let never = Expr::Const(Const::Int(i64::MAX));
            self.program.rules.push(rule.with(Lit::Compare(
                Comparison::Ne,
                Expr::Var(time),
                never,
            )));
        }
    }
}
