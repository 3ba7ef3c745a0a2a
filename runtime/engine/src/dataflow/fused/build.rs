//! Puts a stage's nodes in their fused order, and wires them up.

use std::collections::BTreeMap;
use std::sync::Arc;

use hindlog_compiler::plan::{Node, NodeId, Op, Pairing, Stage};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::router::{LoopState, Map, Outlet, Router, Target};
use super::{Fused, Join, Loop, Reader, Readers, Task, TaskId};
use crate::dataflow::Blueprint;
use crate::dataflow::profile::FusedMeter;
use crate::operators::buffer::Buffer;
use crate::operators::index::Index;

struct Builder<'a> {
    blueprint: &'a Blueprint,
    stage: &'a Stage,
    fused: Fused,
    /// By node, what reads it directly, and the unions that do.
    targets: Vec<Vec<Target>>,
    unions: Vec<Vec<NodeId>>,
    /// The tasks of each arrangement. It has two if it is both sides of one reader.
    arrangements: BTreeMap<NodeId, Vec<TaskId>>,
}

impl Fused {
    pub fn of_stage(blueprint: &Blueprint) -> Fused {
        let (mut builder, stage) = (Builder::new(blueprint), &*blueprint.stage);
        let mut last_loop = None;
        for (id, node) in stage.nodes.iter().enumerate().filter(|(_, it)| it.scope.is_none()) {
            match node.op {
                Op::Result { scope, .. } if last_loop == Some(scope) => {}
                Op::Result { scope, .. } => builder.add_loop(*last_loop.insert(scope)),
                _ => builder.add_node(id),
            }
        }
        for (place, (_, node)) in stage.outputs.iter().enumerate() {
            builder.add_task(Task::Output(place), Some(*node));
        }
        let (mut fused, mut unit) = (builder.finish(), Rows::new(1));
        unit.push(&[Value::int(1)]);
        for (id, _) in stage.nodes.iter().enumerate().filter(|(_, node)| node.op == Op::Unit) {
            fused.feed(id, &unit);
        }
        fused
    }

    /// One loop by itself. It is fed the nodes that enter it, and `results` are its outputs.
    pub fn of_loop(blueprint: &Blueprint, scope: usize, results: &[Option<NodeId>]) -> Fused {
        let (mut builder, stage) = (Builder::new(blueprint), &*blueprint.stage);
        let inside = stage.nodes.iter().filter(|node| node.scope == Some(scope));
        for id in inside.flat_map(|node| node.op.inputs()) {
            let node = &stage.nodes[id];
            let is_new = !builder.arrangements.contains_key(&id);
            if node.scope.is_none() && matches!(node.op, Op::Arrange { .. }) && is_new {
                builder.add_node(id);
            }
        }
        builder.add_loop(scope);
        for (place, node) in results.iter().enumerate() {
            builder.add_task(Task::Output(place), *node);
        }
        builder.finish()
    }
}

impl<'a> Builder<'a> {
    fn new(blueprint: &'a Blueprint) -> Self {
        let stage = &*blueprint.stage;
        let router = Router {
            ranges: Vec::new(),
            targets: Vec::new(),
            maps: Vec::new(),
            inboxes: Vec::new(),
            waiting: Vec::new(),
            loops: stage.loops.iter().map(|_| LoopState::default()).collect(),
            meter: FusedMeter::new(blueprint),
        };
        let (tasks, indexes, open, joins, probes) = Default::default();
        let control = Arc::clone(&blueprint.environment.control);
        Builder {
            blueprint,
            stage,
            fused: Fused { router, tasks, indexes, open, joins, probes, control },
            targets: vec![Vec::new(); stage.nodes.len()],
            unions: vec![Vec::new(); stage.nodes.len()],
            arrangements: BTreeMap::new(),
        }
    }

    fn outlet(&self, node: NodeId) -> Outlet {
        Outlet { node, rows: Rows::new(self.stage.nodes[node].width + 1) }
    }

    fn add_task(&mut self, task: Task, input: Option<NodeId>) -> TaskId {
        let id = self.fused.tasks.len();
        self.fused.tasks.push(task);
        self.fused.indexes.push(Index::new(0, 0));
        self.fused.router.inboxes.push(Buffer::new(true));
        if let Some(input) = input {
            self.targets[input].push(Target::Inbox(id));
        }
        id
    }

