//! Partitions whose choices and repairs read static tables, by key and as a whole.

use fastrand::Rng;

use super::{Clock, Profile, Program};

const DECLARATIONS: [&str; 6] = [
    "#event spend(time, case, amount).",
    "#table holds(case, who).",
    "#table limit(who, amount).",
    "#timed spent_by(time, case, who).",
    "#timed noted(time, case, value).",
    "#partition case.",
];

const CHOICES: [&str; 4] = [
    "1 { spent_by(T, C, W) : holds(C, W) } 1 :- spend(T, C, _).",
    "1 { spent_by(T, C, W) : holds(C, W), limit(W, L), X <= L } 1 :- spend(T, C, X).",
    "1 { spent_by(T, C, W) : holds(C, W); spent_by(T, C, W) : limit(W, 4) } 1 :- spend(T, C, _).",
    "spent_by(T, C, a) xor spent_by(T, C, b) :- spend(T, C, _).",
];

/// Each binds `V`, given the time `T`, the case `C`, the person `W` and the amount `X`.
const AGGREGATES: [&str; 17] = [
    "V = count{ holds(C, _) }",
    "V = count{ holds(_, _) }",
    "V = count{ L : limit(_, L) }",
    "V = count{ O : holds(C, O) ; limit(O, 1) }",
    "V = count{ holds(D, W), not holds(D, a) }",
    "V = count{ limit(_, L), L < X }",
    "V = sum{ L : limit(W, L) }",
    "V = sum{ L : holds(C, O), limit(O, L) }",
    "V = sum{ L * X : limit(W, L) }",
    "V = sum{ 12 / L : limit(W, L) }",
    "V = sum{ L : limit(_, L), L + 1 = X }",
    "V = max{ L : limit(W, L), L <= T }",
    "V = min{ L : limit(O, L), O != W }",
    "V = avg{ L : limit(W, L) }",
    "V = median{ L : limit(_, L) }",
    "S = set{ D : holds(D, W) }, V = size(S)",
    "top(1, limit(W, V) by V desc)",
];

const CONSTRAINTS: [&str; 3] = [
    "fail() :- spent_by(T, C, W), was spent_by(T, C, W), spend(T, C, 3).",
    "fail(-spend(T, C, X)) :- spend(T, C, X), noted(T, C, V), V < X.",
    "fail(-spend(T, C, X)) :- limit(W, X), spent_by(T, C, W), spend(T, C, X).",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let mut statements = Vec::from_iter(DECLARATIONS.map(String::from));
    statements.extend(rng.choice(CHOICES).map(String::from));
    for aggregate in rng.choose_multiple(AGGREGATES, 3) {
        statements
            .push(format!("noted(T, C, V) :- spent_by(T, C, W), spend(T, C, X), {aggregate}."));
    }
    if rng.f64() < profile.constraints {
        statements.extend(rng.choice(CONSTRAINTS).map(String::from));
    }
    let (cases, people) = (["k", "l", "m"], ["a", "b", "c"]);
    for who in people {
        let held = cases.into_iter().filter(|_| rng.f64() < 0.6);
        statements.extend(held.map(|case| format!("holds({case}, {who}).")));
        let limits = (0..5).filter(|_| rng.f64() < 0.35);
        statements.extend(limits.map(|amount| format!("limit({who}, {amount}).")));
    }
    for _ in 0..rng.usize(profile.events.clone()) {
        let (time, case) = (rng.usize(profile.timestamps.clone()), rng.choice(cases).unwrap());
        statements.push(format!("spend({time}, {case}, {}).", rng.usize(1..=3)));
    }
    Program { statements, clock: Clock::Integers, until: None, cheapest: false }
}
