//! One sheet of an Excel workbook, read a cell at a time. A row's number stands in for its line.

use std::io::Cursor;

use calamine::{CellErrorType, DataRef, ExcelDateTime, Reader, Xlsx, XlsxError};
use hindlog_calendar::civil::{DAY, SECOND, midnight};
use hindlog_compiler::schema::ColumnType;
use hindlog_data::value::Value;

use super::delimited::SEARCHED;
use super::findings::{Fault, Findings, quoted};
use super::guard::guarded;
use super::records::{Collector, Data, Datum, is_named, lacks_names};

/// The cells that hold something, each with its column.
struct Row {
    number: u64,
    cells: Vec<(u32, Datum<'static>)>,
}

struct Sheet<'a> {
    rows: Collector<'a>,
    /// The column of each wanted name, once the header is found. A folder may stand in for one.
    columns: Option<Vec<Option<u32>>>,
    /// The rows before that.
    above: Vec<Row>,
    /// Whether the data may be on another sheet, since nothing named this one.
    is_guess: bool,
}

pub fn read(bytes: Vec<u8>, rows: Collector) -> Result<Findings, Fault> {
    guarded(|| read_sheet(bytes, rows))
        .unwrap_or_else(|| Err(Fault::new("this workbook is damaged")))
}

fn unreadable(error: XlsxError) -> Fault {
    Fault::new(format!("cannot read this as an Excel workbook: {error}"))
        .help("a zip archive of other files needs a name that ends in .zip")
}

fn read_sheet(bytes: Vec<u8>, mut rows: Collector) -> Result<Findings, Fault> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let (name, is_guess) = choose(&workbook.sheet_names(), &mut rows)?;
    let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
    let mut sheet = Sheet { rows, columns: None, above: Vec::new(), is_guess };
    let mut row = Row { number: 0, cells: Vec::new() };
    while !sheet.rows.is_done()
        && let Some(cell) = cells.next_cell().map_err(unreadable)?
    {
        let (index, column) = cell.get_position();
        if u64::from(index) + 1 != row.number {
            sheet.take(std::mem::replace(
                &mut row,
                Row { number: u64::from(index) + 1, cells: Vec::new() },
            ))?;
        }
        row.cells.extend(datum(cell.get_value()).map(|it| (column, it)));
    }
    sheet.take(row)?;
    match (&sheet.columns, sheet.above.is_empty()) {
        (None, false) => return Err(sheet.no_header()),
        (None, true) => {
            sheet.rows.found.warnings.push(Fault::new("this sheet is empty, without even a header"))
        }
        _ => {}
    }
    Ok(sheet.rows.into_findings())
}

/// The sheet that `from` names, or else the one with the relation's name, or else the first,
/// and whether that is a guess.
fn choose(sheets: &[String], rows: &mut Collector) -> Result<(String, bool), Fault> {
    let (relation, all) =
        (rows.relation, Vec::from_iter(sheets.iter().map(|it| quoted(it))).join(", "));
    let wanted = relation.filter.part.as_ref().unwrap_or(&relation.name);
    match (sheets.iter().find(|it| is_named(it, wanted)), sheets) {
        (Some(sheet), _) => Ok((sheet.clone(), false)),
        (None, [first, others @ ..]) if relation.filter.part.is_none() => {
            let warning = Fault::new(format!("only the first sheet is read, of {all}"));
            let warning =
                warning.help("name the sheet in the declaration, as in `from \"Sheet2\"`");
            rows.found.warnings.extend(others.first().map(|_| warning));
            Ok((first.clone(), !others.is_empty()))
        }
        _ => {
            Err(Fault::new(format!("this workbook has no sheet {}; it has {all}", quoted(wanted))))
        }
    }
}

impl Row {
    /// The columns that have this name. The exact spelling wins over others.
    fn naming(&self, name: &str) -> Vec<u32> {
        let matching = |fits: &dyn Fn(&str) -> bool| {
            Vec::from_iter(self.cells.iter().filter(|it| fits(&it.1.text())).map(|it| it.0))
        };
        let exact = matching(&|text| text.trim() == name);
        if exact.is_empty() { matching(&|text| is_named(text, name)) } else { exact }
    }
}

