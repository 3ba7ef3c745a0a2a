//! The stages of a run, shared out. Process 0 runs as a single process does, and calls on these
//! for the fixed stage and the findings; the others follow its orders.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hindlog_compiler::check::kinds::Sort;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::lower;
use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_compiler::program::Program;
use hindlog_compiler::request::Request;
use hindlog_compiler::schema::RelId;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Cluster;
use super::link::Frame;
use super::shuffle::Destination;
use crate::dataflow::profile::Profile;
use crate::dataflow::{Blueprint, Environment};
use crate::inputs::Inputs;
use crate::rows::Table;
use crate::run::{self, Settings};
use crate::search::{self, Findings};
use crate::value::Value;

/// Memory is what a cluster is short of, so its searches never copy all their rows at once.
const WAVES: usize = 8;

#[derive(Serialize, Deserialize)]
enum Order {
    /// Plan the program, and do your share. Meters are operators, so all have them or none.
    Attempt { warnings: bool, merge_repairs: bool, metered: bool },
    /// Send the input that these partitions read.
    Inputs(HashSet<Value>),
}

/// Whether every process searches, as process 0 does not do it alone.
fn shares_search(plan: &Plan) -> bool {
    plan.search.is_some() && plan.partitioning != Partitioning::None
}

fn searched(plan: &Plan) -> BTreeSet<RelId> {
    let read = plan.search.iter().flat_map(|it| it.stage.reads().chain(it.timeline.clone()));
    let read = read.chain(plan.search.iter().flat_map(|it| it.horizon));
    read.chain(plan.edits.iter().map(|editable| editable.rel)).collect()
}

/// What process 0 makes the answer from, beside the findings.
fn shown(plan: &Plan) -> BTreeSet<RelId> {
    let reports = plan.reports.iter().flat_map(|it| it.once.reads().chain(it.repeatedly.reads()));
    let outputs = plan.outputs.iter().flat_map(|it| it.source.relations());
    let all = reports.chain(outputs).chain(plan.warnings.iter().map(|it| it.0));
    all.filter(|rel| plan.edits.iter().all(|editable| editable.rel != *rel)).collect()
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

    /// Its limits are those of the whole input, which `request` is for.
    pub(crate) fn environment(
        &self,
        request: &Request,
        settings: &Settings,
        profile: Option<Arc<Profile>>,
    ) -> Environment {
        let rows = request.sizes.iter().sum();
        Environment { waves: WAVES, ..run::environment_for(rows, settings, &self.control, profile) }
    }

    /// The work of every process but 0. Gives the exit status that process 0 ends with.
    pub fn follow(
        &self,
        program: &Program,
        inputs: &Inputs,
        settings: &Settings,
    ) -> Result<u8, Diagnostic> {
        let mut request = run::request(program, inputs, settings);
        self.complete(&mut request)?;
        let environment = self.environment(&request, settings, None);
        let leader = self.links[0].get().ok_or(Diagnostic::error("process 0 cannot follow"))?;
        let mut planned = None;
        loop {
            self.control.begin("waiting for process 0", 0);
            let order = match leader.next()? {
                Frame::Farewell(farewell) if farewell.status != 2 => return Ok(farewell.status),
                frame => leader.understand(frame)?,
            };
            match order {
                Order::Attempt { warnings, merge_repairs, metered } => {
                    let request = Request { warnings, merge_repairs, ..request.clone() };
                    let plan = &*planned.insert(lower::plan(program, &request));
                    self.control.begin("deriving", 0);
                    let profile = metered.then(|| Arc::new(Profile::new(false)));
                    let fixed = Environment { profile, ..environment.clone() };
                    let mut tables = self.derive_share(plan, &inputs.tables, &fixed)?;
                    let policy = run::policy(settings, &request);
                    let mut findings =
                        (plan.search.as_ref().filter(|_| shares_search(plan))).map(|it| {
                            search::search(plan, it, &tables, inputs.time, policy, &environment)
                        });
                    self.collect(plan, &mut tables, findings.as_mut())?;
                }
                Order::Inputs(keys) => {
                    let plan = planned.as_ref().ok_or_else(|| leader.garbled())?;
                    self.gather(run::inputs_of(plan, inputs, &keys))?;
                }
            }
        }
    }

    /// Has all processes run the fixed stage. Gives what process 0 needs for its search.
    pub(crate) fn derive(
        &self,
        plan: &Plan,
        request: &Request,
        inputs: &[Table],
        environment: &Environment,
    ) -> Result<Vec<Table>, Diagnostic> {
        let Request { warnings, merge_repairs, .. } = *request;
        let order =
            Order::Attempt { warnings, merge_repairs, metered: environment.profile.is_some() };
        self.peers().try_for_each(|link| link.tell(&order))?;
        self.derive_share(plan, inputs, environment)
    }

    fn derive_share(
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

    fn gather(&self, tables: Vec<Table>) -> Result<Vec<Table>, Diagnostic> {
        tables.into_iter().map(|table| self.shuffle(table, Destination::Leader)).collect()
    }
}
