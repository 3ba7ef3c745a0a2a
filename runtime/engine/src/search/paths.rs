//! Goes down every path of one event set, depth first.
//!
//! After each timestamp with a choice, a path arrives at a node that stands for all that later
//! rules can read. If another path has been there, its future is already in the graph.

use foldhash::HashMap;
use hindlog_compiler::plan::Merges;
use hindlog_data::value::Value;

use super::Interruption;
use super::closing::{Repair, Verdict};
use super::cursor::Cursor;
use super::fact::{Fact, Fingerprint, Period};
use super::graph::{SINK, SOURCE};

/// A search of fewer branches than this is finished even if it has found enough models.
const THOROUGH: u64 = 20_000;

/// The last node of the path.
#[derive(Clone, Copy)]
struct Place {
    node: usize,
    time: Option<Value>,
    memory: Fingerprint,
}

/// The other side of a branch.
struct Fork {
    mark: usize,
    place: Place,
    atom: Fact,
    truth: bool,
}

/// Adds the event set's models to the graph, and gives the repairs of the paths that failed.
pub async fn explore(
    cursor: &mut Cursor<'_>,
    effort: &mut u64,
) -> Result<Vec<Repair>, Interruption> {
    let (mut repairs, mut forks, mut first_fork) = (Vec::new(), Vec::<Fork>::new(), None);
    let mut nodes: Option<HashMap<(Value, Fingerprint), usize>> = None;
    let mut place = Place { node: SOURCE, time: None, memory: Fingerprint::default() };
    // The time being closed, if the path has branched at it.
    let mut branched = None;
    let edges = cursor.found.graph.edges.len();
    loop {
        let time = if branched.is_some() { branched } else { cursor.next_time().await? };
        let verdict = match time {
            Some(time) => Some((time, cursor.close(time).await?)),
            None => None,
        };
        match verdict {
            Some((time, Verdict::Branch(atom, truth))) => {
                forks.push(Fork { mark: cursor.mark(), place, atom: atom.clone(), truth: !truth });
                cursor.decide(atom, truth);
                first_fork = first_fork.or(Some(time));
                branched = Some(time);
                continue;
            }
            Some((time, Verdict::Closed)) => {
                cursor.commit(time);
                if branched.take().is_none() {
                    continue;
                }
                let (period, from) = (Period::new(place.time, time), place.node);
                place.memory = place.memory.and(cursor.lasting_memory(period));
                place.time = Some(time);
                let key = (time, place.memory.and(cursor.recent_memory(time)));
                let nodes = nodes.get_or_insert_default();
                let known = nodes.get(&key).copied();
                place.node = known.unwrap_or_else(|| cursor.found.graph.node(time));
                let label = cursor.label(period);
                cursor.found.graph.connect(from, place.node, label);
                if known.is_none() {
                    nodes.extend(
                        (cursor.shared.search.merges == Merges::Choices)
                            .then_some((key, place.node)),
                    );
                    continue;
                }
            }
            Some((_, Verdict::Failed(found))) => repairs.extend(found),
            None => {
                cursor.rest().await?;
                cursor.collect_warnings(Value::END_OF_TIME);
                let label = cursor.label(Period::new(place.time, Value::END_OF_TIME));
                cursor.found.graph.connect(place.node, SINK, label);
            }
        }
        let Some(fork) = forks.pop() else { break };
        spend(cursor, effort)?;
        cursor.undo_to(fork.mark);
        (place, branched) = (fork.place, Some(fork.atom.time));
        cursor.decide(fork.atom, fork.truth);
    }
    let graph = &mut cursor.found.graph;
    if !graph.edges[edges..].iter().any(|edge| edge.to == SINK) {
        graph.edges.truncate(edges);
    }
    first_fork.into_iter().for_each(|time| cursor.rewind(time));
    Ok(repairs)
}

/// Counts one more branch, and ends a long search that has all the models that were asked for.
pub fn spend(cursor: &Cursor, effort: &mut u64) -> Result<(), Interruption> {
    *effort += 1;
    let due = effort.is_multiple_of(THOROUGH) && (*effort / THOROUGH).is_power_of_two();
    match cursor.shared.policy.enough {
        Some(enough) if due && cursor.found.graph.count() > enough.into() => {
            Err(Interruption::Enough)
        }
        _ => Ok(()),
    }
}
