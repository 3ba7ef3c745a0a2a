//! Terms and expressions.

use nom::Err;

use super::token::{self, Parsed, Reader, eat, expect, keyword, list, missing, refuse};
use super::tree::{Aggregate, Term, TermKind};
use crate::constant::Const;
use crate::function::{Aggregator, Arithmetic, Takes};

const ADDITIVE: &[Arithmetic] = &[Arithmetic::Add, Arithmetic::Sub];
const MULTIPLICATIVE: &[Arithmetic] = &[Arithmetic::Mul, Arithmetic::Div, Arithmetic::Mod];

fn operator<'a>(input: &'a str, among: &[Arithmetic]) -> Option<(&'a str, Arithmetic)> {
    among.iter().find_map(|&operator| {
        let rest = match operator {
            Arithmetic::Mod => keyword(input, "mod"),
            Arithmetic::Div => eat(input, "/").filter(|rest| !rest.starts_with('*')),
            _ => eat(input, operator.symbol()),
        };
        Some((rest?, operator))
    })
}

pub fn starts_with_operator(input: &str) -> bool {
    operator(input, ADDITIVE).or_else(|| operator(input, MULTIPLICATIVE)).is_some()
}

impl Term {
    fn height(&self) -> usize {
        1 + match &self.kind {
            TermKind::Arithmetic(_, left, right) => left.height().max(right.height()),
            TermKind::Negate(inner) => inner.height(),
            TermKind::Apply(_, parts) | TermKind::Set(parts) => {
                parts.iter().map(Term::height).max().unwrap_or(0)
            }
            _ => 0,
        }
    }
}

impl<'a> Reader<'a> {
    pub fn term(&self, input: &'a str) -> Parsed<'a, Term> {
        self.chain(input, ADDITIVE, |input| {
            self.chain(input, MULTIPLICATIVE, |input| self.factor(input))
        })
    }

    fn chain(
        &self,
        input: &'a str,
        operators: &[Arithmetic],
        operand: impl Fn(&'a str) -> Parsed<'a, Term>,
    ) -> Parsed<'a, Term> {
        let (mut rest, mut left) = operand(input)?;
        while let Some((after, operator)) = operator(rest, operators) {
            // A long sum is a deep tree, although nothing in it is bracketed.
            self.nested(rest, left.height(), |rest| Ok((rest, ())))?;
            let (after, right) = operand(after)?;
            let kind = TermKind::Arithmetic(operator, Box::new(left), Box::new(right));
            left = Term { kind, span: self.span(input, after) };
            rest = after;
        }
        Ok((rest, left))
    }

    pub fn factor(&self, input: &'a str) -> Parsed<'a, Term> {
        let (rest, kind) = self.nested(input, 1, |input| self.factor_kind(input))?;
        Ok((rest, Term { kind, span: self.span(input, rest) }))
    }

    fn factor_kind(&self, input: &'a str) -> Parsed<'a, TermKind> {
        match token::number(input) {
            Err(Err::Error(_)) => {}
            number => return number.map(|(rest, number)| (rest, TermKind::Const(number))),
        }
        if eat(input, "\"").is_some() {
            let (rest, text) = token::quoted(input)?;
            return Ok((rest, TermKind::Const(Const::Text(text))));
        }
        if let Some(rest) = eat(input, "-") {
            let (rest, inner) = self.factor(rest)?;
            return Ok((rest, TermKind::Negate(Box::new(inner))));
        }
        if let Some(rest) = eat(input, "(") {
            let (rest, inner) = self.term(rest)?;
            return Ok((expect(rest, ")", "`)`")?.0, inner.kind));
        }
        if let Some(rest) = eat(input, "{") {
            let (rest, members) = list(rest, "}", |input| self.term(input))?;
            return Ok((rest, TermKind::Set(members)));
        }
        if let Some(rest) = eat(input, "@") {
            let Ok((rest, name)) = token::identifier(rest) else {
                return missing(rest, "a function's name");
            };
            return self.application(format!("@{name}"), expect(rest, "(", "`(`")?.0);
        }
        let Ok((rest, name)) = token::identifier(input) else {
            return missing(input, "a value or a variable");
        };
        if token::is_variable(name) {
            if rest.starts_with('(') {
                return refuse(input, "the name of a relation or compound starts in lower case");
            }
            return Ok((rest, TermKind::Variable(name.into())));
        }
        let aggregator = Aggregator::named(name).filter(|_| !self.ignores_aggregates.get());
        if let Some(inside) = eat(rest, "(") {
            let (rest, mut args) = list(inside, ")", |input| self.term(input))?;
            return match (aggregator.filter(|it| it.takes_fraction()), eat(rest, "{")) {
                (Some(aggregator), Some(rest)) if args.len() == 1 => {
                    self.aggregate(aggregator, args.pop(), rest)
                }
                _ => Ok((rest, TermKind::Apply(name.into(), args))),
            };
        }
        match (aggregator, eat(rest, "{")) {
            (Some(aggregator), Some(_)) if aggregator.takes_fraction() => {
                refuse(input, "a quantile has a fraction, as in `quantile(0.9){ V : body }`")
            }
            (Some(aggregator), Some(rest)) => self.aggregate(aggregator, None, rest),
            _ if name == "null" => Ok((rest, TermKind::Const(Const::Null))),
            _ => Ok((rest, TermKind::Word(name.into()))),
        }
    }

    fn application(&self, name: String, input: &'a str) -> Parsed<'a, TermKind> {
        let (rest, args) = list(input, ")", |input| self.term(input))?;
        Ok((rest, TermKind::Apply(name, args)))
    }

    fn aggregate(
        &self,
        aggregator: Aggregator,
        argument: Option<Term>,
        input: &'a str,
    ) -> Parsed<'a, TermKind> {
        let (rest, terms) = if token::scan(input, &[':']).starts_with(':') {
            list(input, ":", |input| self.term(input))?
        } else {
            (input, Vec::new())
        };
        if aggregator.takes() != Takes::Tuple && terms.len() != 1 {
            return refuse(input, "this aggregate takes one value, as in `sum{ V : body }`");
        }
        let (rest, body) = self.body(rest)?;
        let (rest, keys) = match keyword(rest, "by") {
            Some(_) if aggregator != Aggregator::List => {
                return refuse(rest, "only `list`, `top` and `rank` put solutions in order");
            }
            Some(rest) => self.keys(rest)?,
            None => (rest, Vec::new()),
        };
        let (rest, ()) = expect(rest, "}", "`,` or `}`")?;
        let aggregate = Aggregate { aggregator, argument, terms, body, keys };
        Ok((rest, TermKind::Aggregate(Box::new(aggregate))))
    }
}
