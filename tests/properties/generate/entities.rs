//! Small logs of a few people and rooms, with faults that sometimes touch and sometimes do not.
//!
//! Each person's own rules repair that person's events. Further rules, drawn at random, read across
//! people: a full room, a shared lock, or the timestamp before.

use fastrand::Rng;

use super::{Clock, Profile, Program};

const DECLARATIONS: [&str; 8] = [
    "#event enter(time, who, room).",
    "#event leave(time, who, room).",
    "#event scan(time, who, room).",
    "#fluent inside(time, who, room).",
    "#timed seen(time, who, room).",
    "#timed missed(time, who, room).",
    "#timed crowded(time, room).",
    "#timed with(time, who, other).",
];

const STATES: [&str; 3] = [
    "initiate inside(T, P, R) :- enter(T, P, R).",
    "initiate inside(T, P, R) :- enter(T, P, R), not was inside(T, P, R).",
    "initiate inside(T, P, R) :- enter(T, P, R) ; seen(T, P, R).",
];

/// Each is the ways to mend one kind of fault.
const OWN_REPAIRS: [&[&str]; 6] = [
    &[
        "fail(+leave(T - 1, P, R)) :- enter(T, P, _), was inside(T, P, R).",
        "fail(-enter(T, P, R)) :- enter(T, P, R), was inside(T, P, _).",
    ],
    &[
        "fail(+enter(T - 1, P, R)) :- leave(T, P, R), not was inside(T, P, R).",
        "fail(-leave(T, P, R)) :- leave(T, P, R), not was inside(T, P, R).",
    ],
    &[
        "fail(-enter(S, P, Q), +enter(S, P, R)) :- leave(T, P, R), was inside(T, P, Q), Q != R, latest(enter(S, P, Q), S < T).",
        "fail(-leave(T, P, R), +leave(T, P, Q)) :- leave(T, P, R), was inside(T, P, Q), Q != R.",
    ],
    &[
        "fail(+enter((T + S) / 2, P, R)) :- scan(T, P, R), not inside(T, P, R), step(T, S).",
        "fail(-scan(T, P, R)) :- scan(T, P, R), not inside(T, P, R).",
    ],
    &[
        "fail(-leave(S, P, R)) :- scan(T, P, R), not inside(T, P, R), leave(S, P, R), T - 9 <= S, S < T.",
    ],
    &["fail(-enter(S, P, R)) :- missed(T, P, R), enter(S, P, R), S <= T."],
];

const SHARED: [&str; 9] = [
    "fail() :- enter(T, _, R), N = count{ inside(T, _, R) }, N > 2.",
    "fail(-enter(T, P, R)) :- enter(T, P, R), was inside(T, O, R), O != P.",
    "fail(+leave(T, O, R)) :- scan(T, P, R), inside(T, O, R), O != P, not leave(T, O, R), not enter(T, O, R).",
    "fail(-leave(S, O, R)) :- scan(T, P, R), not inside(T, _, R), latest(leave(S, O, R), S < T), O != P.",
    "fail() :- missed(T, P, R), missed(S, O, R), O != P, T - 6 <= S, S <= T.",
    "stop :- seen(T, P, R), not inside(T, P, R), was inside(T, _, R).",
    "fail(-scan(T, P, R)) :- scan(T, P, R), N = count{ missed(S, _, _), S < T }, N >= 1.",
    "fail(+leave(T, P, R)) :- end(T), inside(T, P, R), not leave(T, P, R), not enter(T, P, R).",
    "fail(-scan(T, P, R)) :- scan(T, P, R), was leave(T, _, R).",
];

const READERS: [&str; 5] = [
    "crowded(T, R) :- enter(T, _, R), N = count{ inside(T, _, R) }, N > 1.",
    "with(T, P, O) :- inside(T, P, R), inside(T, O, R), P < O.",
    "with(T, P, O) :- scan(T, P, R), latest(enter(S, O, R), S <= T).",
    "visits(R, N) :- R in {r, s}, N = count{ enter(_, _, R) }.",
    "total(N) :- N = sum{ T : leave(T, _, _) }.",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let mut rules = Vec::from(DECLARATIONS);
    rules.extend(rng.choice(STATES));
    rules.push("terminate inside(T, P, R) :- leave(T, P, R).");
    if rng.f64() < profile.choices {
        rules.extend(rng.choice([
            "seen(T, P, R) xor missed(T, P, R) :- scan(T, P, R).",
            "seen(T, P, R) | missed(T, P, R) :- scan(T, P, R), not was inside(T, P, R).",
        ]));
    }
    let kinds = rng.usize(profile.repairs.clone());
    rules.extend(rng.choose_multiple(OWN_REPAIRS, kinds).concat());
    let shared = if rng.f64() < profile.constraints { rng.usize(1..=2) } else { 0 };
    rules.extend(rng.choose_multiple(SHARED, shared));
    rules.extend(rng.choose_multiple(READERS, 2));
    let mut statements = Vec::from_iter(rules.into_iter().map(String::from));
    for _ in 0..rng.usize(profile.events.clone()) {
        let event = rng.choice(["enter", "enter", "leave", "leave", "scan"]).unwrap();
        let (who, room) =
            (rng.choice(["a", "b", "c"]).unwrap(), rng.choice(["r", "r", "s"]).unwrap());
        let time = 3 * rng.usize(profile.timestamps.clone());
        statements.push(format!("{event}({time}, {who}, {room})."));
    }
    Program { statements, clock: Clock::Integers, until: None, cheapest: false }
}
