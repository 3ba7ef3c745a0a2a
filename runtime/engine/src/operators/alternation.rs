//! What makes a loop an alternating fixpoint.
//!
//! The high half of a round's number is its *phase*. Within a phase the loop closes its relations
//! as any other does, while the copies that its `not`s read stand still. Those of the possible
//! facts catch up at the end of each odd phase, and those of the true facts at the end of each
//! later even one. The end of phase 0 empties the latter, since the least fixpoint is only reached
//! from below.

use hindlog_compiler::plan::Phase;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::buffer::Buffer;
use super::recursion::Facts;
use super::writer::Writer;

pub const PHASE: u64 = 1 << 32;

pub struct Held {
    phase: Phase,
    /// How the relation differs from its copy.
    changes: Buffer,
    /// The copy, if it may have to be emptied in a later epoch.
    copy: Option<Buffer>,
    due: Option<u64>,
}

/// What is sent in this round comes back in the first of the next phase.
fn end_of(phase: u64) -> u64 {
    (phase + 1) * PHASE - 1
}

impl Held {
    pub fn new(phase: Phase, revisable: bool) -> Held {
        let copy = (revisable && phase == Phase::True).then(|| Buffer::new(true));
        Held { phase, changes: Buffer::new(true), copy, due: None }
    }
}

impl Facts for Held {
    fn receive(&mut self, rows: &Rows, round: u64) {
        self.changes.add(rows);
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

    fn settle(&mut self, round: u64, out: &mut Writer) {
        let empties = round == end_of(0);
        self.due = empties.then(|| end_of(2));
        let (from, to) = match &mut self.copy {
            Some(copy) if empties => (copy, Some(&mut self.changes)),
            copy => (&mut self.changes, copy.as_mut()),
        };
        let rows = from.take().rows;
        for row in rows.iter() {
            let (data, diff) = (&row[..row.len() - 1], row[row.len() - 1].word());
            out.push_joined(data, &[], Some(Value::from_word(if empties { -diff } else { diff })));
        }
        if let Some(to) = to {
            to.add_block(rows.into());
        }
    }

    fn len(&self) -> usize {
        0
    }
}
