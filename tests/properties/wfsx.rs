//! A literal evaluator of WFSX, over ground programs that share no code with the engine.

use std::collections::BTreeSet;

/// An objective literal, as in `-p(0, 1)`.
pub type Atom = String;
pub type Atoms = BTreeSet<Atom>;

#[derive(Clone, Default)]
pub struct Rule {
    pub head: Atom,
    pub positive: Vec<Atom>,
    pub negative: Vec<Atom>,
}

pub struct Model {
    pub truths: Atoms,
    /// All that is not false by default.
    pub possible: Atoms,
}

pub fn complement(atom: &str) -> Atom {
    atom.strip_prefix('-').map_or(format!("-{atom}"), String::from)
}

/// Γ(I), or Γs(I) if `seminormal`.
fn gamma(rules: &[Rule], assumed: &Atoms, seminormal: bool) -> Atoms {
    let applies = |rule: &&Rule| {
        let denied = seminormal && assumed.contains(&complement(&rule.head));
        !denied && !rule.negative.iter().any(|atom| assumed.contains(atom))
    };
    let (reduct, mut model) = (Vec::from_iter(rules.iter().filter(applies)), Atoms::new());
    loop {
        let fires = |rule: &&&Rule| {
            !model.contains(&rule.head) && rule.positive.iter().all(|it| model.contains(it))
        };
        let new: Vec<Atom> = reduct.iter().filter(fires).map(|rule| rule.head.clone()).collect();
        if new.is_empty() {
            return model;
        }
        model.extend(new);
    }
}

/// The least fixpoint of Γ∘Γs.
pub fn solve(rules: &[Rule]) -> Model {
    let mut truths = Atoms::new();
    loop {
        let possible = gamma(rules, &truths, true);
        let next = gamma(rules, &possible, false);
        if next == truths {
            return Model { truths, possible };
        }
        truths = next;
    }
}

impl Model {
    /// The positive literal of each contradictory pair.
    pub fn contradictions(&self) -> Atoms {
        let denied =
            |atom: &&Atom| !atom.starts_with('-') && self.truths.contains(&complement(atom));
        self.truths.iter().filter(denied).cloned().collect()
    }
}
