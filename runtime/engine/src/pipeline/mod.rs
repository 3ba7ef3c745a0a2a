//! The one way from a program and its input to an answer.
//!
//! A [`Pipeline`] plans the program for its input, runs the fixed stage, and searches. Where that
//! shows another plan to be needed, it plans again. Every command and the library go through it:
//! [`Pipeline::run`] gives a whole outcome, and [`Pipeline::prepare`] stops before the search, for
//! those who feed the search stage themselves.

mod evidence;
mod follower;
mod grounding;
mod rejections;
mod run;
mod settings;
mod spellings;
mod stamps;
mod view;
mod warnings;

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Head;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::lower;
use hindlog_compiler::plan::Plan;
use hindlog_compiler::request::{Request, Rewrite};
use hindlog_compiler::schema::{Class, RelId, Relation, TimeKind};
use hindlog_data::control::{Control, Halted};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Modality, Show};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use crate::cluster::Cluster;
use crate::dataflow::profile::Profile;
use crate::dataflow::{Blueprint, Environment, run_once};
use crate::search::{self, Findings, Grounder, Patience, Policy, Wanted};
pub use evidence::Evidence;
pub use rejections::EXPLAINED;
pub use run::Run;
pub use settings::Settings;
pub use warnings::{advice, fault_warnings};

/// Memory is what a cluster is short of, so its searches never copy all their rows at once.
const CLUSTER_WAVES: usize = 8;

/// Forks times events that a partition may be listed for. Where a state is carried through time, each
/// fork goes through all later events again, and otherwise only through those that it changes.
const STEPPED_WORK: u64 = 20_000;
const WORK: u64 = 8_000_000;

/// How many events a log that goes on is planned for.
const LIVE_EVENTS: usize = 1_000_000;

#[derive(Clone)]
pub struct Pipeline<'a> {
    program: &'a Program,
    /// In a cluster, this process's share.
    inputs: &'a Inputs,
    settings: &'a Settings,
    cluster: Option<&'a Cluster>,
    /// What the next plan is made for.
    request: Request,
    environment: Environment,
}

/// A plan whose fixed stage has run.
pub struct Prepared {
    pub plan: Plan,
    /// The inputs and the fixed stage's outputs, by relation.
    pub tables: Vec<Table>,
    pub environment: Environment,
}

