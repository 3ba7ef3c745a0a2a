//! The table of features in docs/testing.md is true of the programs that the default seeds give.

use regex::{Regex, RegexBuilder};

use crate::campaign::{self, CASES};
use crate::families::{self, Family};

const PAGE: &str = include_str!("../../docs/testing.md");

/// Each feature, with patterns that must all be found in the lines of its families' programs.
const FEATURES: &[(&str, &[&str])] = &[
    (
        "Text, integers, floats, compounds, sets and `null`",
        &[r#""a""#, r"\(-2", r"2\.5", r"pair\(", r"\{a, b\}", "null"],
    ),
    (
        "Datetime clocks and durations",
        &[r#"@datetime\(".*Z""#, r"\+01:00", r"T - \d+(us|ms|s|m|h|d)\b"],
    ),
    (
        "Arithmetic, `abs`, `min`, `max` and `size`",
        &[r" \+ ", r" \* ", " / ", " mod ", r"abs\(", r"min\(", r"max\(", r"size\("],
    ),
    (
        "`min` and `max` of an integer and a float",
        &[r"max\(3, |min\([^,]*, \S+ mod 9\)|max\(\S+ mod 9"],
    ),
    (
        "Arithmetic on durations, and the midpoint",
        &[r"\+ 30s|1\.5h - ", "mod 7s|mod 1d", r"0\.25 \* |/ 2s", r"\(T \+ \w+\) / 2"],
    ),
    (
        "Text functions",
        &[
            "@concat",
            "@lower",
            "@upper",
            "@trim",
            "@length",
            "@replace",
            "@substring",
            "@split",
            "@capture",
        ],
    ),
    ("Set functions", &["@union", "@intersection", "@difference"]),
    (
        "Calendar functions",
        &[
            "@year",
            "@month",
            "@day",
            "@hour",
            "@minute",
            r"@second\b",
            "@weekday",
            "@truncate",
            "@epoch",
            "@seconds",
        ],
    ),
    (
        "Conversions",
        &["@datetime", "@duration", "@int", "@float", "@text", "@round", "@floor", "@ceil"],
    ),
    ("Conditions", &["@starts_with", "@ends_with", "@contains", "@matches", "@subset", "not @"]),
    ("Typed columns", &[": int", ": text", ": float", ": duration", ": datetime"]),
    (
        "`;`, `not`, `forall` and `in`",
        &[" ; ", r"not \(.*not ", r"forall\(", r" in \{", r" in 0\.\."],
    ),
    ("Aggregates", &[r"count\{", r"sum\{", r"avg\{", r"min\{", r"max\{", r"set\{"]),
    (
        "Sums of floats and durations that may be empty",
        &[r"^[^|]*F\w* = sum\{ F\w* : e\d", r"D\w* = sum\{ D\w* : e\d"],
    ),
    (
        "Powers, logarithms, trigonometry and bits",
        &[
            "@sqrt",
            "@pow",
            "@exp",
            "@ln",
            "@log10",
            "@sin",
            "@asin",
            "@atan2",
            "@bit_and",
            "@shift_left",
        ],
    ),
    ("Ranges with a step", &["step N", "step 2", "step 45s"]),
    (
        "Quantiles, variances and lists",
        &[
            r"median\{",
            r"quantile\(",
            r"quantile_cont\(",
            r"\(F\)\{",
            r"stddev\{",
            "_pop",
            r"list\{.* by ",
        ],
    ),
    ("`top` and `rank`", &[r"top\(1", r"top\(N", r"rank\(R", "desc, ", r"count\{.*, Q [<>]"]),
    ("`#least` and `#greatest`", &["#least", "#greatest", "was far"]),
    ("`latest` and `earliest`", &[r"latest\(", r"earliest\("]),
    (
        "Upper and lower bounds on the result of `latest`, `earliest`, `min` and `max`",
        &[
            r"latest\(.*\), S < T",
            r"latest\(.*\), (T - S <|S >= T)",
            r"earliest\(.*\), S < T",
            r"earliest\(.*\), (T - S <|S >= T)",
            r"min\{.*\}, S < T",
            r"min\{.*\}, (T - S <|S >= T)",
            r"max\{.*\}, S < T",
            r"max\{.*\}, (T - S <|S >= T)",
        ],
    ),
    ("`now`, `step`, `end` and `was`", &[r"now\(", r"step\(", r"end\(", "was "]),
    ("Fluents", &["^initiate ", "^terminate [^:]*_"]),
    ("Choices and explicit negation", &[r" \| ", " xor ", "^-"]),
    ("Bounded choices", &[r"^\{ a", r"\d \{ .* \} \d", r"N - 1 \{", r"; a\("]),
    ("Constraints", &[r"^fail(\(\))? :-", "^:-", "^stop"]),
    ("Repairs", &[r"fail\(\+", r"fail\(-", r"fail\(-.*, \+.*:-"]),
    (
        "Integer, float and computed costs of repairs",
        &[r"\) cost \d :-", r"\) cost \d\.\d+ :-", r"\) cost .*abs\(N", r"\) cost .*T"],
    ),
    ("Static and timed `#cost`", &[r"^#cost \S+ :- t\d", r"^#cost .* :- .*\(T, ", "^#cost .* ; "]),
    ("`maybe`, and `--cheapest`", &[r"^maybe\(\+", r"^maybe\(-", "--cheapest"]),
    ("Instants", &[r"@before\(T\)", r"@after\(T\)", r"@(before|after)\(S", r"@after\(@"]),
    ("Reports", &[r"^r\d"]),
    ("`#partition`, `#output` and `--until`", &["#partition", "#output", "--until"]),
    (
        "Reactive rules, deadlines and composite events",
        &[r"\): .* => ", "=> [^%]* ; ", "^fail.*_violated", r"=> pair\("],
    ),
    (
        "Later heads and starts",
        &[r"^terminate f\(T \+ ", r"^p\(E, .* \| ", r"^mode\(.*not \(", r"\+ X \* ", ":- opening"],
    ),
    ("Fluents with one value, and their intervals", &[" single x", " choose x", r"^held\("]),
];

/// The rows of the table: a feature, and the names of its families.
fn table() -> Vec<(&'static str, Vec<&'static str>)> {
    let lines = PAGE.lines().skip_while(|line| *line != "| feature | families |").skip(2);
    let row = |line: &'static str| {
        let (feature, families) = line.trim_matches(['|', ' ']).split_once(" | ")?;
        Some((feature, families.split(", ").map(|name| name.trim_matches('`')).collect()))
    };
    lines.map_while(row).collect()
}

struct Programs {
    family: Family,
    /// Those drawn so far. Drawing solves them, so no more are drawn than it takes.
    texts: Vec<String>,
}

impl Programs {
    fn text(&mut self, seed: usize) -> &str {
        if seed == self.texts.len() {
            let Family { name, profile, aims } = &self.family;
            let drawn = campaign::draw(name, profile, aims, seed as u64);
            let text = drawn.map(|(it, _)| it.text() + &it.options().join(" "));
            self.texts.push(text.unwrap_or_default());
        }
        &self.texts[seed]
    }
}

#[test]
fn the_families_have_the_features_that_the_manual_lists() {
    let table = table();
    let listed = Vec::from_iter(table.iter().map(|(feature, _)| feature));
    assert_eq!(listed, Vec::from_iter(FEATURES.iter().map(|(feature, _)| feature)));
    let undrawn = |family| Programs { family, texts: Vec::new() };
    let mut all = Vec::from_iter(families::all().into_iter().map(undrawn));
    let mut faults = Vec::new();
    for ((feature, names), (_, patterns)) in table.iter().zip(FEATURES) {
        let compile = |pattern: &&str| RegexBuilder::new(pattern).multi_line(true).build().unwrap();
        let patterns = Vec::from_iter(patterns.iter().map(compile));
        let mut unseen = patterns.clone();
        for name in names {
            let programs = all.iter_mut().find(|it| it.family.name == *name).expect(name);
            let mut has = |pattern: &Regex| {
                (0..CASES as usize).any(|seed| pattern.is_match(programs.text(seed)))
            };
            unseen.retain(|pattern| !has(pattern));
            if !patterns.iter().any(has) {
                faults.push(format!("{name} lacks \"{feature}\""));
            }
        }
        faults.extend(unseen.iter().map(|pattern| format!("\"{feature}\" never has {pattern}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
