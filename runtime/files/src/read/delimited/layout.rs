//! What the start of a file says of the rest: its separator, its header, and its habits.

use hindlog_compiler::schema::{Class, Column, Relation};

use super::record::{Cell, Dialect, Flaw, Records};
use crate::read::Options;
use crate::read::cell::{Field, Slot, wanted_names};
use crate::read::dates::spelling;
use crate::read::findings::{Fault, quoted};
use crate::read::records::is_named;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// How many rows are searched for the header.
pub const SEARCHED: usize = 30;

#[derive(Clone)]
pub struct Layout {
    pub dialect: Dialect,
    /// The offset of the first row of data.
    pub start: usize,
    /// The cells in a row.
    pub width: usize,
    /// The cells that may hold something. Those after them come from a trailing separator.
    pub filled: usize,
    pub arity: usize,
    /// The header's names, if there is one.
    pub names: Vec<String>,
    pub fields: Vec<Field>,
    /// The place in a row of each of the wanted names.
    pub places: Vec<usize>,
    /// The cells that the file's folders add to each row.
    pub added: Vec<String>,
    /// For `where`: a cell, and the text that it must hold.
    pub wanted: Option<(usize, String)>,
    /// Whether the file sets its cells off with spaces, which are then no part of them.
    pub padded: bool,
    /// Whether the file quotes even what needs no quotes, so that `""` is just an empty cell.
    pub quotes_all: bool,
}

/// A record near the start that is not blank.
struct Row<'a> {
    cells: Vec<Cell<'a>>,
    flaw: Option<Flaw>,
    line: u64,
    end: usize,
}

/// The start of the file as one separator splits it.
struct Reading<'a> {
    dialect: Dialect,
    rows: Vec<Row<'a>>,
}

/// Whether the start of a longer file has enough rows to go by.
pub fn is_enough(head: &str, usual: Dialect) -> bool {
    Reading::new(head, false, usual, 0).rows.len() >= 3
}

/// The separator that a first line such as `sep=;` declares.
fn declared_separator(head: &str) -> Option<u8> {
    let line = head.split(['\n', '\r']).next()?.trim_matches('"');
    match *line.as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] if separator != b' ' => {
            Some(separator)
        }
        _ => None,
    }
}

fn looks_like_data(cell: Cell) -> bool {
    let text = cell.raw.trim();
    text.parse::<f64>().is_ok_and(f64::is_finite) || spelling::common(text, None).is_some()
}

impl Row<'_> {
    /// The cells that name a column. The exact spelling wins over others.
    fn naming(&self, column: &Column) -> Vec<usize> {
        let wanted = column.name_in_files().trim();
        let matching = |fold: fn(&str) -> String| -> Vec<usize> {
            let names = |&index: &usize| fold(self.cells[index].text().trim()) == fold(wanted);
            (0..self.cells.len()).filter(names).collect()
        };
        let exact = matching(str::to_string);
        if exact.is_empty() { matching(str::to_lowercase) } else { exact }
    }

    fn names_found(&self, relation: &Relation) -> usize {
        relation.columns.iter().filter(|column| !self.naming(column).is_empty()).count()
    }

    /// The number of cells up to the last that is not blank.
    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1)
    }
}

