//! The values of options.

use std::time::Duration;

use hindlog_calendar::civil::Stamp;
use hindlog_calendar::iso;
use hindlog_compiler::constant::Const;
use hindlog_compiler::request::Rewrite;
use hindlog_compiler::syntax::{self, tree::TermKind};
use hindlog_data::value::Value;
use hindlog_files::read;

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().into(), value.into()))
}

pub fn time(text: &str) -> Result<Value, &'static str> {
    read::parse_time(text).ok_or("expected an integer, or a datetime such as 2024-03-01T08:00:00Z")
}

/// A time, and what it would be in a zone if it has no offset.
#[derive(Clone, Copy)]
pub struct Moment {
    pub in_utc: Value,
    pub zoneless: Option<Stamp>,
}

pub fn moment(text: &str) -> Result<Moment, &'static str> {
    Ok(Moment {
        in_utc: time(text)?,
        zoneless: iso::parse(text.trim()).filter(|it| it.ahead.is_none()),
    })
}

pub fn span(text: &str) -> Result<Value, &'static str> {
    match syntax::term(0, text).map(|term| term.kind) {
        Ok(TermKind::Const(span @ (Const::Int(0..) | Const::Duration(0..)))) => Ok((&span).into()),
        _ => Err("expected a number, or a duration such as 3d"),
    }
}

pub fn how_many(text: &str) -> Result<u64, &'static str> {
    let number = if text == "all" { Some(u64::MAX) } else { text.parse().ok() };
    number.filter(|&number| number > 0).ok_or("expected a positive number, or `all`")
}

pub fn duration(text: &str) -> Result<Duration, String> {
    match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string()),
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string()),
    }
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    let megabytes = parse_size::Config::new().with_default_factor(1_000_000);
    megabytes.parse_size(text).map_err(|_| "expected a size such as 500MB or 4GB")
}

pub fn rewrites(text: &str) -> Result<&'static [(&'static str, Rewrite)], String> {
    let all: &'static [_] = &Rewrite::NAMES;
    let named = all.chunks(1).find(|one| one[0].0 == text).or((text == "all").then_some(all));
    named.ok_or_else(|| format!("expected all, {}", Rewrite::NAMES.map(|it| it.0).join(", ")))
}
