//! Builds a stage's operators.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::collection::concatenate;
use differential_dataflow::operators::iterate::Variable;
use hindlog_compiler::plan::{NodeId, Op};
use hindlog_compiler::schema::RelId;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::order::Product;
use timely::worker::Worker;

use super::Blueprint;
use super::arrange::{Arrangement, Time, arrange, runs_of};
use super::chunk::{Chunk, Collection};
use super::combine::combine;
use super::distinct::distinct;
use super::join::join;
use super::map::{counting, map};
use super::narrow;
use super::probe::{Probe, probe};
use super::profile::Meter;
use super::recursion::{self, Member};
use super::settled::settled;
use crate::operators::recursion::Growing;

pub type Input = Handle<u64, CapacityContainerBuilder<Chunk>>;

/// The ends of a dataflow.
pub struct Ports {
    pub inputs: Vec<(RelId, Input)>,
    pub sink: Rc<RefCell<Sink>>,
}

#[derive(Default)]
pub struct Sink {
    /// What has come out, by the output's place in the stage.
    pub rows: Vec<(usize, Arc<Rows>)>,
    /// The first epoch that is not complete.
    pub epoch: u64,
}

/// What has been built in one scope.
struct Built<'scope, T: Time> {
    collections: BTreeMap<NodeId, Collection<'scope, T>>,
    arrangements: BTreeMap<NodeId, Arrangement<'scope, T>>,
}

impl<T: Time> Default for Built<'_, T> {
    fn default() -> Self {
        Built { collections: BTreeMap::new(), arrangements: BTreeMap::new() }
    }
}

struct Renderer<'a> {
    blueprint: &'a Blueprint,
    meter: Option<Meter>,
}

pub fn render(blueprint: &Blueprint, worker: &mut Worker) -> Ports {
    let meter =
        blueprint.environment.profile.as_ref().map(|profile| Meter::attach(profile, worker));
    let (renderer, stage) = (Renderer { blueprint, meter }, &blueprint.stage);
    let outer = stage.nodes.iter().filter(|node| node.scope.is_none());
    let read: BTreeSet<NodeId> = outer.flat_map(|node| node.op.inputs()).collect();
    let mut units = Vec::new();
    let ports = worker.dataflow(|scope| {
        let (mut built, mut inputs, mut results) = (Built::default(), Vec::new(), BTreeMap::new());
        for (id, node) in stage.nodes.iter().enumerate().filter(|(_, node)| node.scope.is_none()) {
            match node.op {
                Op::Input(_) | Op::Unit => {
                    let mut input = Input::new();
                    built.collections.insert(id, input.to_stream(scope).as_collection());
                    match node.op {
                        Op::Input(rel) => inputs.push((rel, input)),
                        _ => units.push(input),
                    }
                }
                Op::Result { scope: index, member } => {
                    let members =
                        results.entry(index).or_insert_with(|| match blueprint.fuses(index) {
                            true => narrow::fused_loop(blueprint, index, scope, &built.collections),
                            false => renderer.recursion(index, scope, &built),
                        });
                    let mut facts = members[member].clone();
                    if stage.loops[index].alternates() {
                        facts = settled(facts, node.width, stage.counted);
                    }
                    built.collections.insert(id, facts);
                }
                Op::Arrange { .. } if !read.contains(&id) => {}
                _ => renderer.node(id, scope, stage.counted, &mut built),
            }
            renderer.count(id, &built);
        }
        let outputs = stage.outputs.iter().map(|(_, node)| built.collections[node].clone());
        Ports { inputs, sink: sink(scope, outputs) }
    });
    // An input has no reader until the dataflow is built.
    for mut input in units.into_iter().filter(|_| worker.index() == 0) {
        let mut unit = Rows::new(usize::from(stage.counted));
        unit.push_from(stage.counted.then_some(Value::int(1)));
        input.send_batch(&mut unit.into());
    }
    ports
}

fn sink<'s>(
    scope: Scope<'s, u64>,
    outputs: impl Iterator<Item = Collection<'s, u64>>,
) -> Rc<RefCell<Sink>> {
    let mut builder = OperatorBuilder::new("Sink".into(), scope);
    let mut inputs: Vec<_> =
        outputs.map(|output| builder.new_input(output.inner, Pipeline)).collect();
    let sink = Rc::new(RefCell::new(Sink::default()));
    let shared = Rc::clone(&sink);
    builder.build(move |_| {
        move |frontiers| {
            let mut sink = shared.borrow_mut();
            for (index, input) in inputs.iter_mut().enumerate() {
                input.for_each(|_, chunk| {
                    sink.rows.extend(chunk.0.take().map(|rows| (index, rows)))
                });
            }
            let open = frontiers.iter().filter_map(|frontier| frontier.frontier().first().copied());
            sink.epoch = open.min().unwrap_or(u64::MAX);
        }
    });
    sink
}

