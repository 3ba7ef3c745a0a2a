//! Programs as a solver's user writes them: guess with bounded choices, derive, and test.
//!
//! In the templates, `T, ` stands for an atom's time and partition, and is left out of a timeless program.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

const GUESSES: &[&str] = &[
    "{ a(T, X) : node(X) } :- tick(T, _).",
    "$L { a(T, X) : node(X) } $U :- tick(T, _).",
    "{ a(T, X) : node(X), not b(T, X) } $U :- tick(T, _).",
    "1 { a(T, Y) : edge(X, Y) } 1 :- tick(T, X).",
    "$L { a(T, Y) : edge(X, Y); a(T, X) } :- tick(T, X).",
    "N - 1 { a(T, X) : edge(X, _) } N :- tick(T, N).",
    "a(T, X) | a(T, Y) :- tick(T, X), edge(X, Y).",
    "{ a(T, Y) } :- a(T, X), edge(X, Y).",
];
const OTHER_GUESSES: &[&str] = &[
    "{ b(T, X) } :- tick(T, X).",
    "$L { b(T, X) : node(X), X < 3; b(T, 1) } $U :- tick(T, _).",
    "b(T, X) xor b(T, Y) :- tick(T, X), node(Y), Y = X + 1.",
    "b(T, X) :- tick(T, X).",
];
const DERIVATIONS: &[&str] = &[
    "r(T, Y) :- r(T, X), edge(X, Y), a(T, Y).",
    "r(T, X) :- r(T, Y), edge(X, Y), not a(T, X).",
    "r(T, X) :- tick(T, _), node(X), not (edge(X, Y), a(T, Y)).",
    "r(T, X) :- tick(T, _), node(X), forall(edge(Y, X) => a(T, Y)).",
    "r(T, N) :- tick(T, _), N = count{ X : a(T, X) ; b(T, X) }.",
    "r(T, N) :- tick(T, _), N = sum{ X - 2 : a(T, X) }.",
    "r(T, N) :- tick(T, _), N = $E{ X : a(T, X) }.",
    "r(T, X) :- a(T, X), N = count{ edge(X, Y), a(T, Y) }, N $C $L.",
    "a(T, X) :- b(T, X), edge(X, _).",
    "-r(T, X) :- a(T, X), b(T, X).",
];
const THROUGH_TIME: &[&str] = &[
    "r(T, X) :- was r(T, X), not a(T, X).",
    "r(T, X) :- tick(T, _), latest(a(S, X), S < T).",
    "r(T, X) :- b(T, X), not (a(S, X), T - 2 <= S, S < T).",
    "1 { a(T, Y) : was a(T, X), edge(X, Y) } 1 :- tick(T, 2).",
    "fail() :- end(T), a(T, X), was a(T, X).",
];
const TESTS: &[&str] = &[
    "fail() :- a(T, X), edge(X, Y), a(T, Y).",
    "fail() :- a(T, X), not r(T, X).",
    "stop :- r(T, X), b(T, Y), X > Y.",
    "fail() :- tick(T, _), N = count{ r(T, _) }, N $C 2.",
    "fail() :- tick(T, _), N = sum{ X * Y - 3 : a(T, X), edge(X, Y) }, N $C $U.",
    "fail() :- tick(T, X), N = $E{ Y : r(T, Y) }, N $C X.",
    "fail() :- tick(T, _), N = count{ a(T, _) }, M = count{ r(T, _) }, N + 1 $C M.",
    "fail() :- tick(T, _), not a(T, _).",
];
const REPAIRS: &[&str] = &[
    "fail(-tick(T, X)) :- tick(T, X), not edge(X, _).",
    "fail(-tick(T, X)) :- tick(T, X), a(T, X), r(T, X).",
];
const COSTS: &[&str] = &[
    "#cost X :- a(T, X).",
    "#cost 0.5 :- tick(T, _), node(X), not r(T, X).",
    "#cost 2 :- a(T, X) ; b(T, X).",
];
const REPORTS: &[&str] = &[
    "size(N) :- N = count{ a(_, X) }.",
    "unused(X) :- node(X), not a(_, X).",
    "all(S) :- S = set{ X : r(_, X) }.",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let (is_timed, is_keyed) = (*profile.timestamps.end() > 0, profile.keying != Keying::None);
    let cheapest = rng.f64() < profile.cheapest;
    let mut rules = vec!["r(T, X) :- b(T, X)."];
    for (templates, count) in [
        (GUESSES, rng.usize(1..=2)),
        (OTHER_GUESSES, 1),
        (DERIVATIONS, rng.usize(1..=3)),
        (THROUGH_TIME, rng.usize(0..=2) * usize::from(is_timed)),
        (TESTS, rng.usize(0..=2)),
        (REPAIRS, rng.usize(profile.repairs.clone())),
        (COSTS, rng.usize(1..=2) * usize::from(cheapest)),
    ] {
        rules.extend(rng.choose_multiple(templates, count));
    }
    let prefix = |time: &str| match (is_timed, is_keyed) {
        (false, _) => "(".to_string(),
        (true, false) => format!("({time}, "),
        (true, true) => format!("({time}, {}, ", if time == "_" { "_" } else { "C" }),
    };
    rules.extend(rng.choice(REPORTS).filter(|_| rng.bool()));
    let mut statements = Vec::new();
    for rule in rules {
        let mut rule = rule.replace("(T, ", &prefix("T")).replace("(S, ", &prefix("S"));
        rule = rule
            .replace("a(_, ", &format!("a{}", prefix("_")))
            .replace("r(_, ", &format!("r{}", prefix("_")));
        rule = rule
            .replace("$L", &rng.u8(0..=2).to_string())
            .replace("$U", &rng.u8(1..=3).to_string());
        rule = rule.replace("$C", rng.choice(["<", "<=", "=", "!=", ">", ">="]).unwrap());
        statements.push(rule.replace("$E", rng.choice(["min", "max"]).unwrap()));
    }
    let columns = if is_keyed { "time, case, node" } else { "time, node" };
    match is_timed {
        true => statements.extend(
            ["#event tick", "#timed a", "#timed b", "#timed r"]
                .map(|it| format!("{it}({columns}).")),
        ),
        false => statements.push("#table tick(node).".into()),
    }
    statements.extend((profile.keying == Keying::Partition).then(|| "#partition case.".into()));
    let nodes = if is_timed { 3 } else { rng.u8(3..=5) };
    statements.push(format!("node(X) :- X in 1..{nodes}."));
    statements.extend(
        (0..nodes + 1).map(|_| format!("edge({}, {}).", rng.u8(1..=nodes), rng.u8(1..=nodes))),
    );
    for _ in 0..rng.usize(profile.events.clone()) {
        let prefix = prefix(&rng.usize(profile.timestamps.clone()).to_string());
        statements.push(format!(
            "tick{}{}).",
            prefix.replace('C', rng.choice(["x", "y"]).unwrap()),
            rng.u8(1..=nodes)
        ));
    }
    statements.sort_by_key(|statement| !statement.starts_with('#'));
    Program { statements, clock: Clock::Integers, until: None, cheapest }
}
