//! The way out of a syntax error, most often a habit from clingo, Soufflé or Prolog.

use super::token;
use crate::diagnostic::nearest;
use crate::function::Aggregator;

/// `expected` is what the parser wanted between the text `before` and the text `rest`.
pub fn advice(expected: &str, before: &str, rest: &str) -> Option<String> {
    let word = &rest[..token::length(rest)];
    let in_head = expected.contains("`:-`");
    let starts_statement = expected == "a relation's name";
    let next_word = || token::identifier(&rest[word.len()..]).map_or("", |(_, name)| name);
    let reacts = || {
        let statement = &rest[..rest.len() - token::past_statement(rest).len()];
        rest.starts_with("=>") || in_head && statement.contains("=>") && !statement.contains(":-")
    };
    let advice = match (before.chars().next_back(), word) {
        _ if expected.contains("`.`") && reacts() => {
            "a reactive rule starts with its name and a colon: `ships(T, O): order(T, O) => ...`"
        }
        (_, ":") if in_head => "a rule is written `head :- body.`",
        _ if expected.contains("`,` or `=>`") => "a plain rule is written `head :- body.`",
        (Some('<'), ">") => "inequality is written `!=`",
        (Some('='), "<" | "=") => "equality is written `=`, and order `<=` and `>=`",
        (Some('#'), "show") => "name what to write with `#output a, b.`",
        (Some('#'), "minimize" | "maximize") => {
            "there is no optimisation, but `--fewest-edits` keeps the least repaired models"
        }
        (_, "<") if in_head && rest.starts_with("<-") => "a rule is written `head :- body.`",
        (_, ";" | "or") if in_head => "a choice is written `a | b`",
        (_, ",") if in_head => "a head has one atom: write a rule for each",
        (_, "{") if starts_statement => "a choice is written `a | b`, or `a xor b`",
        (_, ".") if starts_statement && !next_word().is_empty() => {
            "directives start with `#` and end with a full stop: `#table edge(from, to).`, `#output path.`"
        }
        (_, ".") if rest.starts_with("..") => "a range stands in a body: `p(X) :- X in 1..3.`",
        (_, "#") if Aggregator::ALL.iter().any(|it| it.name() == next_word()) => {
            "an aggregate has no `#`: `N = count{ X : p(X) }`"
        }
        (_, "is") => "`=` computes and binds: `X = Y + 1`",
        (_, "and") => "`,` joins the literals of a body",
        (_, "or") => "alternatives in a body are written `(A ; B)`",
        (_, "'" | "“" | "‘") => "text stands in straight double quotes",
        (_, "\\") if rest.starts_with("\\=") => "inequality is written `!=`",
        (_, "!" | "\\") if !rest.starts_with("!=") => "negation is written `not`",
        (_, ")") if expected.contains("`.`") => "this `)` closes nothing",
        _ => {
            let keywords = expected.split('`').skip(1).step_by(2);
            let meant = nearest(word, keywords.filter(|it| it.starts_with(char::is_alphabetic)))?;
            return (meant != word).then(|| format!("did you mean `{meant}`?"));
        }
    };
    Some(advice.into())
}
