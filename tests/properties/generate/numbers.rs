//! Programs as a SQL user writes them: quantiles, ranks and lists of sales, and best paths over roads.
//!
//! In the templates, `T, ` stands for an atom's time and partition, and is left out of a timeless
//! program. `$B` is a body that gives sales of `J` at `Q`, and `$R` one that gives roads from `X` to `Y`.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Clock, Profile, Program};

/// Each derives a relation `$H` of two values.
const STATISTICS: &[&str] = &[
    "$H(T, 0, M) :- tick(T, _), M = $A{ Q : $B }.",
    "$H(T, J, M) :- kept(T, J, _), M = $A{ Q : $B }.",
    "$H(T, N, M) :- tick(T, N), M = $A{ Q * N : $B }.",
    "$H(T, F, M) :- tick(T, _), F in {0, 0.4, 1, 2}, M = quantile$D(F){ Q : $B }.",
    "$H(T, N, M) :- tick(T, N), M = stddev{ N * 1ms * Q : $B }.",
    "$H(T, 0, L) :- tick(T, _), L = list{ J : $B by $K }.",
    "$H(T, @arity(L), @nth(L, N)) :- tick(T, N), L = list{ Q : $B }.",
    "$H(T, J, @join(L, x)) :- kept(T, J, _), L = list{ Q : $B by Q desc }.",
];
const RANKINGS: &[&str] = &[
    "$H(T, J, Q) :- tick(T, _), top($N, $B by $K).",
    "$H(T, J, Q) :- tick(T, N), top(N, $B by $K).",
    "$H(T, J, Q) :- kept(T, J, _), top(1, $B by $K).",
    "$H(T, J, R) :- tick(T, _), rank(R, $B by $K).",
    "$H(T, J, Q) :- tick(T, _), rank(2, $B by $K).",
    "$H(T, N, R) :- tick(T, N), rank(R, $B, node(Z), Z < N by $K).",
    "$H(T, I, P) :- kept(T, I, P), not (top(2, $B by $K), J = I).",
    "$H(T, P, N) :- kept(T, _, P), N = count{ $B, Q $C P }.",
    "$H(T, P, N) :- kept(T, _, P), N = count{ Q : $B, P + 1 $C Q }.",
];
const FUNCTIONS: &[&str] = &[
    "$H(T, N, X) :- tick(T, N), X in N - 4..7 step N.",
    "$H(T, I, P) :- kept(T, I, P), P in -2..6 step 2.",
    "$H(T, N, D) :- tick(T, N), D in 0s..N * 1m step 45s.",
    "$H(T, @ln(P) + @log2(4) * @log10(P), @exp(P) / @pow(P, 0.5)) :- kept(T, _, P).",
    "$H(T, @sin(P) + @cos(@pi()) * @tan(P), @atan2(P, 2)) :- kept(T, _, P).",
    "$H(T, @asin(P / 4.0) - @acos(0), @atan(@sqrt(P))) :- kept(T, _, P).",
    "$H(T, @pow(P, N), @bit_xor(@bit_and(P, 6), @bit_or(N, 4))) :- kept(T, _, P), tick(T, N).",
    "$H(T, @bit_count(@bit_not(P)), @shift_right(@shift_left(N, P), 1)) :- kept(T, _, P), tick(T, N).",
];
/// Each defines `far`.
const PATHS: &[&[&str]] = &[
    &[
        "#least far(_, _, D).",
        "far(T, N, 0) :- tick(T, N).",
        "far(T, Y, D + W) :- far(T, X, D), $R.",
    ],
    &[
        "#greatest far(_, _, D).",
        "far(T, N, 9) :- tick(T, N).",
        "far(T, Y, min(D, W)) :- far(T, X, D), $R.",
    ],
    &[
        "#least far(_, _, D).",
        "far(T, X, X) :- tick(T, _), node(X).",
        "far(T, Y, D) :- far(T, X, D), $R.",
    ],
    &[
        "#least pair(_, _, D, _).",
        "pair(T, X, W, Y) :- tick(T, _), $R.",
        "pair(T, X, D + E, Z) :- pair(T, X, D, Y), pair(T, Y, E, Z).",
        "far(T, Y, D) :- tick(T, X), pair(T, X, D, Y).",
    ],
    &[
        "#least far(_, _, D).",
        "#greatest fuel(_, _, F).",
        "far(T, N, 0) :- tick(T, N).",
        "fuel(T, Y, 9 - D - W) :- far(T, X, D), $R, D < 7.",
        "far(T, X, 10 - F) :- fuel(T, X, F).",
    ],
    &[
        "#least far(_, _, D).",
        "far(T, N, 1) :- tick(T, N).",
        "near(T, X, X) :- far(T, X, D), D <= 3.",
        "far(T, Y, D * W + 1) :- far(T, X, D), near(T, X, _), $R, W >= 0.",
    ],
];
const READERS: &[&str] = &[
    "$H(T, X, D) :- far(T, X, D), D > 1.",
    "$H(T, X, 0) :- tick(T, _), node(X), not far(T, X, 2).",
    "$H(T, X, D) :- tick(T, _), top(1, far(T, X, D) by D desc).",
];
const THROUGH_TIME: &[&str] = &[
    "far(T, X, D mod 3 + 2) :- was far(T, X, D).",
    "$H(T, 0, D) :- tick(T, _), far(S, _, D), T - 2 <= S, S < T.",
];
const TESTS: &[&str] = &[
    "fail() :- tick(T, N), M = median{ Q : $B }, M > N + 3.",
    "fail() :- tick(T, N), rank(R, $B by Q), R > 9, J = a, Q = N.",
    "fail() :- tick(T, N), top(1, $B by $K), J = a, Q = N.",
];
const REPORTS: &[&str] = &[
    "summary(J, M) :- kept(_, J, _), M = $A{ Q : kept(_, J, Q) }.",
    "summary(J, R) :- rank(R, kept(_, J, Q) by $K).",
    "summary(J, Q) :- top($N, kept(_, J, Q) by $K).",
];

