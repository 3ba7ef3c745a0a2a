//! What one relation makes of one growing file.

use std::path::Path;
use std::sync::Arc;

use hindlog_compiler::analyse::computed;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{RelId, Relation};

use crate::read::clock::Clock;
use crate::read::delimited::{self, Dialect, Layout, SEARCHED, last_record_end};
use crate::read::encoding::{self, Charset, line_breaks};
use crate::read::findings::{Fault, Findings, Sign};
use crate::read::format::{self, Format};
use crate::read::habits::Lookalike;
use crate::read::lines::{LineFormat, MAX_RECORD, last_line_end, too_long};
use crate::read::records::Collector;
use crate::read::{Options, facts, json, raw};

#[derive(Clone)]
enum Parser {
    Delimited(Layout),
    Lines(Arc<dyn LineFormat>),
    Facts,
}

pub struct Reader {
    pub rel: RelId,
    pub named: Option<Format>,
    pub options: Options,
    /// `None` until the start of the file shows which.
    parser: Option<Parser>,
    /// That of the file before, for one that goes on without a header.
    inherited: Option<Layout>,
    /// What is yet to be read.
    text: Vec<u8>,
    /// How much of that is held back, since it does not show whether the day comes first.
    held: usize,
    /// The lines that were read, and the signs in them.
    past: Findings,
}

pub fn not_by_lines() -> Fault {
    Fault::new("only a file with a row to a line can be followed, and it cannot be compressed")
}

fn shows_order(found: &Findings) -> bool {
    found.sighting(Sign::DayFirst).or(found.sighting(Sign::MonthFirst)).is_some()
}

impl Parser {
    fn last_record_end(&self, text: &[u8]) -> Option<usize> {
        match self {
            Parser::Delimited(layout) => last_record_end(text, layout.dialect),
            Parser::Lines(format) => format.last_record_end(text),
            Parser::Facts => last_line_end(text),
        }
    }

    fn first_record_end(&self, text: &[u8]) -> usize {
        // A CR is known to end its line only by the byte after it.
        let ends = memchr::memchr2_iter(b'\n', b'\r', text)
            .map(|at| text.len().min(at + 1 + usize::from(text[at] == b'\r')));
        ends.into_iter().find_map(|end| self.last_record_end(&text[..end])).unwrap_or(text.len())
    }

    /// A name that the first piece lacks is only a warning, since a later record may have it.
    fn parse(
        &self,
        piece: &[u8],
        is_first: bool,
        relation: &Relation,
        options: &Options,
    ) -> Findings {
        let mut found = match self {
            Parser::Delimited(layout) => delimited::parse(piece, layout, options),
            Parser::Facts => facts::parse_bytes(&mut piece.to_vec(), relation, &|_| true, options),
            Parser::Lines(format) => {
                let mut rows = Collector::new(relation, options);
                let fault = format.read(piece, &mut rows).err();
                let lacking = rows.lacking();
                let mut found = rows.into_findings();
                found.faults.extend(fault);
                found.warnings.extend(lacking.filter(|_| is_first));
                found
            }
        };
        found.lines = line_breaks(piece);
        found
    }
}

impl Reader {
    pub fn new(program: &Program, rel: RelId, path: &Path, options: &Options) -> Reader {
        let relation = &program.relations[rel];
        let options =
            Options { traced: true, skip_bad_rows: false, ..options.for_file(path, relation) };
        let named = format::by_name(path, relation, &options);
        let (text, past) = Default::default();
        Reader { rel, named, options, parser: None, inherited: None, text, held: 0, past }
    }

    /// For the file that takes this one's place. Its dates are taken to have the same order.
    pub fn successor(&self) -> Reader {
        let inherited = match &self.parser {
            Some(Parser::Delimited(layout)) => Some(Layout { start: 0, ..layout.clone() }),
            _ => self.inherited.clone(),
        };
        let (options, mut past) = (self.options.clone(), self.past.carried());
        past.lines = 0;
        Reader { options, parser: None, inherited, text: Vec::new(), held: 0, past, ..*self }
    }

    /// Reads the records that `new` completes. `records` counts them.
    pub fn advance(
        &mut self,
        program: &Program,
        new: &[u8],
        is_last: bool,
        charset: &Charset,
        records: &mut u64,
    ) -> Result<Findings, Fault> {
        let (relation, mut all) = (&program.relations[self.rel], Findings::default());
        self.text.extend_from_slice(new);
        if self.parser.is_none() {
            self.detect(relation, is_last, charset, &mut all.warnings)?;
        }
        all.warnings.extend(charset.warning());
        let end = self.parser.as_ref().and_then(|parser| {
            let rest = &self.text[self.held..];
            Some(self.held + if is_last { rest.len() } else { parser.last_record_end(rest)? })
        });
        if self.text.len() - end.unwrap_or(self.held) > MAX_RECORD {
            return Err(too_long().at(self.past.lines + 1));
        }
        let Some((parser, end)) = self.parser.clone().zip(end) else { return Ok(all) };
        if self.held > 0
            && !is_last
            && !shows_order(&parser.parse(
                &self.text[self.held..end],
                false,
                relation,
                &self.options,
            ))
        {
            self.held = end;
            return Ok(all);
        }
        let whole = self.read(&parser, &self.text[..end], program, *records);
        if let Some(first) =
            whole.sighting(Sign::DayOrMonthFirst).filter(|_| !is_last && !shows_order(&whole))
        {
            let message = format!(
                "{}, so rows wait for a date that shows whether the day comes first",
                first.cell
            );
            let help = "declare the format, as in `datetime(\"%d/%m/%Y %H:%M\")`";
            all.warnings.push(Fault::new(message).help(help).at(first.line));
            self.held = end;
            return Ok(all);
        }
        let piece = Vec::from_iter(self.text.drain(..end));
        self.held = 0;
        if whole.faults.is_empty() {
            self.keep(whole, records, &mut all);
            return Ok(all);
        }
        // Each record is read alone, to lose no sound one. The first date that shows an order settles it.
        let orders = [Sign::DayFirst, Sign::MonthFirst].into_iter();
        let shown = orders.filter_map(|sign| Some((sign, whole.sighting(sign)?)));
        if let Some((sign, first)) =
            shown.min_by_key(|it| it.1.line).filter(|_| !shows_order(&self.past))
        {
            self.past.sight(sign, || first.clone());
        }
        let mut rest = &piece[..];
        while !rest.is_empty() {
            let (record, after) = rest.split_at(parser.first_record_end(rest));
            self.keep(self.read(&parser, record, program, *records), records, &mut all);
            rest = after;
        }
        Ok(all)
    }

