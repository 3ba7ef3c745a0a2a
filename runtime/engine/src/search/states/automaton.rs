//! The best routes through the graph, as the least automaton that has one path for each model.
//!
//! A model is the steps that a route closes and does not open again. Repairs are moves without a
//! label, so the subset construction makes one path of all the routes to one model. The least automaton
//! is unique, so the order of the models does not depend on how much the search merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use hindlog_compiler::cost::Cost;
use hindlog_data::control::Cause;
use smallvec::SmallVec;

use super::graph::{FINISH, Graph, NodeId, ORIGIN, Via};
use super::log::{Moment, unnumbered};
use super::revise::RouteId;
use super::walker::{Step, Walker};
use crate::diagram::deeper;
use crate::search::Interruption;

/// One of a node's paths.
type Vertex = (NodeId, u32);

/// The ways on from each vertex that keep to the least cost.
pub struct Routes {
    pub cost: Cost,
    /// Each with its edge and, if that closes a timestamp, its move.
    onward: HashMap<Vertex, SmallVec<[Onward; 1]>>,
    /// The repairs of those that the origin leads to.
    pub revisions: Vec<RouteId>,
}

#[derive(Clone, Copy)]
struct Onward {
    to: Vertex,
    edge: u32,
    place: u32,
}

/// Dijkstra's algorithm again, from the finish, and now with the `#cost`s. `None` if there is no model.
pub fn best_routes(graph: &Graph) -> Option<Routes> {
    let mut best = HashMap::<Vertex, (Cost, SmallVec<[Onward; 1]>)>::default();
    let mut queue = BinaryHeap::from([Reverse((Cost::ZERO, (FINISH, 0)))]);
    while let Some(Reverse((rest, to))) = queue.pop() {
        if best.get(&(ORIGIN, 0)).is_some_and(|it| it.0 < rest) {
            break;
        } else if best.get(&to).is_some_and(|it| it.0 < rest) {
            continue;
        }
        let mut relax = |from: Vertex, cost: Cost, edge: u32, place: u32| {
            let cost = if graph.wants_cheapest { rest + cost } else { Cost::ZERO };
            let known = best.entry(from).or_insert((cost, SmallVec::new()));
            if cost < known.0 || known.1.is_empty() {
                *known = (cost, SmallVec::new());
                queue.push(Reverse((cost, from)));
            }
            known.1.extend((cost == known.0).then_some(Onward { to, edge, place }));
        };
        for &id in &graph.nodes[to.0 as usize].incoming {
            let edge = &graph.edges[id as usize];
            match &edge.via {
                Via::Revise { cost, .. } => relax((edge.from, to.1), *cost, id, 0),
                Via::Close(moves) => {
                    // The moves are in the order of the paths that they lead to.
                    let first = moves.partition_point(|it| it.to < to.1);
                    for (own, place) in
                        moves[first..].iter().take_while(|it| it.to == to.1).zip(first as u32..)
                    {
                        let cost = own.transition.passages[own.passage as usize].cost;
                        relax((edge.from, own.from), cost, id, place);
                    }
                }
            }
        }
    }
    let mut routes = Routes {
        cost: best.get(&(ORIGIN, 0))?.0,
        onward: HashMap::default(),
        revisions: Vec::new(),
    };
    let mut waiting = vec![(ORIGIN, 0)];
    while let Some(vertex) = waiting.pop() {
        let Some((_, onward)) = best.remove(&vertex) else { continue };
        for way in &onward {
            waiting.push(way.to);
            if let Via::Revise { route, .. } = graph.edges[way.edge as usize].via {
                routes.revisions.push(route);
            }
        }
        routes.onward.insert(vertex, onward);
    }
    Some(routes)
}

/// The steps from one state, in order, each with the state that it leads to.
pub type Arcs = SmallVec<[(Step, usize); 1]>;

/// A state comes after all that it leads to. The first is the end of every model, and the last the start.
pub struct Automaton {
    pub states: Vec<Arcs>,
}

struct Builder<'a, 'w> {
    graph: &'a Graph,
    routes: &'a Routes,
    walker: &'a mut Walker<'w>,
    states: Vec<Arcs>,
    numbers: HashMap<Arcs, usize>,
    /// `None` while its state is being built.
    subsets: HashMap<Vec<Vertex>, Option<usize>>,
}

impl Automaton {
    pub fn new(
        graph: &Graph,
        routes: &Routes,
        walker: &mut Walker,
    ) -> Result<Automaton, Interruption> {
        let (states, numbers, subsets) = Default::default();
        let mut builder = Builder { graph, routes, walker, states, numbers, subsets };
        builder.state(vec![(ORIGIN, 0)])?;
        Ok(Automaton { states: builder.states })
    }
}

impl Builder<'_, '_> {
    fn state(&mut self, mut subset: Vec<Vertex>) -> Result<usize, Interruption> {
        subset.sort_unstable();
        subset.dedup();
        match self.subsets.get(&subset) {
            Some(Some(state)) => return Ok(*state),
            Some(None) => return Err(self.endless()),
            None => _ = self.subsets.insert(subset.clone(), None),
        }
        self.walker.cursor.spend(self.subsets.len())?;
        let mut arcs = Arcs::new();
        for ways in self.steps(&subset).chunk_by(|a, b| a.0 == b.0) {
            let next = deeper(|| self.state(ways.iter().map(|it| it.1).collect()))?;
            arcs.push((ways[0].0.clone(), next));
        }
        let state = *self.numbers.entry(arcs).or_insert_with_key(|arcs| {
            self.states.push(arcs.clone());
            self.states.len() - 1
        });
        self.subsets.insert(subset, Some(state));
        Ok(state)
    }

    /// The steps that the vertices can take, at once or after repairs, in order.
    fn steps(&self, subset: &[Vertex]) -> Vec<(Step, Vertex)> {
        let (mut waiting, mut seen, mut steps) = (subset.to_vec(), HashSet::default(), Vec::new());
        while let Some(vertex) = waiting.pop() {
            let future = self.graph.nodes[vertex.0 as usize].prospect.future;
            let Some((moment, rest)) = future.map(|it| self.graph.futures.split(it)) else {
                continue;
            };
            for way in &self.routes.onward[&vertex] {
                let Via::Close(moves) = &self.graph.edges[way.edge as usize].via else {
                    waiting.extend(seen.insert(way.to).then_some(way.to));
                    continue;
                };
                let own = &moves[way.place as usize];
                let branches = own.transition.passages[own.passage as usize].branches.clone();
                let moment = Moment { time: unnumbered(moment.time), ..moment };
                steps.push((Step { moment, is_last: rest.is_none(), branches }, way.to));
            }
        }
        let catalogue = &self.walker.memo.borrow().catalogue;
        steps.sort_by(|(a, _), (b, _)| {
            let by_events = || catalogue.compare(a.moment.events, b.moment.events);
            let by_moment = a.moment.time.cmp(&b.moment.time).then_with(by_events);
            by_moment.then_with(|| (a.is_last, &a.branches).cmp(&(b.is_last, &b.branches)))
        });
        steps
    }

    fn endless(&self) -> Interruption {
        let repairs = self.graph.repairs_on(&self.routes.revisions);
        let adding = repairs.iter().find(|made| made.edits.iter().any(|it| it.time.offset != 0));
        let rule = adding.map(|it| it.offer.cause.rule).unwrap_or_default();
        let message = "can add events without end, so there are infinitely many models".into();
        Interruption::Limit(Cause::in_rule(rule, message, "ask for the `--cheapest` of them"))
    }
}
