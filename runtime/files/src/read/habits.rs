//! What other tools write for a missing value, a truth value or a number.

use hindlog_compiler::schema::ColumnType;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::cell::Field;
use super::findings::{Fault, Findings, Sighting};
use super::{Options, dates};

/// They mean `null` in a column that is declared to hold no text.
const MISSING: [&str; 11] =
    ["NaN", "nan", "NA", "N/A", "#N/A", "<NA>", "NaT", "None", "null", "NULL", "\\N"];

/// Reads the cell that [`super::cell::Slot::parse`] did not take, or says why it is at fault.
#[cold]
pub fn read(
    field: &Field,
    text: &str,
    line: u64,
    options: &Options,
    found: &mut Findings,
) -> Result<Value, Fault> {
    let (slot, trimmed) = (field.slot, text.trim());
    if !slot.is_time && slot.declared != Some(ColumnType::Term) && MISSING.contains(&trimmed) {
        return Ok(Value::NULL);
    }
    if slot.takes_dates() {
        return dates::read(field, text, line, options, found);
    }
    // pandas holds integers as floats once a column has a gap.
    let whole = trimmed.split_once('.').filter(|(whole, zeros)| {
        slot.declared == Some(ColumnType::Int) && !whole.is_empty() && ["0", "00"].contains(zeros)
    });
    whole.and_then(|it| slot.parse(it.0)).ok_or_else(|| slot.refusal(&field.name, text))
}

/// The text that stands for a cell of a `bool` column, which is empty for `null`.
pub fn truth(text: &str) -> Option<&'static str> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" => Some("true"),
        "false" | "f" | "no" | "n" | "0" | "0.0" => Some("false"),
        rest => (rest.is_empty() || MISSING.contains(&text.trim())).then_some(""),
    }
}

/// What a cell looks like that an untyped column reads as text.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Lookalike {
    Decimal,
    HugeInteger,
    Truth,
    Missing,
}

/// The first such cell in a column.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Doubt {
    pub column: usize,
    pub lookalike: Lookalike,
    pub first: Sighting,
}

impl Lookalike {
    #[inline]
    pub fn of(text: &str) -> Option<Lookalike> {
        match text.as_bytes() {
            [b'0'..=b'9' | b'-' | b'+' | b'.', .., b'0'..=b'9'] => Lookalike::of_number(text),
            b"True" | b"False" | b"TRUE" | b"FALSE" => Some(Lookalike::Truth),
            b"NaN" | b"NA" | b"NaT" | b"<NA>" | b"NULL" => Some(Lookalike::Missing),
            _ => None,
        }
    }

    fn of_number(text: &str) -> Option<Lookalike> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            let is_huge =
                digits.len() > 18 && !digits.starts_with('0') && text.parse::<i64>().is_err();
            return is_huge.then_some(Lookalike::HugeInteger);
        }
        let is_decimal = (text.contains(['.', ',']) || text.contains("e-") || text.contains("E-"))
            && text.replacen(',', ".", 1).parse::<f64>().is_ok();
        is_decimal.then_some(Lookalike::Decimal)
    }
}

impl Doubt {
    pub fn warning(&self) -> Fault {
        let (why, help) = match self.lookalike {
            Lookalike::Decimal => ("", "declare the column `float` or `text`"),
            Lookalike::HugeInteger => {
                (", as it does not fit in 64 bits", "declare the column `text`, or `float`")
            }
            Lookalike::Truth => {
                (", and is neither `true` nor `false`", "declare the column `bool`, or `text`")
            }
            Lookalike::Missing => {
                (", and is not `null`", "name the word with `--null`, or declare the column's type")
            }
        };
        Fault::new(format!("{}, which is read as text{why}", self.first.cell))
            .help(help)
            .at(self.first.line)
    }
}
