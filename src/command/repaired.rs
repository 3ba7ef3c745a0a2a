//! `--repaired`, and the options that go with it.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_data::control::Control;
use hindlog_data::history::History;
use hindlog_data::outcome::Outcome;
use hindlog_files::read;
use hindlog_files::write::Format;
use hindlog_tools::repaired::widen;

use super::arguments::{RunArguments, Show};
use super::job;

/// Makes the inputs that are asked for the program's only outputs.
pub fn choose_outputs(program: &mut Program, arguments: &RunArguments) -> Result<(), Diagnostic> {
    let question = &arguments.job.question;
    if !arguments.repaired.is_empty() {
        let inputs =
            arguments.repaired.iter().map(|name| read::input_named(&program.relations, name));
        program.outputs = inputs.collect::<Result<_, _>>()?;
        program.outputs.sort_unstable();
        program.outputs.dedup();
    }
    let is_xes = arguments.format == Some(Format::Xes);
    let is_one_log = match question.show {
        Show::Models => question.models == 1 || !program.may_branch() || arguments.output.is_some(),
        Show::Certain | Show::Possible => true,
        Show::Count | Show::Partitions => false,
    };
    if question.intervals && (is_xes || arguments.keep_columns || arguments.mark_added) {
        Err(Diagnostic::error(
            "`--intervals` gives no single events, which XES, `--keep-columns` and `--mark-added` need",
        ))
    } else if is_xes
        && (arguments.repaired.is_empty()
            || !program.outputs.iter().all(|&rel| program.is_timed(rel)))
    {
        Err(Diagnostic::error("XES holds only events").help("name an `#event` with `--repaired`"))
    } else if is_xes && !is_one_log {
        Err(Diagnostic::error("an XES file holds one log")
            .help("ask for `-n 1`, `--show certain` or `--show possible`"))
    } else {
        Ok(())
    }
}

/// The outcome as the repaired log alone.
pub fn log(
    mut outcome: Outcome,
    histories: &[History],
    program: &Arc<Program>,
    arguments: &RunArguments,
    control: &Control,
) -> Result<Outcome, Vec<Diagnostic>> {
    let (job, mut others) = (&arguments.job, Vec::new());
    if arguments.keep_columns && !control.is_stopped() {
        let (request, options) = (job::request(program, job), job::options(program, job, control));
        others = read::other_columns(&program.relations, &request, &options, &program.outputs)?;
    }
    if arguments.keep_columns || arguments.mark_added {
        outcome =
            widen(outcome, Arc::clone(program), others, arguments.mark_added.then_some(histories));
    }
    Ok(outcome.without_edits())
}
