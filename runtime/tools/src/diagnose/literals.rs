//! The revisable literals, and the flips that they can take.

use foldhash::HashMap;
use hindlog_compiler::rewrite::wellfounded::revision::Revision;
use hindlog_compiler::schema::{RelId, Truth};
use hindlog_data::history::Atom;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::{Change, Options};

/// A literal's move across one boundary of the order false < undefined < true, away from where it
/// started. From false to true is two flips.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flip {
    pub literal: u32,
    /// The truth just above the boundary: `Undefined` or `True`.
    pub above: Truth,
}

/// A revision, as its sorted flips.
pub type Flips = Vec<Flip>;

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
    initially_undefined: Vec<u32>,
    two_valued: bool,
}

pub fn flips_of(literal: u32) -> [Flip; 2] {
    [Truth::Undefined, Truth::True].map(|above| Flip { literal, above })
}

pub fn takes(flips: &[Flip], flip: &Flip) -> bool {
    flips.binary_search(flip).is_ok()
}

impl Literals {
    /// An instance that is declared with several truths has the highest.
    pub fn new(revision: &Revision, tables: &[Table], options: Options) -> Literals {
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
        let initially_undefined =
            (0..).zip(&all).filter(|it| it.1.initial == Truth::Undefined).map(|it| it.0).collect();
        Literals { all, initially_undefined, two_valued: options.two_valued }
    }

    pub fn get(&self, literal: u32) -> &Literal {
        &self.all[literal as usize]
    }

    /// Whether the literal lies above the flip's boundary in the revision `flips`.
    pub fn is_above(&self, flips: &[Flip], flip: &Flip) -> bool {
        (self.get(flip.literal).initial >= flip.above) != takes(flips, flip)
    }

    pub fn truth(&self, flips: &[Flip], literal: u32) -> Truth {
        let passed = flips_of(literal).into_iter().filter(|flip| self.is_above(flips, flip));
        passed.map(|flip| flip.above).max().unwrap_or(Truth::False)
    }

    /// The least revision that has `flips` and `flip`. `None` if there is none.
    pub fn extended(&self, flips: &[Flip], flip: Flip) -> Option<Flips> {
        let (both, initial) = (flips_of(flip.literal), self.get(flip.literal).initial);
        let is_far = (initial, flip.above) == (Truth::False, Truth::True)
            || (initial, flip.above) == (Truth::True, Truth::Undefined);
        let added = match initial {
            Truth::Undefined if both.iter().any(|it| takes(flips, it)) => return None,
            Truth::Undefined => &[flip][..],
            _ if is_far || self.two_valued => &both,
            _ => &[flip],
        };
        let mut flips = [flips, added].concat();
        flips.sort_unstable();
        flips.dedup();
        Some(flips)
    }

    /// The flips of an undefined literal that may not stay so, and those of its complement. A literal
    /// whose complement is true is false, whatever it is set to.
    pub fn unsettled(&self, flips: &[Flip]) -> Option<Flips> {
        let moved = flips.iter().map(|flip| flip.literal);
        let mut undefined = moved
            .chain(self.initially_undefined.iter().copied())
            .filter(|&it| self.truth(flips, it) == Truth::Undefined);
        undefined.find_map(|literal| {
            let is_true = |it: &u32| self.truth(flips, *it) == Truth::True;
            let denial =
                if self.two_valued { None } else { self.get(literal).complement.filter(is_true) };
            let mut both = Flips::from_iter([literal].into_iter().chain(denial).flat_map(flips_of));
            both.sort_unstable();
            (self.two_valued || denial.is_some()).then_some(both)
        })
    }

    pub fn changes(&self, flips: &[Flip]) -> Vec<Change> {
        let change = |own: &[Flip]| {
            let literal = self.get(own[0].literal);
            Change {
                literal: literal.atom.clone(),
                from: literal.initial,
                to: self.truth(flips, own[0].literal),
            }
        };
        flips.chunk_by(|a, b| a.literal == b.literal).map(change).collect()
    }
}
