//! Files and Arrow's batches, into a log.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hindlog_calendar::zone::Zone;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::Column;
use hindlog_data::control::Control;
use hindlog_data::history::Atom;
use hindlog_engine::pipeline::Settings;
use hindlog_files::read::{self, BadRow, Loaded};

use super::error::{Error, ErrorKind};
use super::heap::Pin;
use super::limits::{Cancel, Limits, with_room};
use super::log::Log;
use super::ties;

/// How to read. Each setting is as the command's option of that name.
#[derive(Clone, Debug)]
#[must_use]
pub struct ReadOptions {
    pub(super) options: read::Options,
    limits: Limits,
}

/// What a log knows of the files and the tables that it was read from.
#[derive(Clone, Default)]
pub struct Readings {
    warnings: Vec<Diagnostic>,
    /// The note on tied events, which concerns all of them together.
    ties: Option<Diagnostic>,
    requests: Vec<Arc<Requested>>,
    /// By the name of an input, its columns with the types that its batches had.
    typed: HashMap<String, Vec<Column>>,
}

/// Files that were read. They are read again to find a row's line, so that a plain run keeps nothing.
struct Requested {
    program: Arc<Program>,
    request: read::Request,
    options: read::Options,
}

/// Rows that have been read, and not yet added to a log.
struct Reading {
    loaded: Loaded,
    options: read::Options,
    /// `None` unless they come from files.
    request: Option<read::Request>,
}

/// What the command wants to know of a reading, besides its rows and its warnings.
pub struct Receipt {
    pub files: Vec<PathBuf>,
    pub skipped: Vec<BadRow>,
    /// The lines of raw logs that no relation took.
    pub unmatched: u64,
}

impl Readings {
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.iter().chain(&self.ties).cloned().collect()
    }

    /// By relation of `program`, its columns as they are declared, or else as batches had them.
    pub(super) fn columns(&self, program: &Program) -> Vec<Vec<Column>> {
        let relations = program.relations.iter();
        relations.map(|it| self.typed.get(&it.name).unwrap_or(&it.columns).clone()).collect()
    }

    /// `FILE:LINE` of each of `rows` that a file still has. They are rows of `program`.
    pub(super) fn places<'r>(
        &self,
        program: &Program,
        rows: &[&'r Atom],
        control: &Control,
    ) -> HashMap<&'r Atom, String> {
        let mut places = HashMap::new();
        for Requested { program: own, request, options } in self.requests.iter().map(|it| &**it) {
            let unplaced = rows.iter().filter(|atom| !places.contains_key(*atom));
            let (atoms, wanted): (Vec<&Atom>, Vec<_>) = unplaced
                .filter_map(|atom| {
                    Some((*atom, (own.find(&program.relations[atom.rel].name)?, &atom.row[..])))
                })
                .unzip();
            if wanted.is_empty() {
                continue;
            }
            let options = read::Options { cancel: control.flag(), ..options.clone() };
            let origins =
                read::origins(&own.relations, request, &options, &wanted).unwrap_or_default();
            for (atom, origin) in atoms.into_iter().zip(origins) {
                places
                    .extend(origin.map(|it| (atom, format!("{}:{}", it.file.display(), it.line))));
            }
        }
        places
    }
}

impl Default for ReadOptions {
    fn default() -> Self {
        let options = read::Options { threads: Settings::default().workers, ..Default::default() };
        ReadOptions { options, limits: Limits::default() }
    }
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> ReadOptions {
        ReadOptions::default()
    }

    fn with(mut self, change: impl FnOnce(&mut read::Options)) -> ReadOptions {
        change(&mut self.options);
        self
    }

    /// The number of threads, from 1 to 1,024.
    pub fn workers(self, workers: usize) -> ReadOptions {
        self.with(|it| it.threads = workers.clamp(1, 1024))
    }

    /// The zone of datetimes without an offset, such as `Europe/Berlin` or `+01:00`.
    pub fn timezone(self, name: &str) -> Result<ReadOptions, Error> {
        let zone = zone_named(name)?;
        Ok(self.with(|it| it.zone = Some(zone)))
    }

    /// The encoding of files that have no byte-order mark, such as `latin1`.
    pub fn encoding(self, name: &str) -> Result<ReadOptions, Error> {
        let encoding =
            name.parse().map_err(|why| Error::new(ErrorKind::Input, format!("`{name}`: {why}")))?;
        Ok(self.with(|it| it.encoding = Some(encoding)))
    }

    /// The year of the first date whose declared format has none.
    pub fn year(self, year: u16) -> ReadOptions {
        self.with(|it| it.year = Some(year.into()))
    }

    /// Says that such dates never go back.
    pub fn ascending(self) -> ReadOptions {
        self.with(|it| it.ascending = true)
    }

    /// Adds a word that means `null`.
    pub fn null(self, word: &str) -> ReadOptions {
        self.with(|it| it.nulls.push(word.into()))
    }

    /// Sets events with equal datetimes a microsecond apart, in the order of their rows.
    pub fn file_order(self) -> ReadOptions {
        self.with(|it| it.file_order = true)
    }

    /// Leaves out the rows that cannot be read, with a warning.
    pub fn skip_bad_rows(self) -> ReadOptions {
        self.with(|it| it.skip_bad_rows = true)
    }

    /// Reads a quote in CSV as an ordinary character.
    pub fn no_quotes(self) -> ReadOptions {
        self.with(|it| it.has_quotes = false)
    }

    /// Applies `matching` to a file of any extension.
    pub fn raw_text(self) -> ReadOptions {
        self.with(|it| it.raw_text = true)
    }

    /// Keeps the apostrophe of `'=1` in CSV.
    pub fn no_formula_escape(self) -> ReadOptions {
        self.with(|it| it.escape_formulas = false)
    }

