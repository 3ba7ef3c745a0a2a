//! A program as it was written.

use crate::constant::Const;
use crate::function::{Aggregator, Arithmetic, Comparison, Extreme, Order};
use crate::schema::{Class, Column, Filter, Truth};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TermKind {
    Variable(String),
    /// A bare word: text, unless a `#const` has the name.
    Word(String),
    Const(Const),
    /// A compound, or a function if the name is one.
    Apply(String, Vec<Term>),
    Set(Vec<Term>),
    Negate(Box<Term>),
    Arithmetic(Arithmetic, Box<Term>, Box<Term>),
    Aggregate(Box<Aggregate>),
}

/// `aggregator(argument){ terms : body by keys }`
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub aggregator: Aggregator,
    pub argument: Option<Term>,
    pub terms: Vec<Term>,
    pub body: Body,
    pub keys: Vec<(Term, Order)>,
}

/// `top(place, body by keys)`, or the same with `rank`.
#[derive(Clone, Debug)]
pub struct Ranked {
    pub is_top: bool,
    pub place: Term,
    pub body: Body,
    pub keys: Vec<(Term, Order)>,
}

#[derive(Clone, Debug)]
pub struct Atom {
    /// With its minus, for `-p`.
    pub name: String,
    pub args: Vec<Term>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub kind: BodyKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum BodyKind {
    Atom(Atom),
    Was(Atom),
    And(Vec<Body>),
    Or(Vec<Body>),
    Not(Box<Body>),
    Compare(Comparison, Term, Term),
    Member(Term, Term),
    /// `member in first..last step size`
    Range(Term, Term, Term, Option<Box<Term>>),
    /// A function that holds or does not, such as `@matches(X, "a+")`.
    Condition(Term),
    /// `latest` (with `Max`) or `earliest` (with `Min`).
    Extreme(Aggregator, Box<Body>),
    Ranked(Box<Ranked>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
pub enum Sign {
    Add,
    Remove,
}

impl Sign {
    /// The change in a row's count.
    pub fn diff(self) -> i64 {
        match self {
            Sign::Add => 1,
            Sign::Remove => -1,
        }
    }
}

/// `fail(+e, -f) cost C`, or the same with `maybe`.
#[derive(Clone, Debug, Default)]
pub struct Repair {
    pub edits: Vec<(Sign, Atom)>,
    pub cost: Option<Term>,
    pub is_optional: bool,
}

/// `atom : condition`, between the braces of a bounded choice.
#[derive(Clone, Debug)]
pub struct Element {
    pub atom: Atom,
    pub condition: Option<Body>,
}

/// `least { elements } most`.
#[derive(Clone, Debug)]
pub struct Bounded {
    pub least: Option<Term>,
    pub elements: Vec<Element>,
    pub most: Option<Term>,
}

#[derive(Clone, Debug)]
pub enum Head {
    Bounded(Bounded),
    Atom(Atom),
    Choice {
        atoms: Vec<Atom>,
        exclusive: bool,
    },
    Fail(Repair),
    Stop,
    /// `#cost`.
    Cost(Term),
    Initiate(Atom),
    Terminate(Atom),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Plain,
    /// `#revisable head = truth :- body.`
    Revisable(Truth),
    /// `#constraint A => C.`, as `stop :- A, not C.`, with the place of that `not`.
    Constraint(Span),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Head,
    pub head_span: Span,
    pub body: Option<Body>,
    /// What a reactive rule obliges. Its head names the obligation, and its body is the antecedent.
    pub consequent: Option<Body>,
    pub purpose: Purpose,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// What `#action` adds to `#event`, and `#composite` to `#timed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    Action,
    Composite,
}

/// `single place` or `choose place`: the columns that have one value at a time.
#[derive(Clone, Debug)]
pub struct Single {
    pub columns: Vec<Name>,
    /// Whether simultaneous values are a choice, and not a failure.
    pub chooses: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub class: Class,
    pub role: Role,
    pub name: Name,
    pub columns: Vec<(Column, Span)>,
    pub filter: Filter,
    pub single: Option<Single>,
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "statements come one at a time, and most are rules")]
pub enum Statement {
    Rule(Rule),
    Declaration(Declaration),
    Output(Vec<Name>),
    Const(Name, Term),
    Include(Name),
    Partition(Name),
    Wellfounded(Span),
    /// `#least` or `#greatest`.
    Best(Extreme, Atom),
}

impl Statement {
    /// The atom, if that is all there is.
    pub fn as_fact(&self) -> Option<&Atom> {
        match self {
            Statement::Rule(Rule {
                head: Head::Atom(atom),
                body: None,
                consequent: None,
                purpose: Purpose::Plain,
                ..
            }) => Some(atom),
            _ => None,
        }
    }
}
