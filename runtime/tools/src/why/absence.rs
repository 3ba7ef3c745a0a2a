//! Why a fact does not hold: for each rule that could derive it, the literal that fails.

use hindlog_compiler::function::Extreme;
use hindlog_compiler::ir::logic::{Lit, Literal, Rule};
use hindlog_compiler::ir::program::END;
use hindlog_data::compute::bindings::Bindings;
use hindlog_data::history::Atom;
use hindlog_data::value::{Value, show_fact};
use hindlog_engine::store::Furthest;

use super::replay::Model;
use super::unify::{ground, unify};
use super::wording::Wording;
use super::{Obstacle, Verdict, pattern};

pub fn explain(model: &Model, fact: &Atom) -> Verdict {
    let relation = &model.program.relations[fact.rel];
    let is_placed =
        || [0].into_iter().chain(relation.partition).all(|at| fact.row[at] != Value::NOTHING);
    let off_timeline =
        || is_placed() && !model.facts().timeline(fact.rel, &fact.row).contains(&fact.row[0]);
    let program = model.program;
    let is_possible = |rel| model.facts().contains(&Atom { rel, ..fact.clone() });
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
        bettered(model, fact)
    };
    let mut obstacles = Vec::new();
    for rule in model.program.written_rules().filter(|_| remark.is_none()) {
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

/// For a `#least` or `#greatest` relation that has a better value than the fact's, a remark on that.
fn bettered(model: &Model, fact: &Atom) -> Option<String> {
    let best = model.program.best.get(&fact.rel)?;
    let mut pattern = fact.clone();
    let asked = std::mem::replace(&mut pattern.row[best.column], Value::NOTHING);
    if pattern.row.iter().filter(|it| **it == Value::NOTHING).count() > 1 {
        return None;
    }
    let kept = pattern::matches(model, &pattern).into_iter().next()?;
    let order = kept.row[best.column].compare(asked)?;
    let is_better = if best.extreme == Extreme::Least { order.is_le() } else { order.is_ge() };
    let shown = show_fact(&model.program.relations[fact.rel].name, &kept.row);
    is_better.then(|| format!("`{}` keeps only {shown}", best.extreme.directive()))
}

fn facts<'a>(literals: impl IntoIterator<Item = &'a Literal>, bindings: &Bindings) -> Vec<Atom> {
    let atoms = literals.into_iter().filter_map(Literal::as_atom).filter(|atom| atom.rel > END);
    atoms.map(|atom| ground(atom, bindings)).collect()
}

fn obstacle(model: &Model, rule: &Rule, bindings: &Bindings) -> Obstacle {
    let solver = &model.solver;
    let Some(Furthest { literal, held, bindings: mut reached }) = solver.furthest(rule, bindings)
    else {
        let given = solver.first(rule, &rule.body, bindings).map(|it| facts(&rule.body, &it));
        return Obstacle {
            rule: rule.span,
            literal: None,
            given: given.unwrap_or_default(),
            against: Vec::new(),
        };
    };
    let (given, mut against) = (facts(held, &reached), Vec::new());
    match &literal.lit {
        Lit::Not(body) => against = facts_against(model, rule, body, &reached),
        // It has another value than the one that is asked of it, or none.
        Lit::Aggregate(aggregate) => {
            reached[aggregate.result] = Value::NOTHING;
            reached =
                solver.first(rule, std::slice::from_ref(literal), &reached).unwrap_or(reached);
        }
        _ => {}
    }
    let text = Wording::new(model.program).literal(rule, literal, &reached);
    Obstacle { rule: rule.span, literal: Some(text), given, against }
}

/// The facts that make a `not` over `body` fail.
fn facts_against(model: &Model, rule: &Rule, body: &[Literal], bindings: &Bindings) -> Vec<Atom> {
    let name = |fact: &Atom| &model.program.relations[fact.rel].name;
    let solution = model.solver.first(rule, body, bindings);
    let mut against = solution.map(|it| facts(body, &it)).unwrap_or_default();
    against.retain(|fact| !name(fact).starts_with('@'));
    // A fluent's ending is the compiler's own relation, so give what made its rule apply.
    if let [ending] = &against[..]
        && name(ending).ends_with("@terminated")
    {
        let causes = |rule: &Rule| {
            let bindings = unify(rule, rule.head.derived().first()?, ending)?;
            Some(facts(&rule.body, &model.solver.first(rule, &rule.body, &bindings)?))
        };
        return model.program.rules.iter().rev().find_map(causes).unwrap_or_default();
    }
    against
}
