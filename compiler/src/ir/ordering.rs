//! What one literal says of the order of two values. All reasoning about time bounds starts here.

use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit};
use crate::ir::program::{Program, STEP};

/// `low <= high + slack`, or `<` if `strict`.
#[derive(Clone, Debug)]
pub struct Ordering {
    pub low: Expr,
    pub high: Expr,
    pub slack: i64,
    pub strict: bool,
}

impl Ordering {
    pub fn not_after(low: &Expr, high: &Expr) -> Ordering {
        Ordering { low: low.clone(), high: high.clone(), slack: 0, strict: false }
    }

    pub fn before(low: &Expr, high: &Expr) -> Ordering {
        Ordering { strict: true, ..Ordering::not_after(low, high) }
    }

    /// The orderings that hold wherever the literal does. A nested body gives none.
    pub fn of_literal(lit: &Lit, program: &Program) -> Vec<Ordering> {
        match lit {
            Lit::Atom(atom) => Ordering::of_atom(atom, program),
            Lit::Compare(comparison, a, b) => match comparison {
                Comparison::Ne => Vec::new(),
                Comparison::Eq => vec![Ordering::not_after(a, b), Ordering::not_after(b, a)],
                Comparison::Lt => vec![Ordering::before(a, b)],
                Comparison::Le => vec![Ordering::not_after(a, b)],
                Comparison::Gt => vec![Ordering::before(b, a)],
                Comparison::Ge => vec![Ordering::not_after(b, a)],
            },
            Lit::Range(member, first, last, _) => {
                let member = Expr::Var(*member);
                vec![Ordering::not_after(first, &member), Ordering::not_after(&member, last)]
            }
            Lit::Test(_) | Lit::Member(..) | Lit::Not(_) | Lit::Aggregate(_) => Vec::new(),
        }
    }

    /// A composite event starts no later than it ends, and lasts no longer than its rules allow,
    /// because each of its rules is checked for both.
    pub fn of_atom(atom: &Atom, program: &Program) -> Vec<Ordering> {
        let [end, start, ..] = &atom.args[..] else { return Vec::new() };
        if atom.rel == STEP {
            return vec![Ordering::before(start, end)];
        }
        let Some(longest) = program.reactive.composites.get(&atom.rel) else { return Vec::new() };
        let lasts = longest.map(|slack| Ordering { slack, ..Ordering::not_after(end, start) });
        [Ordering::not_after(start, end)].into_iter().chain(lasts).collect()
    }
}

impl Program {
    /// The arguments of the atom that are timestamps: its time, and the start of a step or of a
    /// composite event.
    pub fn times_of<'a>(&self, atom: &'a Atom) -> &'a [Expr] {
        let has_start = atom.rel == STEP || self.reactive.composites.contains_key(&atom.rel);
        let count = usize::from(self.is_timed(atom.rel)) + usize::from(has_start);
        &atom.args[..count]
    }
}
