//! States as spans `(from, X.., until)`, and the rules that read them.
//!
//! Where what starts and ends a state does not depend on the state, each start lasts until the next
//! start or end, and ordered operators find that for the whole log at once.

use std::collections::BTreeMap;

use super::Lowering;
use super::strata::Stepped;
use super::timeline::extreme;
use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Func};
use crate::ir::linear::Linear;
use crate::ir::logic::{
    Atom, Expr, Head, Lit, Literal, Mode, Rule, Var, Vars, When, bind_all, direct_vars,
};
use crate::ir::program::{NOW, STEP, timeline_atom};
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
    fn add_span_rule(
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

    /// Has rules read spans in place of what is kept as spans, and reports in place of changes.
    pub(super) fn read_spans(&mut self, stepped: &Stepped) {
        let for_all = self.spans.clone();
        let mut for_reports = for_all.clone();
        let is_report = |it: &Self, rule: &Rule| {
            rule.target().is_some_and(|rel| it.program.relations[rel].class == Class::Report)
        };
        let reports = self.program.rules.iter().filter(|rule| is_report(self, rule));
        let read: Vec<RelId> =
            reports.flat_map(|rule| rule.reads()).map(|read| read.0.rel).collect();
        for rel in read.into_iter().filter(|&rel| stepped.is_lasting(rel)) {
            if !self.request.extreme_times && !for_reports.contains_key(&rel) {
                let changes = self.changes_of(rel);
                let ends = Atom::over(changes.ends, 0..self.program.relations[rel].arity());
                for_reports.insert(
                    rel,
                    self.add_span_rule(rel, changes.begins, vec![ends], Class::Report),
                );
            }
        }
        for mut rule in std::mem::take(&mut self.program.rules) {
            let spans = if is_report(self, &rule) { &for_reports } else { &for_all };
            let uses = rule.occurrences();
            let mut body = std::mem::take(&mut rule.body);
            self.span_reads(&mut body, &mut rule, spans, &uses, &Vars::new());
            self.program.rules.push(Rule { body, ..rule });
        }
    }

    /// `timestamps` holds the variables that enclosing atoms keep on the timeline.
    fn span_reads(
        &self,
        body: &mut Vec<Literal>,
        rule: &mut Rule,
        spans: &BTreeMap<RelId, RelId>,
        uses: &[usize],
        timestamps: &Vars,
    ) {
        let mut timestamps = timestamps.clone();
        // A time from one partition need not be on another's timeline.
        if self.program.partition.is_none() || rule.partition.is_some() {
            let atoms = body.iter().filter_map(Literal::as_atom);
            for atom in
                atoms.filter(|it| self.program.is_timed(it.rel) && !spans.contains_key(&it.rel))
            {
                let times = if atom.rel == STEP { 2 } else { 1 };
                timestamps.extend(atom.args.iter().take(times).filter_map(Expr::as_var));
            }
        }
        for index in 0..body.len() {
            let span = body[index].span;
            let Some(atom) = body[index].as_atom().cloned() else { continue };
            let Some(&rel) = spans.get(&atom.rel) else { continue };
            let (time, until) = (atom.args[0].clone(), Expr::Var(rule.fresh()));
            let mut read =
                Atom::new(rel, atom.args.iter().cloned().chain([until.clone()]).collect());
            // A time that is used only in upper bounds need not be listed: if some time of a span
            // is early enough, then its first is. An aggregate that counts or orders it is a use.
            if time.as_var().is_none_or(|var| uses[var] != 1 + upper_bounds(body, var)) {
                read.args[0] = Expr::Var(rule.fresh());
                for (order, a, b) in
                    [(Comparison::Le, &read.args[0], &time), (Comparison::Lt, &time, &until)]
                {
                    let test = Expr::Call(Func::CompareStamps(order), vec![a.clone(), b.clone()]);
                    body.push(Lit::Test(test).spanning(span));
                }
                if !time.as_var().is_some_and(|var| timestamps.contains(&var)) {
                    let mut now = timeline_atom(NOW, &[], None).at(atom.when);
                    let partition = self.program.relations[atom.rel].partition;
                    now.args.extend(
                        [time].into_iter().chain(partition.map(|at| atom.args[at].clone())),
                    );
                    body.push(Lit::Atom(now).spanning(span));
                }
            }
            body[index].lit = Lit::Atom(read);
        }
        for inner in body.iter_mut().flat_map(Literal::bodies_mut) {
            self.span_reads(inner, rule, spans, uses, &timestamps);
        }
    }
}

/// How many comparisons of `body` say only that `var` is early enough.
fn upper_bounds(body: &[Literal], var: Var) -> usize {
    let below = |a: &Expr, b: &Expr| {
        Linear::difference(a, b).is_some_and(|it| it.factors.get(&var) == Some(&1))
    };
    let bounds = |literal: &&Literal| match &literal.lit {
        Lit::Compare(Comparison::Lt | Comparison::Le, a, b) => below(a, b),
        Lit::Compare(Comparison::Gt | Comparison::Ge, a, b) => below(b, a),
        _ => false,
    };
    body.iter().filter(bounds).count()
}
