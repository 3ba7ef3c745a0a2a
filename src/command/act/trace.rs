//! A finished trace, as data and as a page.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::Class;
use hindlog_data::control::Control;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Limit, Listing, Model, Outcome};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_engine::pipeline::{Pipeline, Settings};
use hindlog_files::write::{self, Format};
use hindlog_tools::page;

use crate::command::arguments::{ActArguments, JobArguments};
use crate::command::console::{Reported, complain, report};
use crate::command::run::deliver;

pub struct Trace<'a> {
    pub program: &'a Program,
    /// By relation.
    pub tables: Vec<Table>,
    pub end: Option<Value>,
    /// The files that were read, which nothing may overwrite.
    pub files: Vec<PathBuf>,
}

fn format(arguments: &ActArguments) -> Format {
    arguments.format.unwrap_or(if arguments.output.is_some() { Format::Csv } else { Format::Facts })
}

/// Whether the trace is printed cycle by cycle, and not written at the end.
pub fn is_printed(arguments: &ActArguments) -> bool {
    format(arguments) == Format::Facts && arguments.output.is_none()
}

impl Trace<'_> {
    pub fn write(&self, arguments: &ActArguments, limit: Option<Limit>) -> Result<(), Reported> {
        let (format, folder) = (format(arguments), arguments.output.as_deref());
        // A folder gets the tables too, so that it is all that `run` needs.
        let is_written = |class| class == Class::Event || class == Class::Table && folder.is_some();
        let relations: Vec<Listing> = (self.program.relations.iter().zip(&self.tables))
            .filter(|(relation, _)| is_written(relation.class) && !relation.is_internal())
            .map(|(relation, table)| Listing::of(relation, table))
            .collect();
        if !matches!(format, Format::Facts | Format::Text) {
            let warnings = Vec::from_iter(relations.iter().filter_map(Listing::needs_types));
            report(&self.program.sources, &warnings);
        }
        let outcome = Outcome::single(Model { relations, ..Model::default() }, limit);
        let options = write::Options {
            escape_formulas: !arguments.input.no_formula_escape,
            terminal: folder.is_none() && std::io::stdout().is_terminal(),
            inputs: self.files.clone(),
            ..write::Options::new(format)
        };
        deliver(outcome, &options, folder).map(drop)
    }

    /// Saves the page that `run` makes of the trace, as it stood at its end.
    pub fn draw(
        self,
        file: &Path,
        job: &JobArguments,
        control: &Arc<Control>,
    ) -> Result<(), Reported> {
        let Trace { program, tables, end, files } = self;
        let inputs = Inputs::new(program, tables, None, end)
            .map_err(|errors| report(&program.sources, &errors))?;
        let settings = Settings { page: true, trace: true, ..job.settings() };
        // A trace that a limit cut short is drawn too, in the time that the watchdog leaves.
        let own = if control.is_stopped() { Arc::default() } else { Arc::clone(control) };
        let run = Pipeline::new(program, &inputs, &settings, &own).run().map_err(complain)?;
        let limit = control.cause().map(|cause| cause.limit(&program.sources));
        let html = page::render(program, run.evidence.as_ref(), limit.as_ref());
        page::save(&html, file, &files).map_err(complain)
    }
}
