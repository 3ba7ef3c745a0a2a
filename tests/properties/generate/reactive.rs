//! Programs with reactive rules. Each such statement ends in a `%%` comment that spells it out in
//! plain rules, which is what the reference reads.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

/// One side of a consequent.
struct Way {
    atoms: Vec<String>,
    conditions: String,
    /// The times of its atoms.
    times: &'static [&'static str],
    /// The latest that they can be, after the obligation's own time.
    deadline: Option<String>,
    is_later: bool,
    /// When it first looks at a state, after the obligation's own time.
    checkpoint: Option<String>,
    /// How long after its first atom, at `S`, it looks at one.
    wait: Option<String>,
}

fn way(clock: Clock, rng: &mut Rng) -> Way {
    let (event, other) =
        (rng.choice(["b", "b", "c", "f"]).unwrap(), rng.choice(["a", "c"]).unwrap());
    let (w, v, first) =
        (clock.span(rng.i64(1..=4)), clock.span(rng.i64(1..=2)), format!("{event}(S, C, X)"));
    let (two_ticks, three_ticks, least) = (clock.span(2), clock.span(3), clock.resolution());
    let by_value = if clock == Clock::Integers {
        "X + 1".into()
    } else {
        format!("(X + 1) * {}", clock.span(1))
    };
    let simple = |conditions: String, deadline: Option<String>, is_later| Way {
        atoms: vec![first.clone()],
        conditions,
        times: &["S"],
        deadline,
        is_later,
        checkpoint: (event == "f" && is_later).then(|| least.into()),
        wait: None,
    };
    let two = |conditions: String, deadline: String| Way {
        atoms: vec![first.clone(), format!("{other}(U, C, Y)")],
        times: &["S", "U"],
        ..simple(conditions, Some(deadline), true)
    };
    match rng.usize(..13) {
        0 => simple("T < S".into(), None, true),
        1 => simple(format!("S <= T + {w}"), Some(w.clone()), false),
        2 => simple(format!("T <= S, S - T < {w}"), Some(format!("{w} - {least}")), false),
        3 => simple(format!("T < S, S <= T + {by_value}"), Some(by_value), true),
        4 => two(format!("T < S, S <= T + {w}, S < U, U <= S + {v}"), format!("{w} + {v}")),
        5 => two(format!("T < S, S <= T + {w}, T + {v} >= U"), format!("max({w}, {v})")),
        6 => Way {
            atoms: vec!["pair(S, B, C, X)".into()],
            checkpoint: None,
            ..simple(
                format!("T < B, B <= S, B <= T + {w}"),
                Some(format!("{w} + {two_ticks}")),
                true,
            )
        },
        7 => Way {
            atoms: Vec::new(),
            checkpoint: Some(w.clone()),
            ..simple(
                format!("now(S), S = T + {w}, not (c(N, C, X), T < N, N <= S)"),
                Some(w.clone()),
                true,
            )
        },
        8 => simple(
            format!("T < S, S <= T + {w}, not (c(N, C, _), T <= N, N < S)"),
            Some(w.clone()),
            true,
        ),
        9 => Way {
            atoms: vec!["c(S, C, X)".into(), "f(U, C, X)".into()],
            checkpoint: None,
            wait: Some(v.clone()),
            ..two(
                format!("T < S, S <= T + {w}, U >= S + {v}, U <= S + {three_ticks}"),
                format!("{w} + {three_ticks}"),
            )
        },
        10 => Way {
            atoms: vec!["b(S, C, X)".into()],
            checkpoint: None,
            wait: Some(v.clone()),
            ..two(
                format!(
                    "T < S, S <= T + {w}, now(U), U = S + {v}, not (c(N, C, _), S < N, N <= U)"
                ),
                format!("{w} + {v}"),
            )
        },
        _ => simple(format!("T < S, S <= T + {w}"), Some(w.clone()), true),
    }
}

