//! The answer as a product over partitions, and what is read off it without multiplying it out.

mod faults;
mod listing;
mod reports;
mod selection;
mod views;

use std::collections::HashSet;

use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use num_bigint::BigUint;

use crate::search::Findings;
use crate::search::graph::Graph;
pub use listing::{Tally, no_rows};
pub use selection::Selection;
pub use views::{Modality, Viewer, WithReports, common_rows};

/// A partition that was repaired or has several models, or such a log without partitions.
pub struct Factor {
    pub key: Option<Value>,
    pub graph: Graph,
}

/// A model is the common facts, and one path of each factor.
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
        let flawless = findings.rejected.is_empty() && findings.interruption.is_none();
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
            findings.factors.drain(..).map(|(key, graph)| Factor { key, graph }).collect();
        Product { plan, common: tables, factors, inhabited }
    }

    /// The number of models of each factor.
    pub fn counts(&self) -> Vec<BigUint> {
        self.factors.iter().map(|factor| factor.graph.count()).collect()
    }

    /// `counts` are those of the factors.
    pub fn count(&self, mut counts: Vec<BigUint>) -> BigUint {
        counts.push(u8::from(self.inhabited).into());
        // In pairs, so that the large numbers are multiplied only a few times.
        while counts.len() > 1 {
            counts = counts.chunks(2).map(|pair| pair.iter().product()).collect();
        }
        counts.swap_remove(0)
    }
}
