//! The revisable literals, and the steps that they can take.

use foldhash::HashMap;
use hindlog_compiler::rewrite::wellfounded::revision::Revision;
use hindlog_compiler::schema::{RelId, Truth};
use hindlog_data::history::Atom;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::Change;

/// A literal's entering or leaving the set of those that are false, or of those that are true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub literal: u32,
    /// The truth just above it: `Undefined` or `True`.
    pub above: Truth,
}

/// A revision's difference, in order.
pub type Steps = Vec<Step>;

pub struct Literal {
    pub atom: Atom,
    /// As it was declared, which differs only where its complement starts as true.
    pub declared: Truth,
    pub initial: Truth,
    /// The input that overrides its truth.
    pub revised: RelId,
    complement: Option<u32>,
}

pub struct Literals {
    /// In the order of output.
    pub all: Vec<Literal>,
    /// Those that start as undefined.
    doubtful: Vec<u32>,
    two_valued: bool,
}

pub fn steps_of(literal: u32) -> [Step; 2] {
    [Truth::Undefined, Truth::True].map(|above| Step { literal, above })
}

pub fn takes(steps: &[Step], step: &Step) -> bool {
    steps.binary_search(step).is_ok()
}

impl Literals {
    /// An instance that is declared with several truths has the highest.
    pub fn new(revision: &Revision, tables: &[Table], two_valued: bool) -> Literals {
        let mut all = Vec::<Literal>::new();
        for revisable in &revision.revisables {
            let mut rows = tables[revisable.initial]
                .to_rows(revision.program.relations[revisable.initial].arity());
            rows.sort_by_values();
            for (number, row) in rows.iter().filter_map(<[Value]>::split_last) {
                let atom = Atom { rel: revisable.rel, row: row.to_vec() };
                all.pop_if(|last| last.atom == atom);
                let initial = Truth::NAMES[number.word() as usize].1;
                all.push(Literal {
                    atom,
                    declared: initial,
                    initial,
                    revised: revisable.revised,
                    complement: None,
                });
            }
        }
        let numbers: HashMap<Atom, u32> = all.iter().map(|it| it.atom.clone()).zip(0..).collect();
        let complements: HashMap<_, _> = revision
            .revisables
            .iter()
            .map(|it| (it.rel, revision.program.complement(it.rel)))
            .collect();
        for literal in &mut all {
            let other =
                complements[&literal.atom.rel].map(|rel| Atom { rel, ..literal.atom.clone() });
            literal.complement = other.and_then(|other| numbers.get(&other).copied());
        }
        for number in 0..all.len() {
            let denied =
                all[number].complement.is_some_and(|it| all[it as usize].declared == Truth::True);
            if denied && all[number].declared == Truth::Undefined {
                all[number].initial = Truth::False;
            }
        }
        let doubtful =
            (0..).zip(&all).filter(|it| it.1.initial == Truth::Undefined).map(|it| it.0).collect();
        Literals { all, doubtful, two_valued }
    }

    pub fn get(&self, literal: u32) -> &Literal {
        &self.all[literal as usize]
    }

    /// Whether the literal is at or above the step.
    pub fn is_above(&self, steps: &[Step], step: &Step) -> bool {
        (self.get(step.literal).initial >= step.above) != takes(steps, step)
    }

    pub fn truth(&self, steps: &[Step], literal: u32) -> Truth {
        let passed = steps_of(literal).into_iter().filter(|step| self.is_above(steps, step));
        passed.map(|step| step.above).max().unwrap_or(Truth::False)
    }

    /// The least revision that has `steps` and `step`. `None` if there is none.
    pub fn extended(&self, steps: &[Step], step: Step) -> Option<Steps> {
        let (both, initial) = (steps_of(step.literal), self.get(step.literal).initial);
        let is_far = (initial, step.above) == (Truth::False, Truth::True)
            || (initial, step.above) == (Truth::True, Truth::Undefined);
        let added = match initial {
            Truth::Undefined if both.iter().any(|it| takes(steps, it)) => return None,
            Truth::Undefined => &[step][..],
            _ if is_far || self.two_valued => &both,
            _ => &[step],
        };
        let mut steps = [steps, added].concat();
        steps.sort_unstable();
        steps.dedup();
        Some(steps)
    }

    /// The steps of an undefined literal that may not stay so, and those of its complement. A literal
    /// whose complement is true is false, whatever it is set to.
    pub fn unsettled(&self, steps: &[Step]) -> Option<Steps> {
        let moved = steps.iter().map(|step| step.literal);
        let mut undefined = moved
            .chain(self.doubtful.iter().copied())
            .filter(|&it| self.truth(steps, it) == Truth::Undefined);
        undefined.find_map(|literal| {
            let denial = self
                .get(literal)
                .complement
                .filter(|&it| !self.two_valued && self.truth(steps, it) == Truth::True);
            let mut both = Steps::from_iter([literal].into_iter().chain(denial).flat_map(steps_of));
            both.sort_unstable();
            (self.two_valued || denial.is_some()).then_some(both)
        })
    }

    pub fn changes(&self, steps: &[Step]) -> Vec<Change> {
        let change = |own: &[Step]| {
            let literal = self.get(own[0].literal);
            Change {
                literal: literal.atom.clone(),
                from: literal.initial,
                to: self.truth(steps, own[0].literal),
            }
        };
        steps.chunk_by(|a, b| a.literal == b.literal).map(change).collect()
    }
}
