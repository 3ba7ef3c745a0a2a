//! The pairs of a state and a future that routes reach, found in the order of their repairs' costs.
//!
//! `#cost`s have no part in that order, since a later repair may take back the events that they were
//! paid for. They only say when to stop: no route is followed that costs more than a known model.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use hindlog_compiler::cost::Cost;
use smallvec::SmallVec;

use super::log::{Future, FutureId, Futures, Time};
use super::revise::{Made, Revision, Route, RouteId};
use super::trace::Account;
use super::walker::{Offer, Place, Step, Transition, Walker};
use crate::search::Interruption;
use crate::search::fact::Fingerprint;

pub type NodeId = u32;

/// Every model ends in the first node, and starts from the second.
pub const FINISH: NodeId = 0;
pub const ORIGIN: NodeId = 1;

/// So many nodes take as long as one timestamp takes the dataflow.
const NODES_PER_STEP: usize = 16;

/// One of the paths of an event set that have not failed. It stands for all that leave later rules
/// the same to read.
#[derive(Clone, Copy, Default)]
pub struct Path {
    readable: Fingerprint,
    place: Place,
    paid: Cost,
}

#[derive(Clone, Default)]
pub struct State {
    key: Fingerprint,
    pub paths: SmallVec<[Path; 1]>,
    /// The repairs of the paths that have failed. They apply again in every revision of what follows.
    pub standing: Option<Rc<[Rc<Offer>]>>,
    /// The last timestamp that is closed. `None` also where rules see only order.
    pub last: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Prospect {
    pub future: Future,
    /// A `maybe` applies only from this time on.
    pub floor: Option<Time>,
    /// Whether the standing repairs have yet to be made in this event set.
    pub is_new_set: bool,
}

pub struct Node {
    pub state: State,
    pub prospect: Prospect,
    /// That of the repairs on the cheapest route to it.
    pub cost: Cost,
    pub incoming: SmallVec<[u32; 4]>,
    /// The revisions that go back through it, along every edge that it has or gets.
    pub returns: Vec<Revision>,
}

/// One path's way through a timestamp, with its places among the paths before and after.
pub struct Move {
    pub from: u32,
    pub to: u32,
    pub transition: Rc<Transition>,
    pub passage: u32,
}

pub enum Via {
    Close(SmallVec<[Move; 1]>),
    Revise { cost: Cost, route: RouteId },
}

pub struct Edge {
    pub from: NodeId,
    pub via: Via,
}

pub enum Task {
    Expand(NodeId),
    Repair(NodeId, Rc<Offer>),
    Revise(NodeId, Revision),
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    known: HashMap<(Fingerprint, Prospect), NodeId>,
    pub futures: Futures,
    pub made: Vec<Made>,
    pub routes: Vec<Route>,
    pub returned: HashSet<(NodeId, Future, Option<u32>, Time)>,
    /// The cost in hand, its tasks, and those of greater costs.
    cost: Cost,
    tasks: Vec<Task>,
    later: BTreeMap<Cost, Vec<Task>>,
    /// The cost of some model.
    enough: Option<Cost>,
    /// If not, all routes are followed, as if they cost nothing.
    pub wants_cheapest: bool,
    patience: Option<usize>,
    pub account: Account,
}

impl Graph {
    pub fn new(walker: &Walker, patience: Option<usize>) -> Graph {
        let wants_cheapest = walker.cursor.shared.policy.cheapest;
        let mut graph = Graph { wants_cheapest, patience, ..Graph::default() };
        let given = walker.given.iter().rev();
        let future = given.fold(None, |rest, moment| Some(graph.futures.prepend(*moment, rest)));
        let state = State { paths: [Path::default()].into(), ..State::default() };
        for future in [None, future] {
            graph.node(&state, Prospect { future, floor: None, is_new_set: false });
        }
        graph
    }

    /// What every model costs at least.
    pub fn bound(&self) -> Cost {
        if self.wants_cheapest {
            self.enough.map_or(self.cost, |it| it.min(self.cost))
        } else {
            Cost::ZERO
        }
    }

    pub fn work(&self, walker: &Walker) -> usize {
        (self.nodes.len() + self.returned.len()) / NODES_PER_STEP + walker.closed
    }

    pub fn schedule(&mut self, cost: Cost, task: Task) {
        if cost <= self.cost {
            self.tasks.push(task);
        } else if self.enough.is_none_or(|enough| cost <= enough) {
            self.later.entry(cost).or_default().push(task);
        }
    }

    /// The node, and whether it is new. It is then reached at the cost in hand.
    pub fn node(&mut self, state: &State, prospect: Prospect) -> (NodeId, bool) {
        let new = self.nodes.len() as NodeId;
        let id = *self.known.entry((state.key, prospect)).or_insert(new);
        if id == new {
            let (state, (incoming, returns)) = (state.clone(), Default::default());
            self.nodes.push(Node { state, prospect, cost: self.cost, incoming, returns });
            self.tasks.extend(prospect.future.map(|_| Task::Expand(id)));
        }
        (id, id == new)
    }

    pub fn connect(&mut self, edge: Edge, to: NodeId) {
        let id = self.edges.len() as u32;
        self.edges.push(edge);
        self.nodes[to as usize].incoming.push(id);
        for at in 0..self.nodes[to as usize].returns.len() {
            self.go_back(id, self.nodes[to as usize].returns[at]);
        }
    }

