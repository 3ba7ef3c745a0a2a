//! The connected components of a body: its literals, grouped by the variables that they share.

use crate::ir::logic::{Literal, Vars};

pub struct Component {
    /// The places of its literals in the body, in order.
    pub places: Vec<usize>,
    /// Those of the linking variables that it has.
    pub vars: Vars,
}

impl Component {
    pub fn literals<'a>(&self, body: &'a [Literal]) -> impl Iterator<Item = &'a Literal> + Clone {
        self.places.iter().map(|&at| &body[at])
    }
}

/// Only the variables in `links` connect literals. A literal that has none of them is in no component.
pub fn components(body: &[Literal], links: &Vars) -> Vec<Component> {
    let mut all: Vec<Component> = Vec::new();
    for (at, literal) in body.iter().enumerate() {
        let vars = &literal.vars() & links;
        if vars.is_empty() {
            continue;
        }
        let mut merged = Component { places: vec![at], vars: vars.clone() };
        for other in all.extract_if(.., |it| !it.vars.is_disjoint(&vars)) {
            merged.places.extend(other.places);
            merged.vars.extend(other.vars);
        }
        merged.places.sort_unstable();
        all.push(merged);
    }
    all.sort_by_key(|it| it.places[0]);
    all
}
