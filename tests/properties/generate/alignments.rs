//! Cases that should follow a small graph of activities, and repairs that insert, delete and append.
//!
//! Most rules see only the order of events, and most logs have cases with one sequence of them, so
//! that the engine shares its searches. Further rules, drawn at random, each take some of that away.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

const DECLARATIONS: [&str; 9] = [
    "#event act(time, case, name).",
    "#table edge(from, to).",
    "#table weight(name, size).",
    "#timed stuck(time, case, after).",
    "#timed unfinished(time, case, after).",
    "#timed sure(time, case, name).",
    "#timed unsure(time, case, name).",
    "#timed noted(time, case, value).",
    "#fluent at(time, case, name).",
];

const BASE: [&str; 7] = [
    "initiate at(T, C, A) :- act(T, C, A).",
    "terminate at(T, C, _) :- act(T, C, _).",
    "stuck(T, C, start) :- act(T, C, B), not step(T, _), not edge(start, B).",
    "unfinished(T, C, A) :- end(T), act(T, C, A), not edge(A, finish).",
    "fail() :- stuck(_, _, _).",
    "fail() :- unfinished(_, _, _).",
    "weight(a, 1). weight(b, 2). weight(c, 1). weight(d, 0.5).",
];

/// Ways to say that `A` came just before `B`.
const PREVIOUS: [&str; 6] = [
    "was act(T, C, A)",
    "was at(T, C, A)",
    "step(T, S), act(S, C, A)",
    "latest(act(S, C, A), S < T)",
    "act(S, C, A), S < T, not (act(M, C, _), S < M, M < T)",
    "S = max{ M : act(M, C, _), M < T }, act(S, C, A), S < T",
];

const INSERTIONS: [&str; 6] = [
    "fail(+act(@after(S), C, X), +act(@before(T), C, Y)) :- stuck(T, C, A), step(T, S), edge(A, X), edge(X, Y), Y != finish.",
    "fail(+act(@before(T), C, X)) :- stuck(T, C, A), edge(A, X), X != finish.",
    "fail(+act(@before(T), C, X)) cost W :- stuck(T, C, A), edge(A, X), weight(X, W).",
    "fail(+act(@before(T), C, X)) :- stuck(T, C, _), act(T, C, B), edge(X, B), X != start.",
    "fail(+act(@after(S), C, X)) :- stuck(T, C, A), step(T, S), edge(A, X), X != finish.",
    "fail(+act(@before(@before(T)), C, X), +act(@before(T), C, Y)) :- stuck(T, C, A), edge(A, X), edge(X, Y), Y != finish.",
];

const APPENDINGS: [&str; 3] = [
    "fail(+act(@after(T), C, X)) :- unfinished(T, C, A), edge(A, X).",
    "fail(+act(@after(T), C, X)) cost W :- unfinished(T, C, A), edge(A, X), weight(X, W).",
    "fail(+act(@after(T), C, X), +act(@after(@after(T)), C, Y)) :- unfinished(T, C, A), edge(A, X), edge(X, Y), Y != finish.",
];

const DELETIONS: [&str; 8] = [
    "maybe(-act(T, C, B)) :- act(T, C, B).",
    "maybe(-act(T, C, B)) cost W :- act(T, C, B), weight(B, W).",
    "fail(-act(T, C, B)) :- stuck(T, C, _), act(T, C, B).",
    "fail(-act(T, C, B)) :- unfinished(T, C, B).",
    "fail(-act(S, C, A)) :- stuck(T, C, A), act(S, C, A), S < T.",
    "maybe(-act(S, C, A)) :- end(T), act(S, C, A), S < T, A != a.",
    "fail(-act(T, C, B), +act(T, C, X)) :- stuck(T, C, A), act(T, C, B), edge(A, X), X != finish.",
    "fail(-act(S, C, A), +act(@after(T), C, A)) :- stuck(T, C, A), step(T, S), act(S, C, A), act(T, C, B), edge(B, A).",
];

/// `SPAN` is a few ticks.
const DEMANDS: [&str; 12] = [
    "fail() :- act(T, C, A), N = count{ act(S, C, A), S <= T }, N > 2.",
    "stop :- act(T, C, c), not (act(S, C, b), S < T).",
    "fail(+act(@before(T), C, b)) :- act(T, C, d), not (act(S, C, b), S < T, T - SPAN <= S).",
    "fail(-act(T, C, A)) :- act(T, C, A), act(S, C, A), S < T, T - S <= SPAN.",
    "fail() :- end(T), N = sum{ W : act(S, C, A), weight(A, W), S <= T }, act(T, C, _), N < 3.",
    "#cost 1 :- act(T, C, A), act(S, C, A), S < T.",
    "#cost 0.5 :- act(T, C, _), step(T, S), T - S < SPAN.",
    "#cost W :- act(T, C, A), weight(A, W), A != a.",
    "#cost 2 :- end(T), not (act(S, _, c), S <= T).",
    "#cost 1 :- act(T, C, b) ; was act(T, C, b) ; act(T, C, c).",
    "fail() :- act(T, C, c), C = k1.",
    "fail(-act(S, C, A)) :- act(T, C, d), earliest(act(S, C, A), S < T), A != a.",
];

