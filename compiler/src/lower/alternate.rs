//! The strata of a doubled program that negate their own relations, and what such a program shows.
//!
//! In such a stratum a `not` reads `p@held`, a copy of `p` that changes only between phases. The
//! true and the possible facts are handed over in turn, until neither changes.

use std::collections::BTreeMap;

use super::Lowering;
use crate::ir::logic::{Atom, Lit, edit_bodies};
use crate::plan::{Output, Part, Phase, Source};
use crate::schema::{Class, RelId};

impl Lowering<'_> {
    fn possible(&self) -> BTreeMap<RelId, RelId> {
        self.program.wellfounded.as_ref().and_then(|it| it.possible.clone()).unwrap_or_default()
    }

    pub(super) fn hold_negated(&mut self) {
        let (graph, possible) = (self.dependencies(), self.possible());
        let mut copies = BTreeMap::new();
        for mut rule in std::mem::take(&mut self.program.rules) {
            let head = rule.target().filter(|_| !possible.is_empty());
            for inner in rule.body.iter_mut().flat_map(|literal| literal.bodies_mut()) {
                edit_bodies(inner, &mut |body| {
                    for literal in body {
                        if let Lit::Atom(atom) = &mut literal.lit
                            && head.is_some_and(|head| graph.together(head, atom.rel))
                        {
                            let add = || self.program.add_like(atom.rel, "held", Class::Static);
                            atom.rel = *copies.entry(atom.rel).or_insert_with(add);
                        }
                    }
                });
            }
            self.program.rules.push(rule);
        }
        for (rel, copy) in copies {
            self.add_copy(copy, rel);
            self.held.insert(
                copy,
                if possible.contains_key(&rel) { Phase::True } else { Phase::Possible },
            );
        }
    }

    /// Outputs for what is undefined, contradictory, tainted or violated. `undefinable` marks the
    /// relations that can be undefined.
    pub(super) fn add_verdicts(&mut self, undefinable: &[bool]) {
        let (possible, pairs) = (self.possible(), self.program.complements());
        let paired =
            self.program.coherent_dependencies().downstream(pairs.iter().map(|pair| pair.0));
        let mut wanted = Vec::new();
        for (rel, twin) in
            self.program.outputs.iter().filter_map(|rel| Some((*rel, *possible.get(rel)?)))
        {
            wanted.extend((undefinable.get(rel) == Some(&true)).then_some((
                rel,
                Part::Undefined,
                twin,
                rel,
            )));
            wanted.extend((paired[rel] || paired[twin]).then_some((rel, Part::Tainted, rel, twin)));
        }
        wanted
            .extend(pairs.into_iter().map(|(rel, denial)| (rel, Part::Contradiction, rel, denial)));
        for (rel, part, first, second) in wanted {
            let rows =
                self.program.add_like(rel, &format!("{part:?}").to_lowercase(), Class::Static);
            let rule = self.program.rule_for(rows);
            let [first, mut second] =
                [first, second].map(|it| Lit::Atom(Atom::over(it, 0..rule.vars.len())));
            if part != Part::Contradiction {
                second = Lit::Not(vec![second.spanning(rule.span)]);
            }
            self.program.rules.push(rule.with(first).with(second));
            self.outputs.push(Output { rel, source: Source::Rows(rows), part });
        }
        let constraints = self.program.wellfounded.iter().flat_map(|it| it.constraints.keys());
        self.outputs.extend(constraints.map(|&rel| Output {
            rel,
            source: Source::Rows(rel),
            part: Part::Violation,
        }));
    }
}
