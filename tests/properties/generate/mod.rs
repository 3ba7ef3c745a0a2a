//! Random programs that are valid by construction, with one statement on each line.
//!
//! `schema` invents typed relations, each on a level, and their data. `rules` and `repairs` then
//! write rules, whose bodies grow a literal at a time in a `Scope`: `terms` and `functions`
//! make arguments,
//! `conditions` and `aggregates` make literals that nest, and `temporal` places atoms in time.
//! A rule may read a higher level only at an earlier time, which keeps programs stratified.

mod aggregates;
mod alignments;
mod catalogues;
mod clock;
mod conditions;
mod costs;
mod entities;
pub mod extended;
mod extremes;
mod functions;
mod numbers;
mod puzzles;
mod reactive;
mod repairs;
mod rules;
mod schema;
mod scope;
mod states;
mod temporal;
mod terms;
mod timers;

use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::reference::{self, Options, Refusal, Solution};
pub use clock::Clock;
use schema::Relation;
use temporal::Reach;

/// What a family of programs is made of. The `f64`s are probabilities.
#[derive(Clone)]
pub struct Profile {
    /// How many groups of derived relations each layer has.
    pub statics: RangeInclusive<usize>,
    pub timed: RangeInclusive<usize>,
    pub reports: RangeInclusive<usize>,
    /// Events in the log, and the timestamps that they are drawn from.
    pub events: RangeInclusive<usize>,
    pub timestamps: RangeInclusive<usize>,
    /// A few `fault` events, from which alone choices and repairs start. Rules then look back in
    /// only one or two ways, so that different histories can come to have one future.
    pub rare_faults: bool,
    pub keying: Keying,
    /// That a program has floats, sets, compounds, nulls and columns of mixed kinds.
    pub rich_values: f64,
    /// That a program reads relations of its own or a higher level at earlier times.
    pub through_time: f64,
    /// That a group is recursive at one time, has a frame rule, is a fluent, or is chosen.
    pub recursion: f64,
    pub frames: f64,
    pub fluents: f64,
    pub choices: f64,
    pub repairs: RangeInclusive<usize>,
    pub constraints: f64,
    pub until: f64,
    pub datetimes: bool,
    /// The `@` functions and conditions, with columns of longer text and of durations.
    pub functions: bool,
    /// Sums of floats and durations that may be empty.
    pub empty_sums: bool,
    /// Comparisons on the time that a `latest`, `earliest`, `min` or `max` gives.
    pub result_bounds: bool,
    /// Bounds that may let a rule look ahead, so that the program need not be valid.
    pub loose_bounds: bool,
    /// That a repair has a cost of its own, and that it is, or is also, a `maybe`.
    pub costs: f64,
    pub maybes: f64,
    /// How many `#cost` rules there are.
    pub payments: RangeInclusive<usize>,
    pub cheapest: f64,
    /// That an event is added at `@before` or `@after` a time.
    pub instants: f64,
    /// One more partition has the events of the first, perhaps later.
    pub twins: bool,
    pub schema: Schema,
}

#[derive(Clone, Copy)]
pub enum Schema {
    Random,
    /// Fixed schemas, each with a generator of its own.
    Reactive,
    Extremes,
    States,
    Entities,
    /// Partitions that read static tables.
    Catalogues,
    Alignments,
    Puzzles,
    Timers,
    Numbers,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Keying {
    None,
    /// Timed rules keep to one `case` column, but the program does not say so.
    Undeclared,
    Partition,
}

#[derive(Clone)]
pub struct Program {
    pub statements: Vec<String>,
    pub clock: Clock,
    /// In ticks.
    pub until: Option<i64>,
    pub cheapest: bool,
}

impl Program {
    pub fn text(&self) -> String {
        self.statements.join("\n") + "\n"
    }

    pub fn until_option(&self) -> Option<String> {
        self.until.map(|ticks| format!("--until={}", self.clock.plain(ticks)))
    }

    pub fn options(&self) -> Vec<String> {
        self.until_option().into_iter().chain(self.cheapest.then(|| "--cheapest".into())).collect()
    }

    pub fn solve(&self) -> Result<Solution, Refusal> {
        let until = self.until.map(|ticks| self.clock.time(ticks));
        reference::solve_for(&self.text(), Options { until, cheapest: self.cheapest })
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    profile: &'a Profile,
    relations: Vec<Relation>,
    statements: Vec<String>,
    clock: Clock,
    rich_values: bool,
    through_time: bool,
    /// Whether `now`, `step`, `end` and `was` are used: they tie undeclared partitions together.
    uses_clock: bool,
    reaches: Vec<Reach>,
    times: RangeInclusive<i64>,
    cases: Vec<&'static str>,
}

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let mut program = match profile.schema {
        Schema::Random => with_random_schema(profile, rng),
        Schema::Reactive => reactive::generate(profile, rng),
        Schema::States => states::generate(profile, rng),
        Schema::Catalogues => catalogues::generate(profile, rng),
        Schema::Entities => entities::generate(profile, rng),
        Schema::Extremes => extremes::generate(profile, rng),
        Schema::Alignments => alignments::generate(profile, rng),
        Schema::Numbers => numbers::generate(profile, rng),
        Schema::Puzzles => puzzles::generate(profile, rng),
        Schema::Timers => timers::generate(profile, rng),
    };
    costs::add(&mut program, profile, rng);
    program
}

fn with_random_schema(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if profile.datetimes { Clock::datetimes(rng) } else { Clock::Integers };
    let first = if rng.f64() < 0.1 { -4 } else { rng.i64(0..=2) };
    let cases = if rng.f64() < 0.8 { ["x", "y", "z"] } else { ["10", "9", "-1"] };
    let mut generator = Generator {
        rich_values: rng.f64() < profile.rich_values,
        through_time: rng.f64() < profile.through_time,
        uses_clock: profile.keying != Keying::Undeclared || rng.f64() < 0.3,
        reaches: Reach::some(rng, profile.rare_faults),
        times: first..=first + rng.usize(profile.timestamps.clone()) as i64,
        cases: cases[..rng.usize(2..=3)].to_vec(),
        relations: Vec::new(),
        statements: Vec::new(),
        clock,
        profile,
        rng,
    };
    let groups = generator.schema();
    for group in &groups {
        generator.define(group);
    }
    generator.constraints();
    generator.outputs();
    let until = generator.chance(profile.until).then(|| generator.time());
    let mut statements = generator.statements;
    if rng.bool() {
        rng.shuffle(&mut statements);
    }
    statements.sort_by_key(|statement| (!statement.starts_with('#'), !statement.contains(":-")));
    if profile.loose_bounds {
        loosen(&mut statements, rng);
    }
    Program { statements, clock, until, cheapest: false }
}

/// Turns one comparison or offset of one rule round.
fn loosen(statements: &mut [String], rng: &mut Rng) {
    let turns =
        [(" < ", " > "), (" <= ", " >= "), (" > ", " < "), (" >= ", " != "), ("T - ", "T + ")];
    let mut places = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        for (from, to) in turns {
            places.extend(
                statement.match_indices(from).map(|(at, _)| (index, at..at + from.len(), to)),
            );
        }
    }
    if let Some((index, range, to)) = rng.choice(places) {
        statements[index].replace_range(range, to);
    }
}

impl Generator<'_> {
    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn span(&mut self, ticks: RangeInclusive<u8>) -> String {
        self.clock.span(self.rng.u8(ticks))
    }

    fn time(&mut self) -> i64 {
        self.rng.i64(self.times.clone())
    }
}
