//! Gives the body of a `not` a relation of its own, which is what such a `not` means.
//!
//! A body that is not safe by itself also gets the one around it, made two-valued: `p@maybe` holds
//! all that `p` could, whatever the three-valued `not`s come to.

use std::collections::BTreeMap;

use crate::ir::logic::{Atom, Head, Lit, Literal, Rule, Vars, bind_all, direct_vars};
use crate::ir::program::Program;
use crate::ir::wellfounded::visit_reads;
use crate::schema::{Class, RelId};

pub struct Auxiliaries<'a> {
    pub program: &'a mut Program,
    /// Marks the three-valued relations.
    three_valued: Vec<bool>,
    maybe: BTreeMap<RelId, RelId>,
    /// The relations whose `maybe` has no rules yet.
    wanted: Vec<RelId>,
}

impl<'a> Auxiliaries<'a> {
    pub fn new(program: &'a mut Program) -> Self {
        Auxiliaries {
            three_valued: program.three_valued(),
            program,
            maybe: BTreeMap::new(),
            wanted: Vec::new(),
        }
    }

    pub fn is_three_valued(&self, rel: RelId) -> bool {
        self.three_valued.get(rel) == Some(&true)
    }

    /// Whether the literal reads a three-valued relation, other than in an aggregate.
    pub fn reads_three_valued(&self, literal: &Literal) -> bool {
        let mut found = false;
        let mut visit =
            |rel, _, _, aggregated: bool| found |= !aggregated && self.is_three_valued(rel);
        visit_reads(std::slice::from_ref(literal), &mut visit);
        found
    }

    /// Replaces each three-valued `not` that `needs` an auxiliary relation, given the rule that it came from.
    pub fn introduce(&mut self, needs: impl Fn(&Rule, &Literal) -> bool) {
        let rules = std::mem::take(&mut self.program.rules);
        for written in &rules {
            let mut open = vec![written.clone()];
            while let Some(mut rule) = open.pop() {
                for at in 0..rule.body.len() {
                    let literal = &rule.body[at];
                    if matches!(literal.lit, Lit::Not(_))
                        && self.reads_three_valued(literal)
                        && needs(written, literal)
                    {
                        open.push(self.extract(&mut rule, at));
                    }
                }
                self.program.rules.push(rule);
            }
        }
    }

    fn extract(&mut self, rule: &mut Rule, at: usize) -> Rule {
        let (literal, span) = (&rule.body[at], rule.body[at].span);
        let (shared, mut body) =
            (literal.shared(&direct_vars(&rule.body)), literal.bodies()[0].clone());
        let (scope, mut bound) = (&shared | &direct_vars(&body), Vars::new());
        if bind_all(&body, &mut bound, &scope).len() < body.len() || !shared.is_subset(&bound) {
            body.extend(self.approximate(&rule.body));
        }
        let rel = self.program.add_plain("@not".into(), Class::Static, shared.len(), span);
        self.three_valued.resize(rel, false);
        self.three_valued.push(true);
        let atom = Atom::over(rel, shared);
        rule.body[at].lit = Lit::Not(vec![Lit::Atom(atom.clone()).spanning(span)]);
        Rule { head: Head::Atom(atom), body, ..rule.clone() }
    }

    /// A two-valued body that has every solution that `body` can have.
    pub fn approximate(&mut self, body: &[Literal]) -> Vec<Literal> {
        let mut kept: Vec<Literal> = body
            .iter()
            .filter(|it| it.as_atom().is_some() || !self.reads_three_valued(it))
            .cloned()
            .collect();
        for literal in &mut kept {
            if let Lit::Atom(atom) = &mut literal.lit
                && self.is_three_valued(atom.rel)
            {
                atom.rel = *self.maybe.entry(atom.rel).or_insert_with(|| {
                    self.wanted.push(atom.rel);
                    self.program.add_scaffold(atom.rel, "maybe")
                });
            }
        }
        kept
    }

    /// Gives each `maybe` its rules. That of a revisable relation has all its instances.
    pub fn finish(mut self) {
        while let Some(rel) = self.wanted.pop() {
            let (maybe, arity) = (self.maybe[&rel], self.program.relations[rel].arity());
            let revisable =
                self.program.wellfounded.as_ref().and_then(|it| it.revisables.get(&rel)).copied();
            let own = self.program.rules.iter().filter(|rule| rule.target() == Some(rel));
            let own: Vec<Rule> =
                if revisable.is_none() { own.cloned().collect() } else { Vec::new() };
            if own.is_empty() {
                let mut copy = self.program.rule_for(maybe);
                let columns = (0..arity).chain(revisable.map(|_| copy.fresh()));
                let source = Atom::over(revisable.unwrap_or(rel), columns.collect::<Vec<_>>());
                self.program.rules.push(copy.with(Lit::Atom(source)));
            }
            for mut rule in own {
                rule.body = self.approximate(&rule.body);
                rule.head_atoms_mut()[0].rel = maybe;
                self.program.rules.push(rule);
            }
        }
    }
}
