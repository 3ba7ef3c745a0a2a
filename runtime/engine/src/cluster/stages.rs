//! The stages of a run, shared out. Process 0 runs as a single process does, and calls on these
//! for the fixed stage and the findings; the others follow its orders.

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::Ordering::Relaxed;

use hindlog_compiler::analyse::kinds::Sort;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_compiler::request::Request;
use hindlog_compiler::schema::RelId;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Cluster;
use super::link::Frame;
use super::shuffle::Destination;
use crate::dataflow::{Blueprint, Environment};
use crate::search::Findings;

#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// Plan the program, and do your share. Meters are operators, so all have them or none.
    Attempt { warnings: bool, conditional: bool, metered: bool },
    /// Send the input that these partitions read.
    Inputs(HashSet<Value>),
    /// End with this exit status.
    Exit(u8),
}

/// Whether every process searches, as process 0 does not do it alone.
pub(crate) fn shares_search(plan: &Plan) -> bool {
    plan.search.is_some() && plan.partitioning != Partitioning::None
}

fn searched(plan: &Plan) -> BTreeSet<RelId> {
    let read = plan.search.iter().flat_map(|it| it.reads());
    let read = read.chain(plan.search.iter().flat_map(|it| it.horizon));
    read.chain(plan.edits.iter().map(|editable| editable.rel)).collect()
}

/// What process 0 makes the answer from, beside the findings.
fn shown(plan: &Plan) -> BTreeSet<RelId> {
    let mut shown = plan.shown();
    shown.extend(plan.warnings.iter().map(|(rel, _)| *rel));
    shown
}

impl Cluster {
    /// Turns what is known of this process's share into what is known of the whole input.
    pub(crate) fn complete(&self, request: &mut Request) -> Result<(), Diagnostic> {
        let observed = request.observed.get_or_insert_default();
        let sizes = request.sizes.iter().map(|&size| size as u64).collect::<Vec<_>>();
        request.sizes.fill(0);
        for (sizes, sorts, extreme) in
            self.pool((sizes, observed.clone(), request.extreme_times))?
        {
            for (all, size) in request.sizes.iter_mut().zip(sizes) {
                *all = all.saturating_add(size as usize);
            }
            for (all, sort) in observed.iter_mut().flatten().zip(sorts.into_iter().flatten()) {
                if sort != Sort::Empty && sort != *all {
                    *all = if *all == Sort::Empty { sort } else { Sort::Mixed };
                }
            }
            request.extreme_times |= extreme;
        }
        Ok(())
    }

    /// Waits for process 0.
    pub(crate) fn next_order(&self) -> Result<Order, Diagnostic> {
        let leader = self.links[0].get().ok_or(Diagnostic::error("process 0 cannot follow"))?;
        self.control.begin("waiting for process 0", 0);
        match leader.next()? {
            Frame::Farewell(farewell) if farewell.status != 2 => Ok(Order::Exit(farewell.status)),
            frame => leader.understand(frame),
        }
    }

    /// Has the other processes make the plan that `request` is for, and do their share of it.
    pub(crate) fn order_attempt(
        &self,
        request: &Request,
        environment: &Environment,
    ) -> Result<(), Diagnostic> {
        let Request { warnings, conditional, .. } = *request;
        let order =
            Order::Attempt { warnings, conditional, metered: environment.profile.is_some() };
        self.peers().try_for_each(|link| link.tell(&order))
    }

    /// Runs the fixed stage with all other processes. Gives what this one needs for its search.
    pub(crate) fn derive(
        &self,
        plan: &Plan,
        inputs: &[Table],
        environment: &Environment,
    ) -> Result<Vec<Table>, Diagnostic> {
        // Two builds can have one version, and timely cannot tell that its dataflows differ.
        let hash = xxh3_64(&serde_json::to_vec(plan).unwrap_or_default());
        self.agree(vec![("the plan".into(), format!("hash {hash:016x}"))])?;
        let mut tables = inputs.to_vec();
        tables.resize(plan.relations.len(), Table::default());
        let mut lookups = vec![Table::default(); tables.len()];
        for rel in plan.fixed.indexes.iter().map(|index| index.0).collect::<BTreeSet<_>>() {
            lookups[rel] = self.shuffle(tables[rel].clone(), Destination::Everyone)?;
        }
        let blueprint = Blueprint::new(&plan.fixed, &plan.relations, &lookups, environment);
        let stopped = |_| Diagnostic::error("the run was stopped");
        let results = self.run_once(&blueprint, &tables).map_err(stopped)?;
        plan.fixed.outputs.iter().zip(results).for_each(|((rel, _), table)| tables[*rel] = table);
        let mut needed = searched(plan);
        if !shares_search(plan) {
            needed.extend(shown(plan));
        }
        for rel in needed {
            let to = match plan.relations[rel].partition {
                _ if !shares_search(plan) => Destination::Leader,
                Some(column) => Destination::Owner(column),
                None => Destination::Everyone,
            };
            tables[rel] = self.shuffle(std::mem::take(&mut tables[rel]), to)?;
        }
        self.pool_faults()?;
        Ok(tables)
    }

    fn pool_faults(&self) -> Result<(), Diagnostic> {
        if self.pool(self.control.is_faulted())?.contains(&true) {
            self.control.note_fault();
        }
        Ok(())
    }

    /// Brings the findings of all processes to process 0, and the relations that it shows.
    pub(crate) fn collect(
        &self,
        plan: &Plan,
        tables: &mut [Table],
        findings: Option<&mut Findings>,
    ) -> Result<(), Diagnostic> {
        let Some(findings) = findings.filter(|_| shares_search(plan)) else { return Ok(()) };
        let searched = searched(plan);
        for rel in shown(plan) {
            if plan.relations[rel].partition.is_some() || !searched.contains(&rel) {
                tables[rel] =
                    self.shuffle(std::mem::take(&mut tables[rel]), Destination::Leader)?;
            }
        }
        findings.plain = self.gather(std::mem::take(&mut findings.plain))?;
        if let Some(leader) = self.links[0].get() {
            // Process 0 has searched what has no partition too.
            findings.rejected.retain(|(key, _)| key.is_some());
            findings.factors.retain(|(key, _)| key.is_some());
            findings.histories.retain(|history| history.partition.is_some());
            leader.tell(&(&*findings, self.control.revisions.swap(0, Relaxed)))?;
        } else {
            for link in self.peers() {
                let (theirs, revisions) = link.hear()?;
                findings.absorb(theirs);
                self.control.revisions.fetch_add(revisions, Relaxed);
            }
            findings.sort();
        }
        self.pool_faults()
    }

    /// Adds the other processes' part to `own`, the input that some partitions read.
    pub(crate) fn fetch(
        &self,
        keys: HashSet<Value>,
        own: Vec<Table>,
    ) -> Result<Vec<Table>, Diagnostic> {
        let order = Order::Inputs(keys);
        self.peers().try_for_each(|link| link.tell(&order))?;
        self.gather(own)
    }

    pub(crate) fn gather(&self, tables: Vec<Table>) -> Result<Vec<Table>, Diagnostic> {
        tables.into_iter().map(|table| self.shuffle(table, Destination::Leader)).collect()
    }
}
