//! Records with named parts to rows. Every reader but those of CSV and facts ends here.

use std::borrow::Cow;

use hindlog_calendar::civil::DAY;
use hindlog_compiler::constant::format_datetime;
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::{ColumnType, Relation};
use hindlog_data::value::{Value, View};
use smallvec::SmallVec;

use super::Options;
use super::blocks::Blocks;
use super::cell::{Field, Slot, is_short_number, time_sign, wanted_names};
use super::findings::{Fault, Findings, MAX_FAULTS, Sighting, holds, quoted};
use super::habits::{self, Lookalike};

/// One part of a record, with as much of a kind as its format gives it.
#[derive(Clone, Debug, Default)]
pub enum Datum<'a> {
    /// The record has no such part.
    #[default]
    Absent,
    /// Text of no kind, as in CSV.
    Cell(Cow<'a, str>),
    Text(Cow<'a, str>),
    Number(Cow<'a, str>),
    Date(Cow<'a, str>),
    /// A datetime without a zone, in microseconds since 1970. Its year has four digits.
    Local(i64),
    Value(Value),
    /// What it is that no value can stand for.
    Unfit(String),
}

/// The parts of one record.
pub type Data<'a> = SmallVec<[Datum<'a>; 8]>;

impl Datum<'_> {
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Datum::Cell(it) | Datum::Text(it) | Datum::Number(it) | Datum::Date(it) => {
                (&**it).into()
            }
            Datum::Absent | Datum::Unfit(_) => "".into(),
            Datum::Local(micros) => zoneless(*micros).into(),
            Datum::Value(value) => match value.view() {
                View::Null => "".into(),
                // Without the `.0`, since tools store integers with gaps as floats.
                View::Float(x) => x.to_string().into(),
                View::Datetime(micros) => format_datetime(micros).into(),
                _ => value.to_string().into(),
            },
        }
    }
}

pub fn zoneless(micros: i64) -> String {
    format_datetime(micros).replace('Z', "")
}

/// Whether a file's name for something is the wanted one, but for case and outer spaces.
pub fn is_named(name: &str, wanted: &str) -> bool {
    fn folded(text: &str) -> impl Iterator<Item = char> {
        text.trim().chars().flat_map(char::to_lowercase)
    }
    if name.is_ascii() && wanted.is_ascii() {
        return name.trim().eq_ignore_ascii_case(wanted.trim());
    }
    folded(name).eq(folded(wanted))
}

pub struct Collector<'a> {
    pub relation: &'a Relation,
    pub options: &'a Options,
    /// The parts that [`Collector::add`] takes.
    pub names: Vec<String>,
    pub fields: Vec<Field>,
    /// For each name, whether some record had it.
    seen: Vec<bool>,
    /// For each name, what the file's folders say of it.
    pub defaults: Vec<Option<&'a str>>,
    /// Whether each field is one part, as it stands.
    is_plain: bool,
    /// Whether [`Collector::add_columns`] may convert a column at a time.
    pub takes_columns: bool,
    selected: bool,
    pub blocks: Blocks,
    /// Names that the first records have, to list should a wanted one be lacking.
    pub offered: Vec<String>,
    pub found: Findings,
}

impl<'a> Collector<'a> {
    pub fn new(relation: &'a Relation, options: &'a Options) -> Self {
        let fields = Field::all(relation, options);
        let names = wanted_names(relation);
        let defaults = Vec::from_iter(names.iter().map(|name| options.folder_cell(name)));
        Collector {
            relation,
            options,
            is_plain: fields.iter().all(|it| it.is_plain(options))
                && defaults.iter().all(Option::is_none),
            takes_columns: fields.len() == names.len() && options.nulls.is_empty(),
            seen: defaults.iter().map(Option::is_some).collect(),
            defaults,
            names,
            fields,
            selected: false,
            blocks: Blocks::new(relation.arity(), None),
            offered: Vec::new(),
            found: Findings::default(),
        }
    }

    /// What the column takes that has the name at this place. `None` for that of `where`.
    #[inline]
    pub fn slot(&self, at: usize) -> Option<Slot> {
        let field = if self.is_plain {
            self.fields.get(at)
        } else {
            self.fields.iter().find(|it| it.cells.contains(&at))
        };
        field.map(|it| it.slot)
    }

    /// Whether the column that has the name at this place keeps the kinds that the file gives.
    pub fn is_untyped(&self, at: usize) -> bool {
        self.slot(at).is_some_and(|slot| slot.declared.is_none() && !slot.is_time)
    }

    fn is_tested(&self, at: usize) -> bool {
        self.relation.filter.wanted.is_some() && at + 1 == self.names.len()
    }

    pub fn is_done(&self) -> bool {
        self.found.is_hopeless() || self.options.cancelled()
    }

    /// Whether the next record's names belong in `offered`.
    pub fn wants_names(&self) -> bool {
        self.options.lists_names
            || self.offered.is_empty()
            || self.found.rows == 0 && self.found.records < 100
    }

