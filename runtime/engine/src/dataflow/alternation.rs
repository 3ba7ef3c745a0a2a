//! What makes a loop an alternating fixpoint.
//!
//! The high half of a round's number is its *phase*. Within a phase the loop closes its relations
//! as any other does, while the copies that its `not`s read stand still. Those of the possible
//! facts catch up at the end of each odd phase, and those of the true facts at the end of each
//! later even one. The end of phase 0 empties the latter, since the least fixpoint is only reached
//! from below.

use differential_dataflow::AsCollection;
use hindlog_compiler::plan::Phase;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use timely::container::NoopBuilder;
use timely::dataflow::operators::Operator;

use super::arrange::Pile;
use super::chunk::{Chunk, Collection, Writer, by_key};
use super::recursion::Facts;

pub const PHASE: u64 = 1 << 32;

pub struct Held {
    phase: Phase,
    /// How the relation differs from its copy.
    changes: Pile,
    /// The copy, if it may have to be emptied in a later epoch.
    copy: Option<Pile>,
    due: Option<u64>,
}

/// What is sent in this round comes back in the first of the next phase.
fn end_of(phase: u64) -> u64 {
    (phase + 1) * PHASE - 1
}

impl Held {
    pub fn new(phase: Phase, revisable: bool) -> Held {
        let copy = (revisable && phase == Phase::True).then(|| Pile::new(true));
        Held { phase, changes: Pile::new(true), copy, due: None }
    }
}

impl Facts for Held {
    fn receive(&mut self, chunk: &mut Chunk, round: u64) {
        self.changes.add(chunk);
        let odd = (round / PHASE) | 1;
        let own = if self.phase == Phase::Possible {
            odd
        } else {
            (round / PHASE).max(1).next_multiple_of(2)
        };
        self.due = self.due.or(Some(end_of(own)));
    }

    fn restart(&mut self) {
        if self.copy.is_some() {
            self.due = Some(end_of(0));
        }
    }

    fn due(&self) -> Option<u64> {
        self.due
    }

    fn settle(&mut self, round: u64, send: &mut dyn FnMut(Chunk)) {
        let empties = round == end_of(0);
        self.due = empties.then(|| end_of(2));
        let (from, to) = match &mut self.copy {
            Some(copy) if empties => (copy, Some(&mut self.changes)),
            copy => (&mut self.changes, copy.as_mut()),
        };
        let rows = from.take().rows;
        let mut writer = Writer::new(rows.width(), rows.len(), send);
        for row in rows.iter() {
            let (data, diff) = (&row[..row.len() - 1], row[row.len() - 1].word());
            writer.push_joined(
                data,
                &[],
                Some(Value::from_word(if empties { -diff } else { diff })),
            );
        }
        to.into_iter().for_each(|pile| pile.add(&mut Rows::clone(&rows).into()));
    }

    fn len(&self) -> usize {
        0
    }
}

/// Passes on only the net changes of an epoch, so that nothing reads the phases on the way. They
/// lose their differences unless the stage is `counted`.
pub fn settled(input: Collection<'_, u64>, arity: usize, counted: bool) -> Collection<'_, u64> {
    let (mut pile, mut held) = (Pile::new(true), None);
    let stream = input.inner.unary_frontier::<NoopBuilder<Chunk>, _, _, _>(
        by_key(arity),
        "Settled",
        |_, _| {
            move |(input, frontier), output| {
                input.for_each(|time, chunk| {
                    pile.add(chunk);
                    held = Some(time.delayed(time.stamp().expect_singleton(), 0));
                });
                if let Some(time) = held.take_if(|it| !frontier.less_equal(it.time())) {
                    let (rows, mut session) =
                        (pile.take().rows, output.session_with_builder(&time));
                    let width = rows.width().saturating_sub(usize::from(!counted));
                    let mut writer =
                        Writer::new(width, rows.len(), |mut it| session.give_container(&mut it));
                    rows.iter().for_each(|row| writer.push(row[..width].iter().copied()));
                }
            }
        },
    );
    stream.as_collection()
}