    pub async fn explore(&mut self, walker: &mut Walker<'_>) -> Result<(), Interruption> {
        loop {
            while let Some(task) = self.tasks.pop() {
                match task {
                    Task::Expand(id) => self.expand(id, walker).await?,
                    Task::Repair(id, offer) => self.repair(id, offer, walker)?,
                    Task::Revise(id, revision) => self.revise(id, revision, walker)?,
                }
                if self
                    .patience
                    .is_some_and(|most| self.nodes.len() > most || walker.closed > 8 * most)
                {
                    return Err(Interruption::TooMany);
                }
                walker.cursor.spend(self.work(walker))?;
            }
            match self.later.pop_first() {
                Some((cost, tasks)) if self.enough.is_none_or(|enough| cost <= enough) => {
                    (self.cost, self.tasks) = (cost, tasks)
                }
                _ => return Ok(()),
            }
        }
    }

    /// Closes the node's next timestamp on each of its paths.
    async fn expand(&mut self, id: NodeId, walker: &mut Walker<'_>) -> Result<(), Interruption> {
        let Node { state, prospect, .. } = &self.nodes[id as usize];
        let (state, Prospect { future, floor, is_new_set }) = (state.clone(), *prospect);
        let Some((moment, rest)) = future.map(|it: FutureId| self.futures.split(it)) else {
            return Ok(());
        };
        let (is_last, order_only) = (rest.is_none(), walker.states.sees_order_only);
        let mut next = State { last: (!order_only).then_some(moment.time), ..State::default() };
        let (mut moves, mut failed) = (SmallVec::<[Move; 1]>::new(), Vec::new());
        for offer in state.standing.iter().flat_map(|it| it.iter()).filter(|_| is_new_set) {
            self.schedule(self.cost + offer.cost, Task::Repair(id, Rc::clone(offer)));
        }
        for (path, from) in state.paths.iter().zip(0..) {
            let transition = walker.transition(path.place, path.readable, moment, is_last).await?;
            if let Some(end) = &transition.dead_end {
                let time = if order_only { moment.time } else { walker.time(end.time) };
                self.account.note(time, end, self.cost == Cost::ZERO);
            }
            for offer in &transition.offers {
                let time = if order_only { moment.time } else { offer.time };
                if !offer.is_optional || floor <= Some(time) {
                    self.schedule(self.cost + offer.cost, Task::Repair(id, Rc::clone(offer)));
                }
                failed.extend((!offer.is_optional && !order_only).then(|| Rc::clone(offer)));
            }
            for (passage, at) in transition.passages.iter().zip(0..) {
                let step = Step { moment, is_last, branches: passage.branches.clone() };
                let readable =
                    if is_last { Fingerprint::default() } else { passage.readable.deciding };
                let place = walker.extend(path.place, step);
                next.paths.push(Path { readable, place, paid: path.paid + passage.cost });
                moves.push(Move { from, to: 0, transition: Rc::clone(&transition), passage: at });
            }
        }
        if moves.is_empty() {
            return Ok(());
        }
        next.merge_paths(&mut moves);
        let to = if is_last {
            let cost = self.cost + next.paths[0].paid;
            self.enough = self.enough.into_iter().chain(self.wants_cheapest.then_some(cost)).min();
            FINISH
        } else {
            next.stand(&state, failed);
            let floor = floor.filter(|it| *it > moment.time);
            let prospect = self.prospect(rest, floor, walker);
            self.node(&next, prospect).0
        };
        self.connect(Edge { from: id, via: Via::Close(moves) }, to);
        Ok(())
    }

    /// A floor that holds nothing back is left out, so that more nodes are equal.
    pub fn prospect(&self, future: Future, floor: Option<Time>, walker: &Walker) -> Prospect {
        let next = future.map(|it| self.futures.split(it).0.time);
        let floor = floor.filter(|_| {
            walker.cursor.shared.has_optional && (walker.states.has_deadlines || floor > next)
        });
        Prospect { future, floor, is_new_set: false }
    }
}

impl State {
    /// Keeps the cheapest of the paths that have one future. `moves` has one for each path.
    fn merge_paths(&mut self, moves: &mut [Move]) {
        if let [only] = self.paths[..] {
            self.key = only.readable;
            return;
        }
        let all = self.paths.clone();
        self.paths.sort_by_key(|it| (it.readable, it.paid));
        self.paths.dedup_by_key(|it| it.readable);
        for (path, own) in all.iter().zip(moves.iter_mut()) {
            own.to = self.paths.partition_point(|it| it.readable < path.readable) as u32;
        }
        moves.sort_by_key(|it| it.to);
        self.key = match self.paths[..] {
            [only] => only.readable,
            _ => self
                .paths
                .iter()
                .fold(Fingerprint::default(), |sum, it| sum.with(Fingerprint::of(it.readable))),
        };
    }

    fn stand(&mut self, before: &State, failed: Vec<Rc<Offer>>) {
        if before.standing.is_none() && failed.is_empty() {
            return;
        }
        let mut all =
            Vec::from_iter(before.standing.iter().flat_map(|it| it.iter().cloned()).chain(failed));
        let mut seen = HashSet::default();
        all.retain(|offer| seen.insert(Fingerprint::of((&offer.edits, offer.cost))));
        self.key = seen.into_iter().fold(self.key, Fingerprint::with);
        self.standing = Some(all.into());
    }
}
