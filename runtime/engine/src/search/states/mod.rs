//! The search over states: best first, with routes of revisions that have one future going on as one.
//!
//! It finds the cheapest models, and all the models of a program with `maybe` or instants.
//!
//! 1. A *state* is what later rules can read of the timestamps that are closed, which `memory` gives.
//!    A *future* is the events that are still to come, as repairs have left them (`log`).
//! 2. The `graph` has a node for each pair of those that is reached. Closing a timestamp and making a
//!    repair are its edges, and Dijkstra's algorithm builds it as far as the cheapest model.
//! 3. What closing a timestamp comes to is asked of the dataflow by the `walker`, once for each state
//!    and set of events. Where rules see only order, all times and partitions share those answers, and
//!    cases with one sequence of events share the whole search.
//! 4. Many routes can lead to one model. The `automaton` has one path for each model.
//! 5. `unfold` takes the dataflow along those paths for their facts, and `trace` names the repairs.

mod automaton;
mod graph;
mod log;
mod memory;
mod revise;
mod trace;
mod unfold;
mod walker;

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::plan::{Signal, States};

use super::cursor::Cursor;
use super::{Found, Interruption, Shared};
use automaton::Automaton;
use graph::Graph;
use log::{Catalogue, SetId};
pub use memory::Readable;
use trace::Account;
use walker::{Question, Transition, Walker};

/// A memo with more entries than this is forgotten between batches.
const MOST_REMEMBERED: usize = 500_000;

/// A log that is too long to have so many nodes for each event is not tried with limited patience.
const NODES_PER_EVENT: usize = 8;

const NODES_PER_PATH: usize = 500;

/// What the searches of one thread have worked out.
#[derive(Default)]
pub struct Memo {
    catalogue: Catalogue,
    transitions: HashMap<Question, Rc<Transition>>,
    /// By the sets of events of a partition, in order.
    variants: HashMap<Vec<SetId>, Rc<Solution>>,
}

impl Memo {
    /// No search may be under way.
    pub fn trim(&mut self) {
        if self.catalogue.len() + self.transitions.len() + self.variants.len() > MOST_REMEMBERED {
            *self = Memo::default();
        }
    }
}

/// What came of the search of one sequence of events.
struct Solution {
    /// `None` if there is no model.
    automaton: Result<Option<Automaton>, Interruption>,
    /// The least that a model costs, as far as that is known.
    cost: Cost,
    account: Account,
}

/// Who may use what one step has shown.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    OneTime,
    OnePartition,
    All,
}

impl Sharing {
    fn of(shared: &Shared, states: States) -> Sharing {
        let has_witnesses =
            |it: &Signal| matches!(it, Signal::Failure(it) if !it.witnesses.is_empty());
        if !states.sees_order_only || shared.search.signals.iter().any(has_witnesses) {
            Sharing::OneTime
        } else if states.ignores_key {
            Sharing::All
        } else {
            Sharing::OnePartition
        }
    }
}

/// With `patience`, a search that has more nodes than that is given up for another method.
pub async fn search(
    cursor: Cursor<'_>,
    states: States,
    memo: &RefCell<Memo>,
    patience: Option<usize>,
) -> (Found, Result<(), Interruption>) {
    if patience.is_some_and(|nodes| cursor.timeline.given().len() > nodes / NODES_PER_EVENT) {
        return (cursor.found, Err(Interruption::TooMany));
    }
    let mut walker = Walker::new(cursor, states, memo);
    walker.cursor.most_forks = patience.map(|nodes| nodes / NODES_PER_PATH);
    let variant = (walker.sharing == Sharing::All)
        .then(|| Vec::from_iter(walker.given.iter().map(|moment| moment.events)));
    let known = variant.as_ref().and_then(|it| memo.borrow().variants.get(it).cloned());
    let solution = match known {
        Some(solution) => solution,
        None => {
            let solution = Rc::new(solve(&mut walker, patience).await);
            memo.borrow_mut().variants.extend(variant.map(|it| (it, Rc::clone(&solution))));
            solution
        }
    };
    solution.account.report(&mut walker);
    walker.cursor.found.cost = solution.cost;
    let end = match &solution.automaton {
        Ok(Some(automaton)) => unfold::models(&mut walker, automaton).await.map(|models| {
            solution.account.trace(&mut walker, &models);
            walker.cursor.found.models = Some(models);
        }),
        Ok(None) => Ok(()),
        Err(interruption) => Err(interruption.clone()),
    };
    (walker.cursor.into_found(), end)
}

async fn solve(walker: &mut Walker<'_>, patience: Option<usize>) -> Solution {
    let mut graph = Graph::new(walker, patience);
    let end = graph.explore(walker).await;
    let (mut cost, mut repairs) = (graph.bound(), Vec::new());
    let automaton = end.and_then(|()| {
        let Some(routes) = automaton::best_routes(&graph) else { return Ok(None) };
        (cost, repairs) = (routes.cost, graph.repairs_on(&routes.revisions));
        Automaton::new(&graph, &routes, walker).map(Some)
    });
    Solution { automaton, cost, account: Account { repairs, ..graph.account } }
}
