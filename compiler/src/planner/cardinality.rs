//! How many rows a rule derives: how many it likely does, and how many it can.
//!
//! Nothing is known of how values are spread, so the likely figure takes each join to be on a key.
//! That can be far too low. The upper bound cannot, so cross products are priced by it.

use crate::constant::Const;
use crate::function::Comparison;
use crate::ir::components::components;
use crate::ir::linear::Linear;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Vars, direct_vars};

/// Stands for no bound. Products of several are still finite.
pub const UNBOUNDED: f64 = 1e12;
/// The likely rows of a relation that counts up to a value which only the data has.
pub const COUNTED: f64 = 1000.0;
/// The likely members of a set, or of a range of unknown length, for each row of a large input.
pub const MEMBERS: f64 = 8.0;

/// The length of a range whose ends are a constant apart.
pub fn range_length(literal: &Literal) -> Option<f64> {
    let Lit::Range(_, first, last, step) = &literal.lit else { return None };
    let span = Linear::difference(last, first).filter(|it| it.factors.is_empty())?;
    let step = match step {
        Some(Expr::Const(Const::Int(size) | Const::Duration(size))) => *size as f64,
        Some(_) => return None,
        None => 1.0,
    };
    Some((span.constant as f64 / step + 1.0).clamp(1.0, UNBOUNDED))
}

fn head_vars(rule: &Rule) -> Vars {
    rule.head.vars().collect()
}

/// Parts of a body that share no variable multiply, if the head takes a value from each.
pub fn likely_rows(rule: &Rule, sizes: &[f64]) -> f64 {
    let (head, matched) = (head_vars(rule), Vars::from_iter(rule.positives().flat_map(Atom::vars)));
    let mut product = 1.0;
    for part in components(&rule.body, &direct_vars(&rule.body)) {
        if part.vars.is_disjoint(&head) {
            continue;
        }
        let literals = part.literals(&rule.body);
        let atoms = literals.clone().filter_map(Literal::as_atom);
        let mut rows = atoms.map(|atom| sizes[atom.rel]).fold(1.0, f64::max);
        for literal in literals {
            rows = match (&literal.lit, range_length(literal)) {
                (Lit::Range(var, ..) | Lit::Member(var, _), _) if matched.contains(var) => rows,
                (_, Some(length)) => rows * length,
                (Lit::Range(..), None) => f64::max(rows * MEMBERS, COUNTED),
                (Lit::Member(..), _) => rows * MEMBERS,
                _ => rows,
            };
        }
        product *= rows;
    }
    product.min(UNBOUNDED)
}

/// The product of the bounds of literals that determine the head, given `bounds` by relation.
pub fn most_rows(rule: &Rule, bounds: &[f64]) -> f64 {
    let (head, scope) = (head_vars(rule), direct_vars(&rule.body));
    let rows_of = |literal: &Literal| match &literal.lit {
        Lit::Atom(atom) => Some(bounds[atom.rel]),
        Lit::Range(..) | Lit::Member(..) => Some(range_length(literal).unwrap_or(UNBOUNDED)),
        _ => None,
    };
    let (mut known, mut product) = (determined(&rule.body, Vars::new(), &scope), 1.0);
    while !head.is_subset(&known) {
        let candidates =
            rule.body.iter().filter(|it| it.is_ready(&known, &scope)).filter_map(|it| {
                let rows = rows_of(it)?;
                let after = determined(&rule.body, &known | &it.vars(), &scope);
                (after.len() > known.len()).then_some((after, rows))
            });
        // Greedily, the literal that leaves the least of the head open, and of those the smallest.
        let open = |after: &Vars| head.difference(after).count();
        let best = candidates.min_by(|a, b| open(&a.0).cmp(&open(&b.0)).then(a.1.total_cmp(&b.1)));
        let Some((after, rows)) = best else { return UNBOUNDED };
        (known, product) = (after, f64::min(product * rows, UNBOUNDED));
    }
    product
}

/// `known`, and the variables that equations and aggregates give one value from there.
fn determined(body: &[Literal], mut known: Vars, scope: &Vars) -> Vars {
    loop {
        let before = known.len();
        for literal in body {
            let is_function =
                matches!(literal.lit, Lit::Compare(Comparison::Eq, ..) | Lit::Aggregate(_));
            if is_function && literal.is_ready(&known, scope) {
                literal.visit_direct(&mut |var| _ = known.insert(var));
            }
        }
        if known.len() == before {
            return known;
        }
    }
}