impl<'a> Pipeline<'a> {
    pub fn new(
        program: &'a Program,
        inputs: &'a Inputs,
        settings: &'a Settings,
        control: &Arc<Control>,
    ) -> Pipeline<'a> {
        let request = Request {
            observed: Some(inputs.observe(program)),
            sizes: inputs.tables.iter().map(Table::len).collect(),
            open_ended: inputs.open_ended,
            extreme_times: inputs.has_extreme_times(program),
            ..settings.request(inputs.time)
        };
        let request = rejections::with_witnesses(request, settings);
        let environment = settings.environment(&request, control);
        Pipeline { program, inputs, settings, cluster: None, request, environment }
    }

    /// Runs as one process of `cluster`, whose share the inputs are. All processes must call this.
    pub fn across(mut self, cluster: &'a Cluster) -> Result<Pipeline<'a>, Diagnostic> {
        cluster.complete(&mut self.request)?;
        let limits = self.settings.environment(&self.request, &self.environment.control);
        let profile = self.environment.profile.take();
        self.environment = Environment { waves: CLUSTER_WAVES, profile, ..limits };
        Ok(Pipeline { cluster: Some(cluster), ..self })
    }

    pub fn profiled(mut self, profile: Option<Arc<Profile>>) -> Pipeline<'a> {
        self.environment.profile = profile;
        self
    }

    /// Plans for a log without partitions whose events come and go. There is no second run to find
    /// faults in, so the first plan has the rules for them.
    pub fn live(mut self) -> Pipeline<'a> {
        // The events so far say little of how many there will be, or of what kinds.
        self.request = Request { live: true, warnings: true, observed: None, ..self.request };
        self.request.conditional = self.program.may_branch();
        self.request.without.push(Rewrite::Separation);
        for (size, relation) in self.request.sizes.iter_mut().zip(&self.program.relations) {
            if relation.class == Class::Event {
                *size = LIVE_EVENTS.max(*size);
            }
        }
        self
    }

    /// Plans for a well-founded program whose inputs `revised` change.
    pub fn revising(mut self, revised: Vec<RelId>) -> Pipeline<'a> {
        self.request = Request { live: true, revised, ..self.request };
        self
    }

    /// Has the failures at the times in this table carry the facts that caused them.
    pub fn explaining(mut self, times: Option<RelId>) -> Pipeline<'a> {
        self.request.explained = times;
        self
    }

    pub fn plan(&self) -> Plan {
        lower::plan(self.program, &self.request)
    }

    /// Plans, and runs the fixed stage in this process.
    pub fn prepare(&self) -> Result<Prepared, Halted> {
        let plan = self.plan();
        let tables = self.derive_here(&plan)?;
        Ok(Prepared { plan, tables, environment: self.environment.clone() })
    }

    fn derive_here(&self, plan: &Plan) -> Result<Vec<Table>, Halted> {
        let mut tables = self.inputs.tables.clone();
        tables.resize(plan.relations.len(), Table::default());
        let blueprint = Blueprint::new(&plan.fixed, &plan.relations, &tables, &self.environment);
        let results = run_once(&blueprint, &tables)?;
        for ((rel, _), table) in plan.fixed.outputs.iter().zip(results) {
            tables[*rel] = table;
        }
        Ok(tables)
    }

    pub fn policy(&self) -> Policy {
        let Settings { show, models, fewest_edits, cheapest, max_revisions, trace, .. } =
            *self.settings;
        let wants_questions = show == Show::Partitions && self.program.partition.is_none();
        let is_timeless = self
            .program
            .rules
            .iter()
            .all(|it| it.time.is_none() || !matches!(it.head, Head::Choice { .. }));
        Policy {
            wanted: match show {
                Show::Count => Wanted::Count,
                Show::Models | Show::Partitions => Wanted::Models(models),
                Show::Certain => Wanted::Summary(Modality::Certain),
                Show::Possible => Wanted::Summary(Modality::Possible),
            },
            uses_diagrams: self.request.uses(Rewrite::Diagrams),
            // Time puts variables in an order that suits diagrams, and nothing else does.
            solves_first: is_timeless && !wants_questions,
            max_revisions,
            patience: self.patience(),
            enough: if show == Show::Models && !fewest_edits { models } else { None },
            fewest_edits,
            cheapest,
            trace,
            live: false,
        }
    }

    fn patience(&self) -> Option<Patience> {
        let program = self.program;
        // An alternating fixpoint takes no open rows.
        if !self.request.uses(Rewrite::Merging) || program.wellfounded.is_some() {
            return None;
        }
        // Only a symbolic search finds out which alternatives are independent.
        let wants_questions = self.settings.show == Show::Partitions && program.partition.is_none();
        Some(Patience {
            forks: if wants_questions { 0 } else { self.settings.merge_after },
            work: if program.carries_state() { STEPPED_WORK } else { WORK },
        })
    }

    /// `None` if the plan needs no search.
    fn search(&self, plan: &Plan, tables: &[Table]) -> Option<Findings> {
        let stage = plan.search.as_ref()?;
        let ground = |key, purpose| self.ground(plan, key, purpose);
        let grounder = self.may_solve().then_some(&ground as &Grounder);
        Some(search::search(
            plan,
            stage,
            tables,
            self.inputs.time,
            self.policy(),
            &self.environment,
            grounder,
        ))
    }

    /// The input that the partitions `keys` read, of what this process has.
    fn inputs_of(&self, plan: &Plan, keys: &HashSet<Value>) -> Vec<Table> {
        let own = |(table, relation): (&Table, &Relation)| match relation.partition {
            Some(at) => table.filtered(|row| keys.contains(&row[at])),
            None => table.clone(),
        };
        self.inputs.tables.iter().zip(&plan.relations).map(own).collect()
    }
}

/// The plan for input of unknown sizes and kinds.
pub fn plan_without_input(program: &Program, settings: &Settings) -> Plan {
    lower::plan(program, &settings.request(program.time_kind.unwrap_or(TimeKind::Int)))
}