const AGGREGATES: &[&str] = &[
    "median",
    "median",
    "quantile(0.3)",
    "quantile_cont(0.5)",
    "quantile_cont(0.9)",
    "stddev",
    "stddev_pop",
    "variance",
    "variance_pop",
];
const KEYS: &[&str] = &["Q", "Q desc", "Q desc, J", "J desc, Q asc", "abs(Q - 2)", "Q / 3 desc"];
/// The first three read a bounded past, as those of `ROADS` do.
const SALES: &[&str] = &[
    "kept(T, J, Q)",
    "kept(S, J, Q), T - 3 <= S, S <= T",
    "stock(T, J, Q)",
    "kept(S, J, Q), S <= T",
    "kept(S, J, Q), S < T",
];
const ROADS: &[&str] = &[
    "open(T, X, Y, W)",
    "paved(T, X, Y, W)",
    "open(S, X, Y, W), T - 2 <= S, S <= T",
    "open(S, X, Y, W), S <= T",
];
/// Reading what they end makes the fluents stepped.
const FLUENTS: &[&str] = &[
    "initiate stock(T, I, P) :- kept(T, I, P).",
    "terminate stock(T, I, P) :- tick(T, P), was stock(T, I, P).",
    "initiate paved(T, X, Y, W) :- open(T, X, Y, W).",
    "terminate paved(T, X, Y, W) :- tick(T, Y), was paved(T, X, Y, W).",
];
const CERTAIN: &[&str] =
    &["kept(T, I, P) :- sale(T, I, P).", "open(T, X, Y, W) :- road(T, X, Y, W)."];
const CHOICES: &[&str] =
    &["{ kept(T, I, P) } :- rumour(T, I, P).", "{ open(T, X, Y, W) } :- ford(T, X, Y, W)."];
const REPAIRS: &[&str] = &[
    "fail(-rumour(T, I, P)) :- rumour(T, I, P).",
    "fail(-rumour(T, I, P), +sale(T, I, P)) :- rumour(T, I, P).",
    "fail(-ford(T, X, Y, W)) :- ford(T, X, Y, W).",
    "fail(-ford(T, X, Y, W), +road(T, X, Y, W)) :- ford(T, X, Y, W).",
];

struct Writer<'a> {
    rng: &'a mut Rng,
    is_timed: bool,
    is_keyed: bool,
    reads_all_past: bool,
}

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let is_timed = *profile.timestamps.end() > 0;
    let reads_all_past = profile.through_time > 0.0;
    let is_keyed = is_timed && reads_all_past && rng.f64() < 0.25;
    let doubts = match rng.f64() < profile.choices {
        true if rng.bool() => CHOICES,
        true => REPAIRS,
        false => &[],
    };
    let paths = rng.choice(PATHS).unwrap();
    let mut rules = [CERTAIN, doubts, paths, if is_timed { FLUENTS } else { &[] }].concat();
    for (templates, count) in [
        (STATISTICS, rng.usize(1..=2)),
        (RANKINGS, rng.usize(1..=2)),
        (FUNCTIONS, 1),
        (READERS, 1),
        (THROUGH_TIME, usize::from(is_timed && rng.bool())),
        (TESTS, usize::from(rng.f64() < profile.constraints)),
        (REPORTS, rng.usize(profile.reports.clone())),
    ] {
        rules.extend(rng.choose_multiple(templates, count));
    }
    let mut writer = Writer { rng, is_timed, is_keyed, reads_all_past };
    let mut statements =
        Vec::from_iter(rules.iter().enumerate().map(|(at, it)| writer.rule(it, at)));
    statements.extend(writer.declarations(&statements));
    statements.push("node(X) :- X in 1..4.".into());
    statements.extend(writer.facts(profile, !doubts.is_empty()));
    statements.sort_by_key(|statement| !statement.starts_with('#'));
    Program { statements, clock: Clock::Integers, until: None, cheapest: false }
}