/// The rule, and whether it can be violated.
fn reactive_rule(
    name: &str,
    earlier: Option<&str>,
    profile: &Profile,
    clock: Clock,
    rng: &mut Rng,
) -> (String, bool) {
    let ways: Vec<Way> =
        (0..if rng.f64() < 0.3 { 2 } else { 1 }).map(|_| way(clock, rng)).collect();
    let limits: Option<Vec<String>> = ways.iter().map(|it| it.deadline.clone()).collect();
    let mut antecedents = vec!["a(T, C, X)".to_string(); 3];
    antecedents.extend(
        ["a(T, C, X), not was f(T, C, X)", "c(T, C, Z), f(T, C, X), Z != X"].map(String::from),
    );
    antecedents.extend(earlier.iter().flat_map(|it| vec![format!("{it}_violated(T, _, C, X)"); 3]));
    if profile.choices > 0.0 {
        antecedents.extend(vec!["p(T, C, X)".to_string(); 4]);
    }
    if ways.iter().all(|it| it.is_later) {
        antecedents.push(format!("(a(T, C, X) ; {name}_violated(T, _, C, X))"));
    }
    let antecedent = rng.choice(antecedents).unwrap();
    let body =
        |way: &Way| [&way.atoms[..], std::slice::from_ref(&way.conditions)].concat().join(", ");
    let consequent = ways.iter().map(body).collect::<Vec<_>>().join(" ; ");
    let mut plain = vec![
        format!("#timed {name}(time, case, x). #timed {name}_violated(time, since, case, x)."),
        format!(
            "#timed {name}_met(time, since, case, x, by). #timed {name}_fulfilled(time, since, case, x, by)."
        ),
        format!("{name}(T, C, X) :- {antecedent}."),
        format!(
            "{name}_fulfilled(E, T, C, X, By) :- {name}_met(E, T, C, X, By), not ({name}_met(F, T, C, X, _), F < E)."
        ),
    ];
    for way in &ways {
        plain.extend(
            way.checkpoint
                .as_ref()
                .map(|wait| format!("deadline(T, C, T + {wait}) :- {name}(T, C, X).")),
        );
        if let Some(wait) = &way.wait {
            let window = way.conditions.split(", ").take(2).collect::<Vec<_>>().join(", ");
            let event = &way.atoms[0];
            plain
                .push(format!("deadline(S, C, S + {wait}) :- {name}(T, C, X), {event}, {window}."));
        }
        let times = [way.times, if way.is_later { &[] } else { &["T"] }].concat();
        for last in &times {
            let order: String = times.iter().map(|time| format!(", {time} <= {last}")).collect();
            let strict = if way.is_later { format!(", T < {last}") } else { String::new() };
            let (by, body) = (way.atoms.join(", "), body(way));
            plain.push(format!(
                "{name}_met({last}, T, C, X, {{{by}}}) :- {name}(T, C, X), {body}{order}{strict}."
            ));
        }
    }
    let latest =
        |all: &Vec<String>| all.iter().fold(clock.span(0), |a: String, b| format!("max({a}, {b})"));
    let deadline = limits.as_ref().map(|all| format!("T + {}", latest(all)));
    if let Some(deadline) = &deadline {
        let order = if ways.iter().all(|it| it.is_later) { "<" } else { "<=" };
        plain.push(format!("deadline(T, C, {deadline}) :- {name}(T, C, X)."));
        plain.push(format!(
            "{name}_violated(D, T, C, X) :- now(D), {name}(T, C, X), T {order} D, D = {deadline}, \
             not ({name}_fulfilled(E, T, C, X, _), E <= D)."
        ));
    }
    plain.push(format!(
        "{name}_pending(T, C, X, {}) :- {name}(T, C, X), not {name}_fulfilled(_, T, C, X, _), not {name}_violated(_, T, C, X).",
        deadline.as_deref().unwrap_or("null")
    ));
    (
        format!("{name}(T, C, X): {antecedent} => {consequent}. %% {}", plain.join(" ")),
        limits.is_some(),
    )
}

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if profile.datetimes { Clock::datetimes(rng) } else { Clock::Integers };
    let mut statements = Vec::from(super::timers::RELATIONS.map(String::from));
    statements.extend(
        [
            "#timed seen(time, case, x).",
            "#composite pair(time, start, case, x). %% #timed pair(time, start, case, x). #timed deadline(time, case, at).",
            &format!("pair(E, S, C, X) :- c(S, C, X), b(E, C, _), S < E, E <= S + {}.", clock.span(2)),
            "initiate f(T, C, X) :- c(T, C, X).",
            "terminate f(T, C, X) :- b(T, C, X).",
        ]
        .map(String::from),
    );
    statements.extend((profile.keying == Keying::Partition).then(|| "#partition case.".into()));
    statements
        .extend((profile.choices > 0.0).then(|| "p(T, C, X) | q(T, C, X) :- a(T, C, X).".into()));
    let mut outputs = Vec::new();
    for (name, earlier) in [("r", None), ("s", Some("r"))].into_iter().take(rng.usize(1..=2)) {
        let (rule, has_deadline) = reactive_rule(name, earlier, profile, clock, rng);
        statements.push(rule);
        let wanted =
            ["", "_fulfilled", "_violated", "_pending"].into_iter().filter(|_| rng.f64() < 0.7);
        outputs.extend(wanted.map(|suffix| format!("{name}{suffix}")));
        let just_before = format!("+b(D - {}, C, X)", clock.span(1));
        let mut repairs = ["+b(D, C, X)", "+c(D, C, X)", "-a(T, C, X)", &just_before, ""];
        rng.shuffle(&mut repairs);
        let repairs = repairs
            .into_iter()
            .take(rng.usize(profile.repairs.clone()) * usize::from(has_deadline));
        statements.extend(
            repairs.map(|edit| format!("fail({edit}) :- {name}_violated(D, T, C, X), T <= D.")),
        );
    }
    let readers = [
        "seen(T, C, P) :- step(T, P), a(S, C, _), S <= T.",
        "seen(T, C, X) :- end(T), b(S, C, X), S <= T.",
        "seen(T, C, N) :- c(T, C, _), N = count{ now(S), S < T }.",
        "seen(T, C, X) :- r_violated(T, _, C, X), was f(T, C, X).",
        "seen(T, C, X) :- b(T, C, X), not was r(T, C, X).",
    ];
    statements.extend(readers.into_iter().filter(|_| rng.f64() < 0.2).map(String::from));
    outputs.extend(["seen".to_string()].into_iter().chain((rng.f64() < 0.3).then(|| "f".into())));
    statements.push(format!("#output {}.", outputs.join(", ")));
    let last = rng.usize(profile.timestamps.clone());
    for _ in 0..rng.usize(profile.events.clone()) {
        let (name, case) =
            (rng.choice(["a", "a", "b", "b", "c"]).unwrap(), rng.choice(["x", "x", "y"]).unwrap());
        let time = clock.instant(rng.usize(..=last) as i64);
        statements.push(format!("{name}({time}, {case}, {}).", rng.usize(..2)));
    }
    let until = (rng.f64() < profile.until).then(|| rng.i64(last as i64 / 2..last as i64 + 6));
    Program { statements, clock, until, cheapest: false }
}
