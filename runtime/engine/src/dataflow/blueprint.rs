//! A stage with all that it takes to make its kernels.

use std::sync::Arc;

use hindlog_compiler::plan::{self, Calculation, Fold, Loop, NodeId, Pairing, Stage};
use hindlog_compiler::schema::Relation;
use hindlog_compiler::source::Span;
use hindlog_data::compute::index::Index;
use hindlog_data::compute::steps::{Steps, codes};
use hindlog_data::compute::tallies::Tallies;
use hindlog_data::control::Control;
use hindlog_data::rows::Table;

use super::narrow::{NarrowLoops, Pace};
use super::profile::Profile;
use crate::operators::alternation::Held;
use crate::operators::fold::Folder;
use crate::operators::improving::Improving;
use crate::operators::join::Joiner;
use crate::operators::map::Mapper;
use crate::operators::probe::Prober;
use crate::operators::recursion::{Facts, Growing, GrowingSlowly, Guard};
use crate::operators::revisable::Revisable;
use crate::operators::revisable_best::RevisableBest;

#[derive(Clone)]
pub struct Blueprint {
    pub stage: Arc<Stage>,
    pub environment: Environment,
    /// The static relations that steps look rows up in.
    pub(super) lookups: Vec<Arc<Index>>,
    pub(super) tallies: Arc<Tallies>,
    /// Present where the stage can start again with a loop fused.
    pub(super) narrow: Option<Arc<NarrowLoops>>,
}

/// What all the dataflows of a run have in common.
#[derive(Clone)]
pub struct Environment {
    pub control: Arc<Control>,
    pub workers: usize,
    /// In how many passes a search copies out its partitions. More take less memory, and more time.
    pub waves: usize,
    /// Whether kernels are fused where epochs or rounds are small.
    pub fusion: bool,
    /// The most rounds, and the most facts on one worker, of a recursion that makes new values.
    pub max_rounds: u64,
    pub max_facts: usize,
    pub profile: Option<Arc<Profile>>,
}

impl Environment {
    /// For a dataflow with open rows, which may take so many `steps` on diagrams. It also evaluates
    /// combinations that no path reaches, and a recursion may not end on those. So its limits end
    /// just this attempt, and not the run.
    pub fn attempt(&self, steps: i64) -> Environment {
        Environment {
            control: Arc::new(self.control.attempt()),
            max_rounds: self.max_rounds.min(steps as u64 / 100),
            max_facts: self.max_facts.min(steps as usize / 10),
            ..self.clone()
        }
    }
}

impl Blueprint {
    pub fn new(
        stage: &Stage,
        relations: &[Relation],
        tables: &[Table],
        environment: &Environment,
    ) -> Self {
        let index = |(rel, key): &(usize, Vec<usize>)| {
            Arc::new(Index::new(&tables[*rel], relations[*rel].arity(), key))
        };
        Blueprint {
            stage: Arc::new(stage.clone()),
            environment: environment.clone(),
            lookups: stage.indexes.iter().map(index).collect(),
            tallies: Arc::default(),
            narrow: None,
        }
    }

    /// The first rule that needed the node.
    pub(super) fn rule_of(&self, node: NodeId) -> Span {
        self.stage.nodes[node].rule.map(|rule| self.stage.rules[rule].span).unwrap_or_default()
    }

    fn steps(&self, node: NodeId, steps: &[plan::Step], width: usize) -> Steps {
        let control = &self.environment.control;
        Steps::new(steps, width, &self.lookups, &self.tallies, control, self.rule_of(node))
    }

    pub(super) fn mapper(
        &self,
        node: NodeId,
        input: NodeId,
        it: &Calculation,
        counted: bool,
    ) -> Mapper {
        let width = self.stage.nodes[input].width;
        Mapper::new(self.steps(node, &it.steps, width), codes(&it.output), width, counted)
    }

    pub(super) fn joiner(&self, node: NodeId, pairing: &Pairing, counted: bool) -> Joiner {
        let control = Arc::clone(&self.environment.control);
        Joiner { pairing: *pairing, counted, control, rule: self.rule_of(node) }
    }

    pub(super) fn prober(
        &self,
        node: NodeId,
        pairing: &Pairing,
        fold: &Fold,
        counted: bool,
    ) -> Prober {
        let [left, right] = [pairing.left, pairing.right].map(|it| self.stage.nodes[it].width);
        let filter = self.steps(node, &fold.filter, left + right - pairing.keys);
        let folder = Folder::new(*pairing, fold, filter, left, counted);
        Prober::new(folder, counted, Arc::clone(&self.environment.control))
    }

    /// The facts of one of a loop's relations. `counted` says whether its rows have a difference.
    pub(super) fn facts(&self, spec: &Loop, member: usize, counted: bool) -> Box<dyn Facts> {
        let arity = self.stage.nodes[spec.bodies[member]].width;
        match spec.pruned[member] {
            Some(extreme) if self.stage.counted => return Box::new(RevisableBest::new(extreme)),
            Some(extreme) => return Box::new(Improving::new(extreme, arity, counted)),
            None => {}
        }
        match spec.held[member] {
            Some(phase) => Box::new(Held::new(phase, self.stage.counted)),
            None if self.stage.counted || spec.alternates() => Box::new(Revisable::default()),
            None if counted => Box::new(GrowingSlowly::new(arity)),
            None => Box::new(Growing::new()),
        }
    }

    pub(super) fn guard(&self, spec: &Loop) -> Option<Guard> {
        let Environment { max_rounds, max_facts, ref control, .. } = self.environment;
        Some(Guard { rule: spec.generative?, max_rounds, max_facts, control: Arc::clone(control) })
    }

    pub(super) fn pace(&self, scope: usize) -> Option<Pace> {
        Some(Pace::new(Arc::clone(self.narrow.as_ref()?), scope))
    }

    pub(super) fn fuses(&self, scope: usize) -> bool {
        self.narrow.as_ref().is_some_and(|narrow| narrow.is_fused(scope))
    }
}
