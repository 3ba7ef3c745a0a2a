//! The reports of the models that are listed, computed some models ahead of their reader.

use std::collections::VecDeque;
use std::sync::Arc;

use hindlog_data::control::Halted;

use super::Product;
use super::reports::{Reported, Reporter};
use super::selection::Selection;
use crate::dataflow::Environment;

/// Each stretch of models starts the report stage anew, so it has at least this many.
pub const FEW: u64 = 10;
/// It ends once it has this many rows.
pub const ROWS: usize = 2_000_000;
const MODELS: u64 = 1_000;

pub struct ReportsAhead {
    product: Arc<Product>,
    environment: Environment,
    pub ready: VecDeque<Reported>,
    /// The first model whose reports are not computed yet, and how many such there are.
    next: Selection,
    left: u64,
}

impl ReportsAhead {
    pub fn new(product: &Arc<Product>, environment: &Environment, models: u64) -> Self {
        ReportsAhead {
            product: Arc::clone(product),
            environment: environment.clone(),
            ready: VecDeque::new(),
            next: Selection::first(&product.factors),
            left: models,
        }
    }

    /// Goes on for so many `models`, but for no more than a [`FEW`] once they have so many `rows`.
    pub fn compute(&mut self, models: u64, rows: usize) -> Result<(), Halted> {
        let (product, mut held) = (&*self.product, 0);
        let Some(reports) = &product.plan.reports else { return Ok(()) };
        let mut reporter = Reporter::new(product, reports, &self.environment);
        for done in 0..models.min(self.left) {
            if done >= FEW && held > rows {
                break;
            }
            reporter.show(&self.next, |_, _, _| {})?;
            let reported = reporter.reported();
            held += reported.iter().map(|it| it.len()).sum::<usize>();
            self.ready.push_back(reported);
            self.next.next(&product.factors, 0..product.factors.len());
            self.left -= 1;
        }
        Ok(())
    }

    /// Those of the next model. There must be one.
    pub fn take(&mut self) -> Result<Reported, Halted> {
        if self.ready.is_empty() {
            self.compute(MODELS, ROWS)?;
        }
        self.ready.pop_front().ok_or(Halted)
    }
}
