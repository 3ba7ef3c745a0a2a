//! The answer as a product over partitions, and what is read off it without multiplying it out.

mod ahead;
mod at_once;
mod faults;
mod listing;
mod questions;
mod reports;
mod selection;
mod shown;
mod stamps;
mod views;

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::plan::{Output, Partitioning, Plan, Source};
use hindlog_data::outcome::Modality;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use num_bigint::BigUint;

use crate::diagram::{Condition, Part, Scope, Space};
use crate::search::{Findings, Models, product};
pub use listing::{Tally, edits, no_rows};
pub use selection::Selection;
pub use stamps::{time_of, with_times};
pub use views::{Viewer, WithReports, common_rows};

/// A partition that was repaired or has several models, or such a log without partitions.
pub struct Factor {
    pub key: Option<Value>,
    pub models: Models,
}

impl Factor {
    /// Copies its alternatives into the current store, and gives its facts with their conditions there.
    fn thaw(&self) -> (Vec<Part>, Tally<'_>) {
        let (parts, conditions) = self.models.thaw();
        let mut tally = Tally::of_facts(&self.models.sure);
        for ((fact, _), condition) in self.models.open.iter().zip(conditions) {
            tally.add(fact.tag, &fact.row, condition);
        }
        (parts, tally)
    }

    /// As [`Self::summarise`], for a program with instants.
    fn summarise_as_shown(
        &self,
        plan: &Plan,
        outputs: &[Output],
        modality: Modality,
        rows: &mut [Rows],
    ) {
        let _scope = Scope::new(Arc::default());
        let (parts, tally) = self.thaw();
        let mut space = Space::new(parts);
        for (output, rows) in outputs.iter().zip(rows) {
            shown::summarise(&tally, plan, output, modality, &mut |it| space.judge(it), rows);
        }
    }

    /// Adds its certain or its possible rows of each output to those of `rows`.
    pub fn summarise(&self, outputs: &[Output], modality: Modality, rows: &mut [Rows]) {
        let _scope;
        let has_spans = outputs.iter().any(|it| matches!(it.source, Source::Intervals(_)));
        let (mut space, tally) = if has_spans && !self.models.open.is_empty() {
            _scope = Scope::new(Arc::default());
            let (parts, tally) = self.thaw();
            (Space::new(parts), tally)
        } else {
            let open = self.models.open.iter().filter(|_| modality == Modality::Possible);
            (Space::default(), Tally::of_facts(self.models.sure.iter().chain(open.map(|it| &it.0))))
        };
        for (output, rows) in outputs.iter().zip(rows) {
            tally.summarise(output.source, modality, &mut |it: Condition| space.judge(it), rows);
        }
    }
}

/// A model is the common facts, and one model of each factor.
pub struct Product {
    pub plan: Plan,
    /// By relation.
    pub common: Vec<Table>,
    pub factors: Vec<Factor>,
    /// `false` if there is no model, or none that is known.
    pub inhabited: bool,
}

impl Product {
    /// Takes the models out of `findings`. `tables` holds the inputs and the fixed stage's outputs.
    pub fn new(plan: Plan, mut tables: Vec<Table>, findings: Option<&mut Findings>) -> Product {
        let Some(findings) = findings else {
            return Product { plan, common: tables, factors: Vec::new(), inhabited: true };
        };
        let rejected = findings.rejected.iter().filter_map(|(key, _)| *key);
        let left_out: HashSet<Value> =
            rejected.chain(findings.unfinished.iter().copied()).collect();
        let flawless = findings.rejected.is_empty()
            && findings.runaways.is_empty()
            && findings.interruption.is_none();
        let inhabited = match plan.partitioning {
            Partitioning::None => findings.accepted > 0,
            Partitioning::Declared => findings.accepted > 0 || flawless,
            Partitioning::Inferred => flawless,
        };
        let shown = plan.shown();
        for (rel, table) in tables.iter_mut().enumerate() {
            match plan.relations[rel].partition {
                _ if !shown.contains(&rel) => *table = Table::default(),
                Some(at) if !left_out.is_empty() => {
                    *table = table.filtered(|row| !left_out.contains(&row[at]))
                }
                _ => {}
            }
            table.extend(std::mem::take(&mut findings.plain[rel]));
        }
        let factors =
            findings.factors.drain(..).map(|(key, models)| Factor { key, models }).collect();
        Product { plan, common: tables, factors, inhabited }
    }

    pub fn count(&self) -> BigUint {
        let counts = self.factors.iter().map(|factor| factor.models.count.clone());
        product(counts.chain([u8::from(self.inhabited).into()]).collect())
    }
}
