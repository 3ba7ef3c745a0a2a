//! What a declaration says about its files: date formats, `@row`, and the clauses that choose rows.

use hindlog_calendar::pattern::Pattern;

use crate::diagnostic::Diagnostic;
use crate::schema::{ColumnType, EPOCHS};
use crate::syntax::tree::Declaration;

pub fn check(it: &Declaration, errors: &mut Vec<Diagnostic>) {
    let mut refuse = |message: String, span, help: &str| {
        errors.push(Diagnostic::error(message).at(span, "here").help(help));
    };
    let says_more = it
        .columns
        .iter()
        .any(|(it, _)| it.is_row_number || it.format.is_some() || !it.parts.is_empty());
    if !it.class.is_input() && (says_more || it.filter != Default::default()) {
        let message = format!("`{}` is not read from files", it.name.text);
        let help = "date formats, `@row`, `+`, `from`, `matching` and `where` are for `#event` and `#table`";
        return refuse(message, it.name.span, help);
    }
    for (column, span) in &it.columns {
        if column.is_row_number && !matches!(column.declared, None | Some(ColumnType::Int)) {
            refuse("a row number is an `int`".into(), *span, "leave the type out");
        }
        let Some(format) = &column.format else { continue };
        if Pattern::new(format).is_none() && !EPOCHS.iter().any(|(name, _)| name == format) {
            let help = "write it as for strftime, as in \"%d/%m/%Y %H:%M\", or as \"epoch ms\"";
            refuse(format!("{format:?} is not a date format"), *span, help);
        }
    }
    match it.filter.start.as_deref().map(regex::Regex::new) {
        Some(Err(error)) => {
            refuse("this is not a regular expression".into(), it.name.span, &error.to_string());
        }
        Some(Ok(_)) if it.filter.pattern.is_none() => {
            let help = "add `matching`, whose groups give the columns";
            refuse("`starting` is for raw logs".into(), it.name.span, help);
        }
        _ => {}
    }
    let Some(pattern) = &it.filter.pattern else { return };
    match regex::Regex::new(pattern) {
        Err(error) => {
            refuse("this is not a regular expression".into(), it.name.span, &error.to_string());
        }
        Ok(regex) => {
            let read = it.columns.iter().filter(|(column, _)| !column.is_row_number);
            let read = read.flat_map(|(column, span)| {
                let own = column.parts.is_empty().then_some(&column.name);
                own.into_iter().chain(&column.parts).map(|name| (name.as_str(), *span))
            });
            let tested = it.filter.wanted.iter().map(|(name, _)| (name.as_str(), it.name.span));
            for (name, span) in read.chain(tested) {
                if !regex.capture_names().any(|group| group == Some(name)) {
                    let message = format!("the regular expression has no group `{name}`");
                    refuse(message, span, &format!("add one, as in `(?<{name}>[^ ]+)`"));
                }
            }
        }
    }
}