impl<'a> Reading<'a> {
    fn new(head: &'a str, whole: bool, dialect: Dialect, skipped: usize) -> Reading<'a> {
        let (mut records, mut rows) = (Records::new(head, dialect), Vec::new());
        while rows.len() < SEARCHED {
            let (line, mut cells) = (records.line, Vec::new());
            let Some(result) = records.next(&mut cells) else { break };
            let row = Row { cells, flaw: result.err(), line, end: records.offset };
            let cut_short = !whole && row.end == head.len();
            if !cut_short && line > skipped as u64 && (row.filled() > 0 || row.flaw.is_some()) {
                rows.push(row);
            }
        }
        Reading { dialect, rows }
    }

    fn with_header(
        &self,
        index: usize,
        relation: &Relation,
    ) -> Result<(Vec<usize>, Layout), Fault> {
        let header = &self.rows[index];
        let mut cells = Vec::new();
        for column in &relation.columns {
            let name = column.name_in_files();
            let [cell] = header.naming(column)[..] else {
                let fault = Fault::new(format!("the header names `{name}` more than once"));
                return Err(fault.help("rename the ones that are not meant").at(header.line));
            };
            cells.push(cell);
        }
        // Some programs end only the header with a separator, and some only the other rows.
        let first = self.rows.get(index + 1).filter(|first| {
            first.cells.len() >= header.filled() && first.filled() <= header.cells.len()
        });
        let spaced = |cell: &Cell| !cell.quoted && cell.raw.trim() != cell.raw;
        Ok((
            cells,
            Layout {
                dialect: self.dialect,
                start: header.end,
                width: first.unwrap_or(header).cells.len(),
                filled: header.cells.len(),
                names: header.cells.iter().map(|it| it.text().trim().into()).collect(),
                arity: 0,
                fields: Vec::new(),
                places: Vec::new(),
                added: Vec::new(),
                wanted: None,
                padded: header.cells.iter().any(spaced),
                quotes_all: header.cells.iter().all(|cell| cell.quoted)
                    && header.cells.iter().any(|cell| cell.raw.chars().all(char::is_alphanumeric)),
            },
        ))
    }

    /// Whether the first row is data for the relation, and not a header with other names.
    fn is_headerless(&self, relation: &Relation) -> bool {
        let Some((first, later)) = self.rows.split_first() else { return false };
        if first.flaw.is_some() || first.cells.len() != relation.arity() {
            return false;
        }
        let (named, has_data) =
            (first.names_found(relation) > 0, first.cells.iter().any(|&it| looks_like_data(it)));
        if has_data {
            return !named || looks_like_data(first.cells[0]);
        }
        let heads_data = |index: usize| {
            let is_data = |row: &Row| row.cells.get(index).is_some_and(|&it| looks_like_data(it));
            !first.cells[index].is_blank() && !later.is_empty() && later.iter().all(is_data)
        };
        let mut slots = first.cells.iter().zip(Slot::all(relation));
        !named
            && !(0..relation.arity()).any(heads_data)
            && slots.all(|(cell, slot)| slot.parse(&cell.text()).is_some())
    }

    fn by_position(&self, start: usize, relation: &Relation) -> Layout {
        let later = self.rows[0].cells.get(1..).unwrap_or_default();
        Layout {
            dialect: self.dialect,
            start,
            width: relation.arity(),
            filled: relation.arity(),
            names: Vec::new(),
            arity: 0,
            fields: Vec::new(),
            places: Vec::new(),
            added: Vec::new(),
            wanted: None,
            padded: !later.is_empty()
                && later.iter().all(|cell| cell.quoted || cell.raw.starts_with(' '))
                && later.iter().any(|cell| !cell.quoted),
            quotes_all: false,
        }
    }
}

impl Layout {
    /// `None` for a file without rows. `head` is its start, or the `whole` of it.
    pub fn detect(
        head: &str,
        whole: bool,
        usual: Dialect,
        relation: &Relation,
        options: &Options,
        warnings: &mut Vec<Fault>,
    ) -> Result<Option<Layout>, Fault> {
        let (fields, names) = (Field::all(relation, options), wanted_names(relation));
        let mut stored =
            Relation { columns: names.iter().map(Column::named).collect(), ..relation.clone() };
        for field in fields.iter().filter(|it| it.cells.len() == 1) {
            stored.columns[field.cells.start].declared = field.slot.declared;
        }
        if !fields.first().is_some_and(|it| it.slot.is_time && it.cells.len() == 1) {
            stored.class = Class::Table;
        }
        // A column of the file wins over a folder of its name, so the file alone is tried first.
        let from_folders = Vec::from_iter(names.iter().map(|name| options.folder_cell(name)));
        let mut found = Layout::find(head, whole, usual, &stored, warnings);
        let is_added = found.is_err() && from_folders.iter().any(Option::is_some);
        if is_added {
            stored.columns.retain(|it| options.folder_cell(&it.name).is_none());
            found = Layout::find(head, whole, usual, &stored, warnings);
        }
        let Some((cells, mut layout)) = found? else { return Ok(None) };
        let mut cells = cells.into_iter();
        for (name, from_folder) in names.iter().zip(from_folders) {
            let own = layout.names.iter().position(|it| is_named(it, name));
            match from_folder.filter(|_| is_added) {
                None => layout.places.extend(cells.next()),
                Some(_) if own.is_some() => layout.places.extend(own),
                Some(cell) => {
                    layout.places.push(layout.width + layout.added.len());
                    layout.added.push(cell.into());
                }
            }
        }
        let wanted = relation.filter.wanted.as_ref().map(|(_, text)| text.clone());
        let wanted = layout.places.last().copied().zip(wanted);
        Ok(Some(Layout { arity: relation.arity(), fields, wanted, ..layout }))
    }

