//! One side of a consequent's `;`, and the order of its times.

use std::collections::HashMap;

use crate::analyse::bounds::Bounds;
use crate::analyse::deadline::{Limits, extreme};
use crate::function::{Builtin, Comparison};
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Var, Vars, bind_all, direct_vars};
use crate::ir::program::Program;
use crate::ir::reactive::Obligation;

pub struct Disjunct<'a> {
    pub rule: &'a Rule,
    pub raised: &'a Atom,
    pub bounds: Bounds,
    /// The times that can be its latest, the obligation's own among them.
    pub ends: Vec<&'a Expr>,
}

impl<'a> Disjunct<'a> {
    pub fn all(obligation: &'a Obligation, program: &Program) -> Vec<Disjunct<'a>> {
        let disjunct = |rule: &'a Rule| {
            let bounds = Bounds::of(&rule.body, program);
            let timed = rule.positives().filter(|atom| program.is_timed(atom.rel));
            let ends = bounds.latest_of(timed.map(|atom| &atom.args[0]));
            let raised = rule.positives().find(|atom| atom.rel == obligation.raised)?;
            Some(Disjunct { rule, raised, bounds, ends })
        };
        obligation.disjuncts.iter().filter_map(disjunct).collect()
    }

    pub fn since(&self) -> &Expr {
        &self.raised.args[0]
    }

    /// The disjunct, with variables of its own in `rule`, and met before `time`.
    pub fn before(&self, time: &Expr, rule: &mut Rule) -> Vec<Literal> {
        let mut body = self.rule.body.clone();
        let own = body.iter().position(|it| it.as_atom() == Some(self.raised));
        if let Some(at) = own {
            body.remove(at);
        }
        let mut renamed: HashMap<Var, Var> = self.raised.vars().map(|var| (var, var)).collect();
        let mut rename = |var: &mut Var| {
            *var = *renamed.entry(*var).or_insert_with(|| {
                rule.vars.push(self.rule.vars[*var].clone());
                rule.vars.len() - 1
            });
        };
        body.iter_mut().for_each(|literal| literal.rename(&mut rename));
        for &end in &self.ends {
            let mut end = end.clone();
            end.rename(&mut rename);
            body.push(Lit::Compare(Comparison::Lt, end, time.clone()).spanning(self.rule.span));
        }
        body
    }

    /// The latest time that the disjunct allows, if `known` holds the variables that have a value.
    pub fn deadline(&self, program: &Program, known: &Vars) -> Option<Expr> {
        let mut limits = Limits::new(program, &self.rule.body, known, self.bounds.stamps());
        extreme(
            Builtin::Max,
            self.ends.iter().map(|end| limits.latest(end)).collect::<Option<_>>()?,
        )
    }

    /// The literals that take the name's arguments apart or compute with them, and what is then bound.
    pub fn given(&self) -> (Vec<Literal>, Vars) {
        part(self.rule, |literal| match &literal.lit {
            Lit::Atom(atom) => atom == self.raised,
            _ => literal.span.end <= self.rule.head_span.end,
        })
    }
}

/// The literals that it `keeps` and that can run without the others, and what they bind.
pub fn part(rule: &Rule, keeps: impl Fn(&Literal) -> bool) -> (Vec<Literal>, Vars) {
    let body = Vec::from_iter(rule.body.iter().filter(|it| keeps(it)).cloned());
    let mut known = Vars::new();
    let ran = bind_all(&body, &mut known, &direct_vars(&body));
    (ran.into_iter().map(|at| body[at].clone()).collect(), known)
}
