//! Programs as parsed, with `;`, `forall`, `was`, `>` and `>=` already rewritten away.

use std::collections::{BTreeMap, BTreeSet};

use super::value::{Name, Value};

/// The relation that `was` reads: the built-in `step`, under a name that no program can hide.
pub const STEP: &str = "#step";

/// Variables are numbered within their rule.
pub type Variables = BTreeSet<usize>;

#[derive(Clone, Debug)]
pub enum Term {
    Variable(usize),
    Constant(Value),
    Compound(Name, Vec<Term>),
    Set(Vec<Term>),
    Apply(&'static str, Vec<Term>),
    /// An `@` function or condition.
    Call(Name, Vec<Term>),
}

impl Term {
    pub fn variables(&self) -> Variables {
        match self {
            Term::Variable(variable) => [*variable].into(),
            Term::Constant(_) => Variables::new(),
            Term::Compound(_, args)
            | Term::Set(args)
            | Term::Apply(_, args)
            | Term::Call(_, args) => variables(args),
        }
    }
}

pub fn variables<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Variables {
    terms.into_iter().flat_map(Term::variables).collect()
}

/// `-p` is the relation named `"-p"`.
#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: Name,
    pub args: Vec<Term>,
}

/// A term after `by`.
#[derive(Clone, Debug)]
pub struct Key {
    pub term: Term,
    pub descends: bool,
}

pub fn key_variables(keys: &[Key]) -> Variables {
    variables(keys.iter().map(|key| &key.term))
}

pub type Conjunction = Vec<Literal>;
/// A disjunction of conjunctions.
pub type Body = Vec<Conjunction>;

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Compare(&'static str, Term, Term),
    Member(Term, Term),
    /// The member, the ends and the step.
    Range(Term, Term, Term, Term),
    Not(Body),
    Aggregate {
        result: Term,
        function: &'static str,
        terms: Vec<Term>,
        body: Body,
        /// The value of an empty sum, which `zero` fills in.
        zero: Value,
        /// That of a quantile.
        fraction: Option<Term>,
        keys: Vec<Key>,
    },
    /// `top` or `rank`. `binding` fills in the inputs.
    Ranked {
        is_top: bool,
        place: Term,
        keys: Vec<Key>,
        inputs: Variables,
        body: Body,
    },
    /// `latest` or `earliest`. `binding` fills in the inputs.
    Extreme {
        latest: bool,
        time: Term,
        inputs: Variables,
        body: Body,
    },
}

impl Literal {
    pub fn inner(&self) -> &[Conjunction] {
        match self {
            Literal::Not(body) | Literal::Aggregate { body, .. } => body,
            Literal::Extreme { body, .. } | Literal::Ranked { body, .. } => body,
            _ => &[],
        }
    }

    /// The variables that stand directly in the body that has this literal.
    pub fn direct_variables(&self) -> Variables {
        match self {
            Literal::Atom(atom) => variables(&atom.args),
            Literal::Compare(_, a, b) | Literal::Member(a, b) => variables([a, b]),
            Literal::Range(member, low, high, step) => variables([member, low, high, step]),
            Literal::Not(_) => Variables::new(),
            Literal::Aggregate { result, fraction, .. } => {
                variables(fraction.iter().chain([result]))
            }
            Literal::Ranked { place, body, .. } => body
                .iter()
                .flatten()
                .flat_map(Literal::direct_variables)
                .chain(place.variables())
                .collect(),
            Literal::Extreme { body, .. } => {
                body.iter().flatten().flat_map(Literal::direct_variables).collect()
            }
        }
    }

    /// The variables between this literal's brackets, at any depth.
    pub fn inner_variables(&self) -> Variables {
        let mut all = match self {
            Literal::Aggregate { terms, keys, .. } => &variables(terms) | &key_variables(keys),
            Literal::Ranked { keys, .. } => key_variables(keys),
            _ => Variables::new(),
        };
        for literal in self.inner().iter().flatten() {
            all.extend(literal.direct_variables());
            all.extend(literal.inner_variables());
        }
        all
    }
}

/// Every atom, at any depth.
pub fn atoms(conjunction: &[Literal]) -> Vec<&Atom> {
    let mut all = Vec::new();
    for literal in conjunction {
        if let Literal::Atom(atom) = literal {
            all.push(atom);
        }
        all.extend(literal.inner().iter().flat_map(|inner| atoms(inner)));
    }
    all
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Head {
    /// One atom, or several joined by `|`.
    Derive,
    Xor,
    /// An element of a bounded choice, which may hold or not.
    Free,
    /// The variables that hold a bounded choice's bounds, and its candidates as a set of compounds.
    Bounds {
        least: Option<usize>,
        most: Option<usize>,
        candidates: usize,
    },
    Initiate,
    Terminate,
    /// The first `added` atoms are added, and the rest removed.
    Fail {
        added: usize,
        /// It is a `maybe`.
        is_optional: bool,
    },
    Stop,
    /// The sides of a `;` have one `statement`.
    Cost {
        statement: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Head,
    pub atoms: Vec<Atom>,
    /// That of a repair or a `#cost`.
    pub cost: Option<Term>,
    pub body: Conjunction,
    pub variable_count: usize,
    /// The variables that are not `_`.
    pub named: Variables,
    /// What a timed rule starts with: the variable for its time, and those for its partition.
    pub time: Option<usize>,
    pub partition: Variables,
}

impl Rule {
    pub fn is_constraint(&self) -> bool {
        matches!(
            self.head,
            Head::Fail { .. } | Head::Stop | Head::Cost { .. } | Head::Bounds { .. }
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Table,
    Static,
    Event,
    Timed,
    Fluent,
    /// `now`, `step` and `end`.
    Clock,
    Report,
}

impl Kind {
    pub fn is_timed(self) -> bool {
        matches!(self, Kind::Event | Kind::Timed | Kind::Fluent | Kind::Clock)
    }
}

/// `#least` or `#greatest`.
#[derive(Clone, Copy)]
pub struct Best {
    pub column: usize,
    /// How a better value compares with a worse.
    pub better: std::cmp::Ordering,
}

#[derive(Default)]
pub struct Source {
    pub declarations: BTreeMap<Name, (Kind, Vec<Name>)>,
    /// The declared type of a relation's column.
    pub types: BTreeMap<(Name, usize), Name>,
    pub rules: Vec<Rule>,
    pub outputs: BTreeSet<Name>,
    pub partition: Option<Name>,
    pub best: BTreeMap<Name, Best>,
}
