//! Whether the rows of one key can grow with the input. Pairing is quadratic only if those of both
//! sides can.

use super::Catalogue;
use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Vars, direct_vars};
use crate::ir::program::{END, STEP};
use crate::schema::RelId;

/// The most literals that one question looks at. After that, rows count as many.
const EFFORT: usize = 500;

impl Catalogue<'_> {
    /// An input that has not been read may be.
    pub(super) fn is_large(&self, rel: RelId) -> bool {
        let unread = self.request.sizes.is_empty() && self.program.relations[rel].class.is_input();
        unread || self.size(rel) > 1000.0
    }

    /// Whether the solutions of `body` that agree on `keys` can have many values in `columns`.
    pub(super) fn has_many(&self, body: &[Literal], keys: &[Expr], columns: &[Expr]) -> bool {
        let given = keys.iter().filter_map(Expr::as_var).collect();
        let few = Growth { catalogue: self, effort: EFFORT }.few_in_body(body, given);
        !columns.iter().all(|column| keys.contains(column) || column.is_bound(&few))
    }
}

struct Growth<'a> {
    catalogue: &'a Catalogue<'a>,
    effort: usize,
}

impl Growth<'_> {
    /// Extends `few` by the variables that have few values for each value of those in it.
    fn few_in_body(&mut self, body: &[Literal], mut few: Vars) -> Vars {
        let scope = direct_vars(body);
        loop {
            let before = few.len();
            for literal in body {
                let Some(effort) = self.effort.checked_sub(1) else { return few };
                self.effort = effort;
                match &literal.lit {
                    Lit::Atom(atom) => few.extend(self.few_in_atom(atom, &few)),
                    Lit::Compare(Comparison::Eq, ..) | Lit::Aggregate(_)
                        if literal.is_ready(&few, &scope) =>
                    {
                        literal.visit_direct(&mut |var| _ = few.insert(var));
                    }
                    _ => {}
                }
            }
            if few.len() == before {
                return few;
            }
        }
    }

    fn few_in_atom(&mut self, atom: &Atom, few: &Vars) -> Vars {
        let Catalogue { program, graph, rules, .. } = self.catalogue;
        // Inside a counted loop an atom has one more argument, for the derivation's depth.
        let own = atom.args.iter().take(program.relations[atom.rel].arity());
        let given: Vec<bool> = own.map(|arg| arg.is_bound(few)).collect();
        // A log grows by more timestamps, not by more rows at each.
        let at_one_time = program.is_timed(atom.rel) && (given[0] || atom.rel == STEP && given[1]);
        let is_one_end = atom.rel == END && !given[1..].contains(&false);
        if at_one_time || is_one_end || self.is_small_input(atom.rel) || !given.contains(&false) {
            return atom.vars().collect();
        }
        let recurs = |rule: &&Rule| {
            rule.positives().any(|it| graph.stratum[it.rel] == graph.stratum[atom.rel])
        };
        if rules[atom.rel].is_empty() || rules[atom.rel].iter().any(recurs) {
            return Vars::new();
        }
        let mut columns: Vec<usize> = (0..given.len()).filter(|&at| !given[at]).collect();
        for rule in &rules[atom.rel] {
            let head = &rule.head.derived()[0].args;
            let keys = (0..given.len()).filter(|&at| given[at]).filter_map(|at| head[at].as_var());
            let few = self.few_in_body(&rule.body, keys.collect());
            columns.retain(|&at| head[at].is_bound(&few));
            if columns.is_empty() {
                break;
            }
        }
        columns.into_iter().filter_map(|at| atom.args[at].as_var()).collect()
    }

    fn is_small_input(&self, rel: RelId) -> bool {
        let Catalogue { program, request, rules, .. } = self.catalogue;
        // The size of what the driver feeds is that at one timestamp.
        let class = program.relations[rel].class;
        let is_given = class.is_static() || class.is_input() && rel < request.sizes.len();
        is_given
            && rules[rel].is_empty()
            && !self.catalogue.is_clock(rel)
            && !self.catalogue.is_large(rel)
    }
}
