//! Goes down every path of one event set, depth first.

use hindlog_data::value::Value;

use super::closing::{Repair, Verdict};
use super::cursor::Cursor;
use super::fact::{Fact, Period};
use super::{Interruption, Method, Patience};

/// A search of fewer branches than this is finished even if it has found enough models.
const THOROUGH: u64 = 20_000;

/// The other side of a branch.
struct Fork {
    mark: usize,
    /// How many stretches the listing had of the path, and the time that they cover.
    depth: usize,
    listed: Option<Value>,
    atom: Fact,
    truth: bool,
}

/// Adds the event set's models to the listing, and gives the repairs of the paths that failed.
pub async fn explore(
    cursor: &mut Cursor<'_>,
    effort: &mut Effort,
) -> Result<Vec<Repair>, Interruption> {
    let (mut repairs, mut forks, mut first_fork) = (Vec::new(), Vec::<Fork>::new(), None);
    // The time being closed if the path has branched at it, and the time through which it is listed.
    let (mut branched, mut listed) = (None, None);
    loop {
        let time = if branched.is_some() { branched } else { cursor.next_time().await? };
        let verdict = match time {
            Some(time) => Some((time, cursor.close(time).await?)),
            None => None,
        };
        match verdict {
            Some((time, Verdict::Branch(atom, truth))) => {
                effort.fork(cursor, 1)?;
                let (mark, depth) = (cursor.mark(), cursor.found.listing.depth());
                forks.push(Fork { mark, depth, listed, atom: atom.clone(), truth: !truth });
                cursor.decide(atom, truth);
                first_fork = first_fork.or(Some(time));
                branched = Some(time);
                continue;
            }
            Some((time, Verdict::Closed)) => {
                cursor.payment(time)?;
                cursor.commit(time);
                if branched.take().is_some() {
                    let facts = cursor.label(Period::new(listed.replace(time), time));
                    cursor.found.listing.extend_path(facts);
                }
                continue;
            }
            Some((_, Verdict::Failed(found))) => repairs.extend(found),
            None => {
                cursor.rest().await?;
                cursor.collect_warnings(Value::END_OF_TIME);
                let facts = cursor.label(Period::new(listed, Value::END_OF_TIME));
                cursor.found.listing.complete_path(facts);
            }
        }
        let Some(fork) = forks.pop() else { break };
        effort.spend(cursor)?;
        cursor.undo_to(fork.mark);
        cursor.found.listing.back_to(fork.depth);
        (listed, branched) = (fork.listed, Some(fork.atom.time));
        cursor.decide(fork.atom, fork.truth);
    }
    cursor.found.listing.back_to(0);
    first_fork.into_iter().for_each(|time| cursor.rewind(time));
    Ok(repairs)
}

/// How much one partition's search has branched.
pub struct Effort {
    patience: Option<Patience>,
    forks: u64,
    /// How often it has gone back to take another way.
    returns: u64,
}

impl Effort {
    pub(super) fn new(method: Method) -> Effort {
        let patience = if let Method::Listing(patience) = method { patience } else { None };
        Effort { patience, forks: 0, returns: 0 }
    }

    /// Counts alternatives that are left for later.
    pub fn fork(&mut self, cursor: &Cursor, forks: usize) -> Result<(), Interruption> {
        self.forks += forks as u64;
        let events = || (cursor.partition.batch.sizes)(cursor.partition.key) as u64;
        match self.patience {
            Some(it) if forks > 0 && (self.forks > it.forks || self.forks * events() > it.work) => {
                Err(Interruption::TooMany)
            }
            _ => Ok(()),
        }
    }

    /// Counts one more return, and ends a long search that has all the models that were asked for.
    pub fn spend(&mut self, cursor: &Cursor) -> Result<(), Interruption> {
        self.returns += 1;
        match cursor.shared.policy.enough {
            Some(enough) if self.returns >= THOROUGH && cursor.found.listing.count() > enough => {
                Err(Interruption::Enough)
            }
            _ => Ok(()),
        }
    }
}
