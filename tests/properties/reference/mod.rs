//! A slow and literal evaluator of the language, which shares no code with the engine.
//!
//! Text goes through `tokens`, `parse` and `layers` (helped by `binding` and `precedence`) to
//! `search`, which follows the possible-models calculus and starts again from nothing after
//! each repair that `routes` makes. `view` turns the models into what the command should print.
//!
//! No bound on a time narrows what a rule sees. Rules read the whole event set, `precedence` only
//! suggests an order for them, and finished models are checked against them once more.
//!
//! A line with `%%` stands for what follows that. The last column of a relation `deadline` is put on
//! the timeline, as reactive rules do with theirs.
//!
//! Left out: `#wellfounded` and `#include`.

mod binding;
mod body;
pub mod calendar;
mod cost;
mod function;
mod layers;
mod order;
mod parse;
mod precedence;
mod replay;
mod routes;
mod search;
mod syntax;
mod time;
mod tokens;
mod value;
mod view;
mod zero;

use std::cell::Cell;

pub use view::{Form, Solution};

#[derive(Debug)]
pub enum Refusal {
    /// The language forbids the program.
    Invalid(String),
    /// A timed rule says something else on the finished model than it did at its time.
    LooksAhead,
    /// The program needs more work, or has more models, than a test can afford.
    TooBig,
}

type Outcome<T> = Result<T, Refusal>;

fn invalid<T>(reason: impl Into<String>) -> Outcome<T> {
    Err(Refusal::Invalid(reason.into()))
}

/// Counts steps and not time, so that every machine skips the same programs.
struct Budget(Cell<usize>);

impl Budget {
    const STEPS: usize = 1_500_000;

    fn spend(&self, steps: usize) -> Outcome<()> {
        self.0.set(self.0.get().checked_sub(steps).ok_or(Refusal::TooBig)?);
        Ok(())
    }
}

/// As `until`, it stands for the last time of a log that may go on.
pub const OPEN: i64 = i64::MAX;

pub fn solve(text: &str, until: Option<i64>) -> Outcome<Solution> {
    solve_for(text, Options { until, cheapest: false })
}

#[derive(Clone, Copy)]
pub struct Options {
    pub until: Option<i64>,
    pub cheapest: bool,
}

pub fn solve_for(text: &str, options: Options) -> Outcome<Solution> {
    let plain: Vec<&str> = text.lines().filter_map(|line| line.rsplit("%%").next()).collect();
    let mut source = parse::parse(&plain.join("\n"))?;
    zero::settle(&mut source);
    let program = layers::arrange(source)?;
    let found = search::search(&program, options, &Budget(Cell::new(Budget::STEPS)))?;
    let search::Found { models, rejected, partitions } = found;
    Ok(Solution { program, models, rejected, partitions, cheapest: options.cheapest })
}
