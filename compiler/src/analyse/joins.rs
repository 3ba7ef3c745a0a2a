//! Which columns rules copy into one another, and which they match with one another.

use std::collections::{BTreeMap, BTreeSet};

use crate::function::Comparison;
use crate::ir::logic::{Lit, Rule, Var};
use crate::ir::program::Program;
use crate::schema::RelId;
use crate::source::Span;

/// A relation, and the index of one of its columns.
pub type Place = (RelId, usize);

/// For each column, the columns that rules copy into it.
pub(crate) struct Copies(BTreeMap<Place, Vec<Place>>);

impl Copies {
    pub fn of(program: &Program) -> Copies {
        let mut copies = BTreeMap::<Place, Vec<Place>>::new();
        for rule in &program.rules {
            for head in rule.head.atoms() {
                for (at, arg) in head.args.iter().enumerate() {
                    let sources = arg.as_var().into_iter().flat_map(|var| places(rule, var));
                    copies.entry((head.rel, at)).or_default().extend(sources);
                }
            }
        }
        Copies(copies)
    }

    /// Adds each column whose values can reach one of `columns`.
    pub fn add_sources(&self, columns: &mut BTreeSet<Place>) {
        let mut pending = Vec::from_iter(columns.iter().copied());
        while let Some(place) = pending.pop() {
            let sources = self.0.get(&place).into_iter().flatten();
            pending.extend(sources.filter(|&&source| columns.insert(source)));
        }
    }
}

/// The columns of the body in which `var` stands.
pub(crate) fn places(rule: &Rule, var: Var) -> Vec<Place> {
    let mut places = Vec::new();
    for (atom, ..) in rule.reads() {
        let columns = (0..atom.args.len()).filter(|&at| atom.args[at].as_var() == Some(var));
        places.extend(columns.map(|at| (atom.rel, at)));
    }
    places
}

/// Each set of input columns whose values a rule matches with one another, with the first such rule.
pub fn of_inputs(program: &Program) -> BTreeMap<BTreeSet<Place>, Span> {
    let (copies, mut joins) = (Copies::of(program), BTreeMap::new());
    for rule in &program.rules {
        let shared = (0..rule.vars.len()).map(|var| places(rule, var));
        let equated = rule.body.iter().filter_map(|literal| match &literal.lit {
            Lit::Compare(Comparison::Eq, a, b) => {
                Some([places(rule, a.as_var()?), places(rule, b.as_var()?)].concat())
            }
            _ => None,
        });
        for matched in shared.chain(equated).filter(|it| it.len() > 1) {
            let mut columns = BTreeSet::from_iter(matched);
            copies.add_sources(&mut columns);
            columns.retain(|&(rel, at)| {
                let relation = &program.relations[rel];
                let is_time = at == 0 && relation.class.is_timed();
                relation.class.is_input() && !relation.is_internal() && !is_time
            });
            joins.entry(columns).or_insert(rule.span);
        }
    }
    joins
}
