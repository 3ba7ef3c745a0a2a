//! When the rows of a report are final.
//!
//! `late(T, X) :- ask(T, X), not (reply(S, X), T < S, S <= T + 5)` looks five ticks ahead of its
//! first column, so it is resumed as a timed rule is, with cuts five ticks earlier. A report that has
//! no such column is never final. Each run derives all of it again, from what is kept for it.

use super::{Checked, Resumer, needs_the_past};
use crate::analyse::bounds::Bounds;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule};
use crate::schema::{Class, RelId};

/// A row is final once the log is, up to `lag` after the time in its `column`.
#[derive(Clone, Copy, Debug)]
pub struct Dating {
    pub column: usize,
    pub lag: i64,
}

impl Resumer {
    pub(super) fn dating(&self, rel: RelId) -> Option<Dating> {
        match self.program.is_timed(rel) {
            true => Some(Dating { column: 0, lag: 0 }),
            false => self.datings.get(&rel).copied(),
        }
    }

    pub(super) fn date_of<'a>(&self, atom: &'a Atom) -> Option<&'a Expr> {
        Some(&atom.args[self.dating(atom.rel)?.column])
    }

    /// The rule's time, if it has one, and how much earlier than the log's its cuts are.
    pub(super) fn time_of(&self, rule: &Rule) -> (Option<Expr>, i64) {
        if rule.time.is_some() {
            return (rule.time.clone(), 0);
        }
        let head = &rule.head.derived()[0];
        if let Some(Dating { column, lag }) = self.dating(head.rel) {
            return (Some(head.args[column].clone()), lag);
        }
        let lags = rule.reads().into_iter().filter_map(|read| Some(self.dating(read.0.rel)?.lag));
        (None, lags.max().unwrap_or(0))
    }

    pub(super) fn date_reports(&mut self, graph: &Dependencies) -> Checked<()> {
        for edges in &self.program.edges {
            self.datings.insert(edges.intervals, Dating { column: 1, lag: 0 });
        }
        let is_report = |rel: &RelId| self.program.relations[*rel].class == Class::Report;
        let own = self.program.rules.iter().filter(|rule| !self.finds_intervals(rule));
        let mut reports = Vec::from_iter(own.filter_map(Rule::target).filter(is_report));
        reports.sort_by_key(|&rel| (graph.stratum[rel], rel));
        reports.dedup();
        for rel in reports {
            let rules = self.program.rules.extract_if(.., |it| it.target() == Some(rel));
            let rules: Vec<Rule> = rules.collect();
            let is_recursive =
                |rule: &&Rule| rule.reads().iter().any(|it| graph.together(rel, it.0.rel));
            if let Some(rule) = rules.iter().find(is_recursive) {
                let error = needs_the_past().at(rule.head_span, "this report depends on itself");
                return Err(error.help("declare it with `#timed`, with the time first").into());
            }
            let by_column = |column: usize| {
                let lags = rules.iter().map(|it| self.lag(it, &it.head.derived()[0].args[column]));
                Some(Dating { column, lag: lags.collect::<Option<Vec<_>>>()?.into_iter().max()? })
            };
            // A later time can take the place of one that `#greatest` has kept.
            let marked = self.program.best.get(&rel).map(|it| it.column);
            let columns = (0..self.program.relations[rel].arity()).filter(|at| Some(*at) != marked);
            let dating = columns.filter_map(by_column).min_by_key(|it| it.lag);
            self.datings.extend(dating.map(|it| (rel, it)));
            for rule in rules {
                let rule = if dating.is_some() { rule } else { self.with_dated_body(rule) };
                self.program.rules.push(rule);
            }
        }
        Ok(())
    }

    /// Moves the body to a report of its own that has a time, if one will do for that.
    fn with_dated_body(&mut self, rule: Rule) -> Rule {
        let times = rule.positives().filter_map(|atom| self.date_of(atom));
        let best =
            times.filter_map(|it| Some((it.clone(), self.lag(&rule, it)?))).min_by_key(|it| it.1);
        // A lone atom whose time does not matter is better asked only whether it ever held.
        let dated = rule.reads().iter().filter(|read| self.dating(read.0.rel).is_some()).count();
        let matters =
            |time: &Expr| dated > 1 || time.as_var().is_some_and(|it| rule.occurrences()[it] > 1);
        let Some((time, lag)) = best.filter(|it| matters(&it.0)) else { return rule };
        let head = &rule.head.derived()[0];
        let name = format!("{}@dated", self.program.relations[head.rel].name);
        let rel = self.program.add_plain(name, Class::Report, 1 + head.args.len(), rule.span);
        self.datings.insert(rel, Dating { column: 0, lag });
        let mut outer = self.program.rule_for(head.rel);
        (outer.span, outer.head_span) = (rule.span, rule.head_span);
        let read = Atom::over(rel, [outer.fresh()].into_iter().chain(0..head.args.len()));
        let head = Head::Atom(Atom::new(rel, [&[time], &head.args[..]].concat()));
        self.program.rules.push(Rule { head, ..rule });
        outer.with(Lit::Atom(read))
    }

    /// How long after `time` the rule's solutions can change, if that is an atom's time.
    fn lag(&self, rule: &Rule, time: &Expr) -> Option<i64> {
        let bounds = Bounds::of(&rule.body, &self.program);
        rule.positives().filter_map(|atom| self.date_of(atom)).find(|it| bounds.equal(it, time))?;
        let present = rule.positives().filter(|atom| self.date_of(atom) == Some(time));
        let times = Vec::from_iter(present.flat_map(|atom| self.times_up_to(atom)).chain([time]));
        self.lag_in(&rule.body, &bounds, &times)
    }

    /// None of `times` is after the rule's.
    fn lag_in(&self, body: &[Literal], bounds: &Bounds, times: &[&Expr]) -> Option<i64> {
        let mut lag = 0;
        for literal in body {
            for inner in literal.bodies() {
                let bounds = bounds.inside(&literal.lit, inner, &self.program);
                lag = lag.max(self.lag_in(inner, &bounds, times)?);
            }
            let Some(atom) = literal.as_atom().filter(|it| !self.is_static(it)) else { continue };
            let dating = self.dating(atom.rel)?;
            let at = &atom.args[dating.column];
            let excess = |time: &&Expr| if at == *time { Some(0) } else { bounds.excess(at, time) };
            let ahead = times.iter().filter_map(excess).min()?.max(0);
            lag = lag.max(i64::try_from(ahead).ok()?.checked_add(dating.lag)?);
        }
        Some(lag)
    }

    /// The horizon is an input without a time, and yet it moves.
    pub(super) fn is_static(&self, atom: &Atom) -> bool {
        self.program.relations[atom.rel].class.is_static()
            && Some(atom.rel) != self.program.reactive.horizon
    }
}
