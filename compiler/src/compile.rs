//! Program text to a checked [`Program`]: the order of the passes.
//!
//! Each pass reports all that it finds. A rule that one pass refuses is hidden from the later
//! ones, so that one mistake gives one error.

use hindlog_calendar::zone::Zone;

use crate::analyse::{composite, kinds, layers, monotone, stratify, time, wellfounded};
use crate::diagnostic::in_order;
use crate::function::Host;
use crate::habits::{calls, capitals, lowercase, spelling, zones};
use crate::ir::program::{Program, Refusal};
use crate::load;
use crate::rewrite::later;
use crate::rewrite::reactive::{checkpoint, monitor};
use crate::source::Source;
use crate::translate::{best, declare, goal, rule};

/// Checks the program that `files` make up, with `constants` in place of its `#const` values.
pub fn compile(
    files: Vec<Source>,
    constants: &[(String, String)],
    hosts: Vec<Host>,
    goal: Option<&str>,
) -> Result<Program, Refusal> {
    compile_in(None, files, constants, hosts, goal)
}

/// Likewise, with `zone` in place of UTC for the datetimes that are written without an offset.
pub fn compile_in(
    zone: Option<Zone>,
    files: Vec<Source>,
    constants: &[(String, String)],
    hosts: Vec<Host>,
    goal: Option<&str>,
) -> Result<Program, Refusal> {
    let mut program = Program { hosts, ..Program::default() };
    let mut errors = Vec::new();
    let text = load::gather(files, constants, goal, zone, &mut program.sources, &mut errors);
    // After a syntax error, whatever the lost statement defined would be reported as missing.
    if errors.is_empty() {
        program.wellfounded = text.wellfounded.then(Default::default);
        let declared = declare::declare(&text, &mut program, &mut errors);
        rule::translate(&text, &declared, &mut program, &mut errors);
        let names = declared.names;
        let goal = text.goal.as_ref().map(|it| goal::translate(it, &text, &names, &program));
        program.goal = goal.transpose().map_err(|error| errors.push(*error)).unwrap_or_default();
        best::declare(&text, &names, &mut program, &mut errors);
        composite::check(&mut program, &mut errors);
        monitor::add_responses(&mut program);
        layers::assign(&mut program, &mut errors);
        time::check(&mut program, &mut errors);
        kinds::check(&mut program, &mut errors);
        // These rules only repeat the user's terms, and would repeat the errors in them.
        later::schedule(&mut program, &mut errors);
        checkpoint::add_to_composites(&mut program);
        monitor::add_deadlines(&mut program);
        match program.wellfounded {
            Some(_) => wellfounded::check(&program, &mut errors),
            None => stratify::check(&program, &mut errors),
        }
        monotone::check(&program, &mut errors);
        lowercase::explain(&text, &names, &program, &mut errors);
        if errors.is_empty() {
            capitals::check(&text, &mut program);
            program.warnings.extend(calls::warnings(&text, &names, &program));
            program.warnings.extend(lowercase::warnings(&text, &names, &program));
        }
    }
    if errors.is_empty() {
        program.warnings.extend(text.rules.iter().flat_map(spelling::warnings));
        program.zoneless = zones::zoneless(&text, &program.sources);
        program.warnings = in_order(program.warnings);
        return Ok(program);
    }
    Err(Refusal { sources: program.sources, diagnostics: in_order(errors) })
}
