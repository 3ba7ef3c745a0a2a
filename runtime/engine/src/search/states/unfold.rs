//! The automaton's paths as models.
//!
//! The search looked only at what decides. Now the dataflow takes each step again for its facts, once
//! for each way in which the outputs can tell its past apart. Then the states are put in layers. The
//! variables of a layer are the binary digits of the number of the step that a model takes there, among
//! the steps of all its states. So a fact's condition need not say how its state was reached.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::automaton::Automaton;
use super::walker::Walker;
use crate::diagram::{Condition, Level, Part, Scope, Variable, Weight, cheapest};
use crate::search::fact::Fact;
use crate::search::{Interruption, Models};

/// A state of the automaton, with one past as far as outputs can tell.
struct Visit {
    state: usize,
    /// For each step, its facts and the visit that it leads to.
    steps: Vec<(Vec<Fact>, usize)>,
}

pub async fn models(
    walker: &mut Walker<'_>,
    automaton: &Automaton,
) -> Result<Models, Interruption> {
    let mut visits = vec![Visit { state: automaton.states.len() - 1, steps: Vec::new() }];
    let is_single = automaton.states.iter().all(|arcs| arcs.len() <= 1);
    let (mut waiting, mut known) = (vec![(0, None)], HashMap::default());
    while let Some(&(at, place)) = waiting.last() {
        let Some((step, state)) = automaton.states[visits[at].state].get(visits[at].steps.len())
        else {
            waiting.pop();
            continue;
        };
        let (place, readable, facts) = walker.facts(place, step).await?;
        let (new, key) = (visits.len(), (*state, readable.deciding, readable.others));
        let next = if is_single { new } else { *known.entry(key).or_insert(new) };
        if next == new {
            visits.push(Visit { state: *state, steps: Vec::new() });
            waiting.push((next, place));
        }
        visits[at].steps.push((facts, next));
        walker.cursor.spend(known.len())?;
    }
    if is_single {
        let steps = visits.into_iter().flat_map(|visit| visit.steps);
        return Ok(Models::single(steps.flat_map(|(facts, _)| facts).collect()));
    }
    let _scope = Scope::new(Arc::default());
    let (mut parts, facts) = conditions(automaton, visits);
    if walker.cursor.shared.policy.fewest_edits {
        let edits = facts.iter().filter(|(fact, _)| walker.cursor.shared.plan.is_edit(fact.tag));
        keep_fewest(&mut parts, edits.map(|(_, condition)| *condition));
    }
    Ok(Models::new(parts, facts))
}

/// The states by the greatest number of steps that lead to them.
fn layers(automaton: &Automaton) -> Vec<Vec<usize>> {
    let (mut depths, mut layers) = (vec![0; automaton.states.len()], Vec::<Vec<usize>>::new());
    for (state, arcs) in automaton.states.iter().enumerate().rev() {
        let depth = depths[state];
        arcs.iter().for_each(|(_, next)| depths[*next] = depths[*next].max(depth + 1));
        layers.resize(layers.len().max(depth + 1), Vec::new());
        layers[depth].push(state);
    }
    layers
}

fn conditions(
    automaton: &Automaton,
    mut visits: Vec<Visit>,
) -> (Vec<Part>, HashMap<Fact, Condition>) {
    let mut by_state = vec![Vec::new(); automaton.states.len()];
    visits.iter().enumerate().for_each(|(at, visit)| by_state[visit.state].push(at));
    // Among the models that pass a visit's state, those that make that visit.
    let mut making = vec![Condition::FALSE; visits.len()];
    // For the states that are reached and not yet left, the assignments that reach them.
    let mut reaching = BTreeMap::from([(automaton.states.len() - 1, Condition::TRUE)]);
    let (mut parts, mut variables, mut facts) = (Vec::new(), Vec::new(), HashMap::default());
    for (layer, time) in layers(automaton).into_iter().zip(0..) {
        // What follows a state that all models pass is independent of what came before.
        if let (1, Some(mut only)) = (reaching.len(), reaching.first_entry()) {
            let (variables, models) =
                (std::mem::take(&mut variables), only.insert(Condition::TRUE));
            parts.extend(Some(Part { variables, models }).filter(|it| !it.variables.is_empty()));
        }
        let leaving = Vec::from_iter(layer.iter().filter_map(|it| reaching.remove_entry(it)));
        // The first number is for the models that pass over this layer, if any do.
        let mut first = usize::from(!reaching.is_empty());
        let numbers = first + layer.iter().map(|&it| automaton.states[it].len()).sum::<usize>();
        let ranks = 0..u64::from(numbers.next_power_of_two().ilog2());
        let digits = Vec::from_iter(ranks.map(|rank| Variable::new(Level { time, rank }, false)));
        let number = |n: usize| {
            Condition::all(digits.iter().enumerate().map(|(at, it)| it.is(n >> at & 1 == 1)))
        };
        reaching.values_mut().for_each(|waiting| *waiting = *waiting & number(0));
        for (state, reached) in leaving {
            for (at, (_, next)) in automaton.states[state].iter().enumerate() {
                let known = reaching.entry(*next).or_insert(Condition::FALSE);
                *known = *known | reached & number(first + at);
            }
            for &visit in &by_state[state] {
                let makes =
                    if by_state[state].len() == 1 { Condition::TRUE } else { making[visit] };
                for (at, (own, next)) in
                    std::mem::take(&mut visits[visit].steps).into_iter().enumerate()
                {
                    let taken = makes & number(first + at);
                    if by_state[visits[next].state].len() > 1 {
                        making[next] = making[next] | taken;
                    }
                    for fact in own {
                        let known = facts.entry(fact).or_insert(taken);
                        *known = *known | taken;
                    }
                }
            }
            first += automaton.states[state].len();
        }
        variables.extend(digits);
    }
    (parts, facts)
}

/// An edit is made by a step, so it depends only on the part that has its latest variable.
fn keep_fewest(parts: &mut [Part], edits: impl Iterator<Item = Condition>) {
    let mut counts = vec![Weight::ZERO; parts.len()];
    for edit in edits {
        let Some(level) = edit.level() else { continue };
        let part = parts.partition_point(|it| it.variables[0].level() <= level) - 1;
        let first = parts[part].variables[0].level();
        let earlier = Vec::from_iter(edit.variables().into_iter().filter(|it| it.level() < first));
        counts[part] += earlier.into_iter().fold(edit, Condition::for_some).weight();
    }
    parts
        .iter_mut()
        .zip(counts)
        .for_each(|(part, count)| part.models = cheapest(part.models, count));
}