    fn add_node(&mut self, id: NodeId) {
        let (blueprint, node) = (self.blueprint, &self.stage.nodes[id]);
        if blueprint.environment.profile.is_some() {
            let rules = self.stage.rules.iter().enumerate().filter(|(_, rule)| rule.node == id);
            self.targets[id].extend(rules.map(|(place, _)| Target::Rule(place)));
        }
        match &node.op {
            Op::Input(_) | Op::Unit | Op::Recur { .. } | Op::Result { .. } => {}
            Op::Combine { .. } => {
                unreachable!("only an insert-only stage combines, and not in a loop")
            }
            Op::Union(parts) => parts.iter().for_each(|&part| self.unions[part].push(id)),
            Op::Map(input, calculation) => {
                let mapper = blueprint.mapper(id, *input, calculation, true);
                let map = Map { mapper, outlet: self.outlet(id) };
                self.targets[*input].push(Target::Map(self.fused.router.maps.len()));
                self.fused.router.maps.push(Some(Box::new(map)));
            }
            Op::Distinct(input) => {
                let task = self.add_task(Task::Distinct(self.outlet(id)), Some(*input));
                self.fused.indexes[task] = Index::new(node.width, node.width);
            }
            Op::Arrange { input, keys } => {
                let is_both_sides = |it: &Op| it.inputs() == [id, id];
                let twice = self.stage.nodes.iter().any(|reader| is_both_sides(&reader.op));
                for _ in 0..=usize::from(twice) {
                    let task = self.add_task(Task::Arrange(Readers::default()), Some(*input));
                    self.fused.indexes[task] = Index::new(*keys, node.width);
                    self.arrangements.entry(id).or_default().push(task);
                }
            }
            Op::Join(pairing) => {
                let left_width = self.stage.nodes[pairing.left].width;
                let kernel = Join {
                    joiner: blueprint.joiner(id, pairing, true),
                    ignores_left: !self.stage.reads_columns(id, pairing.keys..left_width),
                    ignores_right: !self.stage.reads_columns(id, left_width..node.width),
                };
                let (mut reader, place) =
                    (self.reader(id, pairing, kernel), self.fused.joins.len());
                // When both sides change, half of the pairs cancel. That is worth finding before they are worked on.
                let works = |it: &&Node| matches!(&it.op, Op::Map(input, map) if *input == id && !map.steps.is_empty());
                if self.stage.nodes.iter().filter(works).count() > 1 {
                    reader.outlet.node = self.targets.len();
                    self.targets.push(Vec::new());
                    self.add_task(Task::Net(id), Some(reader.outlet.node));
                }
                self.readers(reader.left).left_of_joins.push(place);
                self.readers(reader.right).right_of_joins.push(place);
                self.fused.joins.push(reader);
            }
            Op::Probe(pairing, fold) => {
                let kernel = blueprint.prober(id, pairing, fold, true);
                let (reader, place) = (self.reader(id, pairing, kernel), self.fused.probes.len());
                self.readers(reader.left).left_of_probes.push(place);
                self.readers(reader.right).right_of_probes.push(place);
                self.fused.probes.push(reader);
            }
        }
    }

    fn reader<Kernel>(&self, node: NodeId, pairing: &Pairing, kernel: Kernel) -> Reader<Kernel> {
        let left = self.arrangements[&pairing.left][usize::from(pairing.left == pairing.right)];
        Reader {
            kernel,
            left,
            right: self.arrangements[&pairing.right][0],
            outlet: self.outlet(node),
        }
    }

    fn readers(&mut self, task: TaskId) -> &mut Readers {
        match &mut self.fused.tasks[task] {
            Task::Arrange(readers) => readers,
            _ => unreachable!("joins and probes read arrangements"),
        }
    }

    fn add_loop(&mut self, scope: usize) {
        let (stage, spec, first) = (self.stage, &self.stage.loops[scope], self.fused.tasks.len());
        let mut recurs = Vec::new();
        for (id, node) in stage.nodes.iter().enumerate().filter(|(_, it)| it.scope == Some(scope)) {
            self.add_node(id);
            if let Op::Recur { .. } = node.op {
                recurs.push(id);
            }
        }
        for (member, &body) in spec.bodies.iter().enumerate() {
            self.targets[body].push(Target::Member { scope, member });
        }
        if spec.alternates() {
            for id in stage.entering(scope) {
                self.targets[id].push(Target::Restart { scope });
            }
        }
        let inside = first..self.fused.tasks.len();
        let outlets = recurs.iter().map(|&id| self.outlet(id)).collect();
        let task = Loop { scope, inside, outlets, guard: self.blueprint.guard(spec) };
        let task = self.add_task(Task::Loop(Box::new(task)), None);
        let members =
            (0..spec.bodies.len()).map(|at| self.blueprint.facts(spec, at, true)).collect();
        self.fused.router.loops[scope] = LoopState { task, round: 0, members };
        for (id, node) in stage.nodes.iter().enumerate() {
            if let Op::Result { scope: own, member } = node.op
                && own == scope
            {
                self.add_node(id);
                self.add_task(Task::Net(id), Some(recurs[member]));
            }
        }
    }

    /// A union does nothing, so its parts go straight to what reads it.
    fn finish(mut self) -> Fused {
        for id in (0..self.stage.nodes.len()).rev() {
            for &union in &self.unions[id] {
                let through = self.targets[union].clone();
                self.targets[id].extend(through);
            }
        }
        let router = &mut self.fused.router;
        for own in self.targets {
            router.ranges.push(router.targets.len()..router.targets.len() + own.len());
            router.targets.extend(own);
        }
        router.waiting = vec![0; self.fused.tasks.len().div_ceil(64)];
        self.fused
    }
}
