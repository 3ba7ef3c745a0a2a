//! The facts of a loop's relation: each is passed on once, in the round in which it is due.

use std::rc::Rc;
use std::sync::Arc;

use hindlog_compiler::source::Span;
use hindlog_data::bisect::gallop;
use hindlog_data::control::{Cause, Control};
use hindlog_data::rows::{Rows, same};
use hindlog_data::value::Value;

use super::alternation::PHASE;
use super::buffer::Buffer;
use super::index::Index;
use super::run::Run;
use super::writer::Writer;

pub trait Facts {
    /// Takes what the relation's rules have derived.
    fn receive(&mut self, rows: &Rows, round: u64);
    /// Called in round 0 of each epoch in which an alternating loop's input changes.
    fn restart(&mut self) {}
    /// The next round that has work.
    fn due(&self) -> Option<u64>;
    fn settle(&mut self, round: u64, out: &mut Writer);
    fn len(&self) -> usize;
}

/// A relation that only grows takes in at least this many derivations before it sifts them.
const UNSIFTED: usize = 1 << 18;

/// The facts of a relation that only grows.
pub struct Growing {
    derived: Buffer,
    due: Option<u64>,
    /// The facts of this round that have been sifted from its derivations so far.
    new: Vec<Rc<Run>>,
    /// The facts of the earlier rounds, or those of the last if an arrangement has them all.
    old: Vec<Rc<Run>>,
    arranged: Option<Box<dyn Fn() -> Vec<Rc<Run>>>>,
    facts: usize,
}

/// Adds a run to others, each of which is over twice as long as the next.
fn push_run(runs: &mut Vec<Rc<Run>>, mut new: Rc<Run>) {
    while let Some(last) = runs.pop_if(|last| last.len() <= 2 * new.len()) {
        new = Rc::new(last.merged(&new));
    }
    runs.push(new);
}

impl Growing {
    pub fn new() -> Growing {
        let (new, old) = Default::default();
        Growing { derived: Buffer::new(false), due: None, new, old, arranged: None, facts: 0 }
    }

    /// For a relation that the loop arranges as it is. `runs` gives that arrangement's, which must
    /// have all this worker's facts but those of the last round.
    pub fn sharing(runs: impl Fn() -> Vec<Rc<Run>> + 'static) -> Growing {
        Growing { arranged: Some(Box::new(runs)), ..Growing::new() }
    }

    /// Keeps those of the derivations that are new facts.
    fn sift(&mut self) {
        let mut new = self.derived.take();
        let (derived, arranged) = (new.len(), self.arranged.as_ref().map(|runs| runs()));
        for known in arranged.iter().flatten().chain(&self.old).chain(&self.new) {
            let mut at = 0;
            new.rows.retain(|row| {
                at = gallop(at..known.len(), |index| known.rows.row(index) < row);
                at == known.len() || !same(known.rows.row(at), row)
            });
        }
        if new.len() > 0 {
            new.rows.trim(derived);
            self.facts += new.len();
            push_run(&mut self.new, Rc::new(new));
        }
    }
}

impl Facts for Growing {
    fn receive(&mut self, rows: &Rows, round: u64) {
        self.derived.add(rows);
        self.due = Some(round);
        // A round can derive what is known many times over.
        if self.derived.len() > UNSIFTED.max(self.facts / 4) {
            self.sift();
        }
    }

    fn due(&self) -> Option<u64> {
        self.due
    }

    fn settle(&mut self, _: u64, out: &mut Writer) {
        self.due = None;
        self.sift();
        if self.arranged.is_some() {
            self.old.clear();
        }
        for new in self.new.drain(..) {
            out.push_all(&new.rows);
            if self.arranged.is_some() { self.old.push(new) } else { push_run(&mut self.old, new) }
        }
    }

    fn len(&self) -> usize {
        self.facts
    }
}

/// The facts of a relation that only grows, for rounds of a few rows. Its rows have differences,
/// since a fused round can derive a row and take it back again.
pub struct GrowingSlowly {
    derived: Buffer,
    due: Option<u64>,
    known: Index,
    facts: usize,
}

impl GrowingSlowly {
    pub fn new(arity: usize) -> Self {
        GrowingSlowly {
            derived: Buffer::new(true),
            due: None,
            known: Index::new(arity, arity),
            facts: 0,
        }
    }
}

impl Facts for GrowingSlowly {
    fn receive(&mut self, rows: &Rows, round: u64) {
        self.derived.add(rows);
        self.due = Some(round);
    }

    fn due(&self) -> Option<u64> {
        self.due
    }

    fn settle(&mut self, _: u64, out: &mut Writer) {
        self.due = None;
        let derived = self.derived.take_rows();
        for change in derived.iter() {
            let (fact, diff) = change.split_at(change.len() - 1);
            if diff[0].word() > 0 && self.known.count(change) == 0 {
                self.facts += 1;
                out.push_joined(fact, &[], Some(Value::int(1)));
            }
        }
        self.derived.recycle(derived);
    }

    fn len(&self) -> usize {
        self.facts
    }
}

/// Stops a recursion that makes new values when it goes on too long.
pub struct Guard {
    pub rule: Span,
    pub max_rounds: u64,
    pub max_facts: usize,
    pub control: Arc<Control>,
}

impl Guard {
    /// Rounds count from the start of their phase, and one that ends a phase is not counted.
    pub fn check(&self, round: u64, facts: usize) {
        let round = round % PHASE;
        if round + 1 < PHASE && (round > self.max_rounds || facts > self.max_facts) {
            let extent = if round > self.max_rounds {
                format!("{} rounds", self.max_rounds)
            } else {
                format!("{} facts", self.max_facts)
            };
            let message = format!("is still deriving new values after {extent}, and may never end");
            let help =
                "add a condition that bounds the recursion, or raise the limit with --max-rounds";
            self.control.stop(Cause::in_rule(self.rule, message, help));
        }
    }
}
