//! Why a fact does not hold: for each rule that could derive it, the literal that fails.

use std::ops::ControlFlow::Break;

use hindlog_compiler::ir::logic::{Lit, Literal, Rule, Vars, direct_vars};
use hindlog_compiler::ir::program::END;
use hindlog_data::history::Atom;
use hindlog_data::value::Value;

use super::matcher::{Bindings, Matcher, ground, unify};
use super::replay::Model;
use super::{Obstacle, Verdict, wording};

pub fn explain(model: &Model, fact: &Atom) -> Verdict {
    let relation = &model.program.relations[fact.rel];
    let off_timeline =
        || model.store.timeline(fact.rel, &fact.row).binary_search(&fact.row[0]).is_err();
    let program = model.program;
    let is_possible = |rel| model.store.contains(&Atom { rel, ..fact.clone() });
    let undefined = program.possible(fact.rel).is_some_and(is_possible);
    let remark = if relation.class.is_input() {
        Some("it is not in the input, and no repair adds it".to_string())
    } else if program.wellfounded.iter().any(|it| it.revisables.contains_key(&fact.rel)) {
        Some(format!(
            "it is {}, and only a diagnosis can revise that",
            if undefined { "undefined" } else { "false" }
        ))
    } else if relation.class.is_timed() && off_timeline() {
        Some(format!("no event is at {}, and facts hold only at the times of events", fact.row[0]))
    } else {
        None
    };
    let mut obstacles = Vec::new();
    for rule in model.program.rules.iter().filter(|_| remark.is_none()) {
        let copies_stated = rule
            .positives()
            .any(|atom| model.program.relations[atom.rel].name.ends_with("@stated"));
        let heads = rule.head.derived().iter().filter(|_| !copies_stated);
        obstacles.extend(
            heads.filter_map(|head| unify(rule, head, fact)).map(|it| obstacle(model, rule, &it)),
        );
    }
    let unmatched =
        obstacles.is_empty().then(|| "it is not stated, and no rule's head matches it".to_string());
    let undefined = undefined.then(|| "it is undefined".to_string());
    Verdict::Lacks { obstacles, remark: remark.or(undefined).or(unmatched) }
}

fn facts<'a>(literals: impl IntoIterator<Item = &'a Literal>, bindings: &Bindings) -> Vec<Atom> {
    let atoms = literals.into_iter().filter_map(Literal::as_atom).filter(|atom| atom.rel > END);
    atoms.map(|atom| ground(atom, bindings)).collect()
}

fn obstacle(model: &Model, rule: &Rule, bindings: &Bindings) -> Obstacle {
    let (matcher, mut given) = (Matcher { model }, None);
    let (_, furthest) = matcher.solve(&rule.body, &Vars::new(), bindings, &mut |solution| {
        given = Some(facts(&rule.body, solution));
        Break(())
    });
    let (Some(literal), None) = (furthest.literal, &given) else {
        return Obstacle {
            rule: rule.span,
            literal: None,
            given: given.unwrap_or_default(),
            against: Vec::new(),
        };
    };
    let mut against = Vec::new();
    if let Lit::Not(body) = &literal.lit {
        _ = matcher.solve(body, &direct_vars(&rule.body), &furthest.bindings, &mut |solution| {
            against = facts(body, solution);
            Break(())
        });
    }
    // A fluent's ending is the compiler's own relation, so give what made its rule apply.
    against.retain(|fact| !model.program.relations[fact.rel].name.starts_with('@'));
    if let [ending] = &against[..]
        && model.program.relations[ending.rel].name.ends_with("@terminated")
    {
        let ending = against.remove(0);
        for rule in &model.program.rules {
            let Some(bindings) =
                rule.head.derived().first().and_then(|head| unify(rule, head, &ending))
            else {
                continue;
            };
            _ = matcher.solve(&rule.body, &Vars::new(), &bindings, &mut |solution| {
                against = facts(&rule.body, solution);
                Break(())
            });
        }
    }
    // An aggregate that fails has another value than the one that is asked of it.
    let mut shown = furthest.bindings.clone();
    if let Lit::Aggregate(aggregate) = &literal.lit {
        let value = matcher.aggregate(aggregate, &direct_vars(&rule.body), &shown);
        shown[aggregate.result] = if value.is_missing() { Value::NOTHING } else { value };
    }
    let text = wording::literal(model.program, rule, literal, &shown);
    Obstacle {
        rule: rule.span,
        literal: Some(text),
        given: facts(furthest.held, &furthest.bindings),
        against,
    }
}