impl Writer<'_> {
    fn prefix(&self, time: &str, case: &str) -> String {
        match (self.is_timed, self.is_keyed) {
            (false, _) => "(".into(),
            (true, false) => format!("({time}, "),
            (true, true) => format!("({time}, {case}, "),
        }
    }

    fn rule(&mut self, template: &str, number: usize) -> String {
        let spellings = |all: &'static [&'static str]| match (self.is_timed, self.reads_all_past) {
            (true, true) => all,
            (true, false) => &all[..3],
            (false, _) => &all[..1],
        };
        let mut rule = template.replace("$H", &format!("h{number}"));
        for (mark, options) in [
            ("$A", AGGREGATES),
            ("$B", spellings(SALES)),
            ("$R", spellings(ROADS)),
            ("$K", KEYS),
            ("$C", &["<", "<=", ">", ">="]),
            ("$D", &["", "_cont"]),
            ("$N", &["1", "1", "2", "5"]),
        ] {
            rule = rule.replace(mark, self.rng.choice(options).unwrap());
        }
        rule = rule.replace("(T, ", &self.prefix("T", "C")).replace("(S, ", &self.prefix("S", "C"));
        let is_about_all_times = rule.starts_with('#') || rule.starts_with("summary");
        if is_about_all_times { rule.replace("(_, ", &self.prefix("_", "_")) } else { rule }
    }

    fn declarations(&self, rules: &[String]) -> Vec<String> {
        let (input, mut all) = (if self.is_timed { "#event" } else { "#table" }, Vec::new());
        let mut declare = |class: &str, name: &str, columns: &str| {
            all.push(format!("{class} {name}{}{columns}).", self.prefix("time", "case")))
        };
        declare(input, "tick", "node");
        ["sale", "rumour"].into_iter().for_each(|name| declare(input, name, "item, price"));
        ["road", "ford"].into_iter().for_each(|name| declare(input, name, "from, to, length"));
        if self.is_timed {
            declare("#fluent", "stock", "item, price");
            declare("#fluent", "paved", "from, to, length");
            let heads = rules.iter().filter_map(|rule| Some(rule.split_once("(T, ")?.0));
            let heads: BTreeSet<&str> = heads.filter(|name| !name.contains([' ', '('])).collect();
            for name in heads {
                declare(
                    "#timed",
                    name,
                    if ["open", "pair"].contains(&name) { "x, y, z" } else { "x, y" },
                );
            }
        }
        all.extend(self.is_keyed.then(|| "#partition case.".into()));
        all
    }

    fn facts(&mut self, profile: &Profile, has_doubts: bool) -> Vec<String> {
        let odd: &[&str] =
            self.rng.choice([&["2"][..], &["null"], &["2.0", "2.5", "null"], &["z"]]).unwrap();
        let mut facts = Vec::new();
        for (name, count) in [
            ("tick", self.rng.usize(2..=3)),
            ("sale", self.rng.usize(profile.events.clone())),
            ("road", self.rng.usize(5..=9)),
            ("rumour", self.rng.usize(1..=2) * usize::from(has_doubts)),
            ("ford", self.rng.usize(1..=2) * usize::from(has_doubts)),
        ] {
            for _ in 0..count {
                let [from, to] = [(); 2].map(|()| self.rng.u8(1..=4));
                let columns = match name {
                    "tick" => from.to_string(),
                    "road" | "ford" => {
                        format!("{from}, {to}, {}", self.rng.choice([0, 1, 1, 2, 5, 8]).unwrap())
                    }
                    _ if self.rng.f64() < 0.12 => format!("b, {}", self.rng.choice(odd).unwrap()),
                    _ => format!("{}, {}", self.rng.char('a'..='c'), self.rng.i8(-1..=7)),
                };
                let (time, case) = (
                    self.rng.usize(profile.timestamps.clone()),
                    if self.rng.f64() < 0.85 { "x" } else { "y" },
                );
                facts.push(format!("{name}{}{columns}).", self.prefix(&time.to_string(), case)));
            }
        }
        facts
    }
}
