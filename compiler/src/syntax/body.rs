//! Rule bodies and atoms.

use super::term::starts_with_operator;
use super::token::{self, Parsed, Reader, eat, expect, keyword, missing};
use super::tree::{Atom, Body, BodyKind, Term, TermKind};
use crate::function::{Aggregator, Comparison};

fn comparison(input: &str) -> Option<(&str, Comparison)> {
    use Comparison::*;
    if eat(input, "=>").is_some() {
        return None;
    }
    [Le, Ge, Ne, Lt, Gt, Eq].into_iter().find_map(|it| Some((eat(input, it.symbol())?, it)))
}

/// Whether a relation's name comes next, so that the word before it is a keyword.
pub fn starts_with_name(input: &str) -> bool {
    let input = eat(input, "-").unwrap_or(input);
    token::identifier(input).is_ok_and(|(_, name)| !token::is_variable(name))
}

fn as_atom(term: Term) -> Option<Atom> {
    let (name, args) = match term.kind {
        TermKind::Word(name) => (name, Vec::new()),
        TermKind::Apply(name, args) if !name.starts_with('@') => (name, args),
        TermKind::Negate(inner) => {
            let atom = as_atom(*inner)?;
            let positive = atom.name.strip_prefix('-').map(String::from);
            (positive.unwrap_or_else(|| format!("-{}", atom.name)), atom.args)
        }
        _ => return None,
    };
    Some(Atom { name, args, span: term.span })
}

impl<'a> Reader<'a> {
    pub fn atom(&self, input: &'a str) -> Parsed<'a, Atom> {
        if starts_with_name(input) {
            let (rest, term) = self.factor(input)?;
            if let Some(atom) = as_atom(term) {
                return Ok((rest, atom));
            }
        }
        missing(input, "a relation's name")
    }

    pub fn body(&self, input: &'a str) -> Parsed<'a, Body> {
        self.joined(input, &[";"], BodyKind::Or, |input| self.conjunction(input))
    }

    pub fn conjunction(&self, input: &'a str) -> Parsed<'a, Body> {
        self.joined(input, &[",", "&"], BodyKind::And, |input| self.literal(input))
    }

    fn joined(
        &self,
        input: &'a str,
        separators: &[&str],
        join: fn(Vec<Body>) -> BodyKind,
        part: impl Fn(&'a str) -> Parsed<'a, Body>,
    ) -> Parsed<'a, Body> {
        let separator = |rest| separators.iter().find_map(|symbol| eat(rest, symbol));
        let (mut rest, first) = part(input)?;
        if separator(rest).is_none() {
            return Ok((rest, first));
        }
        let mut parts = vec![first];
        while let Some(after) = separator(rest) {
            let (after, next) = part(after)?;
            parts.push(next);
            rest = after;
        }
        Ok((rest, Body { kind: join(parts), span: self.span(input, rest) }))
    }

    fn literal(&self, input: &'a str) -> Parsed<'a, Body> {
        let (rest, kind) = self.nested(input, 1, |input| self.literal_kind(input))?;
        Ok((rest, Body { kind, span: self.span(input, rest) }))
    }

    fn closed_body(&self, input: &'a str) -> Parsed<'a, Body> {
        let (rest, body) = self.body(input)?;
        Ok((expect(rest, ")", "`,` or `)`")?.0, body))
    }

    fn literal_kind(&self, input: &'a str) -> Parsed<'a, BodyKind> {
        let not = keyword(input, "not").filter(|rest| comparison(rest).is_none());
        if let Some(rest) = not.or_else(|| eat(input, "~")) {
            let (rest, inner) = self.literal(rest)?;
            return Ok((rest, BodyKind::Not(Box::new(inner))));
        }
        let call = |name| keyword(input, name).and_then(|rest| eat(rest, "("));
        if let Some(rest) = call("forall") {
            let (rest, condition) = self.body(rest)?;
            let (rest, claim) = self.closed_body(expect(rest, "=>", "`=>`")?.0)?;
            let denial = Body { span: claim.span, kind: BodyKind::Not(Box::new(claim)) };
            let kind = BodyKind::And(vec![condition, denial]);
            return Ok((
                rest,
                BodyKind::Not(Box::new(Body { kind, span: self.span(input, rest) })),
            ));
        }
        for (name, which) in [("latest", Aggregator::Max), ("earliest", Aggregator::Min)] {
            if let Some(rest) = call(name) {
                let (rest, inner) = self.closed_body(rest)?;
                return Ok((rest, BodyKind::Extreme(which, Box::new(inner))));
            }
        }
        if let Some(ranked) = self.ranked(input) {
            return ranked;
        }
        if let Some(rest) = keyword(input, "was").filter(|rest| starts_with_name(rest)) {
            let (rest, atom) = self.atom(rest)?;
            return Ok((rest, BodyKind::Was(atom)));
        }
        if let Some(inside) = eat(input, "(") {
            let after = token::scan(inside, &[]).strip_prefix(')').unwrap_or("");
            let expression = starts_with_operator(after)
                || comparison(after).is_some()
                || keyword(after, "in").is_some();
            if !expression {
                let (rest, inner) = self.closed_body(inside)?;
                return Ok((rest, inner.kind));
            }
        }
        self.plain_literal(input)
    }

    fn plain_literal(&self, input: &'a str) -> Parsed<'a, BodyKind> {
        let (rest, left) = self.term(input)?;
        if let Some((rest, comparison)) = comparison(rest) {
            let (rest, right) = self.term(rest)?;
            return Ok((rest, BodyKind::Compare(comparison, left, right)));
        }
        // `p in(T, X)` lacks a comma or a full stop; it does not test for membership.
        let atom_follows = |after: &str| after.starts_with('(') && starts_with_name(input);
        if let Some(rest) = keyword(rest, "in").filter(|after| !atom_follows(after)) {
            let (rest, collection) = self.term(rest)?;
            let Some(rest) = eat(rest, "..") else {
                return Ok((rest, BodyKind::Member(left, collection)));
            };
            let (rest, last) = self.term(rest)?;
            let (rest, step) = match keyword(rest, "step").filter(|it| !it.starts_with('(')) {
                Some(rest) => self.term(rest).map(|(rest, it)| (rest, Some(Box::new(it))))?,
                None => (rest, None),
            };
            return Ok((rest, BodyKind::Range(left, collection, last, step)));
        }
        if matches!(&left.kind, TermKind::Apply(name, _) if name.starts_with('@')) {
            return Ok((rest, BodyKind::Condition(left)));
        }
        match as_atom(left) {
            Some(atom) => Ok((rest, BodyKind::Atom(atom))),
            None => missing(rest, "a comparison or `in`"),
        }
    }
}
