//! Misspelt variables that leave a rule valid, as one inside a `not` does.

use crate::diagnostic::{Diagnostic, nearest};
use crate::source::Span;
use crate::syntax::tree::Rule;

/// How SQL and Python spell `null`.
const NULLS: [&str; 3] = ["NULL", "Null", "None"];

/// Warns of each variable that is named as `null`, or that stands once and is a slip away from another of its rule.
pub fn warnings(rule: &Rule) -> Vec<Diagnostic> {
    let places = rule.variables();
    // Short names, `Obj1` beside `Obj2` and `TimeA` beside `TimeB` are alike on purpose.
    let stem = |name: &str| name.trim_end_matches(|c: char| !c.is_lowercase()).to_string();
    let suspect = |(&name, spans): (&&str, &Vec<Span>)| {
        if NULLS.contains(&name) {
            let warning = Diagnostic::warning(format!("`{name}` is a variable"));
            let help = "for the missing value, write `null`";
            return Some(warning.at(spans[0], "this matches anything").help(help));
        }
        if spans.len() > 1 || name.starts_with('_') || stem(name).chars().count() < 3 {
            return None;
        }
        let repeated = places.iter().filter(|(_, spans)| spans.len() > 1).map(|(name, _)| *name);
        let slip = |other: &&str| strsim::damerau_levenshtein(name, other) == 1;
        let meant = nearest(name, repeated.filter(|it| stem(it) != stem(name)).filter(slip))?;
        let warning = Diagnostic::warning(format!("`{name}` stands only once in this rule"));
        let help = format!("did you mean `{meant}`? If not, write `_{name}`");
        Some(warning.at(spans[0], "this matches anything").help(help))
    };
    places.iter().filter_map(suspect).collect()
}
