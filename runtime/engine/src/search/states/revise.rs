//! Makes a repair in the graph.
//!
//! Most repairs edit only the node's future. One that edits a closed timestamp, or leaves no future
//! so that `end` moves, has to open timestamps again. But a node stands for every past that leads to
//! it, so the repair goes back along all its edges, as a GLR parser goes back through its stack. Each
//! timestamp on the way is put in front of the future, and each repair on the way is still paid for.
//! Where it has gone back far enough, it leaves from that node for a new one with the same state.

use std::rc::Rc;

use hindlog_compiler::cost::Cost;
use smallvec::SmallVec;

use super::graph::{Edge, Graph, NodeId, Task, Via};
use super::log::{Edit, Future, Time};
use super::walker::{Offer, Walker, no_room};
use crate::search::Interruption;

/// A repair at its own time.
#[derive(Clone)]
pub struct Made {
    pub time: Time,
    pub edits: SmallVec<[Edit; 2]>,
    pub offer: Rc<Offer>,
}

pub type RouteId = u32;

/// The repairs that an edge pays for.
#[derive(Clone, Copy)]
pub enum Route {
    One(u32),
    Both(RouteId, RouteId),
}

/// A repair on its way back from the node at which it applied.
#[derive(Clone, Copy)]
pub struct Revision {
    future: Future,
    /// The repair, while its edits have yet to be made in that future.
    unmade: Option<u32>,
    floor: Time,
    /// What it costs beyond the node that it has come to.
    cost: Cost,
    route: RouteId,
}

impl Graph {
    fn route(&mut self, route: Route) -> RouteId {
        self.routes.push(route);
        self.routes.len() as RouteId - 1
    }

    pub fn repair(
        &mut self,
        at: NodeId,
        offer: Rc<Offer>,
        walker: &mut Walker,
    ) -> Result<(), Interruption> {
        let future = self.nodes[at as usize].prospect.future;
        let mut made = Made { time: offer.time, edits: offer.edits.clone(), offer };
        if let Some(future) = future.filter(|_| walker.states.sees_order_only) {
            let now = self.futures.split(future).0.time;
            for edit in &mut made.edits {
                edit.time =
                    Time { offset: now.offset + edit.time.offset - made.time.offset, ..now };
            }
            made.time = now;
        }
        let (id, floor, cost) = (self.made.len() as u32, made.edits[0].time, made.offer.cost);
        self.made.push(made);
        let route = self.route(Route::One(id));
        self.revise(at, Revision { future, unmade: Some(id), floor, cost, route }, walker)
    }

    pub fn revise(
        &mut self,
        at: NodeId,
        mut revision: Revision,
        walker: &mut Walker,
    ) -> Result<(), Interruption> {
        let last = self.nodes[at as usize].state.last;
        if let Some(id) = revision.unmade.filter(|_| last < Some(revision.floor)) {
            let (edits, catalogue) =
                (&self.made[id as usize].edits, &mut walker.memo.borrow_mut().catalogue);
            let edited =
                self.futures.edit(revision.future, edits, last, catalogue).ok_or_else(no_room)?;
            let floor = if walker.states.has_deadlines { revision.floor } else { edited.resumed };
            revision = Revision { future: edited.future, unmade: None, floor, ..revision };
        }
        let Revision { future, unmade, floor, cost, route } = revision;
        if unmade.is_some() || future.is_none() {
            if self.returned.insert((at, future, unmade, floor)) {
                self.nodes[at as usize].returns.push(revision);
                for edge in self.nodes[at as usize].incoming.clone() {
                    self.go_back(edge, revision);
                }
            }
            return Ok(());
        }
        let (state, mut prospect) =
            (self.nodes[at as usize].state.clone(), self.prospect(future, Some(floor), walker));
        prospect.is_new_set = state.standing.is_some();
        let (to, is_new) = self.node(&state, prospect);
        self.connect(Edge { from: at, via: Via::Revise { cost, route } }, to);
        if is_new && let Some(made) = self.made.last() {
            self.account.count(made);
            walker.cursor.count_revision(made.offer.cause.rule, 1)?;
        }
        Ok(())
    }

    pub fn go_back(&mut self, edge: u32, mut revision: Revision) {
        let from = self.edges[edge as usize].from;
        match self.edges[edge as usize].via {
            Via::Revise { cost, route } => {
                revision.cost += cost;
                revision.route = self.route(Route::Both(route, revision.route));
            }
            Via::Close(_) => {
                let closed =
                    self.nodes[from as usize].prospect.future.map(|it| self.futures.split(it).0);
                revision.future =
                    closed.map(|moment| self.futures.prepend(moment, revision.future));
            }
        }
        self.schedule(self.nodes[from as usize].cost + revision.cost, Task::Revise(from, revision));
    }

    /// The repairs of these routes, the earliest first.
    pub fn repairs_on(&self, routes: &[RouteId]) -> Vec<Made> {
        let (mut waiting, mut seen) = (routes.to_vec(), foldhash::HashSet::default());
        let mut found = Vec::new();
        while let Some(route) = waiting.pop() {
            match self.routes[route as usize] {
                _ if !seen.insert(route) => {}
                Route::One(made) => found.push(made),
                Route::Both(first, second) => waiting.extend([first, second]),
            }
        }
        found.sort_unstable();
        found.into_iter().map(|it| self.made[it as usize].clone()).collect()
    }
}
