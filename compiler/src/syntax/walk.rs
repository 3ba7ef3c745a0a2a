//! Visiting the parts of a rule.

use std::collections::BTreeMap;

use super::tree::{Aggregate, Atom, Body, BodyKind, Element, Head, Rule, Term, TermKind};
use crate::source::Span;

/// A part of a rule that is met on a walk.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Atom(&'a Atom),
    Variable(&'a str, Span),
}

/// Whether a walk enters `not`, aggregates and the braces of a choice.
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
            Head::Bounded(bounded) => bounded.elements.iter().map(|it| &it.atom).collect(),
            Head::Fail(repair) => repair.edits.iter().map(|(_, atom)| atom).collect(),
            Head::Stop | Head::Cost(_) => Vec::new(),
        }
    }

    /// Its cost, or its bounds.
    pub fn terms(&self) -> Vec<&Term> {
        match self {
            Head::Fail(repair) => repair.cost.iter().collect(),
            Head::Cost(amount) => vec![amount],
            Head::Bounded(bounded) => bounded.least.iter().chain(&bounded.most).collect(),
            _ => Vec::new(),
        }
    }

    fn conditions(&self) -> impl Iterator<Item = &Body> {
        let elements = if let Head::Bounded(bounded) = self { &bounded.elements[..] } else { &[] };
        elements.iter().flat_map(|it| &it.condition)
    }
}

impl Element {
    pub fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        self.atom.walk(depth, visit);
        self.condition.iter().for_each(|condition| condition.walk(depth, visit));
    }
}

impl Rule {
    pub fn walk<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        match &self.head {
            Head::Bounded(_) if depth == Depth::Direct => {}
            Head::Bounded(bounded) => bounded.elements.iter().for_each(|it| it.walk(depth, visit)),
            head => head.atoms().into_iter().for_each(|atom| atom.walk(depth, visit)),
        }
        self.head.terms().into_iter().for_each(|term| term.walk(depth, visit));
        self.body.iter().chain(&self.consequent).for_each(|body| body.walk(depth, visit));
    }

    /// The atoms, comparisons and conditions of the body and the consequent, however deep.
    pub fn literals(&self) -> Vec<&Body> {
        let mut pending: Vec<&Body> =
            self.body.iter().chain(&self.consequent).chain(self.head.conditions()).collect();
        let args = self.head.atoms().into_iter().flat_map(|atom| &atom.args);
        pending.extend(args.chain(self.head.terms()).flat_map(Term::aggregated));
        let mut literals = Vec::new();
        while let Some(body) = pending.pop() {
            match &body.kind {
                BodyKind::And(parts) | BodyKind::Or(parts) => pending.extend(parts),
                BodyKind::Not(inner) | BodyKind::Extreme(_, inner) => pending.push(inner),
                kind => {
                    if let BodyKind::Ranked(ranked) = kind {
                        pending.push(&ranked.body);
                    }
                    pending.extend(body.terms().into_iter().flat_map(Term::aggregated));
                    literals.push(body);
                }
            }
        }
        literals.sort_by_key(|literal| literal.span);
        literals
    }

    /// Where each variable stands.
    pub fn variables(&self) -> BTreeMap<&str, Vec<Span>> {
        let mut places = BTreeMap::<&str, Vec<Span>>::new();
        self.walk(Depth::All, &mut |part| {
            if let Part::Variable(name, span) = part {
                places.entry(name).or_default().push(span);
            }
        });
        places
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
        match &self.kind {
            BodyKind::Atom(atom) | BodyKind::Was(atom) => atom.walk(depth, visit),
            BodyKind::And(parts) | BodyKind::Or(parts) => {
                parts.iter().for_each(|part| part.walk(depth, visit));
            }
            BodyKind::Not(_) if depth == Depth::Direct => {}
            BodyKind::Not(inner) | BodyKind::Extreme(_, inner) => inner.walk(depth, visit),
            kind => {
                if let BodyKind::Ranked(ranked) = kind {
                    ranked.body.walk(depth, visit);
                }
                self.terms().into_iter().for_each(|term| term.walk(depth, visit));
            }
        }
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match &self.kind {
            BodyKind::Atom(atom) | BodyKind::Was(atom) => Some(atom),
            _ => None,
        }
    }

    /// The arguments or operands of one literal.
    pub fn terms(&self) -> Vec<&Term> {
        match &self.kind {
            BodyKind::Atom(atom) | BodyKind::Was(atom) => atom.args.iter().collect(),
            BodyKind::Compare(_, a, b) | BodyKind::Member(a, b) => vec![a, b],
            BodyKind::Range(a, b, c, step) => {
                [a, b, c].into_iter().chain(step.as_deref()).collect()
            }
            BodyKind::Ranked(it) => {
                [&it.place].into_iter().chain(it.keys.iter().map(|key| &key.0)).collect()
            }
            BodyKind::Condition(call) => vec![call],
            BodyKind::And(_) | BodyKind::Or(_) | BodyKind::Not(_) | BodyKind::Extreme(..) => {
                Vec::new()
            }
        }
    }
}

impl Aggregate {
    /// The terms between its braces.
    fn own_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().chain(self.keys.iter().map(|key| &key.0))
    }

    /// Walks what stands between its braces.
    pub fn walk_inside<'a>(&'a self, depth: Depth, visit: &mut impl FnMut(Part<'a>)) {
        self.own_terms().for_each(|term| term.walk(depth, visit));
        self.body.walk(depth, visit);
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
            TermKind::Aggregate(aggregate) => {
                aggregate.argument.iter().for_each(|term| term.walk(depth, visit));
                if depth == Depth::All {
                    aggregate.walk_inside(depth, visit);
                }
            }
            _ => {}
        }
    }

    /// The term and all those in it, but for the bodies of aggregates.
    pub fn subterms(&self) -> Vec<&Term> {
        let (mut all, mut next) = (vec![self], 0);
        while let Some(&term) = all.get(next) {
            match &term.kind {
                TermKind::Apply(_, parts) | TermKind::Set(parts) => all.extend(parts),
                TermKind::Aggregate(it) => all.extend(it.argument.iter().chain(it.own_terms())),
                TermKind::Negate(inner) => all.push(inner),
                TermKind::Arithmetic(_, a, b) => all.extend([&**a, &**b]),
                _ => {}
            }
            next += 1;
        }
        all
    }

    /// The bodies of the aggregates in the term.
    fn aggregated(&self) -> impl Iterator<Item = &Body> {
        self.subterms().into_iter().filter_map(|term| match &term.kind {
            TermKind::Aggregate(aggregate) => Some(&aggregate.body),
            _ => None,
        })
    }

    pub fn as_variable(&self) -> Option<&str> {
        match &self.kind {
            TermKind::Variable(name) => Some(name),
            _ => None,
        }
    }

    pub fn is_wildcard(&self) -> bool {
        matches!(&self.kind, TermKind::Variable(name) if name == "_")
    }
}
