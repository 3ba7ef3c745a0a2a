//! The independent groups of alternatives of a log without partitions, each as a question of its own.

use std::sync::Arc;

use hindlog_compiler::plan::{Output, Source};
use hindlog_data::value::Value;

use super::{Factor, Product, listing};
use crate::diagram::{Condition, Scope, Space, count};
use crate::search::Models;
use crate::search::fact::Fact;

impl Product {
    /// Each has the edits, and the rows of `outputs`, that depend on its alternatives and on no
    /// others. They are numbered from 1, in the order in which the search met them.
    pub fn questions(&self, outputs: &[Output]) -> Vec<Factor> {
        let ambiguous = self.factors.iter().filter(|factor| factor.models.is_ambiguous());
        let all = ambiguous.flat_map(|factor| self.questions_of(factor, outputs));
        all.zip(1..)
            .map(|(models, number)| Factor { key: Some(Value::int(number)), models })
            .collect()
    }

    fn questions_of(&self, factor: &Factor, outputs: &[Output]) -> Vec<Models> {
        if factor.models.is_sample {
            return vec![factor.models.clone()];
        }
        let _scope = Scope::new(Arc::default());
        let (parts, tally) = factor.thaw();
        let is_open =
            Vec::from_iter(parts.iter().map(|it| count(it.models, &it.variables).bits() > 1));
        let (mut space, mut facts) = (Space::new(parts.clone()), vec![Vec::new(); parts.len()]);
        let mut found: Vec<(Fact, Condition)> = Vec::new();
        let edits = listing::edits(&self.plan);
        for output in edits.iter().chain(outputs) {
            let is_timed = self.plan.relations[output.rel].class.is_timed();
            let mut add = |rel, row: &[Value], condition| {
                found.push((
                    if is_timed { Fact::timed(rel, row) } else { Fact::timeless(rel, row) },
                    condition,
                ))
            };
            match output.source {
                Source::Rows(rel) => {
                    tally.of(rel).for_each(|(row, condition)| add(rel, row, condition))
                }
                Source::Intervals(changes) => tally.stretches(
                    changes,
                    &mut |it| space.judge(it),
                    |subject, from, until, holds| {
                        let ends = [(changes.begins, from), (changes.ends, until)];
                        for (rel, time) in ends.into_iter().filter(|it| it.1 != Value::NULL) {
                            add(rel, &[&[time], subject].concat(), holds);
                        }
                    },
                ),
            }
        }
        for (fact, mut condition) in found.into_iter().filter(|it| it.1.is_open()) {
            let mut read =
                Vec::from_iter(condition.variables().into_iter().map(|it| space.part_of(it)));
            read.sort_unstable();
            read.dedup();
            for &part in read.iter().filter(|_| read.len() > 1) {
                condition = condition.within(parts[part].models);
            }
            let mut read = condition.variables().into_iter().map(|it| space.part_of(it));
            if let Some(part) = read.next().filter(|&first| read.all(|it| it == first)) {
                facts[part].push((fact, condition));
            }
        }
        let questions = parts.into_iter().zip(facts).zip(is_open).filter(|it| it.1);
        questions.map(|((part, facts), _)| Models::new(vec![part], facts)).collect()
    }
}
