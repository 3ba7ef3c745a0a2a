//! The spellings of values that all formats share.

use std::fmt::Write;

use hindlog_calendar::iso::{self, Fraction, push_digits};
use hindlog_compiler::constant::is_word;
use hindlog_data::value::{Value, View};

const SECOND: u64 = 1_000_000;

/// A value as a file holds it: text as it is, time in ISO 8601, and nothing for `null`.
#[inline]
pub fn push(out: &mut String, value: Value) {
    match value.view() {
        View::Null => {}
        View::Int(n) => out.push_str(itoa::Buffer::new().format(n)),
        View::Text(text) => out.push_str(&text),
        View::Datetime(micros) => iso::push(out, micros, Fraction::AsNeeded),
        View::Duration(micros) => {
            out.push_str(if micros < 0 { "-PT" } else { "PT" });
            push_seconds(out, micros.unsigned_abs());
            out.push('S');
        }
        View::Float(_) | View::Compound(..) | View::Set(_) => push_term(out, value),
    }
}

/// A value as a program writes it.
pub fn push_term(out: &mut String, value: Value) {
    // The usual kinds are spared the cost of `fmt`.
    match value.view() {
        View::Int(n) => out.push_str(itoa::Buffer::new().format(n)),
        View::Text(text) if is_word(&text) => out.push_str(&text),
        View::Text(text) if needs_no_escapes(&text) => {
            out.push('"');
            out.push_str(&text);
            out.push('"');
        }
        View::Compound(name, args) => {
            out.push_str(name);
            push_terms(out, '(', args, ')');
        }
        View::Set(members) => push_terms(out, '{', members, '}'),
        _ => _ = write!(out, "{}", value.real()),
    }
}

/// Values with commas between them, in brackets.
pub fn push_terms(out: &mut String, open: char, values: &[Value], close: char) {
    out.push(open);
    for (index, &value) in values.iter().enumerate() {
        if index > 0 {
            out.push_str(", ");
        }
        push_term(out, value);
    }
    out.push(close);
}

/// Whether text can stand between quotes as it is, in a program and in JSON.
#[inline]
pub fn needs_no_escapes(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\')
}

/// Seconds, with no more of a fraction than they need.
pub fn push_seconds(out: &mut String, micros: u64) {
    out.push_str(itoa::Buffer::new().format(micros / SECOND));
    if !micros.is_multiple_of(SECOND) {
        out.push('.');
        push_digits(out, (micros % SECOND) as u32, 6);
        out.truncate(out.trim_end_matches('0').len());
    }
}

/// Whether a terminal obeys this character: a control, or a mark that turns the text around.
#[inline]
pub fn is_obeyed(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The character, or JSON's escape for it if a terminal would obey it.
#[inline]
pub fn push_harmless(out: &mut String, c: char) {
    match c {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        c if is_obeyed(c) => _ = write!(out, "\\u{:04x}", u32::from(c)),
        c => out.push(c),
    }
}

/// Text that is safe to show on one line.
pub fn harmless(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    text.chars().for_each(|c| push_harmless(&mut shown, c));
    shown
}