    pub fn offer(&mut self, name: &str) {
        if (self.options.lists_names || self.offered.len() < 100)
            && !self.offered.iter().any(|it| it == name)
        {
            self.offered.push(name.into());
        }
    }

    /// Whether `next` made of the next piece of the file just what this collector would have.
    pub fn can_append(&self, next: &Collector) -> bool {
        let gives_up = self.found.faults.len() + next.found.faults.len() >= MAX_FAULTS;
        let lists_names =
            !self.options.lists_names && self.wants_names() && !next.offered.is_empty();
        self.found.records == 0 || !gives_up && !lists_names
    }

    pub fn append(&mut self, mut next: Collector) {
        self.end_block();
        next.end_block();
        self.seen.iter_mut().zip(next.seen).for_each(|(seen, also)| *seen |= also);
        self.selected |= next.selected;
        if self.offered.is_empty() || self.options.lists_names {
            next.offered.iter().for_each(|name| self.offer(name));
        }
        self.found.append(next.found);
    }

    pub fn end_block(&mut self) {
        self.blocks.end_block(&mut self.found.table);
    }

    pub fn into_findings(mut self) -> Findings {
        self.end_block();
        self.found.names = self.offered;
        self.found
    }

    /// Takes the record on `line`. `raw` gives it as the file has it, should it be skipped.
    pub fn add(&mut self, line: u64, data: &[Datum], raw: Option<&str>) {
        self.found.records += 1;
        let mut seen = self.seen.iter_mut().zip(data).rev();
        let mut note =
            |(seen, datum): (&mut bool, &Datum)| *seen |= !matches!(datum, Datum::Absent);
        if let Some((_, wanted)) = &self.relation.filter.wanted {
            seen.next().into_iter().for_each(&mut note);
            let is_wanted = match (data.last(), self.defaults.last()) {
                (Some(Datum::Absent), Some(Some(default))) => default == wanted,
                (datum, _) => datum.is_some_and(|it| it.text().trim() == wanted),
            };
            if !is_wanted {
                return;
            }
        }
        seen.for_each(note);
        self.selected = true;
        let sound = self.found.faults.len();
        let prepared = if self.is_plain { Vec::new() } else { self.prepared(data) };
        for (field, datum) in self.fields.iter().zip(if self.is_plain { data } else { &prepared }) {
            let text = |text: &str| self.blocks.text(field.column, text);
            if let Some(value) = usual_value(field, datum, &self.found, text) {
                self.blocks.row[field.column] = value;
                continue;
            }
            match value(field, datum, line, self.options, &mut self.found) {
                Ok(value) => self.blocks.row[field.column] = value,
                Err(fault) => self.found.faults.push(fault.at(line)),
            }
        }
        if self.found.faults.len() == sound {
            self.blocks.accept(&mut self.found.table);
            return self.found.accept(line, self.options);
        }
        self.blocks.reject();
        let parts = || data.iter().map(Datum::text).collect::<Vec<_>>().join("\t");
        self.found.reject(sound, &raw.map_or_else(parts, str::to_string), self.options);
    }

    /// Takes a record that lacks the array which would hold its rows. If all do, a name is wrong.
    pub fn miss(&mut self) {
        self.selected = true;
    }

    /// One datum for each field.
    #[cold]
    fn prepared<'d>(&self, data: &[Datum<'d>]) -> Vec<Datum<'d>> {
        let part = |at: usize| match (&data[at], self.defaults[at]) {
            (Datum::Absent, Some(default)) => Datum::Cell(default.to_string().into()),
            (Datum::Cell(text) | Datum::Text(text) | Datum::Number(text), _)
                if self.options.is_null(text) =>
            {
                Datum::Absent
            }
            (datum, _) => datum.clone(),
        };
        let whole = |field: &Field| {
            let datum = field.cells.clone().map(part).reduce(joined).unwrap_or_default();
            if !field.is_truth || matches!(datum, Datum::Unfit(_)) {
                return datum;
            }
            let unfit =
                || Datum::Unfit(format!("{}, which is not a truth value", quoted(&datum.text())));
            habits::truth(&datum.text()).map_or_else(unfit, |it| Datum::Cell(it.into()))
        };
        self.fields.iter().map(whole).collect()
    }

    /// Takes a record that could not be taken apart.
    pub fn refuse(&mut self, line: u64, fault: Fault, raw: &str) {
        self.found.records += 1;
        self.found.faults.push(fault.at(line));
        self.found.reject(self.found.faults.len() - 1, raw, self.options);
    }

    /// A name that no record has is an error, which lists the names `offered`.
    pub fn finish(self) -> Result<Findings, Fault> {
        self.lacking().map_or_else(|| Ok(self.into_findings()), Err)
    }

    pub fn lacking(&self) -> Option<Fault> {
        let lacks = |&at: &usize| !self.seen[at] && (self.selected || self.is_tested(at));
        let lacking = (0..self.names.len()).filter(lacks).map(|at| format!("`{}`", self.names[at]));
        let lacking: Vec<String> = lacking.collect();
        if lacking.is_empty() || self.offered.is_empty() || self.found.is_hopeless() && self.seen[0]
        {
            return None;
        }
        Some(lacks_names("file", &lacking, self.relation, &self.offered))
    }
}

