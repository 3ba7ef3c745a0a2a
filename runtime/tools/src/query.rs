//! Cuts an outcome down to the rows that match a goal.

use std::sync::Arc;

use hindlog_compiler::ir::program::Goal;
use hindlog_data::compute::bindings::{bind, value};
use hindlog_data::outcome::{Doubts, Listing, Model, Outcome, Timing};
use hindlog_data::value::Value;

/// `name` is that of the goal's relation.
pub fn matching(outcome: Outcome, goal: Goal, name: String) -> Outcome {
    outcome.map_models(move |model| {
        let keep = |listings: Vec<Listing>, name: &str| {
            listings
                .into_iter()
                .filter(|it| it.name == name)
                .map(|it| filtered(it, &goal))
                .collect()
        };
        let doubts = model.doubts.map(|it| Doubts {
            undefined: keep(it.undefined, &name),
            contradictions: keep(it.contradictions, name.trim_start_matches('-')),
            tainted: keep(it.tainted, &name),
        });
        Model { relations: keep(model.relations, &name), doubts, ..Model::default() }
    })
}

/// An interval matches a time that it covers, and a variable by its start.
fn filtered(mut listing: Listing, goal: &Goal) -> Listing {
    let mut bindings = vec![Value::NOTHING; goal.vars];
    let spans = listing.timing == Timing::Intervals;
    let time =
        goal.args.first().filter(|it| spans && it.vars().is_empty()).map(|it| value(it, &bindings));
    Arc::make_mut(&mut listing.rows).retain(|row| {
        let covers = |time: &Value| {
            time.kind() == row[0].kind()
                && row[0].total_cmp(*time).is_le()
                && (row[1] == Value::NULL || time.total_cmp(row[1]).is_lt())
        };
        let first = time.filter(covers).or(row.first().copied());
        bindings.fill(Value::NOTHING);
        let values = first.into_iter().chain(row.iter().copied().skip(1 + usize::from(spans)));
        // The goal is matched with what the result shows, which for an instant is its real time.
        goal.args.iter().zip(values).all(|(arg, value)| bind(arg, value.real(), &mut bindings))
    });
    listing
}
