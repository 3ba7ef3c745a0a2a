//! Bounded choices, as free choices and constraints.
//!
//! `1 { p(X) : q(X) } 2 :- r.` becomes
//!
//! ```text
//! { p(X) } :- r, q(X).
//! stop :- r, count{ X : p(X), q(X) } > 2.
//! stop :- r, count{ X : p(X), q(X) } < 1, count{ X : q(X) } >= 1.
//! fail() :- r, count{ X : q(X) } < 1.
//! ```

use super::normalise::{Checked, Conjunction, Normaliser};
use crate::constant::Const;
use crate::function::Comparison;
use crate::ir::logic::{Aggregate, Atom, Expr, Head, Lit, Quantity, Rule, Vars};
use crate::source::Span;
use crate::syntax::tree::{self, Bounded, Element, Term};
use crate::syntax::walk::Depth;

#[derive(Clone, Copy, PartialEq)]
enum Counted {
    Candidates,
    Holding,
}

impl<'a> Normaliser<'a> {
    /// `ways` are those through the body. Gives the sides of each rule.
    pub(super) fn bounded(
        &mut self,
        bounded: &'a Bounded,
        ways: Vec<Conjunction>,
        written: &tree::Rule,
    ) -> Checked<Vec<Vec<Rule>>> {
        let mut parts = Vec::new();
        let at_most =
            match bounded.most.as_ref().map(|it| self.simple(it, &mut Vec::new())).transpose()? {
                Some(Expr::Const(Const::Int(most))) => usize::try_from(most).ok(),
                _ => None,
            };
        for element in &bounded.elements {
            let (atom, ways) = self.element(element, ways.clone())?;
            parts.push((
                Head::Choice { atoms: vec![atom], quantity: Quantity::Any { at_most } },
                ways,
            ));
        }
        let (span, fail) = (written.head_span, Head::Fail(Default::default()));
        let mut constraints = Vec::new();
        if let Some(most) = &bounded.most {
            constraints.push((Head::Stop, most, vec![(Counted::Holding, Comparison::Gt)]));
        }
        if let Some(least) = &bounded.least {
            let too_few =
                vec![(Counted::Holding, Comparison::Lt), (Counted::Candidates, Comparison::Ge)];
            constraints.extend([
                (Head::Stop, least, too_few),
                (fail, least, vec![(Counted::Candidates, Comparison::Lt)]),
            ]);
        }
        for (head, bound, tests) in constraints {
            let tests = self.tests(bounded, bound, &tests, span)?;
            parts.push((head, ways.iter().map(|way| [&way[..], &tests].concat()).collect()));
        }
        let sides = |(head, ways): (Head, Vec<Conjunction>)| {
            let blank = Rule {
                vars: self.vars.clone(),
                partition: self.partition,
                head_span: span,
                ..Rule::new(head, 0, written.span)
            };
            ways.into_iter().map(|body| Rule { body, ..blank.clone() }).collect()
        };
        Ok(parts.into_iter().map(sides).collect())
    }

    /// Extends each of `ways` by the condition. Its variables are its own, as an aggregate's are.
    fn element(
        &mut self,
        element: &'a Element,
        mut ways: Vec<Conjunction>,
    ) -> Checked<(Atom, Vec<Conjunction>)> {
        self.open(|mut visit| element.walk(Depth::Direct, &mut visit));
        if let Some(condition) = &element.condition {
            ways = self.body(condition, ways)?;
        }
        let mut computed = Conjunction::new();
        let atom = self.atom(&element.atom, &mut computed)?;
        ways.iter_mut().for_each(|way| way.extend(computed.iter().cloned()));
        self.close();
        Ok((atom, ways))
    }

    fn tests(
        &mut self,
        bounded: &'a Bounded,
        bound: &'a Term,
        tests: &[(Counted, Comparison)],
        span: Span,
    ) -> Checked<Conjunction> {
        let mut out = Conjunction::new();
        let bound = self.simple(bound, &mut out)?;
        for &(counted, comparison) in tests {
            let count = self.count(bounded, counted, span)?;
            let test = Lit::Compare(comparison, Expr::Var(count.result), bound.clone());
            out.extend([Lit::Aggregate(count), test].map(|lit| lit.spanning(span)));
        }
        Ok(out)
    }

    /// Counts distinct atoms: by their variables, or with several elements by their relations and arguments.
    fn count(&mut self, bounded: &'a Bounded, counted: Counted, span: Span) -> Checked<Aggregate> {
        let (mut bodies, mut distinct) = (Vec::new(), Vec::new());
        let widest = bounded.elements.iter().map(|it| it.atom.args.len()).max().unwrap_or(0);
        if bounded.elements.len() > 1 {
            distinct.extend((0..=widest).map(|_| self.fresh(None, span)));
        }
        for element in &bounded.elements {
            let (atom, ways) = self.element(element, vec![Vec::new()])?;
            let mut more = Vec::new();
            if bounded.elements.len() > 1 {
                let identity =
                    [Expr::Const(Const::Int(atom.rel as i64))].into_iter().chain(atom.args.clone());
                let padded = identity.chain(std::iter::repeat(Expr::Const(Const::Null)));
                more.extend(
                    distinct
                        .iter()
                        .zip(padded)
                        .map(|(&var, it)| Lit::Compare(Comparison::Eq, Expr::Var(var), it)),
                );
            } else {
                let outer = self.bound_vars();
                distinct.extend(Vars::from_iter(atom.vars()).difference(&outer));
            }
            if counted == Counted::Holding {
                more.push(Lit::Atom(atom));
            }
            let more = Vec::from_iter(more.into_iter().map(|lit| lit.spanning(element.atom.span)));
            bodies.extend(ways.into_iter().map(|way| [way, more.clone()].concat()));
        }
        Ok(Aggregate::count(self.fresh(None, span), distinct, bodies))
    }
}
