//! Programs with later heads, starts, single-valued fluents and reports over intervals. Each such
//! statement ends in a `%%` comment that spells it out in plain rules, which is what the reference reads.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

/// The reactive programs have these too.
pub(super) const RELATIONS: [&str; 6] = [
    "#event a(time, case, x).",
    "#event b(time, case, x).",
    "#event c(time, case, x).",
    "#fluent f(time, case, x).",
    "#timed p(time, case, x).",
    "#timed q(time, case, x).",
];

const DECLARATIONS: [&str; 3] = [
    "#timed mode(time, case, x).",
    "#timed seen(time, case, x). %% #timed seen(time, case, x). #timed deadline(time, case, at).",
    "initiate f(T, C, X) :- c(T, C, X).",
];

const READERS: [&str; 5] = [
    "seen(T, C, P) :- step(T, P), a(S, C, _), S <= T.",
    "seen(T, C, X) :- end(T), b(S, C, X), S <= T.",
    "seen(T, C, N) :- c(T, C, _), N = count{ now(S), S < T }.",
    "seen(T, C, X) :- p(T, C, X), was f(T, C, X).",
    "seen(T, C, X) :- b(T, C, X), latest(mode(S, C, X), S <= T).",
];

const REPAIRS: [&str; 5] = [
    "fail(-a(S, C, X)) :- p(T, C, X), f(T, C, X), a(S, C, X), S <= T.",
    "fail(+b(T, C, X)) :- mode(T, C, X), not b(T, C, _), not a(T, C, _).",
    "fail(-b(T, C, X)) :- b(T, C, X), not f(T, C, X).",
    "fail(+c(T, C, X)) :- b(T, C, X), not was f(T, C, X), not c(T, C, X).",
    "fail(-c(T, C, X)) :- c(T, C, X), was f(T, C, _).",
];

/// A rule at `T`, whose head is at `E`.
struct Later<'a> {
    head: &'a str,
    /// What is known at `T`, and what only at `E`.
    at_once: &'a str,
    deferred: &'a str,
}

const LATER: [Later; 9] = [
    Later { head: "terminate f(E, C, X)", at_once: "c(T, C, X)", deferred: "" },
    Later {
        head: "terminate f(E, C, X)",
        at_once: "c(T, C, X)",
        deferred: ", not (c(S, C, X), T < S, S <= E)",
    },
    Later { head: "terminate f(E, C, _)", at_once: "b(T, C, X)", deferred: "" },
    Later { head: "initiate f(E, C, X)", at_once: "a(T, C, X), not b(T, C, _)", deferred: "" },
    Later { head: "p(E, C, X)", at_once: "a(T, C, X)", deferred: "" },
    Later { head: "p(E, C, X)", at_once: "b(T, C, X), c(S, C, X), S < T", deferred: "" },
    Later {
        head: "q(E, C, N)",
        at_once: "b(T, C, X)",
        deferred: ", N = count{ a(S, C, _), T < S, S <= E }",
    },
    Later { head: "seen(E, C, X)", at_once: "f(T, C, X), not was f(T, C, X)", deferred: "" },
    Later { head: "seen(E, C, X)", at_once: "p(T, C, X)", deferred: ", not f(E, C, X)" },
];

impl Later<'_> {
    fn statement(&self, delay: &str, order: &str, rng: &mut Rng) -> String {
        let Later { head, at_once, deferred } = self;
        let mut written = format!("{head} :- {at_once}{deferred}.");
        written = match rng.bool() {
            true => written.replace('E', &format!("T + {delay}")),
            false => written.replace(":- ", &format!(":- E = T + {delay}, ")),
        };
        format!(
            "{written} %% deadline(T, C, T + {delay}) :- {at_once}. \
             {head} :- now(E), {at_once}, E = T + {delay}, T {order} E{deferred}."
        )
    }
}

fn later_heads(profile: &Profile, clock: Clock, rng: &mut Rng) -> Vec<String> {
    let count = rng.usize(1..=3);
    let mut rules = Vec::from_iter(rng.choose_multiple(&LATER, count));
    let choice = Later { head: "p(E, C, X) | q(E, C, X)", at_once: "a(T, C, X)", deferred: "" };
    rules.extend((rng.f64() < profile.choices).then_some(&choice));
    let mut statements = Vec::new();
    for rule in rules {
        let (delay, order) = match rng.usize(..4) {
            0 => (format!("X * {}", clock.span(2)), "<="),
            _ => (clock.span(rng.i64(1..=4)), "<"),
        };
        statements.push(rule.statement(&delay, order, rng));
    }
    if rng.f64() < 0.4 {
        let deferred = ", not (mode(S, C, _), T < S, S < E)";
        let timeout = Later { head: "mode(E, C, 1 - X)", at_once: "mode(T, C, X)", deferred };
        statements.push("mode(T, C, X) :- a(T, C, X).".into());
        statements.push(timeout.statement(&clock.span(rng.i64(2..=4)), "<", rng));
    }
    statements
}

