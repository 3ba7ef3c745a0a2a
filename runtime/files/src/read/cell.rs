//! Text to a value, by the type of its column.

use std::ops::Range;

use hindlog_calendar::iso;
use hindlog_compiler::schema::{ColumnType, Relation};
use hindlog_compiler::syntax;
use hindlog_data::inputs::as_declared;
use hindlog_data::value::Value;

use super::dates::spelling::Declared;
use super::findings::{Fault, Sign, holds};
use super::{Options, duration, ground};

const DATE_HELP: &str = "write it as in 2024-03-01T08:00:00+01:00, or declare its format, as in \
                         `time: datetime(\"%d/%m/%y %H:%M\")` or `datetime(\"epoch ms\")`";

/// What one column takes.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub declared: Option<ColumnType>,
    /// Whether this is an event's first column.
    pub is_time: bool,
    /// Whether a zone or a declared format leaves all datetimes to [`super::dates`].
    pub is_local: bool,
}

/// A column that is read from files, as all are but the row number.
#[derive(Clone)]
pub struct Field {
    /// Its place in the relation.
    pub column: usize,
    /// Its name in messages.
    pub name: String,
    /// The places of its cells among the [`wanted_names`]. Most columns have one.
    pub cells: Range<usize>,
    pub slot: Slot,
    /// As it is written, and as it is used.
    pub format: Option<(String, Declared)>,
    pub is_truth: bool,
}

/// The names that a relation needs in a file: those of its fields, and then that of `where`.
pub fn wanted_names(relation: &Relation) -> Vec<String> {
    let columns = relation.columns.iter().filter(|it| !it.is_row_number);
    let names = columns.flat_map(|it| match it.parts.is_empty() {
        true => vec![it.name_in_files().to_string()],
        false => it.parts.clone(),
    });
    names.chain(relation.filter.wanted.iter().map(|(name, _)| name.clone())).collect()
}

impl Field {
    pub fn all(relation: &Relation, options: &Options) -> Vec<Field> {
        let mut fields = Vec::<Field>::new();
        let columns = relation.columns.iter().zip(Slot::all(relation)).enumerate();
        for (column, (it, slot)) in columns.filter(|(_, (it, _))| !it.is_row_number) {
            let first = fields.last().map_or(0, |last| last.cells.end);
            let format =
                it.format.as_ref().and_then(|text| Some((text.clone(), Declared::new(text)?)));
            fields.push(Field {
                column,
                name: it.name_in_files().into(),
                cells: first..first + it.parts.len().max(1),
                slot: Slot { is_local: format.is_some() || options.zone.is_some(), ..slot },
                format,
                is_truth: it.is_truth,
            });
        }
        fields
    }

    /// Whether its one cell can be read as it stands.
    pub fn is_plain(&self, options: &Options) -> bool {
        self.cells.len() == 1 && !self.is_truth && options.nulls.is_empty()
    }

    pub fn not_a_truth(&self, text: &str) -> Fault {
        Fault::new(format!("{}, which is not a truth value", holds(&self.name, text)))
            .help("a `bool` is true or false, t or f, yes or no, or 1 or 0")
    }
}

impl Slot {
    pub fn all(relation: &Relation) -> Vec<Slot> {
        let is_time = |index| index == 0 && relation.class.is_timed();
        let columns = relation.columns.iter().enumerate();
        columns
            .map(|(index, it)| Slot {
                declared: it.declared,
                is_time: is_time(index),
                is_local: false,
            })
            .collect()
    }

    /// Whether any text is a value here.
    #[inline]
    pub fn takes_all(self) -> bool {
        !self.is_time && matches!(self.declared, None | Some(ColumnType::Text))
    }

    /// Whether [`Slot::parse`] gives this as text.
    #[inline]
    pub fn reads_as_text(self, text: &str) -> bool {
        self.takes_all() && !text.is_empty() && (self.declared.is_some() || !is_plain_int(text))
    }

    pub fn takes_dates(self) -> bool {
        self.declared.map_or(self.is_time, |it| it == ColumnType::Datetime)
    }

    /// Whether a datetime without a zone is taken as it is, in UTC.
    #[inline]
    pub fn takes_utc(self) -> bool {
        !self.is_local && matches!(self.declared, None | Some(ColumnType::Datetime))
    }

