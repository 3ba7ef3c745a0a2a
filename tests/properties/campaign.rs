//! Runs one family of programs over a range of seeds.

use std::env;

use fastrand::Rng;

use crate::comparison::{FILE_NAME, comparisons};
use crate::generate::{Profile, Program, generate};
use crate::reference::{Refusal, Solution};
use crate::shrink::shrink;

/// How many programs a family has, unless `HINDLOG_CASES` says otherwise.
pub const CASES: u64 = 24;

/// Something that a family is meant to exercise.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    /// Most output relations have facts.
    Output,
    SeveralModels,
    ManyModels,
    Edits,
    RejectedPartition,
    /// The cheapest models cost something.
    Cost,
    Instants,
}

impl Aim {
    fn is_met(self, solution: &Solution) -> bool {
        match self {
            Aim::Output => solution.count() > 0 && solution.is_well_filled(),
            Aim::SeveralModels => solution.count() > 1,
            Aim::ManyModels => solution.count() > 3,
            Aim::Cost => solution.cost() > Some(0.0),
            Aim::Instants => solution.has_instants(),
            Aim::Edits => solution.has_edits(),
            Aim::RejectedPartition => solution.count() > 0 && solution.has_rejected(),
        }
    }
}

/// `aims` has the percentage of programs that must meet each aim, so that a generator cannot
/// decay unnoticed into programs that say nothing.
pub fn run(family: &str, profile: &Profile, aims: &[(Aim, u64)]) {
    let cases = seeds().count() as u64;
    let mut compared = 0;
    let mut met = vec![0; aims.len()];
    for seed in seeds() {
        let Some((program, solution)) = draw(family, profile, aims, seed) else { continue };
        compared += 1;
        for ((aim, _), count) in aims.iter().zip(&mut met) {
            *count += u64::from(aim.is_met(&solution));
        }
        for comparison in comparisons(seed, &program) {
            let Err(failure) = comparison.check(&program, &solution) else { continue };
            let (program, failure) = shrink(program, failure, &comparison);
            panic!(
                "seed {seed} fails; to run it again:\n{}\n\n$ cat {FILE_NAME}\n{}\n$ {}\n{}\n",
                rerun(family, seed),
                program.text(),
                failure.command,
                failure.difference,
            );
        }
    }
    let shares: Vec<_> = aims.iter().map(|(aim, _)| aim).zip(&met).collect();
    let summary = format!("{family}: of {cases} programs, {compared} compared, {shares:?}");
    println!("{summary}");
    if is_large() {
        assert!(100 * compared >= 80 * cases, "too many were skipped. {summary}");
        for ((aim, percentage), count) in aims.iter().zip(&met) {
            assert!(100 * count >= percentage * cases, "too few have {aim:?}. {summary}");
        }
    }
}

/// The best of a few programs by the aims that they meet. Some seeds take the first, since
/// empty answers and programs without a model must be right too.
pub fn draw(
    family: &str,
    profile: &Profile,
    aims: &[(Aim, u64)],
    seed: u64,
) -> Option<(Program, Solution)> {
    let mut rng = rng(family, seed);
    let mut best: Option<(usize, Program, Solution)> = None;
    for _ in 0..if rng.f64() < 0.15 { 1 } else { 5 } {
        let program = generate(profile, &mut rng);
        let solution = match program.solve() {
            Ok(solution) => solution,
            Err(Refusal::TooBig) => continue,
            Err(Refusal::LooksAhead) => {
                panic!("seed {seed} of {family} makes a rule that looks ahead:\n{}", program.text())
            }
            Err(Refusal::Invalid(reason)) => {
                panic!(
                    "seed {seed} of {family} makes an invalid program: {reason}\n{}",
                    program.text()
                )
            }
        };
        let score = aims.iter().filter(|(aim, _)| aim.is_met(&solution)).count();
        if best.as_ref().is_none_or(|(most, ..)| score > *most) {
            best = Some((score, program, solution));
        }
        if score == aims.len() {
            break;
        }
    }
    best.map(|(_, program, solution)| (program, solution))
}

pub fn rng(family: &str, seed: u64) -> Rng {
    let salt = family.bytes().fold(0u64, |salt, byte| salt.wrapping_mul(131) ^ u64::from(byte));
    Rng::with_seed(seed ^ salt)
}

/// Whether there are enough programs for their shares to mean something.
pub fn is_large() -> bool {
    seeds().count() as u64 >= CASES
}

pub fn seeds() -> std::ops::Range<u64> {
    let first = setting("HINDLOG_SEED", 0);
    first..first + setting("HINDLOG_CASES", CASES)
}

fn rerun(family: &str, seed: u64) -> String {
    format!(
        "HINDLOG_SEED={seed} HINDLOG_CASES=1 cargo test --test properties -- --exact families::{family}"
    )
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("bad {name}")))
}
