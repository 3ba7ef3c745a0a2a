//! Decides how each timed relation is computed.
//!
//! By default time is a column, and the whole log is one batch. A relation that depends on its own
//! past through a negation or a frame rule is *stepped*: computed one timestamp at a time and kept
//! as changes, and so is all that reads it. A simple enough frame rule becomes spans instead.

use std::collections::BTreeSet;

use super::Lowering;
use super::outputs::is_interval;
use crate::ir::graph::marked;
use crate::ir::logic::{Rule, When};
use crate::ir::program::{END, NOW, STEP};
use crate::plan::Signal;
use crate::request::Rewrite;
use crate::schema::{Class, RelId};

pub struct Stepped {
    pub relations: BTreeSet<RelId>,
    /// Marks the relations whose every fact needs an event at its own time.
    pub anchored: Vec<bool>,
}

impl Stepped {
    /// Whether the relation is stepped, and can hold at timestamps where nothing happened to it.
    pub fn is_lasting(&self, rel: RelId) -> bool {
        self.relations.contains(&rel) && !self.anchored[rel]
    }
}

impl Lowering<'_> {
    pub(super) fn choose_stepped(&mut self) -> Stepped {
        let anchored = self.anchored();
        let is_anchored = |rule: &Rule| is_anchored(rule, &anchored);
        let graph = self.dependencies();
        let may_fail =
            self.signals.iter().any(|it| matches!(it.1, Signal::Failure(_) | Signal::Choice(_)));
        let mut roots = BTreeSet::new();
        for rule in self.program.rules.iter().filter(|rule| rule.time.is_some()) {
            let Some(head) = rule.target().filter(|&head| head > END) else { continue };
            let cyclic = rule.reads().into_iter().filter(|read| graph.together(head, read.0.rel));
            let needs_order = cyclic.into_iter().any(|(atom, _, negative)| {
                negative || atom.when == When::Previous && !is_anchored(rule)
            });
            // What lies past a failure must not start a recursion that may not end.
            let guarded = may_fail && self.generative.contains_key(&head);
            if needs_order || guarded || !self.request.uses(Rewrite::Columns) {
                roots.insert(head);
            }
        }
        // With time as a column, each choice would change the conditions of all that comes later.
        if self.request.conditional {
            let picked = self.signals.iter().filter_map(|(_, signal)| match signal {
                Signal::Held(picked) if self.program.is_timed(*picked) => Some(*picked),
                _ => None,
            });
            let picked: Vec<RelId> = picked.collect();
            let is_offered = |rule: &&Rule| rule.positives().any(|it| picked.contains(&it.rel));
            roots.extend(self.program.rules.iter().filter(is_offered).filter_map(Rule::target));
        }
        if self.timeline_needs_the_clock(&graph, &roots) {
            let intervals = self.program.outputs.iter().filter(|&&rel| is_interval(self, rel));
            roots.extend(intervals.chain(&[NOW]));
        }
        let mut frames: BTreeSet<RelId> = roots.clone();
        frames.retain(|&rel| {
            let alone =
                (0..graph.stratum.len()).all(|other| other == rel || !graph.together(rel, other));
            let mut readers = self.program.rules.iter().filter(|rule| {
                let reads = rule.reads().iter().any(|read| read.0.rel == rel);
                reads && rule.time.is_some() && rule.target() != Some(rel)
            });
            let wanted = self.request.uses(Rewrite::Spans) && self.request.uses(Rewrite::Columns);
            wanted
                && rel > END
                && alone
                && !self.chosen.contains(&rel)
                && self.is_simple_frame(rel)
                && readers.all(is_anchored)
        });
        let stepped = graph.downstream(roots.difference(&frames).copied());
        frames.into_iter().filter(|&rel| !stepped[rel]).for_each(|rel| self.make_spans(rel));
        let relations: BTreeSet<RelId> =
            marked(&stepped).filter(|&rel| self.program.is_timed(rel)).collect();
        Stepped { relations, anchored }
    }

    fn anchored(&self) -> Vec<bool> {
        let relations = &self.program.relations;
        let mut anchored: Vec<bool> = (0..relations.len())
            .map(|rel| {
                rel > STEP && relations[rel].class.is_timed() && !self.driven.contains(&rel)
                    || relations[rel].class == Class::Event
            })
            .collect();
        // A deadline that passes is an event of its own.
        let is_due = |rel: RelId| self.program.reactive.timers().any(|it| it.due == rel);
        loop {
            let loose = |rule: &&Rule| {
                rule.target().is_some_and(|rel| rel > END && anchored[rel] && !is_due(rel))
                    && !is_anchored(rule, &anchored)
            };
            let loose: Vec<RelId> =
                self.program.rules.iter().filter(loose).filter_map(Rule::target).collect();
            if loose.is_empty() {
                return anchored;
            }
            loose.into_iter().for_each(|rel| anchored[rel] = false);
        }
    }
}

/// Whether the rule needs an event at its own time, so that it derives nothing between events.
pub fn is_anchored(rule: &Rule, anchored: &[bool]) -> bool {
    rule.positives().any(|atom| atom.when == When::Now && anchored.get(atom.rel) == Some(&true))
}
