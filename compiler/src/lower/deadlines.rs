//! Puts deadlines on the timeline.
//!
//! Where they follow from the given events alone, they are more rows of `now`. Where they depend on
//! the timeline itself, on choices or on repairs, the driver adds each to its clock once the
//! timestamp that raises it is closed, and all that reads the timeline is stepped.

use std::collections::BTreeSet;

use super::Lowering;
use super::strata::Stepped;
use crate::function::Comparison;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, Var, When};
use crate::ir::program::{END, NOW, STEP, timeline_atom};
use crate::plan::Signal;
use crate::rewrite::timer::within_horizon;
use crate::schema::{Class, RelId};

fn less(a: Var, b: Var) -> Lit {
    Lit::Compare(Comparison::Lt, Expr::Var(a), Expr::Var(b))
}

impl Lowering<'_> {
    /// `@deadline(T, D) :- name@deadline(T, .., D), T < D.`
    pub(super) fn gather_deadlines(&mut self) {
        let has_rule = |rel: &RelId| self.program.rules.iter().any(|it| it.target() == Some(*rel));
        let own = self.program.reactive.timestamps();
        for rel in own.filter(has_rule).collect::<Vec<_>>() {
            let mut rule = self.program.rule_for(rel);
            let (atom, last) = (rule.head.derived()[0].clone().at(When::Now), rule.vars.len() - 1);
            let columns: Vec<Var> = [0].into_iter().chain(rule.partition).chain([last]).collect();
            let all = *self.deadlines.get_or_insert_with(|| {
                let name = "@deadline".into();
                let all = self.program.add_plain(name, Class::Timed, columns.len(), rule.span);
                self.program.relations[all].partition = rule.partition.map(|_| 1);
                all
            });
            rule.head = Head::Atom(Atom::over(all, columns));
            self.program.rules.push(rule.with(Lit::Atom(atom)).with(less(0, last)));
        }
        self.driven.extend(self.program.reactive.horizon.filter(|_| self.moves_horizon()));
    }

    /// A partitioned log is never one long-lived dataflow: its partitions are run again.
    fn moves_horizon(&self) -> bool {
        self.request.live && self.program.partition.is_none()
    }

    /// Does nothing, and says so, unless there are deadlines and something reads the timeline.
    pub(super) fn add_timeline_with_deadlines(&mut self) -> bool {
        let mut reads = self.program.rules.iter().flat_map(Rule::reads);
        let is_read = reads.any(|read| read.0.rel <= END) || self.writes_intervals();
        let is_read = is_read || self.program.outputs.iter().any(|&rel| rel <= END);
        let (Some(deadlines), Some(horizon), true) =
            (self.deadlines, self.program.reactive.horizon, is_read)
        else {
            return false;
        };
        self.add_timeline();
        // `end` must know of later events even when `now` is read off the clock, so these rules
        // have no time, and are never stepped.
        let moments = self.program.add_like(NOW, "events", Class::Timed);
        self.program.rules.retain(|rule| rule.target() != Some(END));
        for rule in self.program.rules.iter_mut().filter(|rule| rule.target() == Some(NOW)) {
            rule.head_atoms_mut()[0].rel = moments;
            rule.time = None;
        }
        self.add_copy(NOW, moments);

        let mut now = self.program.rule_for(NOW);
        let (raised, partition, span) = (now.fresh(), now.partition, now.span);
        let deadline = |raised, at, strictly| {
            let columns = [raised].into_iter().chain(partition).chain([at]);
            Lit::Atom(Atom::over(deadlines, columns).at(When::Past { strictly, within: None }))
        };
        let passed = within_horizon(&mut now, horizon, 0);
        self.program
            .rules
            .push(passed.into_iter().fold(now.with(deadline(raised, 0, true)), Rule::with));

        let mut end = self.program.rule_for(END);
        let [event, raised, at] = [(); 3].map(|()| end.fresh());
        let later = [Lit::Atom(timeline_atom(moments, &[event], partition)), less(0, event)];
        let raised_by_now = Lit::Compare(Comparison::Le, Expr::Var(raised), Expr::Var(0));
        let mut open = vec![deadline(raised, at, false), raised_by_now, less(0, at)];
        open.extend(within_horizon(&mut end, horizon, at));
        let none =
            |body: Vec<Lit>| Lit::Not(body.into_iter().map(|it| it.spanning(span)).collect());
        let now = Lit::Atom(timeline_atom(NOW, &[0], partition).at(When::Now));
        let end = end.with(now).with(none(later.into())).with(none(open));
        self.program.rules.extend((!self.request.open_ended).then_some(end));
        true
    }

    /// `stepped` are the relations that are stepped for reasons of their own.
    pub(super) fn timeline_needs_the_clock(
        &self,
        graph: &Dependencies,
        stepped: &BTreeSet<RelId>,
    ) -> bool {
        let Some(deadlines) = self.deadlines.filter(|it| graph.reads[NOW].contains(it)) else {
            return false;
        };
        let branches = !self.edits.is_empty() || !self.chosen.is_empty();
        branches || graph.downstream(stepped.iter().copied().chain([NOW]))[deadlines]
    }

    /// Stepping turns `now(T) :- now(T)` into a copy of the clock, and likewise for `step`.
    pub(super) fn read_timeline_off_the_clock(&mut self, stepped: &Stepped) {
        for rel in [NOW, STEP].into_iter().filter(|_| stepped.relations.contains(&NOW)) {
            self.program.rules.retain(|rule| rule.target() != Some(rel));
            self.add_copy(rel, rel);
        }
    }

    pub(super) fn signal_deadlines(&mut self) {
        let heard = self.deadlines.filter(|_| self.clock.is_some() || self.request.next_deadlines);
        self.signals.extend(heard.map(|rel| (rel, Signal::Deadline)));
    }
}

#[cfg(test)]
mod tests {
    use crate::request::Request;
    use crate::schema::TimeKind;
    use crate::source::Source;

    /// The horizon gains a row at every step of a watched log, so such a join would be quadratic.
    #[test]
    fn no_rule_pairs_deadlines_with_the_horizon() {
        let text = "#event a(time). #event b(time). r(T): a(T) => b(S), T < S, S <= T + 5.";
        let source = Source { name: "p.dl".into(), text: text.into() };
        let program = crate::compile::compile(vec![source], &[], Vec::new(), None).unwrap();
        let sizes = vec![1; program.relations.len()];
        let request = Request { live: true, warnings: true, sizes, ..Request::new(TimeKind::Int) };
        let plan = crate::lower::plan(&program, &request).describe(&program.sources);
        assert!(plan.contains("        scan @horizon"), "{plan}");
        assert!(!plan.contains("join @horizon") && !plan.contains("\n    scan @horizon"), "{plan}");
    }
}
