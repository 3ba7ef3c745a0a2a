//! Datetimes that need more than their own cell: a zone, a year, or the order of day and month.

pub mod spelling;
pub mod years;

use hindlog_calendar::civil::Stamp;
use hindlog_calendar::zone::Instant;
use hindlog_data::value::Value;

use super::Options;
use super::cell::Field;
use super::findings::{Fault, Findings, Sighting, Sign, holds};
use spelling::{Declared, Spelling};
use years::Undated;

/// Reads a datetime that is not plain ISO 8601 in UTC, or says why it is at fault.
pub fn read(
    field: &Field,
    text: &str,
    line: u64,
    options: &Options,
    found: &mut Findings,
) -> Result<Value, Fault> {
    let (trimmed, zone) = (text.trim(), options.zone.as_ref());
    let spelling = match &field.format {
        Some((_, format)) => format.read(trimmed, zone),
        None => spelling::evident_epoch(trimmed)
            .filter(|_| field.slot.declared.is_some())
            .or_else(|| spelling::common(trimmed, zone)),
    };
    let sighting = || Sighting { line, cell: holds(&field.name, text) };
    let (row, column) = (found.rows, field.column);
    // It stands in until the rest of the file is known.
    let stand_in = Stamp { shown: 0, ahead: Some(0) };
    let (stamp, sign) = match spelling.ok_or_else(|| refusal(field, text))? {
        Spelling::Clear(stamp) => (stamp, None),
        Spelling::DayFirst(stamp) => (stamp, Some(Sign::DayFirst)),
        Spelling::MonthFirst(stamp) => (stamp, Some(Sign::MonthFirst)),
        Spelling::Yearless(date) => {
            found.undated.push(Undated { row, column, line, date });
            (stand_in, Some(Sign::Yearless))
        }
        Spelling::Either(day, month) => {
            found.undecided.push(Undecided { row, column, line, readings: [day, month] });
            (stand_in, Some(Sign::DayOrMonthFirst))
        }
    };
    sign.into_iter().for_each(|sign| found.sight(sign, sighting));
    value(stamp, sighting, options, found).map_err(|fault| {
        match (&field.format, spelling::evident_unit(trimmed)) {
            (Some((format, Declared::Epoch(_))), Some((name, _))) => {
                fault.help(format!("it is declared {format:?}, and has the length of {name:?}"))
            }
            _ => fault,
        }
    })
}

fn refusal(field: &Field, text: &str) -> Fault {
    let fault = field.slot.refusal(&field.name, text);
    let is_name = |word: &str| {
        (3..=5).contains(&word.len()) && word.bytes().all(|it| it.is_ascii_uppercase())
    };
    let name = text.split(' ').skip(1).find(|word| is_name(word) && !["UTC", "GMT"].contains(word));
    let zone = name.map(|name| format!("if {name} names a zone, give a `--timezone` that has it"));
    let format = field.format.as_ref().filter(|_| !text.trim().is_empty());
    let format = format.map(|(format, _)| format!("its declared format is {format:?}"));
    match Vec::from_iter(format.into_iter().chain(zone)).join("; ") {
        help if help.is_empty() => fault,
        help => fault.help(help),
    }
}

/// The instant, in the zone of the files.
fn value(
    stamp: Stamp,
    sighting: impl Fn() -> Sighting,
    options: &Options,
    found: &mut Findings,
) -> Result<Value, Fault> {
    let instant = match &options.zone {
        Some(zone) => zone.instant(stamp),
        None => Some(Instant { micros: stamp.micros(), is_repeated: false }),
    };
    let Some(Instant { micros, is_repeated }) = instant else {
        let fault = Fault::new(format!("{}, a time that the clocks never showed", sighting().cell));
        return Err(
            fault.help("check `--timezone`; a fixed offset such as +01:00 has no summer time")
        );
    };
    if is_repeated {
        found.sight(Sign::RepeatedHour, &sighting);
    }
    Value::datetime(micros).ok_or_else(|| {
        Fault::new(format!("{}, which is over 18,000 years from 1970", sighting().cell))
    })
}

/// As [`value`], for a cell whose text is gone. A fault goes to `found`.
fn late_value(stamp: Stamp, line: u64, options: &Options, found: &mut Findings) -> Option<Value> {
    let sighting = || Sighting { line, cell: "this row holds a date".into() };
    value(stamp, sighting, options, found).map_err(|fault| found.faults.push(fault.at(line))).ok()
}

/// A cell such as 03/04/2024.
#[derive(Debug)]
pub struct Undecided {
    pub row: usize,
    pub line: u64,
    column: usize,
    /// With the day first, and with the month first.
    readings: [Stamp; 2],
}

/// Gives each undecided cell the order that the file's other dates show.
pub fn settle(found: &mut Findings, options: &Options) {
    let help = "declare the format, as in `datetime(\"%d/%m/%Y %H:%M\")` for the day first, \
                or `datetime(\"%m/%d/%Y %H:%M\")` for the month";
    let seen = [Sign::DayFirst, Sign::MonthFirst, Sign::DayOrMonthFirst];
    let (first, reason) = match seen.map(|sign| found.sighting(sign)) {
        [Some(day), Some(month), _] => {
            (month, format!("with the month first, but on line {} {}", day.line, day.cell))
        }
        [None, None, Some(either)] => {
            (either, "and no date here shows whether the day or the month comes first".into())
        }
        [_, month, _] => return decide(usize::from(month.is_some()), found, options),
    };
    found.faults.push(Fault::new(format!("{}, {reason}", first.cell)).help(help).at(first.line));
}

fn decide(order: usize, found: &mut Findings, options: &Options) {
    let mut cells = Vec::new();
    for Undecided { row, column, line, readings } in std::mem::take(&mut found.undecided) {
        cells.extend(late_value(readings[order], line, options, found).map(|it| (row, column, it)));
    }
    found.table.set_cells(cells);
}
