//! The reference evaluators are themselves held to answers that they did not produce.

use serde_json::json;

use crate::reference::{self, Form, Options, Refusal};
use crate::support::answer::Show;
use crate::support::cases;
use crate::wfsx;

#[test]
fn reference_gives_the_recorded_answer_to_every_case() {
    cases::check_all(|case| {
        // These are outside the calculus, and `wfsx` is their reference.
        if case.text.contains("#wellfounded") {
            return Ok(());
        }
        let options = case.options();
        let position = |name: &str| options.iter().position(|option| option == name);
        let until = position("--until").map(|index| options[index + 1].parse().unwrap());
        let form = position("--intervals").map_or(Form::Points, |_| Form::Intervals);
        let cheapest = position("--cheapest").is_some();
        match (reference::solve_for(&case.text, Options { until, cheapest }), case.expected()) {
            (Ok(solution), Some(mut expected)) => {
                expected["complete"] = true.into();
                if solution.has_instants() {
                    let models = expected["models"].as_array_mut().into_iter().flatten();
                    models.for_each(|model| solution.number_rows(model));
                }
                solution.answer(Show::Models, form, false).check_json(&expected)
            }
            (Err(Refusal::Invalid(_) | Refusal::LooksAhead), None) => Ok(()),
            (Ok(solution), None) if solution.may_look_ahead() => Ok(()),
            (Ok(_), None) => Err("accepted".into()),
            (Err(refusal), _) => Err(format!("{refusal:?}")),
        }
    });
}

#[test]
fn reference_combines_intervals_by_the_time_covered() {
    // One model is lit over 1..4, and the other over 1..2 and 4..5. Both are lit from 8 on.
    let program = "
        #event on(time). #event off(time). #event doubt(time). #fluent lit(time).
        initiate lit(T) :- on(T).  terminate lit(T) :- off(T).
        fail(-doubt(T), +off(T - 1)) :- doubt(T).
        fail(-doubt(T), +on(T - 1), +off(T), +off(T - 3)) :- doubt(T).
        on(1). doubt(5). on(8).";
    let solution = reference::solve(program, None).unwrap();
    let check = |show, fewest, json| {
        solution.answer(show, Form::Default, fewest).check_json(&json).unwrap();
    };
    let removed = json!({"doubt": [[5]]});
    let lit = |spans| json!({"lit": spans});
    let relations = lit(json!([[1, 2], [8, null]]));
    check(Show::Certain, false, json!({"certain": {"removed": removed, "relations": relations}}));
    let added = json!({"on": [[4]], "off": [[2], [4], [5]]});
    let relations = lit(json!([[1, 5], [8, null]]));
    let possible = json!({"added": added, "removed": removed, "relations": relations});
    check(Show::Possible, false, json!({"possible": possible}));
    let relations = lit(json!([[1, 4], [8, null]]));
    let fewest = json!({"added": {"off": [[4]]}, "removed": removed, "relations": relations});
    check(Show::Certain, true, json!({"certain": fewest}));
}

#[test]
fn reference_reads_later_events_and_notices_later_derived_facts() {
    let program = |read: &str| {
        format!(
            "#event login(time). #event probe(time). #timed seen(time). #timed idle(time). #output idle.
            seen(T) :- login(T).  idle(T) :- probe(T), latest({read}(S)), S < T.
            login(1). probe(2). login(9). probe(10)."
        )
    };
    let solution = reference::solve(&program("login"), None).unwrap();
    let idle = json!({"certain": {"relations": {"idle": [[10]]}}});
    solution.answer(Show::Certain, Form::Points, false).check_json(&idle).unwrap();
    assert!(matches!(reference::solve(&program("seen"), None), Err(Refusal::LooksAhead)));
}

#[test]
fn wfsx_gives_the_known_true_and_possible_literals() {
    // A rule is its head and then its body, with `~` for `not`.
    let rule = |text: &str| {
        let words = Vec::from_iter(text.split_whitespace());
        let body = || words[1..].iter();
        wfsx::Rule {
            head: words[0].into(),
            positive: body().filter(|it| !it.starts_with('~')).map(|it| it.to_string()).collect(),
            negative: body().filter_map(|it| it.strip_prefix('~')).map(String::from).collect(),
        }
    };
    for (program, truths, possible) in [
        ("a ~b, b ~a, c ~d, d d", "c", "a b c"),
        ("tom ~peter, peter ~tom, -tom", "-tom peter", "-tom peter"),
        ("a, -a, b a, c", "-a a b c", "c"),
    ] {
        let model = wfsx::solve(&Vec::from_iter(program.split(',').map(rule)));
        let found = [model.truths, model.possible].map(|it| Vec::from_iter(it).join(" "));
        assert_eq!(found, [truths, possible], "{program}");
    }
}
