//! The pipeline of every process of a cluster but process 0, which tells it what to attempt.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;

use super::Pipeline;
use crate::cluster::{Order, shares_search};
use crate::dataflow::Environment;
use crate::dataflow::profile::Profile;

impl Pipeline<'_> {
    /// Gives the exit status that process 0 ends with.
    pub fn follow(mut self) -> Result<u8, Diagnostic> {
        let inputs = &self.stamp_inputs()?;
        Pipeline { inputs, ..self }.follow_stamped()
    }

    fn follow_stamped(mut self) -> Result<u8, Diagnostic> {
        let cluster = self.cluster.ok_or(Diagnostic::error("a lone process cannot follow"))?;
        let mut planned = None;
        loop {
            match cluster.next_order()? {
                Order::Attempt { warnings, conditional, metered } => {
                    (self.request.warnings, self.request.conditional) = (warnings, conditional);
                    let plan = &*planned.insert(self.plan());
                    self.environment.control.begin("deriving", 0);
                    let profile = metered.then(|| Arc::new(Profile::new(false)));
                    let fixed = Environment { profile, ..self.environment.clone() };
                    let mut tables = cluster.derive(plan, &self.inputs.tables, &fixed)?;
                    let mut findings =
                        if shares_search(plan) { self.search(plan, &tables) } else { None };
                    cluster.collect(plan, &mut tables, findings.as_mut())?;
                }
                Order::Inputs(keys) => {
                    let early = || Diagnostic::error("process 0 asked for input before any plan");
                    cluster.gather(self.inputs_of(planned.as_ref().ok_or_else(early)?, &keys))?;
                }
                Order::Exit(status) => return Ok(status),
            }
        }
    }
}
