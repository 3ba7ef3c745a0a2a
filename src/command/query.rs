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
pub fn restrict(
    mut program: Program,
    goal: &Goal,
    job: &JobArguments,
) -> Result<Program, Reported> {
    let settings = job.settings();
    // Other rules could put the models in another order, and so change which are shown.
    let ordered = program.may_branch() && matches!(settings.show, Show::Models | Show::Partitions);
    if program.is_safe() && (ordered || settings.without.contains(&Rewrite::Demand)) {
        program.outputs.extend((!program.outputs.contains(&goal.rel)).then_some(goal.rel));
        return Ok(program);
    }
    program.for_goal(goal).map_err(|errors| report(&program.sources, &errors))
}
