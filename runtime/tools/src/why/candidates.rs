//! Words a proof that was found among the candidates of `#least` and `#greatest` relations.

use super::replay::Model;
use super::{ProofStep, Reason};

/// Has each candidate stand as a fact of its relation, and drops the steps that only pick the best.
pub fn as_written(model: &Model, mut steps: Vec<ProofStep>) -> Vec<ProofStep> {
    let candidates = &model.program.candidates;
    let picks = |step: &ProofStep| candidates.values().any(|it| it.0 == step.fact.rel);
    let (mut places, mut kept) = (Vec::new(), 0);
    for step in &steps {
        places.push(kept);
        kept += usize::from(!picks(step));
    }
    for (at, step) in steps.iter().enumerate().filter(|(_, step)| picks(step)) {
        places[at] = places[step.premises[0]];
    }
    steps.retain(|step| !picks(step));
    for step in &mut steps {
        step.premises.iter_mut().for_each(|premise| *premise = places[*premise]);
        let Some(&(rel, best)) = candidates.get(&step.fact.rel) else { continue };
        step.fact.rel = rel;
        step.fact.row[best.column..].rotate_right(1);
        if let Reason::Derived { conditions, .. } = &mut step.reason
            && !model.facts().contains(&step.fact)
        {
            conditions
                .push(format!("`{}` goes on to find a better value", best.extreme.directive()));
        }
    }
    steps
}
