//! The years of dates that have none, as in syslog, from the order in which they come.

use hindlog_calendar::civil::DAY;
use hindlog_calendar::pattern::Yearless;

use super::late_value;
use crate::read::Options;
use crate::read::findings::{Fault, Findings, Sign};

/// The year of the first date, unless one is given. It has a 29 February.
const DEFAULT_YEAR: i32 = 2000;
/// Dates are compared as *positions*, on a scale in which every year has this length.
const YEAR: i64 = 366 * DAY;
/// Lines that several sources write are out of order by up to this much.
const DISORDER: i64 = 2 * DAY;
/// A longer step back may be a step into the next year.
const SUSPECT: i64 = 30 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct Undated {
    pub row: usize,
    pub column: usize,
    pub line: u64,
    pub date: Yearless,
}

/// The positions of the dates that were read so far.
#[derive(Clone, Copy)]
struct Covered {
    earliest: i64,
    latest: i64,
    previous: i64,
}

#[derive(Clone, Default)]
pub struct Years {
    covered: Option<Covered>,
    is_within_file: bool,
    has_warned: bool,
    /// The last New Year that the user was told of.
    noted: Option<i64>,
}

fn year_of(position: i64) -> i64 {
    position.div_euclid(YEAR)
}

/// The first position from `start` on that is so far into its year.
fn first_from(start: i64, within: i64) -> i64 {
    start + (within - start).rem_euclid(YEAR)
}

/// Whether the newest date comes first.
fn descends(cells: &[(usize, Undated)]) -> bool {
    let steps =
        cells.windows(2).map(|it| it[1].1.date.since_new_year() - it[0].1.date.since_new_year());
    let back = steps.clone().filter(|step| (-YEAR / 2..0).contains(step)).count();
    back >= 2 && back > 2 * steps.filter(|step| (1..YEAR / 2).contains(step)).count()
}

impl Years {
    pub fn begin_file(&mut self) {
        self.is_within_file = false;
    }

    /// Dates what comes next in one file. `read` has the findings of each relation that it feeds.
    pub fn settle(&mut self, read: &mut [&mut Findings], options: &Options) {
        let mut cells = Vec::new();
        for (input, found) in read.iter_mut().enumerate() {
            cells.extend(std::mem::take(&mut found.undated).into_iter().map(|it| (input, it)));
        }
        cells.sort_by_key(|(_, cell)| cell.line);
        let descends = !options.ascending && descends(&cells);
        let mut dated = vec![Vec::new(); read.len()];
        for on_line in cells.chunk_by(|a, b| a.1.line == b.1.line) {
            let (before, (input, first)) = (self.covered, on_line[0]);
            let position = self.place(first.date.since_new_year(), descends, options);
            match before {
                None => warn_of_default(read[input], options),
                Some(before) => {
                    self.tell(before.previous, position, descends, first.line, read[input])
                }
            }
            self.is_within_file = true;
            for &(input, Undated { row, column, line, date }) in on_line {
                let year = year_of(first_from(position - YEAR / 2, date.since_new_year()));
                let Some(stamp) = date.in_year(year as i32) else {
                    let fault =
                        Fault::new(format!("this row holds a date that {year} does not have"));
                    read[input].faults.push(fault.help("check `--year`").at(line));
                    continue;
                };
                dated[input].extend(
                    late_value(stamp, line, options, read[input]).map(|it| (row, column, it)),
                );
            }
        }
        read.iter_mut().zip(dated).for_each(|(found, cells)| found.table.set_cells(cells));
    }

    /// The position of the next date, which is so far into its year.
    fn place(&mut self, within: i64, descends: bool, options: &Options) -> i64 {
        let start = i64::from(options.year.unwrap_or(DEFAULT_YEAR)) * YEAR;
        let position = match self.covered {
            None => start + within,
            Some(it) if options.ascending => first_from(it.previous - DISORDER, within),
            Some(it) if self.is_within_file => it.within_file(within, descends),
            Some(it) => it.in_next_file(start + within),
        };
        let (earliest, latest) =
            self.covered.map_or((position, position), |it| (it.earliest, it.latest));
        let (earliest, latest) = (earliest.min(position), latest.max(position));
        self.covered = Some(Covered { earliest, latest, previous: position });
        position
    }

    /// Says that the year changes, or that it may have.
    fn tell(
        &mut self,
        previous: i64,
        position: i64,
        descends: bool,
        line: u64,
        found: &mut Findings,
    ) {
        let (year, step) = (year_of(position), position - previous);
        let new_year = (year != year_of(previous)).then(|| year.max(year_of(previous)));
        // Two files may well cover the same months.
        let is_suspect = match self.is_within_file {
            true => step < -SUSPECT && !descends,
            false => step.abs() > YEAR - SUSPECT,
        };
        if is_suspect && !std::mem::replace(&mut self.has_warned, true) {
            let way = if step < 0 { "before" } else { "after" };
            let message = format!(
                "this date is read in {year}, {} days {way} the one that it follows",
                step.abs() / DAY
            );
            let help =
                "if New Year lies between them, give the oldest file first, and `--ascending`";
            found.warnings.push(Fault::new(message).help(help).at(line));
        } else if new_year.is_some_and(|it| self.noted.replace(it) != Some(it)) {
            found.notes.push(
                Fault::new(format!("the dates pass New Year, so this one is read in {year}"))
                    .at(line),
            );
        }
    }
}

impl Covered {
    /// A step against the file's order of over half a year passes New Year.
    fn within_file(self, within: i64, descends: bool) -> i64 {
        let same = year_of(self.previous) * YEAR + within;
        let nearest = first_from(self.previous - YEAR / 2, within);
        let keeps_order = (nearest < self.previous) == descends;
        if keeps_order || (nearest - self.previous).abs() <= DISORDER { nearest } else { same }
    }

    /// A file goes on from the last, or else starts as near to the others as it can, from `first` on.
    fn in_next_file(self, first: i64) -> i64 {
        let same = year_of(self.previous) * YEAR + first.rem_euclid(YEAR);
        if (-DISORDER..SUSPECT).contains(&(same - self.previous)) {
            return same;
        }
        let distance = |it: &i64| (self.earliest - it).max(it - self.latest).max(0);
        let candidates = (first..self.latest + YEAR).step_by(YEAR as usize);
        candidates.min_by_key(distance).unwrap_or(first)
    }
}

fn warn_of_default(found: &mut Findings, options: &Options) {
    if let Some(first) = found.sighting(Sign::Yearless).filter(|_| options.year.is_none()) {
        let message = format!("{}, which has no year, and is read in {DEFAULT_YEAR}", first.cell);
        found.warnings.push(Fault::new(message).help("give `--year`").at(first.line));
    }
}
