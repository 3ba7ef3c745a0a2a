//! The way out of a syntax error, most often a habit from SQL, clingo, Soufflé or Prolog.

use super::token;
use crate::diagnostic::nearest;
use crate::function::Aggregator;

const SET_IN_BRACES: &str = "a set stands in braces: `X in {a, b}`";
const COSTS: &str = "write `#cost C :- body.`, and run with `--cheapest`";

/// `expected` is what the parser wanted between the text `before` and the text `rest`.
pub fn advice(expected: &str, before: &str, rest: &str) -> Option<String> {
    let word = &rest[..token::length(rest)];
    let in_head = expected.contains("`:-`");
    let starts_statement = expected == "a relation's name";
    let expects_type = expected.starts_with("`int`");
    let next_word = || token::identifier(&rest[word.len()..]).map_or("", |(_, name)| name);
    let reacts = || {
        let statement = &rest[..rest.len() - token::past_statement(rest).len()];
        rest.starts_with("=>") || in_head && statement.contains("=>") && !statement.contains(":-")
    };
    let last_word = token::last_word(before);
    let opens_list = before.rsplit_once('(').is_some_and(|it| token::last_word(it.0) == "in");
    let advice = match (before.chars().next_back(), word.to_lowercase().as_str()) {
        _ if expected.contains("`.`") && reacts() => {
            "a reactive rule starts with its name and a colon: `ships(T, O): order(T, O) => ...`"
        }
        (_, ":") if rest.starts_with(":~") => COSTS,
        (_, ":") if in_head => "a rule is written `head :- body.`",
        _ if expected.contains("`,` or `=>`") => "a plain rule is written `head :- body.`",
        (Some('<'), ">") => "inequality is written `!=`",
        (Some('='), "<" | "=") => "equality is written `=`, and order `<=` and `>=`",
        (Some('#'), "show") => "name what to write with `#output a, b.`",
        (Some('#'), "minimize" | "maximize") => COSTS,
        (Some('#'), _) if rest.starts_with(char::is_alphabetic) && word != word.to_lowercase() => {
            "directives are written in lower case"
        }
        (Some('='), ":") => "equality is written `=`",
        (Some('='), "\\") => "inequality is written `!=`",
        (Some('&'), "&") => "`,` joins the literals of a body",
        (Some('*'), "*") | (_, "^") => "a power is written `@pow(X, 2)`",
        (Some('<'), "<") | (Some('>'), ">") => {
            "bits are moved with `@shift_left` and `@shift_right`"
        }
        (_, "order") if next_word().eq_ignore_ascii_case("by") => {
            "an order is written `by`, as in `list{ A : p(T, A) by T }` or `top(3, p(X) by X desc)`"
        }
        (Some('-'), ">") => "there is no if-then-else: write `(C, A ; not C, B)`",
        (_, "select" | "create" | "insert") if starts_statement => {
            "a query is a rule, as in `adult(N) :- person(N, Age), Age >= 18.`"
        }
        _ if starts_statement
            && token::is_variable(word)
            && rest[word.len()..].starts_with('(') =>
        {
            "the name of a relation starts in lower case"
        }
        (_, "?") if rest.starts_with("?-") => {
            "ask with `hindlog query`, or name what to write with `#output a, b.`"
        }
        (_, "?" | "$") => "a variable starts with a capital letter, and has no sign before it",
        (_, "/") if last_word.starts_with(char::is_lowercase) => {
            "a relation is named without its arity: `#output a, b.`"
        }
        _ if ["dynamic", "discontiguous", "table"].contains(&last_word)
            && before.contains(":-") =>
        {
            "a relation needs no such directive; an input is declared as `#table edge(from, to).`"
        }
        (_, ",") if opens_list && expected == "`)`" => SET_IN_BRACES,
        (_, "in") if word == "IN" || rest.starts_with("in (") => SET_IN_BRACES,
        (Some('.'), ".") => "a range is written `X in 1..3`",
        (_, ",") if expected == "`)`" => {
            "there are no tuples: write a compound, as in `pair(a, b)`"
        }
        (_, "[") => "there are no square brackets: write a set `{a, b}` or a list `list(a, b)`",
        (_, ";") if expected == "`,` or `)`" => {
            "an argument has one value: write `p(X) :- X in {1, 2}.`"
        }
        (_, ";") if expected == "`,` or `}`" => "`,` separates the members of a set",
        (_, ":") if expected == "`,` or `.`" => "a condition on all is written `forall(A => B)`",
        (_, "|") if expected == "a value or a variable" => "an absolute value is written `abs(X)`",
        (_, "|") => "alternatives in a body are written `(A ; B)`, and `@concat(A, B)` joins text",
        (_, "not") if next_word().eq_ignore_ascii_case("in") => {
            "`not` comes first: `not X in {a, b}`"
        }
        (_, "is") if ["null", "not"].contains(&next_word().to_lowercase().as_str()) => {
            "a missing value is tested with `X = null` or `X != null`"
        }
        (_, "between") => "a range is written `1 <= X, X <= 5`, or `X in 1..5` for integers",
        (_, "like" | "ilike") => "text is tested with `@starts_with`, `@contains` or `@matches`",
        (_, "in" | "mod") if word != word.to_lowercase() => "keywords are written in lower case",
        _ if last_word == "NOT" => "negation is written `not`, in lower case",
        (_, "div") => "`/` divides integers, and rounds toward zero",
        (_, "rem") => "a remainder is written `X mod 2`",
        (_, "<" | ">") if expected.contains("`.`") && !in_head => {
            "comparisons do not chain: write `A < B, B < C`"
        }
        (_, "number" | "unsigned" | "integer" | "bigint") if expects_type => "this type is `int`",
        (_, "symbol" | "string" | "varchar") if expects_type => "this type is `text`",
        (_, "timestamp" | "date") if expects_type => "this type is `datetime`",
        (_, "double" | "real") if expects_type => "this type is `float`",
        (_, "<") if in_head && rest.starts_with("<-") => "a rule is written `head :- body.`",
        (_, ";" | "or") if in_head => "a choice is written `a | b`",
        (_, ",") if in_head => "a head has one atom: write a rule for each",
        (_, ",") if expected == "`;` or `}`" => {
            "the atoms of a choice have `;` between them: `1 { a; b } 1`"
        }
        (_, ".") if starts_statement && !next_word().is_empty() => {
            "directives start with `#` and end with a full stop: `#table edge(from, to).`, `#output path.`"
        }
        (_, ".") if rest.starts_with("..") => "a range stands in a body: `p(X) :- X in 1..3.`",
        (_, "#") if Aggregator::named(next_word()).is_some() => {
            "an aggregate has no `#`: `N = count{ X : p(X) }`"
        }
        (_, "is") => "`=` computes and binds: `X = Y + 1`",
        (_, "and") => "`,` joins the literals of a body",
        (_, "or") => "alternatives in a body are written `(A ; B)`",
        (_, "'" | "“" | "‘") => "text stands in straight double quotes",
        (_, "\\") if rest.starts_with("\\=") => "inequality is written `!=`",
        (_, "!") if rest[1..].trim_start().starts_with([',', '.']) => {
            "there is no cut: every rule applies, so give the others a `not`"
        }
        (_, "\\") if !rest.starts_with("\\+") => "a remainder is written `X mod 2`",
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

/// Whether the blanks `skipped` start with a comment that reads as the end of `X % 2 = 0.`
pub fn hides_remainder(skipped: &str) -> bool {
    let line = skipped.lines().next().unwrap_or("").trim();
    let Some(comment) = line.strip_prefix('%').map(str::trim_start) else { return false };
    let (operand, after) = comment.split_at(token::length(comment));
    let is_number = !operand.is_empty() && operand.bytes().all(|it| it.is_ascii_digit());
    let is_short_variable = token::is_variable(operand) && operand.len() == 1;
    (is_number || is_short_variable || after.trim_start().starts_with(['=', '!', '<', '>']))
        && after.trim_start().starts_with(['=', '!', '<', '>', ',', ')', '.'])
        && line.ends_with(['.', ','])
}

/// The aggregate that other languages call `name`.
pub fn aggregator_for(name: &str) -> Option<Aggregator> {
    let name = name.to_lowercase();
    let name = match name.as_str() {
        "total" => "sum",
        "mean" | "average" => "avg",
        "minimum" => "min",
        "maximum" => "max",
        "collect" | "setof" => "set",
        "array_agg" | "string_agg" | "group_concat" | "listagg" | "bagof" => "list",
        "percentile" | "percentile_disc" | "quantile_disc" => "quantile",
        "percentile_cont" => "quantile_cont",
        "std" | "stdev" | "stddev_samp" => "stddev",
        "var_samp" => "variance",
        "var_pop" => "variance_pop",
        "count_distinct" => "count",
        name => name,
    };
    Aggregator::named(name)
}

/// What stands before the aggregate's braces.
pub fn spelling(aggregator: Aggregator) -> String {
    format!("{}{}", aggregator.name(), if aggregator.takes_fraction() { "(0.9)" } else { "" })
}

/// What stands for an aggregate or a window function that ranks rows.
pub fn ranking_advice(name: &str) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "argmax" | "arg_max" | "max_by" | "top" => "write `top(1, p(X, V) by V desc)`",
        "argmin" | "arg_min" | "min_by" => "write `top(1, p(X, V) by V)`",
        "rank" | "row_number" | "dense_rank" => "write `rank(R, p(X, V) by V)`",
        _ => return None,
    })
}

pub fn aggregate_advice(name: &str) -> String {
    let name = Aggregator::named(name).map_or_else(|| name.into(), spelling);
    format!("an aggregate has braces, with its own body in them: `N = {name}{{ X : p(Key, X) }}`")
}

/// What stands for a predicate that Prolog or Soufflé has built in.
pub fn predicate_advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "findall" | "bagof" | "setof" => "values are collected with `S = set{ X : p(X) }`",
        "aggregate" | "aggregate_all" => "an aggregate is written `N = count{ X : p(X) }`",
        "member" | "memberchk" => "membership is written `X in {a, b}`",
        "between" => "a range is written `X in 1..5`",
        "dif" => "inequality is written `!=`",
        "match" => "the built-in is written `@matches(S, Regex)`",
        "exists" => "write the atoms themselves, with `_` for what does not matter",
        _ => return ranking_advice(name),
    })
}