fn single_valued(chooses: bool, rng: &mut Rng) -> Vec<String> {
    let (word, rules) = match chooses {
        true => (
            "choose",
            "1 { pick(T, C, X) : put(T, C, X) } 1 :- put(T, C, _). initiate g(T, C, X) :- pick(T, C, X).",
        ),
        false => (
            "single",
            "fail() :- put(T, C, X), put(T, C, Y), X != Y. initiate g(T, C, X) :- put(T, C, X).",
        ),
    };
    let mut statements = vec![format!(
        "#fluent g(time, case, x) {word} x. %% #fluent g(time, case, x). #timed put(time, case, x). \
         #timed pick(time, case, x). terminate g(T, C, _) :- put(T, C, _). {rules}"
    )];
    let bodies =
        ["a(T, C, X)", "b(T, C, Y), X = 1 - Y", "p(T, C, X)", "c(T, C, _), was g(T, C, X)"];
    let initiate = |body| format!("initiate g(T, C, X) :- {body}. %% put(T, C, X) :- {body}.");
    statements.extend(rng.choose_multiple(bodies, 2).into_iter().map(initiate));
    statements.extend(rng.bool().then(|| "terminate g(T, C, X) :- c(T, C, X).".into()));
    statements
}

fn intervals(fluent: &str) -> String {
    format!(
        "held(F, U, C, X) :- {fluent}(F, U, C, X). %% #timed began(time, case, x). #timed ended(time, case, x). \
         began(T, C, X) :- {fluent}(T, C, X), not was {fluent}(T, C, X). \
         ended(T, C, X) :- was {fluent}(T, C, X), not {fluent}(T, C, X). \
         held(F, U, C, X) :- began(F, C, X), U = min{{ E : ended(E, C, X), F < E }}. \
         held(F, null, C, X) :- began(F, C, X), not (ended(E, C, X), F < E)."
    )
}

fn start(clock: Clock, rng: &mut Rng) -> [String; 3] {
    let time = clock.instant(0);
    [
        "#table opening(case, x).".into(),
        format!("opening(x, {}).", rng.usize(..2)),
        format!(
            "initiate f({time}, C, X) :- opening(C, X). %% #timed start(time, case). start({time}, x). \
             initiate f(T, C, X) :- start(T, C), opening(C, X)."
        ),
    ]
}

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if profile.datetimes { Clock::datetimes(rng) } else { Clock::Integers };
    let mut statements =
        Vec::from_iter(RELATIONS.into_iter().chain(DECLARATIONS).map(String::from));
    statements.extend((profile.keying == Keying::Partition).then(|| "#partition case.".into()));
    statements.extend(rng.bool().then(|| "terminate f(T, C, X) :- b(T, C, X).".into()));
    statements.extend(later_heads(profile, clock, rng));
    let mut outputs = vec!["f", "p", "q", "mode", "seen"];
    outputs.retain(|name| *name == "f" || statements.iter().any(|it| it.starts_with(name)));
    if rng.f64() < 0.4 {
        statements.extend(single_valued(rng.f64() < profile.choices, rng));
        outputs.push("g");
    }
    if rng.f64() < 0.4 {
        statements.push(intervals(if outputs.contains(&"g") && rng.bool() { "g" } else { "f" }));
        outputs.push("held");
    }
    if rng.f64() < 0.3 {
        statements.extend(start(clock, rng));
    }
    statements.extend(READERS.into_iter().filter(|_| rng.f64() < 0.15).map(String::from));
    let repairs = rng.usize(profile.repairs.clone());
    statements.extend(rng.choose_multiple(REPAIRS, repairs).into_iter().map(String::from));
    statements.push(format!("#output {}.", outputs.join(", ")));
    let last = rng.usize(profile.timestamps.clone());
    for _ in 0..rng.usize(profile.events.clone()) {
        let (name, case) =
            (rng.choice(["a", "b", "c"]).unwrap(), rng.choice(["x", "x", "y"]).unwrap());
        let time = clock.instant(rng.usize(..=last) as i64);
        statements.push(format!("{name}({time}, {case}, {}).", rng.usize(..2)));
    }
    let until = (rng.f64() < profile.until).then(|| rng.i64(last as i64 / 2..last as i64 + 6));
    Program { statements, clock, until, cheapest: false }
}