impl Sheet<'_> {
    fn take(&mut self, row: Row) -> Result<(), Fault> {
        if row.cells.is_empty() {
            return Ok(());
        }
        let Some(columns) = &self.columns else { return self.look_for_header(row) };
        let is_duration =
            |at| self.rows.slot(at).is_some_and(|it| it.declared == Some(ColumnType::Duration));
        let datum = |(at, column): (usize, &Option<u32>)| match row
            .cells
            .iter()
            .find(|it| Some(it.0) == *column)
        {
            Some((_, number @ Datum::Number(days))) if is_duration(at) => {
                days.parse().ok().and_then(duration).unwrap_or_else(|| number.clone())
            }
            Some((_, datum)) => datum.clone(),
            None if column.is_some() => Datum::Value(Value::NULL),
            None => Datum::Absent,
        };
        let data: Data = columns.iter().enumerate().map(datum).collect();
        self.rows.add(row.number, &data, None);
        Ok(())
    }

    fn lacking(&self, row: &Row) -> Vec<String> {
        let needed = self.rows.names.iter().zip(&self.rows.defaults).filter(|it| it.1.is_none());
        needed.filter(|it| row.naming(it.0).is_empty()).map(|it| format!("`{}`", it.0)).collect()
    }

    fn look_for_header(&mut self, row: Row) -> Result<(), Fault> {
        if !self.lacking(&row).is_empty() {
            self.above.push(row);
            return if self.above.len() < SEARCHED { Ok(()) } else { Err(self.no_header()) };
        }
        let column = |name: &String| match row.naming(name)[..] {
            [_, _, ..] => {
                Err(Fault::new(format!("the header names `{name}` more than once")).at(row.number))
            }
            ref columns => Ok(columns.first().copied()),
        };
        self.columns = Some(self.rows.names.iter().map(column).collect::<Result<_, _>>()?);
        row.cells.iter().for_each(|it| self.rows.offer(it.1.text().trim()));
        if !self.above.is_empty() {
            let warning = Fault::new("this is the header, and the rows above it are left out");
            self.rows.found.warnings.push(warning.at(row.number));
        }
        Ok(())
    }

    /// Says what the row lacks that comes closest.
    fn no_header(&self) -> Fault {
        let closest =
            self.above.iter().min_by_key(|row| (self.lacking(row).len(), row.cells.len() < 2));
        let Some(row) = closest else { return Fault::new("this sheet has no header") };
        let names = Vec::from_iter(row.cells.iter().map(|it| it.1.text().into_owned()));
        let fault =
            lacks_names("sheet", &self.lacking(row), self.rows.relation, &names).at(row.number);
        match self.is_guess {
            true => fault.help("only the first sheet is read; name another in the declaration, as in `from \"Sheet2\"`"),
            false => fault,
        }
    }
}

/// `None` for an empty cell.
fn datum(cell: &DataRef) -> Option<Datum<'static>> {
    Some(match cell {
        DataRef::Empty | DataRef::SharedString("") => return None,
        DataRef::String(text) if text.is_empty() => return None,
        DataRef::Int(n) => Datum::Value(Value::int(*n)),
        // Excel has only floats. This writes a whole one as an integer.
        DataRef::Float(x) if x.abs() < 1e15 => Datum::Number(x.to_string().into()),
        DataRef::Float(x) => Datum::Number(format!("{x:e}").into()),
        DataRef::String(text) | DataRef::DurationIso(text) => Datum::Text(text.clone().into()),
        DataRef::SharedString(text) => Datum::Text(text.to_string().into()),
        DataRef::Bool(truth) => Datum::Text(truth.to_string().into()),
        DataRef::DateTimeIso(text) => Datum::Date(text.clone().into()),
        DataRef::DateTime(time) => date_or_duration(time)
            .unwrap_or_else(|| Datum::Unfit("a date that is out of range".into())),
        DataRef::Error(CellErrorType::NA) => Datum::Value(Value::NULL),
        DataRef::Error(error) => Datum::Unfit(format!("the error {error}")),
    })
}

/// Excel counts days, and shows no more than milliseconds.
fn duration(days: f64) -> Option<Datum<'static>> {
    let millis = (days * (DAY / 1000) as f64).round() as i64;
    Value::duration(millis.checked_mul(1000)?).map(Datum::Value)
}

/// A time of day is less than one day.
fn date_or_duration(time: &ExcelDateTime) -> Option<Datum<'static>> {
    let days = Some(time.as_f64()).filter(|days| days.abs() < 2_958_466.0)?;
    if time.is_duration() || days < 1.0 {
        return duration(days);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
    let start = midnight(year.into(), month, day).filter(|_| year <= 9999)?;
    Some(Datum::Local(start + seconds * SECOND + i64::from(milli) * 1000))
}
