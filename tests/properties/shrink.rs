//! Makes a failing program smaller by dropping statements while it fails in the same way.

use std::time::{Duration, Instant};

use crate::comparison::{Comparison, FILE_NAME, Failure};
use crate::generate::Program;

const PATIENCE: Duration = Duration::from_secs(20);

pub fn shrink(
    mut program: Program,
    mut failure: Failure,
    comparison: &Comparison,
) -> (Program, Failure) {
    let start = Instant::now();
    loop {
        let size = program.statements.len();
        for index in 0..size {
            let index = size - 1 - index;
            if start.elapsed() > PATIENCE || is_needed_declaration(&program, index) {
                continue;
            }
            let mut smaller = program.clone();
            smaller.statements.remove(index);
            if let Ok(solution) = smaller.solve()
                && !solution.may_look_ahead()
                && let Err(again) = comparison.check(&smaller, &solution)
                && symptom(&again) == symptom(&failure)
            {
                (program, failure) = (smaller, again);
            }
        }
        if program.statements.len() == size {
            return (program, failure);
        }
    }
}

/// Without its declaration a relation would move to another layer and tell another story.
fn is_needed_declaration(program: &Program, index: usize) -> bool {
    let mut words = program.statements[index].split([' ', '(']);
    match (words.next(), words.next()) {
        (Some("#partition" | "#composite"), _) => true,
        // Only the reference has the relations that spell out a reactive rule.
        (Some("#output"), _) => program.text().contains("%%"),
        (Some("#event" | "#table" | "#timed" | "#fluent"), Some(name)) => {
            program.text().matches(&format!("{name}(")).count() > 1
        }
        _ => false,
    }
}

/// The kind of difference and, for a refusal or a crash, the message, which a smaller program
/// might otherwise trade for a deserved one.
fn symptom(failure: &Failure) -> Vec<&str> {
    let mut lines = failure.difference.lines();
    let kind = lines.next().unwrap_or_default();
    let ran =
        !kind.starts_with("exit") || kind.starts_with("exit 0") || kind.starts_with("exit 1,");
    let message = lines.find(|line| !ran && line.starts_with("error") && !line.contains(FILE_NAME));
    [kind].into_iter().chain(message).collect()
}
