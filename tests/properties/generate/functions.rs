//! The `@` functions and conditions, and arithmetic on datetimes and durations.

use super::schema::Type;
use super::scope::Scope;
use super::{Clock, Generator};

/// A capital in a template stands for an operand: see `operand`. No template doubles the size of a
/// value, since a rule may feed itself through time.
fn templates(of: Type) -> &'static [&'static str] {
    match of {
        Type::Key => &[
            "@lower(@substring(@trim(X), 0, 1))",
            "@split(X, \"-\", N)",
            "@capture(X, \"[a-c]\")",
            "@replace(K, a, b)",
        ],
        Type::Text => &[
            "@concat(K, \"-\", N)",
            "@upper(X)",
            "@lower(X)",
            "@trim(X)",
            "@text(N)",
            "@replace(X, \"-\", \"\")",
            "@substring(X, N)",
            "@substring(X, 1, N)",
            "@capture(X, \"-(.+)\")",
            "@capture(X, \"(.)-(.)?\", 2)",
            "@capture(X, \"(?<digits>[0-9]+)\", digits)",
            "max(X, K)",
        ],
        Type::Int => &[
            "@length(X)",
            "size(X)",
            "@int(X)",
            "@int(F)",
            "@round(F)",
            "@floor(F)",
            "@ceil(F)",
            "@year(W)",
            "@month(W)",
            "@day(W)",
            "@hour(W)",
            "@minute(W)",
            "@second(W)",
            "@weekday(W)",
            "@epoch(W)",
            "-(N)",
        ],
        Type::Float => &[
            "@float(N mod 9)",
            "@float(X)",
            "@seconds(D)",
            "D / 2s",
            "max(3, F) / 2",
            "min(F, N mod 9)",
            "max(N mod 9, F, 1)",
            "F mod 2",
        ],
        Type::Duration => &[
            "D + 30s",
            "1.5h - D",
            "D mod 7s",
            "abs(D)",
            "min(D, D)",
            "D / 3",
            "(D mod 1d) * (N mod 4)",
            "0.25 * D",
            "@duration(N mod 9)",
            "@duration(F mod 9)",
            "W - @truncate(W, 1h)",
        ],
        Type::Set => &["@union(B, B)", "@intersection(B, B)", "@difference(B, B)"],
        Type::Time | Type::Pair | Type::Mixed | Type::Case => &[],
    }
}

const CONDITIONS: [&str; 7] = [
    "@starts_with(X, K)",
    "@ends_with(X, @text(N))",
    "@contains(X, K)",
    "@matches(X, \"^[ab]|2$\")",
    "@matches(X, K)",
    "@subset(B, B)",
    "@subset({K}, B)",
];

impl Generator<'_> {
    /// `None` if no function gives this type.
    pub(super) fn call(&mut self, scope: &Scope, of: Type) -> Option<String> {
        let template = match of {
            Type::Time if self.clock == Clock::Integers => return None,
            Type::Time => self.pick(&["@truncate(W, 1h)", "(W + W) / 2", "W - D mod 1d", "1s + W"]),
            _ => self.rng.choice(templates(of))?,
        };
        Some(self.fill(scope, template))
    }

    pub(super) fn function_test(&mut self, scope: &mut Scope) {
        let template = self.pick(&CONDITIONS);
        let not = if self.chance(0.35) { "not " } else { "" };
        scope.push(format!("{not}{}", self.fill(scope, template)));
    }

    fn fill(&mut self, scope: &Scope, template: &str) -> String {
        template.chars().map(|letter| self.operand(scope, letter)).collect()
    }

    fn operand(&mut self, scope: &Scope, letter: char) -> String {
        let of = match letter {
            'K' => Type::Key,
            'X' => Type::Text,
            'N' => Type::Int,
            'F' => Type::Float,
            'D' => Type::Duration,
            'B' => Type::Set,
            'W' if self.clock != Clock::Integers => Type::Time,
            'W' => return self.fill(scope, "@datetime((N mod 9) * 432101234)"),
            _ => return letter.into(),
        };
        self.leaf(scope, of)
    }
}
