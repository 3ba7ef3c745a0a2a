//! Records with named parts to rows. Every reader but those of CSV and facts ends here.

use std::borrow::Cow;

use hindlog_compiler::constant::format_datetime;
use hindlog_compiler::schema::{ColumnType, Relation};
use hindlog_data::value::{Value, View};

use super::cell::{Field, time_sign};
use super::findings::{Fault, Findings, Sighting, holds, quoted};
use super::{Options, dates};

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
    Value(Value),
    /// What it is that no value can stand for.
    Unfit(String),
}

impl Datum<'_> {
    fn text(&self) -> Cow<'_, str> {
        match self {
            Datum::Cell(it) | Datum::Text(it) | Datum::Number(it) | Datum::Date(it) => {
                (&**it).into()
            }
            Datum::Absent | Datum::Unfit(_) => "".into(),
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

/// Whether a file's name for something is the wanted one, but for case and outer spaces.
pub fn is_named(name: &str, wanted: &str) -> bool {
    fn folded(text: &str) -> impl Iterator<Item = char> {
        text.trim().chars().flat_map(char::to_lowercase)
    }
    folded(name).eq(folded(wanted))
}

pub struct Collector<'a> {
    pub relation: &'a Relation,
    pub options: &'a Options,
    /// The parts that [`Collector::add`] takes: one for each field, and then that of `where`.
    pub names: Vec<String>,
    pub fields: Vec<Field>,
    /// For each name, whether some record had it.
    seen: Vec<bool>,
    selected: bool,
    row: Vec<Value>,
    pub found: Findings,
}

impl<'a> Collector<'a> {
    pub fn new(relation: &'a Relation, options: &'a Options) -> Self {
        let fields = Field::all(relation, options);
        let tested = relation.filter.wanted.iter().map(|(name, _)| name.clone());
        let names: Vec<String> = fields.iter().map(|it| it.name.clone()).chain(tested).collect();
        let (seen, row) = (vec![false; names.len()], vec![Value::int(0); relation.arity()]);
        let found = Findings::default();
        Collector { relation, options, names, fields, seen, selected: false, row, found }
    }

    pub fn is_done(&self) -> bool {
        self.found.is_hopeless() || self.options.cancelled()
    }

    /// Takes the record on `line`. `raw` gives it as the file has it, should it be skipped.
    pub fn add(&mut self, line: u64, data: &[Datum], raw: Option<&str>) {
        self.found.records += 1;
        let mut seen = self.seen.iter_mut().zip(data).rev();
        let mut note =
            |(seen, datum): (&mut bool, &Datum)| *seen |= !matches!(datum, Datum::Absent);
        if let Some((_, wanted)) = &self.relation.filter.wanted {
            seen.next().into_iter().for_each(&mut note);
            if data.last().is_none_or(|it| it.text().trim() != wanted) {
                return;
            }
        }
        seen.for_each(note);
        self.selected = true;
        let sound = self.found.faults.len();
        for (field, datum) in self.fields.iter().zip(data) {
            match value(field, datum, line, self.options, &mut self.found) {
                Ok(value) => self.row[field.column] = value,
                Err(fault) => self.found.faults.push(fault.at(line)),
            }
        }
        if self.found.faults.len() == sound {
            self.found.table.push(&self.row);
            return self.found.accept(line, self.options);
        }
        let parts = || data.iter().map(Datum::text).collect::<Vec<_>>().join("\t");
        self.found.reject(sound, &raw.map_or_else(parts, str::to_string), self.options);
    }

    /// Takes a record that could not be taken apart.
    pub fn refuse(&mut self, line: u64, fault: Fault, raw: &str) {
        self.found.records += 1;
        self.found.faults.push(fault.at(line));
        self.found.reject(self.found.faults.len() - 1, raw, self.options);
    }

    /// A name that no record has is an error, which lists the names `offered`.
    pub fn finish(self, offered: &[String]) -> Result<Findings, Fault> {
        let lacks = |&at: &usize| !self.seen[at] && (self.selected || at == self.fields.len());
        let lacking = (0..self.names.len()).filter(lacks).map(|at| format!("`{}`", self.names[at]));
        let lacking: Vec<String> = lacking.collect();
        if lacking.is_empty() || offered.is_empty() || self.found.is_hopeless() && self.seen[0] {
            return Ok(self.found);
        }
        Err(lacks_names(&lacking, self.relation, offered))
    }
}

pub fn lacks_names(lacking: &[String], relation: &Relation, offered: &[String]) -> Fault {
    let offered: Vec<String> = offered.iter().take(100).map(|name| quoted(name)).collect();
    let (lacking, name, offered) = (lacking.join(" and "), &relation.name, offered.join(", "));
    Fault::new(format!("this file lacks {lacking}, which `{name}` needs; it has {offered}"))
        .help("a declaration can give other names, as in `time = \"Start date\"`")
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
    let mut parse = |field: &Field, text: &str| {
        field.slot.parse(text).map_or_else(|| dates::read(field, text, line, options, found), Ok)
    };
    let value = match datum {
        Datum::Unfit(what) => {
            return Err(Fault::new(format!("column `{}` holds {what}", field.name)));
        }
        Datum::Text(text) if slot.takes_all() => Value::text(text),
        Datum::Number(text) if untyped && text.contains(['.', 'e', 'E']) => {
            parse(&field.typed(ColumnType::Float), text)?
        }
        Datum::Date(text) if untyped => parse(&field.typed(ColumnType::Datetime), text)?,
        Datum::Value(value) => match slot.admit(*value) {
            Some(value) => value,
            None => parse(field, &datum.text())?,
        },
        _ => parse(field, &datum.text())?,
    };
    if slot.is_time {
        found
            .sight(time_sign(value), || Sighting { line, cell: holds(&field.name, &datum.text()) });
    } else if untyped && let Datum::Cell(text) | Datum::Text(text) = datum {
        found.sight_decimal(field, text, line);
    }
    Ok(value)
}
