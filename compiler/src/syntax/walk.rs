//! Visiting the parts of a rule.

use super::tree::{Atom, Body, BodyKind, Head, Rule, Term, TermKind};
use crate::source::Span;

/// A part of a rule that is met on a walk.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Atom(&'a Atom),
    Variable(&'a str, Span),
}

/// Whether a walk enters `not` and aggregates.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Direct,
    All,
}

impl Head {
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Head::Atom(atom) | Head::Initiate(atom) | Head::Terminate(atom) => vec![atom],
            Head::Choice { atoms, .. } => atoms.iter().collect(),
            Head::Fail(edits) => edits.iter().map(|(_, atom)| atom).collect(),
            Head::Stop => Vec::new(),
        }
    }
}

impl Rule {
    pub fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        self.head.atoms().into_iter().for_each(|atom| atom.walk(depth, visit));
        self.body.iter().chain(&self.consequent).for_each(|body| body.walk(depth, visit));
    }
}

impl Atom {
    fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        visit(Part::Atom(self));
        self.args.iter().for_each(|arg| arg.walk(depth, visit));
    }
}

impl Body {
    pub fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        let terms = match &self.kind {
            BodyKind::Atom(atom) | BodyKind::Was(atom) => return atom.walk(depth, visit),
            BodyKind::And(parts) | BodyKind::Or(parts) => {
                return parts.iter().for_each(|part| part.walk(depth, visit));
            }
            BodyKind::Not(_) if depth == Depth::Direct => return,
            BodyKind::Not(inner) | BodyKind::Extreme(_, inner) => return inner.walk(depth, visit),
            BodyKind::Compare(_, a, b) | BodyKind::Member(a, b) => vec![a, b],
            BodyKind::Range(a, b, c) => vec![a, b, c],
            BodyKind::Condition(call) => vec![call],
        };
        terms.into_iter().for_each(|term| term.walk(depth, visit));
    }
}

impl Term {
    pub fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        match &self.kind {
            TermKind::Variable(name) => visit(Part::Variable(name, self.span)),
            TermKind::Apply(_, parts) | TermKind::Set(parts) => {
                parts.iter().for_each(|part| part.walk(depth, visit));
            }
            TermKind::Negate(inner) => inner.walk(depth, visit),
            TermKind::Arithmetic(_, a, b) => {
                [a, b].into_iter().for_each(|it| it.walk(depth, visit))
            }
            TermKind::Aggregate(_, terms, body) if depth == Depth::All => {
                terms.iter().for_each(|term| term.walk(depth, visit));
                body.walk(depth, visit);
            }
            _ => {}
        }
    }

    pub fn is_wildcard(&self) -> bool {
        matches!(&self.kind, TermKind::Variable(name) if name == "_")
    }
}