impl Renderer<'_> {
    fn count<T: Time>(&self, id: NodeId, built: &Built<T>) {
        let Some(meter) = &self.meter else { return };
        for rule in self.blueprint.stage.rules.iter().filter(|rule| rule.node == id) {
            meter.count(built.collections[&id].clone(), rule.span);
        }
    }

    /// Builds something, and charges its operators' time to the node's rule.
    fn metered<T: Time, R>(&self, scope: Scope<T>, node: NodeId, build: impl FnOnce() -> R) -> R {
        let first = scope.worker().peek_identifier();
        let built = build();
        self.meter.iter().for_each(|it| {
            it.assign(first..scope.worker().peek_identifier(), self.blueprint.rule_of(node))
        });
        built
    }

    fn node<'s, T: Time>(
        &self,
        id: NodeId,
        scope: Scope<'s, T>,
        counted: bool,
        built: &mut Built<'s, T>,
    ) {
        let (blueprint, node) = (self.blueprint, &self.blueprint.stage.nodes[id]);
        self.metered(scope, id, || {
            let (input, arranged) =
                (|it| built.collections[it].clone(), |it| built.arrangements[it].clone());
            let collection = match &node.op {
                Op::Arrange { input: from, keys } => {
                    built.arrangements.insert(id, arrange(input(from), *keys, counted));
                    return;
                }
                Op::Map(from, it) => map(input(from), blueprint.mapper(id, *from, it, counted)),
                Op::Union(parts) => concatenate(scope, parts.iter().map(input)),
                Op::Combine { input: from, keys, summed } => combine(input(from), *keys, *summed),
                Op::Distinct(from) => distinct(input(from), node.width, counted),
                Op::Join(pairing) => {
                    let joiner = blueprint.joiner(id, pairing, counted);
                    join(arranged(&pairing.left), arranged(&pairing.right), joiner)
                }
                Op::Probe(pairing, fold) => {
                    let prober = blueprint.prober(id, pairing, fold, counted);
                    let repeats = counted || node.scope.is_some();
                    let operator = Probe { prober, width: node.width, counted, repeats };
                    probe(arranged(&pairing.left), arranged(&pairing.right), operator)
                }
                Op::Input(_) | Op::Unit | Op::Recur { .. } | Op::Result { .. } => {
                    unreachable!("the scope builds its own ends")
                }
            };
            built.collections.insert(id, collection);
        });
    }

    /// Builds a loop, and gives its finished relations.
    fn recursion<'s>(
        &self,
        index: usize,
        outer: Scope<'s, u64>,
        outside: &Built<'s, u64>,
    ) -> Vec<Collection<'s, u64>> {
        let stage = &self.blueprint.stage;
        let (spec, inside) =
            (&stage.loops[index], |id: &NodeId| stage.nodes[*id].scope == Some(index));
        let counted = stage.counted || spec.alternates();
        outer.iterative(|scope| {
            let (mut built, mut variables) = (Built::default(), Vec::new());
            let members: Vec<NodeId> = (0..stage.nodes.len()).filter(inside).collect();
            let reads = members
                .iter()
                .flat_map(|&id| stage.nodes[id].op.inputs())
                .chain(spec.bodies.clone());
            for id in reads.filter(|id| !inside(id)) {
                // An arrangement is made again inside, where its trace has the loop's timestamps.
                let arranged = if let Op::Arrange { input, .. } = stage.nodes[id].op {
                    Some(input)
                } else {
                    None
                };
                let source = arranged.unwrap_or(id);
                built.collections.entry(source).or_insert_with(|| {
                    let rows = outside.collections[&source].clone().enter(scope);
                    if counted == stage.counted { rows } else { counting(rows) }
                });
                if arranged.is_some() && !built.arrangements.contains_key(&id) {
                    self.node(id, scope, counted, &mut built);
                }
            }
            let entering =
                spec.alternates().then(|| concatenate(scope, built.collections.values().cloned()));
            for id in members {
                if let Op::Recur { .. } = stage.nodes[id].op {
                    let (variable, collection) = Variable::new(scope, Product::new(0, 1));
                    variables.push(variable);
                    built.collections.insert(id, collection);
                } else {
                    self.node(id, scope, counted, &mut built);
                }
                self.count(id, &built);
            }
            let member = |(member, (id, held)): (usize, (&NodeId, &Option<_>))| {
                let (body, width) = (built.collections[id].clone(), stage.nodes[*id].width);
                let is_pruned = spec.pruned[member].is_some();
                match stage.arrangement_of(index, member) {
                    // The arrangement has the relation's facts, so they are sifted where it is.
                    Some((arranged, keys)) if !counted && !is_pruned => {
                        let runs = runs_of(built.arrangements[&arranged].trace.clone());
                        Member { body, keys, width, facts: Box::new(Growing::sharing(runs)) }
                    }
                    _ => Member {
                        body,
                        keys: width
                            - usize::from(counted && held.is_none())
                            - usize::from(is_pruned),
                        width: width + usize::from(counted),
                        facts: self.blueprint.facts(spec, member, counted),
                    },
                }
            };
            let members = spec.bodies.iter().zip(&spec.held).enumerate().map(member).collect();
            let (guard, pace) = (self.blueprint.guard(spec), self.blueprint.pace(index));
            let closed = self.metered(scope, spec.bodies[0], || {
                recursion::close(members, entering, guard, pace)
            });
            variables
                .into_iter()
                .zip(&closed)
                .for_each(|(variable, facts)| variable.set(facts.clone()));
            closed.into_iter().map(|facts| facts.leave(outer)).collect()
        })
    }
}
