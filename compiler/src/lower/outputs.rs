//! Where each output's rows come from.

use super::Lowering;
use super::strata::Stepped;
use crate::ir::logic::{Atom, Lit, Rule, When};
use crate::ir::program::{Edges, was};
use crate::plan::{Changes, Output, Part, Source};
use crate::schema::{Class, RelId};

pub fn is_interval(lowering: &Lowering, rel: RelId) -> bool {
    lowering
        .request
        .form
        .is_some_and(|form| form.gives_intervals(lowering.program.relations[rel].class))
}

impl Lowering<'_> {
    pub(super) fn writes_intervals(&self) -> bool {
        self.program.outputs.iter().any(|&rel| is_interval(self, rel))
    }

    pub(super) fn add_outputs(&mut self, stepped: &Stepped) {
        for rel in self.program.outputs.clone() {
            let spans = self.spans.get(&rel).copied();
            let source = if is_interval(self, rel) {
                Source::Intervals(self.derived_changes(rel, stepped))
            } else if spans.is_some() {
                let points = self.program.add_like(rel, "points", Class::Timed);
                self.add_copy(points, rel);
                Source::Rows(points)
            } else {
                Source::Rows(rel)
            };
            self.outputs.push(Output { rel, source, part: Part::True });
        }
    }

    /// Has reports find the ends of intervals among the changes, and not among all timestamps.
    pub(super) fn read_edges(&mut self, stepped: &Stepped) {
        for Edges { fluent, began, ended, .. } in self.program.edges.clone() {
            let is_edge =
                |rule: &mut Rule| rule.target().is_some_and(|it| it == began || it == ended);
            if self.program.rules.extract_if(.., is_edge).count() == 0 {
                continue;
            }
            let Changes { begins, ends } = self.derived_changes(fluent, stepped);
            // One span can end where the next begins.
            for (edge, own, opposite) in [(began, begins, ends), (ended, ends, begins)] {
                let rule = self.program.rule_for(edge);
                let [own, opposite] =
                    [own, opposite].map(|it| Lit::Atom(Atom::over(it, 0..rule.vars.len())));
                let alone = Lit::Not(vec![opposite.spanning(rule.span)]);
                self.program.rules.push(rule.with(own).with(alone));
            }
        }
    }

    /// The changes of `rel`, with their rules unless the driver records them.
    fn derived_changes(&mut self, rel: RelId, stepped: &Stepped) -> Changes {
        match self.spans.get(&rel) {
            _ if self.changes.contains_key(&rel) || stepped.relations.contains(&rel) => {}
            Some(&spans) => self.derive_span_changes(rel, spans),
            None => self.derive_changes(rel),
        }
        self.changes_of(rel)
    }

    pub(super) fn changes_of(&mut self, rel: RelId) -> Changes {
        *self.changes.entry(rel).or_insert_with(|| {
            let [begins, ends] =
                ["begins", "ends"].map(|it| self.program.add_like(rel, it, Class::Timed));
            Changes { begins, ends }
        })
    }

    /// A fact begins where it holds and did not, and ends where it did and does not.
    fn derive_changes(&mut self, rel: RelId) {
        let changes = self.changes_of(rel);
        for to in [changes.begins, changes.ends] {
            let mut rule = self.program.rule_for(to);
            let atom = Atom::over(rel, 0..rule.vars.len()).at(When::Now);
            let literals = |lits: Vec<Lit>| {
                lits.into_iter().map(|lit| lit.spanning(Default::default())).collect::<Vec<_>>()
            };
            let before = literals(was(&atom, rule.fresh(), rule.partition).into());
            let now = literals(vec![Lit::Atom(atom)]);
            let (holds, lacks) = if to == changes.begins { (now, before) } else { (before, now) };
            rule.body = holds;
            self.program.rules.push(rule.with(Lit::Not(lacks)));
        }
    }
}
