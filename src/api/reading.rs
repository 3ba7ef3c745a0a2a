//! Files and Arrow's batches, into a log.

use std::path::Path;
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::control::Control;
use hindlog_engine::pipeline::Settings;
use hindlog_files::read::{self, Loaded};

use super::error::{Error, ErrorKind};
use super::heap::Pin;
use super::limits::{Cancel, Limits};
use super::log::Log;

/// How to read. Each setting is as the command's option of that name.
#[derive(Clone, Debug)]
#[must_use]
pub struct ReadOptions {
    options: read::Options,
    limits: Limits,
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
        let zone =
            name.parse().map_err(|why| Error::new(ErrorKind::Input, format!("`{name}`: {why}")))?;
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
        let program = Arc::clone(&self.program.0);
        let request = read::Request {
            files: files
                .iter()
                .map(|(name, path)| (name.to_string(), path.as_ref().into()))
                .collect(),
            optional: (0..program.relations.len()).collect(),
            ..Default::default()
        };
        self.load(options, |options| read::load(&program.relations, &request, options))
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
        self.load(options, |options| {
            let wanted = relations.iter().map(|name| read::input_named(&program.relations, name));
            let wanted = wanted.collect::<Result<Vec<_>, _>>().map_err(|error| vec![error])?;
            read::load_batches(&program.relations, &wanted, &name, (&schema, &batches), options)
        })
    }

    fn load(
        &mut self,
        given: &ReadOptions,
        load: impl FnOnce(&read::Options) -> Result<Loaded, Vec<Diagnostic>> + Send,
    ) -> Result<(), Error> {
        let (control, program, pin) = (Control::default(), Arc::clone(&self.program.0), Pin::new());
        let (time, records_before) = (self.time, self.records.clone());
        let options =
            read::Options { time, records_before, cancel: control.flag(), ..given.options.clone() };
        let loaded = given.limits.supervise(&control, |_| {
            let loaded =
                load(&options).and_then(|it| it.refuse_untyped_decimals(&program).map(|()| it));
            loaded.map_err(|errors| Error::of(ErrorKind::Input, errors, &program.sources))
        })?;
        self.time = loaded.time.or(self.time);
        self.warnings.extend(loaded.warnings);
        self.records.iter_mut().zip(loaded.records).for_each(|(all, more)| *all += more);
        self.tables
            .tables(&pin)
            .iter_mut()
            .zip(loaded.tables)
            .for_each(|(table, more)| table.extend(more));
        Ok(())
    }
}