    /// Lets another thread end the reading.
    pub fn cancel_by(self, cancel: &Cancel) -> ReadOptions {
        ReadOptions { limits: Limits { cancel: Some(cancel.clone()), ..self.limits }, ..self }
    }
}

impl Log {
    /// Adds the rows of a file in any of the command's formats, or of a folder or a glob.
    /// [`Log::warnings`] then has what was odd in it.
    pub fn read(&mut self, relation: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        self.read_with(&[(relation, path)], &ReadOptions::new())
    }

    /// Adds the rows of several files, each for its relation, as `-i` does. After an error, none is added.
    pub fn read_with(
        &mut self,
        files: &[(&str, impl AsRef<Path>)],
        options: &ReadOptions,
    ) -> Result<(), Error> {
        let request = read::Request {
            files: files
                .iter()
                .map(|(name, path)| (name.to_string(), path.as_ref().into()))
                .collect(),
            optional: (0..self.program.0.relations.len()).collect(),
            ..Default::default()
        };
        self.read_within(options, |log, options| log.load_files(request, options))
    }

    /// Adds the rows of Arrow's batches to each of `relations`. Columns go by name, as in Parquet.
    #[cfg(feature = "arrow")]
    pub fn read_batches(
        &mut self,
        relations: &[&str],
        reader: impl arrow_array::RecordBatchReader,
        options: &ReadOptions,
    ) -> Result<(), Error> {
        let (program, name, schema) =
            (Arc::clone(&self.program.0), format!("<{}>", relations.join(",")), reader.schema());
        let batches = reader.collect::<Result<Vec<_>, _>>();
        let batches =
            batches.map_err(|it| Error::new(ErrorKind::Input, format!("{name}: {it}")))?;
        self.read_within(options, |log, options| {
            let wanted = relations.iter().map(|name| read::input_named(&program.relations, name));
            let loaded = wanted
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| vec![error])
                .and_then(|wanted| {
                    read::load_batches(
                        &program.relations,
                        &wanted,
                        &name,
                        (&schema, &batches),
                        &options,
                    )
                });
            Ok(Reading { loaded: log.checked(loaded)?, options, request: None })
        })?;
        for relation in program.relations.iter().filter(|it| relations.contains(&&*it.name)) {
            let columns = read::typed_columns(relation, &schema);
            self.readings.typed.insert(relation.name.clone(), columns);
        }
        Ok(())
    }

    /// The rows are added only once `read` has ended within its limits.
    fn read_within(
        &mut self,
        given: &ReadOptions,
        read: impl FnOnce(&Log, read::Options) -> Result<Reading, Error> + Send,
    ) -> Result<(), Error> {
        let (control, _pin) = (Control::default(), Pin::new());
        let options = self.continuing(&given.options, &control);
        let reading = given.limits.supervise(&control, |_| read(self, options))?;
        with_room(|_| Ok(self.add(reading))).map(drop)
    }

    /// For the command, which watches over the limits itself.
    pub(crate) fn read_files(
        &mut self,
        request: read::Request,
        options: &read::Options,
        control: &Control,
    ) -> Result<Receipt, Error> {
        let reading = self.load_files(request, self.continuing(options, control))?;
        Ok(self.add(reading))
    }

    /// The options for rows that come after this log's.
    fn continuing(&self, options: &read::Options, control: &Control) -> read::Options {
        let (time, records_before) = (self.time, self.records.clone());
        read::Options { time, records_before, cancel: control.flag(), ..options.clone() }
    }

    fn load_files(&self, request: read::Request, options: read::Options) -> Result<Reading, Error> {
        let loaded = self.checked(read::load(&self.program.0.relations, &request, &options))?;
        Ok(Reading { loaded, options, request: Some(request) })
    }

    fn checked(&self, loaded: Result<Loaded, Vec<Diagnostic>>) -> Result<Loaded, Error> {
        let program = &self.program.0;
        let loaded = loaded.and_then(|it| it.refuse_untyped_decimals(program).map(|()| it));
        loaded.map_err(|errors| Error::of(ErrorKind::Input, errors, &program.sources))
    }

    fn add(&mut self, Reading { loaded, options, request }: Reading) -> Receipt {
        let (program, pin) = (Arc::clone(&self.program.0), Pin::new());
        self.time = loaded.time.or(self.time);
        self.records.iter_mut().zip(loaded.records).for_each(|(all, more)| *all += more);
        let mut tables = self.tables.tables(&pin);
        tables.iter_mut().zip(loaded.tables).for_each(|(table, more)| table.extend(more));
        self.readings.warnings.extend(loaded.warnings);
        let merged = program.relations.iter().zip(loaded.merged).filter(|it| it.1 > 0);
        self.readings
            .warnings
            .extend(merged.map(|(relation, count)| merger(&relation.name, count)));
        if !options.file_order {
            self.readings.ties = ties::note(&program, &tables);
        }
        if let Some(request) = request.filter(|_| !loaded.files.is_empty()) {
            self.readings.requests.push(Arc::new(Requested { program, request, options }));
        }
        Receipt { files: loaded.files, skipped: loaded.skipped, unmatched: loaded.unmatched }
    }
}

pub(super) fn zone_named(name: &str) -> Result<Zone, Error> {
    name.parse().map_err(|why| Error::new(ErrorKind::Input, format!("`{name}`: {why}")))
}

fn merger(relation: &str, count: usize) -> Diagnostic {
    let rows = if count == 1 { "row equals" } else { "rows equal" };
    let message = format!("in `{relation}`, {count} {rows} an earlier one, and merged with it");
    Diagnostic::new(Severity::Note, message).help("a column `row = @row` keeps equal rows apart")
}
