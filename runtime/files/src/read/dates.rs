//! What a datetime owes to the rest of its file: whether the day or the month comes first.

use hindlog_data::value::{Value, View};

use super::Options;
use super::calendar::{self, DEFAULT_YEAR, Spelling, Stamp};
use super::cell::Field;
use super::findings::{Fault, Findings, Sighting, Sign, holds};
use super::time::SECOND;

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
    let spelling = match &field.format {
        _ if !slot.takes_dates() => None,
        Some(format) => calendar::declared(trimmed, format, options.year.unwrap_or(DEFAULT_YEAR)),
        None => calendar::evident_epoch(trimmed)
            .filter(|_| slot.declared.is_some())
            .or_else(|| calendar::spelt(trimmed)),
    };
    let spelling = spelling.ok_or_else(|| match &field.format {
        Some(format) if !trimmed.is_empty() => {
            slot.refusal(&field.name, text).help(format!("its declared format is {format:?}"))
        }
        _ => slot.refusal(&field.name, text),
    })?;
    let sighting = || Sighting { line, cell: holds(&field.name, text) };
    let (stamp, sign) = match spelling {
        Spelling::Clear(stamp) => (stamp, None),
        Spelling::Yearless(stamp) => {
            found.yearless = Some(field.column);
            (stamp, Some(Sign::Yearless))
        }
        Spelling::DayFirst(stamp) => (stamp, Some(Sign::DayFirst)),
        Spelling::MonthFirst(stamp) => (stamp, Some(Sign::MonthFirst)),
        Spelling::Either(day, month) => {
            found.sight(Sign::DayOrMonthFirst, sighting);
            let readings = [day, month].map(|stamp| instant(stamp, options));
            found.undecided.push(Undecided {
                row: found.rows,
                column: field.column,
                line,
                readings,
            });
            return Value::datetime(day.micros).ok_or_else(|| slot.refusal(&field.name, text));
        }
    };
    sign.into_iter().for_each(|sign| found.sight(sign, sighting));
    let (value, twice) = instant(stamp, options).ok_or_else(|| never_shown(&sighting().cell))?;
    if twice {
        found.sight(Sign::RepeatedHour, sighting);
    }
    Ok(value)
}

fn never_shown(cell: &str) -> Fault {
    Fault::new(format!("{cell}, a time that the clocks never showed"))
        .help("check `--timezone`; a fixed offset such as +01:00 has no summer time")
}

/// The value, and whether the zone's clocks showed that time twice.
fn instant(stamp: Stamp, options: &Options) -> Option<(Value, bool)> {
    let (micros, twice) = match &options.zone {
        Some(zone) if !stamp.zoned => zone.instant(stamp.micros)?,
        _ => (stamp.micros, false),
    };
    Some((Value::datetime(micros)?, twice))
}

/// A cell such as 03/04/2024.
#[derive(Debug)]
pub struct Undecided {
    pub row: usize,
    pub line: u64,
    column: usize,
    /// With the day first, and with the month first.
    readings: [Option<(Value, bool)>; 2],
}

/// Gives each undecided cell the order that the file's other dates show.
pub fn settle(found: &mut Findings, options: &Options) {
    check_year(found, options);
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
        [_, month, _] => return decide(usize::from(month.is_some()), found),
    };
    found.faults.push(Fault::new(format!("{}, {reason}", first.cell)).help(help).at(first.line));
}

fn decide(order: usize, found: &mut Findings) {
    let mut cells = Vec::new();
    for Undecided { row, column, line, readings } in std::mem::take(&mut found.undecided) {
        match readings[order] {
            None => found.faults.push(never_shown("this row holds a date").at(line)),
            Some((value, twice)) => {
                cells.push((row, column, value));
                if twice {
                    found.sight(Sign::RepeatedHour, || Sighting {
                        line,
                        cell: "this row has a time".into(),
                    });
                }
            }
        }
    }
    found.table.set_cells(cells);
}

/// Dates without a year would put January before the December that it follows.
fn check_year(found: &mut Findings, options: &Options) {
    let (Some(column), Some(first)) = (found.yearless, found.sighting(Sign::Yearless).cloned())
    else {
        return;
    };
    let times = || {
        found.table.iter().filter_map(move |row| match row[column].view() {
            View::Datetime(micros) => Some(micros),
            _ => None,
        })
    };
    let leaps = times().zip(times().skip(1)).any(|(a, b)| (a - b).abs() > 183 * 86_400 * SECOND);
    if leaps {
        let fault = Fault::new("these dates have no year, and seem to pass New Year");
        found.faults.push(fault.help("split the file there, and give each part its `--year`"));
    } else if options.year.is_none() {
        let message = format!("{}, which has no year, and is read in {DEFAULT_YEAR}", first.cell);
        found.warnings.push(Fault::new(message).help("give `--year`").at(first.line));
    }
}
