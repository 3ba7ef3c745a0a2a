//! Damaged programs are answered or refused, and never make the command panic.

use std::fs;

use fastrand::Rng;

use crate::folder::{repository, run};

const MUTANTS: u64 = 400;
const ODD: &[&str] =
    &["null", "_", "1.5", "3d", "{}", "f(a)", "9223372036854775807", "-1", "1 / 0", "\"é\""];
const OPTIONS: &[&str] =
    &["", "--show count", "--show certain", "--show possible --intervals", "--fewest-edits"];

/// Words, and the single characters between them.
fn pieces(program: &str) -> Vec<&str> {
    let lines = program.split_inclusive('\n').filter(|line| !line.starts_with('%'));
    let mut pieces = Vec::new();
    for mut rest in lines {
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            let (piece, after) = rest.split_at(word.max(first.len_utf8()));
            pieces.push(piece);
            rest = after;
        }
    }
    pieces
}

/// Most changes swap like for like, so that the mutant gets past the parser.
fn mutate(pieces: &mut [&str], random: &mut Rng) {
    let class = |piece: &str| piece.chars().next().map(|c| (c.is_uppercase(), c.is_numeric()));
    let is_value = |piece: &str| piece.starts_with(|c: char| c.is_uppercase() || c.is_numeric());
    let values: Vec<usize> = (0..pieces.len()).filter(|&at| is_value(pieces[at])).collect();
    let anywhere = random.usize(..pieces.len());
    let at = random.choice(&values).map_or(anywhere, |at| *at);
    let alike: Vec<_> =
        values.iter().filter(|&&it| class(pieces[it]) == class(pieces[at])).collect();
    match random.u8(..10) {
        0 => pieces[anywhere] = "",
        1 => pieces.swap(at, anywhere),
        2..5 => pieces[at] = ODD[random.usize(..ODD.len())],
        _ => pieces[at] = pieces[random.choice(alike).map_or(anywhere, |at| *at)],
    }
}

#[test]
fn no_mutant_of_a_case_panics() {
    let entries = fs::read_dir(repository().join("tests/cases")).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "dl"));
    paths.sort();
    let mut accepted = 0;
    for seed in 0..MUTANTS {
        let mut random = Rng::with_seed(seed);
        let original = fs::read_to_string(random.choice(&paths).unwrap()).unwrap();
        let mut pieces = pieces(&original);
        (0..random.u8(1..=2)).for_each(|_| mutate(&mut pieces, &mut random));
        let (mutant, options) = (pieces.concat(), random.choice(OPTIONS).unwrap());
        let limits = "--max-revisions 200 --max-rounds 200 --timeout 20";
        let ran = run(&mutant, &format!("{options} {limits}"));
        let survived = matches!(ran.status, Some(0..=3)) && !ran.stderr.contains("panicked");
        assert!(survived, "seed {seed}, {options}\n{mutant}\n{}", ran.stderr);
        accepted += u64::from(ran.status != Some(2));
    }
    assert!(accepted > MUTANTS / 5, "only {accepted} mutants reached the runtime");
}
