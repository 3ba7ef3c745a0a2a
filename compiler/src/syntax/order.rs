//! `by`, and the literals that put solutions in order: `top` and `rank`.

use super::token::{self, Parsed, Reader, eat, expect, keyword};
use super::tree::{BodyKind, Ranked, Term};
use crate::function::{Builtin, Order};

/// Whether a `by` follows a whole literal before the bracket closes. No atom has that, so `top` and
/// `rank` can still name relations.
fn has_keys(mut inside: &str) -> bool {
    let mut follows_value = false;
    loop {
        inside = token::blank(inside);
        let (word, rest) = inside.split_at(token::length(inside));
        inside = match word {
            "" | ")" | "}" => return false,
            "." if rest.starts_with(char::is_whitespace) && follows_value => return false,
            "by" if follows_value => return true,
            "(" | "{" => token::scan(rest, &[]).get(1..).unwrap_or_default(),
            _ => rest,
        };
        follows_value =
            word != "mod" && word.starts_with(|c: char| c.is_alphanumeric() || "_\"({".contains(c));
    }
}

impl<'a> Reader<'a> {
    /// `None` if no `top(.. by ..)` or `rank(.. by ..)` comes next.
    pub fn ranked(&self, input: &'a str) -> Option<Parsed<'a, BodyKind>> {
        let top = keyword(input, "top");
        let inside = eat(top.or_else(|| keyword(input, "rank"))?, "(")?;
        has_keys(inside).then(|| self.ranked_inside(top.is_some(), inside))
    }

    fn ranked_inside(&self, is_top: bool, input: &'a str) -> Parsed<'a, BodyKind> {
        if !token::scan(input, &[',']).starts_with(',') || starts_with_atom(input) {
            let form = match is_top {
                true => "`top` starts with how many to take, as in `top(1, p(X) by X desc)`",
                false => "`rank` starts with a variable for the rank, as in `rank(R, p(X) by X)`",
            };
            return token::refuse(input, form);
        }
        let (rest, place) = self.term(input)?;
        let (rest, body) = self.body(expect(rest, ",", "`,`")?.0)?;
        let Some(rest) = keyword(rest, "by") else { return token::missing(rest, "`,` or `by`") };
        let (rest, keys) = self.keys(rest)?;
        let (rest, ()) = expect(rest, ")", "`,`, `desc` or `)`")?;
        Ok((rest, BodyKind::Ranked(Box::new(Ranked { is_top, place, body, keys }))))
    }

    /// What follows `by`.
    pub fn keys(&self, mut input: &'a str) -> Parsed<'a, Vec<(Term, Order)>> {
        let mut keys = Vec::new();
        loop {
            let (rest, term) = self.term(input)?;
            let (rest, order) = match keyword(rest, "desc") {
                Some(rest) => (rest, Order::Descending),
                None => (keyword(rest, "asc").unwrap_or(rest), Order::Ascending),
            };
            keys.push((term, order));
            match eat(rest, ",") {
                Some(rest) => input = rest,
                None => return Ok((rest, keys)),
            }
        }
    }
}

fn starts_with_atom(input: &str) -> bool {
    token::identifier(input)
        .is_ok_and(|(rest, name)| Builtin::named(name).is_none() && eat(rest, "(").is_some())
}