    /// The cell of each column that the file must have, and a layout that is yet without fields.
    fn find(
        head: &str,
        whole: bool,
        usual: Dialect,
        relation: &Relation,
        warnings: &mut Vec<Fault>,
    ) -> Result<Option<(Vec<usize>, Layout)>, Fault> {
        let declared = declared_separator(head);
        let separators = match declared {
            Some(separator) => vec![separator],
            None => [usual.separator].into_iter().chain(SEPARATORS).collect(),
        };
        let read = |separator| {
            Reading::new(head, whole, Dialect { separator, ..usual }, declared.iter().count())
        };
        let readings: Vec<Reading> = separators.into_iter().map(read).collect();
        let Some(first) = readings[0].rows.first() else {
            let endless = Fault::new("the first row does not end").at(1);
            return if whole { Ok(None) } else { Err(endless) };
        };
        for index in 0..SEARCHED {
            let is_header =
                |row: &Row| row.flaw.is_none() && row.names_found(relation) == relation.arity();
            let Some(reading) =
                readings.iter().find(|it| it.rows.get(index).is_some_and(is_header))
            else {
                continue;
            };
            if index > 0 {
                let message = "this is the header, and the rows above it are left out";
                warnings.push(Fault::new(message).at(reading.rows[index].line));
            }
            return reading.with_header(index, relation).map(Some);
        }
        let Some(reading) = readings
            .iter()
            .find(|it| relation.filter.wanted.is_none() && it.is_headerless(relation))
        else {
            return Err(mismatch(&readings, first, relation));
        };
        if !reading.rows[0].cells.iter().any(|&cell| looks_like_data(cell)) {
            let message = format!("this row names no column of `{}`, and is data", relation.name);
            warnings.push(Fault::new(message).help(header_help(relation)).at(first.line));
        }
        let start = declared.and_then(|_| head.find(['\n', '\r']));
        let start = start.map_or(0, |at| at + if head[at..].starts_with("\r\n") { 2 } else { 1 });
        Ok(Some(((0..relation.arity()).collect(), reading.by_position(start, relation))))
    }
}

fn header_help(relation: &Relation) -> String {
    let names: Vec<&str> = relation.columns.iter().map(Column::name_in_files).collect();
    format!(
        "a header names {}; a declaration can give other names, as in `time = \"Start date\"`",
        names.join(", ")
    )
}

/// Says what is wrong with the row that comes closest to being the header.
fn mismatch(readings: &[Reading], first: &Row, relation: &Relation) -> Fault {
    let rows = readings.iter().flat_map(|reading| reading.rows.iter().enumerate());
    let candidates = rows.filter(|(_, row)| row.flaw.is_none()).filter_map(|(index, row)| {
        let names = row.names_found(relation);
        (index == 0 || names > 0).then_some(((names, row.cells.len()), row))
    });
    let row = candidates.rev().max_by_key(|(merit, _)| *merit).map_or(first, |(_, row)| row);
    if let Some(flaw) = row.flaw {
        return flaw.fault().at(row.line);
    }
    let (name, arity, cells) = (&relation.name, relation.arity(), row.cells.len());
    let found: Vec<String> = row.cells.iter().take(100).map(|it| quoted(&it.text())).collect();
    let found = found.join(", ");
    let has_data = row.cells.iter().any(|&cell| looks_like_data(cell));
    let message = if has_data && row.names_found(relation) == 0 {
        format!(
            "there is no header, and this row has {cells} cells where `{name}` has {arity}: {found}"
        )
    } else {
        let lacking = relation.columns.iter().filter(|column| row.naming(column).is_empty());
        let lacking: Vec<String> = lacking.map(|it| format!("`{}`", it.name_in_files())).collect();
        format!("the header lacks {}, which `{name}` needs; it has {found}", lacking.join(" and "))
    };
    Fault::new(message).help(header_help(relation)).at(row.line)
}
