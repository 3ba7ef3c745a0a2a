//! Rules and facts.

use super::body::starts_with_name;
use super::token::{self, Parsed, Reader, eat, expect, keyword, list, missing, refuse};
use super::tree::{Atom, Bounded, Element, Head, Purpose, Repair, Rule, Sign, Statement, Term};
use crate::function::Builtin;

impl<'a> Reader<'a> {
    pub fn statement(&self, input: &'a str) -> Parsed<'a, Statement> {
        if let Some(rest) = eat(input, "#") {
            return self.directive(input, rest);
        }
        let (rest, head) = self.head(input)?;
        let head_span = self.span(input, if rest.len() == input.len() { &rest[2..] } else { rest });
        let labels = eat(rest, ":").or_else(|| eat(rest, "=>")).is_some();
        let reactive = matches!(head, Head::Atom(_)) && labels && eat(rest, ":-").is_none();
        let part = |rest, symbol| match eat(rest, symbol) {
            Some(rest) => self.body(rest).map(|(rest, body)| (rest, Some(body))),
            None => Ok((rest, None)),
        };
        let (rest, body) = part(rest, if reactive { ":" } else { ":-" })?;
        let (rest, consequent) = match reactive {
            true => expect(rest, "=>", "`,` or `=>`").and_then(|_| part(rest, "=>"))?,
            false => (rest, None),
        };
        let bare = body.is_none() && consequent.is_none();
        let rest = expect(rest, ".", if bare { "`:-` or `.`" } else { "`,` or `.`" })?.0;
        let (purpose, span) = (Purpose::Plain, self.span(input, rest));
        Ok((rest, Statement::Rule(Rule { head, head_span, body, consequent, purpose, span })))
    }

    fn head(&self, input: &'a str) -> Parsed<'a, Head> {
        if input.starts_with(":-") {
            return Ok((input, Head::Fail(Repair::default())));
        }
        if let Some(rest) = keyword(input, "fail") {
            return self.repair(rest);
        }
        if let Some(rest) = keyword(input, "maybe")
            && let Some(head) = self.optional_repair(rest)
        {
            return head;
        }
        let ends_head = |rest: &&str| eat(rest, ":-").or_else(|| eat(rest, ".")).is_some();
        if let Some(rest) = keyword(input, "stop").filter(ends_head) {
            return Ok((rest, Head::Stop));
        }
        let changes =
            [("initiate", Head::Initiate as fn(Atom) -> Head), ("terminate", Head::Terminate)];
        for (word, head) in changes {
            if let Some(rest) = keyword(input, word).filter(|rest| starts_with_name(rest)) {
                let (rest, atom) = self.atom(rest)?;
                if alternative(rest).is_some() {
                    return refuse(rest, "`initiate` and `terminate` take one atom, not a choice");
                }
                return Ok((rest, head(atom)));
            }
        }
        let first = self.atom(input);
        if !first.as_ref().is_ok_and(|(rest, _)| ends_head(rest))
            && let Some(head) = self.bounded(input)
        {
            return head;
        }
        let (mut rest, first) = first?;
        let Some((_, exclusive)) = alternative(rest) else {
            return Ok((rest, Head::Atom(first)));
        };
        let mut atoms = vec![first];
        while let Some((after, xor)) = alternative(rest) {
            if xor != exclusive {
                return refuse(rest, "one head uses `|` or `xor`, not both");
            }
            let (after, atom) = self.atom(after)?;
            atoms.push(atom);
            rest = after;
        }
        Ok((rest, Head::Choice { atoms, exclusive }))
    }

    /// `None` if no brace comes, at once or after a bound.
    fn bounded(&self, input: &'a str) -> Option<Parsed<'a, Head>> {
        if let Some(rest) = eat(input, "{") {
            return Some(self.elements(None, rest));
        }
        let bound = || {
            let (rest, least) = self.term(input).ok()?;
            Some((least, eat(eat(rest, "<=").unwrap_or(rest), "{")?))
        };
        // A constant may have the name of an aggregate, as in `median { a; b }`.
        let (least, rest) = bound().or_else(|| {
            self.ignores_aggregates.set(true);
            let found = bound();
            self.ignores_aggregates.set(false);
            found
        })?;
        Some(self.elements(Some(least), rest))
    }

    /// What follows the opening brace of a choice.
    fn elements(&self, mut least: Option<Term>, mut input: &'a str) -> Parsed<'a, Head> {
        let mut elements = Vec::new();
        let rest = loop {
            let (rest, atom) = self.atom(input)?;
            let (rest, condition) = match eat(rest, ":").filter(|_| eat(rest, ":-").is_none()) {
                Some(rest) => self.conjunction(rest).map(|(rest, it)| (rest, Some(it)))?,
                None => (rest, None),
            };
            elements.push(Element { atom, condition });
            match eat(rest, ";") {
                Some(rest) => input = rest,
                None => break expect(rest, "}", "`;` or `}`")?.0,
            }
        };
        if eat(rest, ":-").or_else(|| eat(rest, ".")).is_some() {
            return Ok((rest, Head::Bounded(Bounded { least, elements, most: None })));
        }
        let exactly = eat(rest, "=").filter(|_| least.is_none());
        let (rest, most) = self.term(exactly.or_else(|| eat(rest, "<=")).unwrap_or(rest))?;
        if exactly.is_some() {
            least = Some(most.clone());
        }
        Ok((rest, Head::Bounded(Bounded { least, elements, most: Some(most) })))
    }

    /// What follows `fail` or `maybe`.
    fn repair(&self, input: &'a str) -> Parsed<'a, Head> {
        let (rest, edits) = match eat(input, "(") {
            Some(rest) => list(rest, ")", |input| self.edit(input))?,
            None => (input, Vec::new()),
        };
        let (rest, cost) = match keyword(rest, "cost") {
            Some(_) if edits.is_empty() => {
                return refuse(rest, "only a repair has a cost; `#cost` puts one on a model");
            }
            Some(rest) => self.term(rest).map(|(rest, cost)| (rest, Some(cost)))?,
            None => (rest, None),
        };
        Ok((rest, Head::Fail(Repair { edits, cost, is_optional: false })))
    }

    /// `None` if `maybe` is the name of a relation here, as in `maybe(-X)` or `maybe(-abs(X))`.
    fn optional_repair(&self, input: &'a str) -> Option<Parsed<'a, Head>> {
        let inside = eat(input, "(")?;
        let removes = |rest| {
            let Ok((_, name)) = token::identifier(rest) else { return false };
            let is_atom = self.atom(rest).is_ok_and(|(_, atom)| !atom.args.is_empty());
            is_atom && !token::is_variable(name) && Builtin::named(name).is_none()
        };
        if eat(inside, "+").is_none() && !eat(inside, "-").is_some_and(removes) {
            return None;
        }
        Some(self.repair(input).map(|(rest, head)| match head {
            Head::Fail(repair) => (rest, Head::Fail(Repair { is_optional: true, ..repair })),
            head => (rest, head),
        }))
    }

    fn edit(&self, input: &'a str) -> Parsed<'a, (Sign, Atom)> {
        let (rest, sign) = match (eat(input, "+"), eat(input, "-")) {
            (Some(rest), _) => (rest, Sign::Add),
            (_, Some(rest)) => (rest, Sign::Remove),
            _ => return missing(input, "`+` to add a fact or `-` to remove one"),
        };
        let (rest, atom) = self.atom(rest)?;
        Ok((rest, (sign, atom)))
    }
}

/// The text after a `|` or an `xor`, and whether it was `xor`.
fn alternative(input: &str) -> Option<(&str, bool)> {
    eat(input, "|").map(|rest| (rest, false)).or_else(|| Some((keyword(input, "xor")?, true)))
}
