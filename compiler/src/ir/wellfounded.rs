//! What a well-founded program declares, and which of its relations have three truth values.

use std::collections::BTreeMap;

use crate::ir::graph::Dependencies;
use crate::ir::logic::{Lit, Literal, Rule};
use crate::ir::program::Program;
use crate::schema::RelId;
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct WellFounded {
    /// Each revisable relation, with that of its instances, whose last column is the initial
    /// [`Truth`] as a number.
    pub revisables: BTreeMap<RelId, RelId>,
    /// The relation of each general constraint's violations, with the place of its consequent. A
    /// `not` at that place means "is not true", where any other means "is false".
    pub constraints: BTreeMap<RelId, Span>,
    /// Once the program is doubled, each relation's facts that are not false by default, where
    /// those can differ from the true ones.
    pub possible: Option<BTreeMap<RelId, RelId>>,
}

impl WellFounded {
    /// Whether the literal of `rule` stands for a side of a constraint's consequent.
    pub(crate) fn is_consequent(&self, rule: &Rule, literal: &Literal) -> bool {
        let consequent = rule.target().and_then(|rel| self.constraints.get(&rel));
        matches!(literal.lit, Lit::Not(_)) && consequent == Some(&literal.span)
    }
}

/// Visits each relation that `body` reads, with the place, the number of `not`s around it, and
/// whether it is in an aggregate.
pub(crate) fn visit_reads(body: &[Literal], visit: &mut dyn FnMut(RelId, Span, usize, bool)) {
    for literal in body {
        let aggregates = matches!(literal.lit, Lit::Aggregate(_));
        literal.as_atom().into_iter().for_each(|atom| visit(atom.rel, literal.span, 0, false));
        for inner in literal.bodies() {
            visit_reads(inner, &mut |rel, span, nots, within| {
                visit(rel, span, nots + usize::from(!aggregates), within || aggregates)
            });
        }
    }
}

impl Program {
    /// Each `p` with its `-p`.
    pub fn complements(&self) -> Vec<(RelId, RelId)> {
        let own = self.relations.iter().enumerate().filter(|(_, it)| !it.is_internal());
        own.filter_map(|(rel, it)| Some((self.find(it.name.strip_prefix('-')?)?, rel))).collect()
    }

    /// In a doubled program, the facts of `rel` that are not false, if it is three-valued.
    pub fn possible(&self, rel: RelId) -> Option<RelId> {
        self.wellfounded.as_ref()?.possible.as_ref()?.get(&rel).copied()
    }

    pub fn complement(&self, rel: RelId) -> Option<RelId> {
        let relation = Some(&self.relations[rel]).filter(|it| !it.is_internal())?;
        self.find(
            &relation.name.strip_prefix('-').map_or(format!("-{}", relation.name), String::from),
        )
    }

    /// The dependencies, in which `p` and `-p` also read each other, as each can make the other false.
    pub(crate) fn coherent_dependencies(&self) -> Dependencies {
        let mut reads = Dependencies::all(self.relations.len(), &self.rules).reads;
        for (positive, negative) in self.complements() {
            reads[positive].push(negative);
            reads[negative].push(positive);
        }
        Dependencies::of(reads)
    }

    /// Marks what depends on a cycle through `not`. Nothing else can be undefined.
    pub(crate) fn undefinable(&self) -> Vec<bool> {
        let graph = Dependencies::all(self.relations.len(), &self.rules);
        let cyclic = self.rules.iter().filter_map(|rule| {
            let head = rule.target()?;
            rule.reads()
                .iter()
                .any(|read| read.2 && graph.together(head, read.0.rel))
                .then_some(head)
        });
        graph.downstream(cyclic)
    }

    /// Marks the relations whose true facts can differ from those that are not false.
    pub(crate) fn three_valued(&self) -> Vec<bool> {
        let mut reads = vec![Vec::new(); self.relations.len()];
        let rules = self.rules.iter().filter_map(|rule| Some((rule, rule.target()?)));
        for (rule, head) in rules.filter(|(_, head)| !self.scaffolds.contains(head)) {
            visit_reads(&rule.body, &mut |rel, _, _, aggregated| {
                reads[head].extend((!aggregated).then_some(rel))
            });
        }
        let paired = self.complements().into_iter().flat_map(<[RelId; 2]>::from);
        let undefinable = self.undefinable();
        Dependencies::of(reads).downstream(crate::ir::graph::marked(&undefinable).chain(paired))
    }
}