const CHOICES: [&str; 3] = [
    "sure(T, C, A) xor unsure(T, C, A) :- act(T, C, A), A = b. #cost 1 :- unsure(T, C, _), end(T).",
    "sure(T, C, A) xor unsure(T, C, A) :- act(T, C, A), A > b. fail(-act(T, C, A)) :- unsure(T, C, A).",
    "sure(T, C, A) | unsure(T, C, A) :- act(T, C, A), not step(T, _). stop :- act(T, C, b), was unsure(T, C, _).",
];

const READERS: [&str; 8] = [
    "noted(T, C, N) :- act(T, C, _), N = count{ act(S, C, _), S < T }.",
    "noted(T, C, T - S) :- act(T, C, _), step(T, S).",
    "noted(T, C, S) :- act(T, C, _), latest(act(S, C, b), S <= T).",
    "noted(T, C, A) :- act(T, C, _), act(S, C, A), S < T, T - SPAN <= S.",
    "length(C, N) :- act(_, C, _), N = count{ act(_, C, _) }.",
    "follows(A, B) :- act(S, C, A), earliest(act(T, C, B), T > S).",
    "first(C, A, S) :- act(_, C, A), S = min{ T : act(T, C, A) }.",
    "times(T, C, A) :- act(T, C, A).",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if profile.datetimes { Clock::datetimes(rng) } else { Clock::Integers };
    let is_partitioned = profile.keying == Keying::Partition;
    let previous = rng.choice(PREVIOUS).unwrap();
    let stuck = format!("stuck(T, C, A) :- act(T, C, B), {previous}, not edge(A, B).");
    let mut rules = [&DECLARATIONS[..], &BASE, &[&stuck]].concat();
    rules.extend(is_partitioned.then_some("#partition case."));
    rules.extend(rng.choice([None, None, Some("#output act, at, noted.")]).unwrap());
    for (pool, most) in [(&INSERTIONS[..], 1), (&APPENDINGS, 1), (&DELETIONS, 2), (&READERS, 2)] {
        let count = rng.usize(1..=most);
        rules.extend(rng.choose_multiple(pool, count));
    }
    for (pool, chance) in [(&DEMANDS[..], profile.constraints), (&CHOICES, profile.choices)] {
        if rng.f64() < chance {
            rules.extend(rng.choice(pool));
        }
    }
    let span = clock.span(rng.u8(1..=3));
    let mut statements = Vec::from_iter(rules.into_iter().map(|it| it.replace("SPAN", &span)));
    statements.extend(graph(profile.cheapest > 0.0, rng));
    let mut sequence = Vec::new();
    for case in 0..if is_partitioned { rng.usize(2..=3) } else { 1 } {
        if case == 0 || rng.f64() < 0.4 {
            let length = rng.usize(profile.events.clone());
            let name = |at: usize| NAMES[if rng.bool() { at.min(3) } else { rng.usize(..4) }];
            sequence = (0..length).map(name).collect();
        }
        let mut time = rng.i64(0..3);
        for name in &sequence {
            time += if rng.f64() < 0.04 { 0 } else { rng.i64(1..=3) };
            statements.push(format!("act({}, k{case}, {name}).", clock.instant(time)));
        }
    }
    let until = (rng.f64() < profile.until).then(|| rng.i64(3..9));
    Program { statements, clock, until, cheapest: false }
}

/// A chain with a few more edges. With a cycle, the revisions are endless.
fn graph(may_cycle: bool, rng: &mut Rng) -> Vec<String> {
    let nodes = [&["start"], &NAMES[..], &["finish"]].concat();
    let mut edges = Vec::from_iter((0..=NAMES.len()).map(|at| (at, at + 1)));
    for _ in 0..rng.usize(0..=3) {
        edges.push((rng.usize(..=NAMES.len()), rng.usize(1..nodes.len())));
    }
    edges.retain(|(from, to)| may_cycle || from < to);
    edges.into_iter().map(|(from, to)| format!("edge({}, {}).", nodes[from], nodes[to])).collect()
}
