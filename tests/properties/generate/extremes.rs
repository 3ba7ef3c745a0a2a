//! Small programs that compare the result of `latest`, `earliest`, `min` or `max` with a time.
//!
//! Such a bound holds of the winner alone. Few other rules read the same relation, so whatever
//! stepping and merging forget of it shows in the answer.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

const DECLARATIONS: [&str; 9] = [
    "#event reading(time, case, v).",
    "#event blurred(time, case, v).",
    "#event clear(time, case).",
    "#event probe(time, case).",
    "#timed alarm(time, case, v).",
    "#timed test(time, case, v).",
    "#timed seen(time, case, at).",
    "#fluent up(time, case, v).",
    "#fluent flagged(time, case).",
];

/// Reading what it ends makes the fluent stepped.
const FLUENT: [&str; 2] = [
    "initiate up(T, C, V) :- alarm(T, C, V).",
    "terminate up(T, C, V) :- clear(T, C), was up(T, C, V).",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if rng.f64() < 0.25 { Clock::datetimes(rng) } else { Clock::Integers };
    let mut statements = Vec::from(DECLARATIONS.map(String::from));
    let is_keyed = profile.keying == Keying::Partition;
    statements.extend(is_keyed.then(|| "#partition case.".into()));
    let mut events = vec!["reading", "reading", "probe", "probe"];

    statements.push(if rng.f64() < profile.choices {
        let word = rng.choice(["xor", "xor", "|"]).unwrap();
        format!("alarm(T, C, V) {word} test(T, C, V) :- reading(T, C, V).")
    } else {
        "alarm(T, C, V) :- reading(T, C, V).".into()
    });
    let repairs = rng.usize(profile.repairs.clone());
    let has_repairs = repairs > 0;
    if has_repairs {
        for edit in [", +reading(T, C, V)", rng.choice(["", ", +clear(T, C)"]).unwrap()] {
            statements.push(format!("fail(-blurred(T, C, V){edit}) :- blurred(T, C, V)."));
        }
        events.splice(..1, ["blurred"; 2]);
    }
    if repairs > 1 {
        // A repair of a repair, so that models lie at different depths of the search.
        statements.push(format!(
            "fail(-reading(T, C, V), +clear(T - {}, C)) :- reading(T, C, V), not (clear(S, C), S < T).",
            clock.span(1)
        ));
    }
    let mut relation = if profile.choices > 0.0 || rng.bool() { "alarm" } else { "reading" };
    if rng.f64() < profile.fluents {
        statements.extend(FLUENT.map(String::from));
        events.push("clear");
        relation = "up";
    }

    let mut heads = vec!["seen(T, C, S)"; 4];
    heads.push("initiate flagged(T, C)");
    // An unbounded `S` could be a constraint's own time, which the reference takes from atoms alone.
    let may_fail = !profile.loose_bounds && rng.f64() < profile.constraints;
    heads.extend(may_fail.then_some("fail()"));
    heads.extend(has_repairs.then_some("fail(-probe(T, C))"));
    for _ in 0..rng.usize(1..=2) {
        let mut body = format!("{}, {}", extreme(relation, profile, clock, rng), bound(clock, rng));
        let mut head = rng.choice(&heads).unwrap().to_string();
        if rng.f64() < 0.15 {
            (head, body) = (head.replace('S', "T"), format!("not ({body})"));
        }
        statements.push(format!("{head} :- probe(T, C), {body}."));
    }

    let last = rng.usize(profile.timestamps.clone()) as i64;
    for _ in 0..rng.usize(profile.events.clone()) {
        let name = rng.choice(&events).unwrap();
        // Late probes have a past to look at.
        let time = if *name == "probe" { rng.i64(last / 3..=last + 1) } else { rng.i64(0..=last) };
        let case = if rng.f64() < if is_keyed { 0.3 } else { 0.1 } { "y" } else { "x" };
        let value = match *name {
            "reading" | "blurred" => format!(", {}", rng.choice([0, 0, 0, 1]).unwrap()),
            _ => String::new(),
        };
        statements.push(format!("{name}({}, {case}{value}).", clock.instant(time)));
    }
    Program { statements, clock, until: None, cheapest: false }
}

/// A literal that binds `S`.
fn extreme(relation: &str, profile: &Profile, clock: Clock, rng: &mut Rng) -> String {
    let word = rng.choice(["latest", "earliest", "max", "min"]).unwrap();
    let each = if matches!(word, "max" | "min") { "R" } else { "S" };
    let inside = match rng.usize(..8) {
        0..5 if profile.loose_bounds => String::new(),
        5 if profile.loose_bounds => format!(", {each} <= T + {}", clock.span(2)),
        0..2 => format!(", {each} < T"),
        2 => format!(", {each} <= T, T - {} <= {each}", clock.span(rng.u8(4..9))),
        _ => format!(", {each} <= T"),
    };
    let body = format!("{relation}({each}, C, _){inside}");
    if each == "R" { format!("S = {word}{{ R : {body} }}") } else { format!("{word}({body})") }
}

fn bound(clock: Clock, rng: &mut Rng) -> String {
    let span = clock.span(rng.u8(1..=4));
    match rng.usize(..10) {
        0..2 => "S < T".into(),
        2 => format!("S + {span} <= T"),
        3..6 => format!("T - S < {span}"),
        6 => format!("S >= T - {span}"),
        7 => format!("S < T, T <= S + {span}"),
        8 => format!("S = T - {span}"),
        _ => format!("D = T - S, D <= {span}"),
    }
}