    /// The findings in a piece, given all before it.
    fn read(&self, parser: &Parser, piece: &[u8], program: &Program, records: u64) -> Findings {
        let (relation, mut found) = (&program.relations[self.rel], self.past.carried());
        found.append(parser.parse(piece, self.past.lines == 0, relation, &self.options));
        // The years are for all the file's relations together to settle.
        let undated = std::mem::take(&mut found.undated);
        delimited::review(&mut found);
        raw::review(&mut found);
        found.review(relation, records, &self.options);
        Clock::new(self.options.time).check("this file", &mut found);
        found.undated = undated;
        let decimals = found.doubts.iter().filter(|it| it.lookalike == Lookalike::Decimal);
        let misread =
            decimals.filter(|it| computed::numeric_use(program, self.rel, it.column).is_some());
        found.faults.extend(misread.map(|it| it.warning()));
        found
    }

    /// Adds a piece's findings to `all`. One with a fault leaves only that, and its lines.
    fn keep(&mut self, mut found: Findings, records: &mut u64, all: &mut Findings) {
        *records += found.records;
        if let Some(fault) = found.faults.first() {
            // It may name the earlier line that this one does not go with.
            let line = fault.line.unwrap_or(0).max(self.past.lines + 1);
            all.faults.push(fault.clone().at(line));
            self.past.lines = found.lines;
            return;
        }
        self.past = found.carried();
        // Its lines are counted from the start of the file already.
        found.lines = 0;
        all.append(found);
    }

    /// Sets the parser, if there is enough of the file to tell.
    fn detect(
        &mut self,
        relation: &Relation,
        is_last: bool,
        charset: &Charset,
        warnings: &mut Vec<Fault>,
    ) -> Result<(), Fault> {
        let end = if is_last { Some(self.text.len()) } else { last_line_end(&self.text) };
        let Some(head) = end.map(|end| &self.text[..end]).filter(|it| !it.trim_ascii().is_empty())
        else {
            return Ok(());
        };
        warnings.extend(format::ignored_matching(self.named, relation));
        let format = format::settle(self.named, head, relation);
        let lines =
            format::line_format(format, charset, &mut Collector::new(relation, &self.options))?;
        self.parser = match (format, lines) {
            (Format::Json, _) if !json::has_lines(&String::from_utf8_lossy(head)) => {
                return Err(not_by_lines());
            }
            (_, Some(lines)) => Some(Parser::Lines(lines.into())),
            (Format::Facts, _) => Some(Parser::Facts),
            (Format::Delimited(separator), _) => {
                self.layout(head, separator, relation, is_last, warnings)?.map(Parser::Delimited)
            }
            _ => return Err(not_by_lines()),
        };
        if let Some(Parser::Delimited(layout)) = &self.parser {
            self.past.lines += line_breaks(&self.text[..layout.start]);
            self.text.drain(..layout.start);
        }
        Ok(())
    }

    /// `None` while the header, or the first row after it, may be yet to come.
    fn layout(
        &self,
        head: &[u8],
        separator: u8,
        relation: &Relation,
        is_last: bool,
        warnings: &mut Vec<Fault>,
    ) -> Result<Option<Layout>, Fault> {
        let (usual, text) = (
            Dialect { separator, has_quotes: self.options.has_quotes },
            encoding::mended(head, false),
        );
        let mut own = Vec::new();
        let found = Layout::detect(&text, true, usual, relation, &self.options, &mut own);
        let has_header = matches!(&found, Ok(Some(layout)) if !layout.names.is_empty());
        if let Some(inherited) = self.inherited.as_ref().filter(|_| !has_header) {
            return Ok(Some(inherited.clone()));
        }
        let layout = match found {
            Ok(Some(layout)) if text.as_bytes().get(..layout.start) == head.get(..layout.start) => {
                layout
            }
            Ok(Some(_)) => return encoding::text(head, true).map(|_| None),
            Ok(None) => return Ok(None),
            Err(fault) if text.lines().filter(|it| !it.is_empty()).count() > SEARCHED => {
                return Err(fault);
            }
            Err(fault) => {
                warnings.push(Fault {
                    message: format!("no header has come yet: {}", fault.message),
                    ..fault
                });
                return Ok(None);
            }
        };
        // The first row tells whether rows end with a separator.
        let rows = &head[layout.start..];
        let whole_rows = &rows[..last_record_end(rows, layout.dialect).unwrap_or(0)];
        let has_row = whole_rows
            .iter()
            .any(|byte| *byte != layout.dialect.separator && !byte.is_ascii_whitespace());
        warnings.append(&mut own);
        Ok(Some(layout).filter(|_| has_row || is_last))
    }
}