    /// `None` if the text is not what the column takes, or is a datetime for [`super::dates`].
    #[inline(always)]
    pub fn parse(self, text: &str) -> Option<Value> {
        let value = match self.declared {
            _ if text.is_empty() => Value::NULL,
            None | Some(ColumnType::Int) if is_short_number(text) => {
                Value::int(text.bytes().fold(0, |n, digit| n * 10 + i64::from(digit - b'0')))
            }
            None if self.is_time && self.is_local => Value::int(text.trim_ascii().parse().ok()?),
            None if self.is_time => return parse_time(text),
            Some(ColumnType::Datetime) if self.is_local && !text.trim().is_empty() => return None,
            None => plain_int(text).map_or_else(|| Value::text(text), Value::int),
            Some(ColumnType::Text) => Value::text(text),
            Some(declared) => typed(declared, text.trim())?,
        };
        (!self.is_time || value.is_timestamp()).then_some(value)
    }

    /// For formats whose values have kinds of their own.
    #[inline]
    pub fn admit(self, value: Value) -> Option<Value> {
        match self.declared {
            _ if self.is_time && !value.is_timestamp() => None,
            None => Some(value),
            declared => as_declared(declared, value),
        }
    }

    /// Says why `text` was not taken.
    pub fn refusal(self, column: &str, text: &str) -> Fault {
        let (wanted, form) = match self.declared {
            _ if text.is_empty() => ("", "every event needs a time"),
            Some(ColumnType::Datetime) => ("a datetime", DATE_HELP),
            Some(ColumnType::Int) if !self.is_time => {
                ("an integer", "an `int` is digits that fit in 64 bits; declare decimals `float`")
            }
            Some(ColumnType::Int) => ("an integer time", "this is digits, from -2^62 to 2^63 - 1"),
            _ if self.is_time => ("a time", DATE_HELP),
            Some(ColumnType::Float) => {
                ("a float", "write it as in 1234.5 or 1e-3, without marks between thousands")
            }
            Some(ColumnType::Duration) => {
                ("a duration", "write it as in 90s, PT90S, P1DT2H or 00:01:30")
            }
            Some(ColumnType::Text) => ("text", "put it in double quotes"),
            _ => ("a value", "write it as a program would, without variables or arithmetic"),
        };
        let reason = if wanted.is_empty() { "" } else { ", which is not " };
        Fault::new(format!("{}{reason}{wanted}", holds(column, text))).help(form)
    }
}

fn typed(declared: ColumnType, text: &str) -> Option<Value> {
    match declared {
        _ if text.is_empty() => Some(Value::NULL),
        ColumnType::Int => text.parse().ok().map(Value::int),
        ColumnType::Float => Value::float(text.parse().ok()?),
        ColumnType::Text => Some(Value::text(text)),
        ColumnType::Datetime => Value::datetime(iso::parse_any_year(text)?.micros()),
        ColumnType::Duration => Value::duration(duration::parse(text)?),
        ColumnType::Term => ground::value(&syntax::term(0, text).ok()?),
    }
}

/// Digits that can neither overflow nor be text, as most numbers in a log are.
#[inline(always)]
pub fn is_short_number(text: &str) -> bool {
    text.len() <= 18 && !text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[inline]
fn is_plain_int(text: &str) -> bool {
    is_short_number(text) || plain_int(text).is_some()
}

/// The integer that prints as `text`, so not for `007`, `+7` or `-0`.
#[inline]
fn plain_int(text: &str) -> Option<i64> {
    match text.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => text.parse().ok(),
        _ => None,
    }
}

/// Reads an integer or an ISO 8601 datetime that can be an event's time.
#[inline]
pub fn parse_time(text: &str) -> Option<Value> {
    let text = text.trim_ascii();
    match text.parse() {
        Ok(n) => Some(Value::int(n)).filter(|time| time.is_timestamp()),
        Err(_) => Value::datetime(iso::parse_any_year(text)?.micros()),
    }
}

#[inline]
pub fn time_sign(time: Value) -> Sign {
    if time.plain_int().is_some() { Sign::IntTime } else { Sign::DatetimeTime }
}
