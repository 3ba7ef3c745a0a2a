//! Finds the datetimes whose meaning depends on a time zone.

use hindlog_calendar::iso;

use crate::load::Text;
use crate::source::{Sources, Span};
use crate::syntax::tree::{Rule, Term};

pub fn zoneless(text: &Text, sources: &Sources) -> Vec<Span> {
    let in_bodies = text.rules.iter().flat_map(Rule::literals).flat_map(|it| it.terms());
    let terms = (text.rules.iter().flat_map(|rule| rule.head.terms()).chain(in_bodies))
        .chain(text.constants.values().map(|it| &it.1))
        .chain(text.goal.iter().flat_map(|it| &it.args));
    let is_zoneless = |span: &Span| {
        let written = sources.text(*span);
        // `-c` takes a datetime bare.
        let quoted = written.strip_prefix("@datetime").and_then(|it| it.split('"').nth(1));
        iso::parse(quoted.unwrap_or(written)).is_some_and(|it| it.ahead.is_none())
    };
    let mut spans =
        Vec::from_iter(terms.flat_map(Term::subterms).map(|it| it.span).filter(is_zoneless));
    spans.sort();
    spans.dedup();
    spans
}