/// Two parts of one column. Formats with kinds have a time of day as the duration since midnight.
fn joined<'d>(first: Datum<'d>, second: Datum<'d>) -> Datum<'d> {
    let since_midnight = match &second {
        Datum::Value(value) => match value.view() {
            View::Duration(micros @ 0..DAY) => Some(micros),
            _ => None,
        },
        _ => None,
    };
    let text = |datum: &Datum| match datum {
        Datum::Local(micros) if micros % DAY == 0 => zoneless(*micros).replace("T00:00:00", ""),
        _ => datum.text().into(),
    };
    let clock = since_midnight.map(|micros| zoneless(micros).replace("1970-01-01T", ""));
    match (first, second) {
        (unfit @ Datum::Unfit(_), _) | (_, unfit @ Datum::Unfit(_)) => unfit,
        (first, second) => {
            Datum::Cell(join(&text(&first), &clock.unwrap_or_else(|| text(&second))).into())
        }
    }
}

/// A date without its time would pass for midnight, so one empty part empties the whole.
pub fn join(first: &str, second: &str) -> String {
    let (first, second) = (first.trim(), second.trim());
    if first.is_empty() || second.is_empty() { String::new() } else { format!("{first} {second}") }
}

/// `source` is what has the names, such as `file`.
pub fn lacks_names(
    source: &str,
    lacking: &[String],
    relation: &Relation,
    offered: &[String],
) -> Fault {
    let offered: Vec<String> = offered.iter().take(100).map(|name| quoted(name)).collect();
    let offered = if offered.is_empty() { "no columns".into() } else { offered.join(", ") };
    let (lacking, name) = (lacking.join(" and "), &relation.name);
    Fault::new(format!("this {source} lacks {lacking}, which `{name}` needs; it has {offered}"))
        .help("a declaration can give other names, as in `time = \"Start date\"`")
}

/// What [`value`] gives, for most of the data that have no fault and leave nothing to note.
/// `intern` gives the value of a text, or a stand-in.
#[inline(always)]
pub fn usual_value(
    field: &Field,
    datum: &Datum,
    found: &Findings,
    intern: impl FnOnce(&str) -> Value,
) -> Option<Value> {
    let slot = field.slot;
    let is_doubtful = |text| slot.declared.is_none() && Lookalike::of(text).is_some();
    let value = match datum {
        Datum::Text(text) if slot.takes_all() => {
            if slot.declared.is_none() && Lookalike::of(text) == Some(Lookalike::Decimal) {
                return None;
            }
            intern(text)
        }
        Datum::Cell(text) if slot.reads_as_text(text) && !is_doubtful(text) => intern(text),
        Datum::Number(text) | Datum::Cell(text) if is_short_number(text) => slot.parse(text)?,
        Datum::Text(text) if slot.takes_dates() => slot.parse(text)?,
        Datum::Local(micros) if slot.takes_utc() => Value::datetime(*micros)?,
        Datum::Value(value) => slot.admit(*value)?,
        _ => return None,
    };
    (!slot.is_time || found.sighting(time_sign(value)).is_some()).then_some(value)
}

fn value(
    field: &Field,
    datum: &Datum,
    line: u64,
    options: &Options,
    found: &mut Findings,
) -> Result<Value, Fault> {
    let slot = field.slot;
    let untyped = slot.takes_all() && slot.declared.is_none();
    let mut parse = |declared: Option<ColumnType>, text: &str| {
        let slot = Slot { declared, ..slot };
        match slot.parse(text) {
            Some(value) => Ok(value),
            None if declared == field.slot.declared => {
                habits::read(field, text, line, options, found)
            }
            None => habits::read(&Field { slot, ..field.clone() }, text, line, options, found),
        }
    };
    let value = match datum {
        Datum::Unfit(what) => {
            return Err(Fault::new(format!("column `{}` holds {what}", field.name)));
        }
        Datum::Text(text) if slot.takes_all() => Value::text(text),
        Datum::Number(text) if untyped && text.contains(['.', 'e', 'E']) => {
            parse(Some(ColumnType::Float), text)?
        }
        Datum::Local(micros) if slot.takes_utc() => Value::datetime(*micros).unwrap_or(Value::NULL),
        Datum::Date(_) | Datum::Local(_) if untyped => {
            parse(Some(ColumnType::Datetime), &datum.text())?
        }
        Datum::Value(value) => match slot.admit(*value) {
            Some(value) => value,
            None => parse(slot.declared, &datum.text())?,
        },
        _ => parse(slot.declared, &datum.text())?,
    };
    if slot.is_time {
        found
            .sight(time_sign(value), || Sighting { line, cell: holds(&field.name, &datum.text()) });
    } else if untyped && value.kind() == Some(Kind::Text) {
        found.doubt(field, &datum.text(), line);
    }
    Ok(value)
}
