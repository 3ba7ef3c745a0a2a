//! `hindlog query`: a run of the part of the program that a goal needs.

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::{Goal, Program};
use hindlog_compiler::request::Rewrite;
use hindlog_data::outcome::Show;

use super::arguments::{JobArguments, RunArguments};
use super::console::{Reported, complain, report};
use super::{Status, cluster};

pub fn query(mut arguments: RunArguments) -> Result<Status, Reported> {
    let programs = &mut arguments.job.program.programs;
    let goal = if programs.len() > 1 { programs.pop() } else { None };
    let missing = || complain(Diagnostic::error("`query` needs a program, and then a goal"));
    arguments.job.program.goal = Some(goal.ok_or_else(missing)?.to_string_lossy().into());
    if !arguments.repaired.is_empty() {
        let error = Diagnostic::error("`query` takes no `--repaired`");
        return Err(complain(error.help("a goal on an input gives it as the repairs leave it")));
    }
    cluster::run(arguments)
}

/// The program to run for its goal.
pub fn restrict(program: Program, goal: &Goal, job: &JobArguments) -> Result<Program, Reported> {
    let settings = job.settings();
    let is_ordered =
        program.may_branch() && matches!(settings.show, Show::Models | Show::Partitions);
    let (sources, keeps_order) =
        (program.sources.clone(), is_ordered || settings.without.contains(&Rewrite::Demand));
    crate::api::program::restrict(program, goal, keeps_order)
        .map_err(|errors| report(&sources, &errors))
}
