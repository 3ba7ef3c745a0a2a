//! Partitions that share one search get just what each would get by itself.
//!
//! Each generated log gets copies of its partitions, under other keys, at other times and with other
//! values. Those keep their order, so the copies are twins unless a rule can tell the difference.

use std::fs;

use fastrand::Rng;

use crate::campaign::{self, Aim, seeds};
use crate::comparison::FILE_NAME;
use crate::generate::{Profile, Program};
use crate::live::rules_and_events;
use crate::support::binary;

const COPIES: i64 = 4;

/// The name and the arguments of an atom.
fn parts(atom: &str) -> (&str, Vec<&str>) {
    let (name, rest) = atom.trim_end_matches('.').split_once('(').unwrap();
    let (mut depth, mut is_quoted) = (0, false);
    let is_comma = |mark: char| {
        is_quoted ^= mark == '"';
        depth += i32::from(!is_quoted && "({".contains(mark))
            - i32::from(!is_quoted && ")}".contains(mark));
        mark == ',' && depth == 0 && !is_quoted
    };
    (name, rest.strip_suffix(')').unwrap().split(is_comma).map(str::trim).collect())
}

fn with_copies(program: &Program, rng: &mut Rng) -> String {
    let (mut text, events) = (program.text(), rules_and_events(program).1);
    let key_of = |name: &str| {
        let declared =
            program.statements.iter().find(|it| it.starts_with(&format!("#event {name}(")));
        parts(&declared?["#event ".len()..]).1.iter().position(|column| *column == "case")
    };
    for copy in 1..=COPIES {
        let (stretch, shift, changes_values) = (rng.i64(1..=3), rng.i64(0..3), rng.usize(..3) == 0);
        for event in &events {
            let (name, args) = parts(event);
            let arg = |(at, arg): (usize, &&str)| match arg.parse::<i16>().map(i64::from) {
                Ok(time) if at == 0 => (time * stretch + shift).to_string(),
                Ok(key) if Some(at) == key_of(name) => (key + 100 * copy).to_string(),
                Err(_) if Some(at) == key_of(name) => format!("{arg}{copy}"),
                Ok(number) if changes_values => (2 * number + 1).to_string(),
                Err(_) if changes_values && ["a", "b", "c"].contains(arg) => format!("{arg}a"),
                _ => arg.to_string(),
            };
            text += &format!(
                "{name}({}).\n",
                Vec::from_iter(args.iter().enumerate().map(arg)).join(", ")
            );
        }
    }
    text
}

/// `percentage` of the programs must turn out to have twins.
pub fn compare(family: &str, profiles: &[Profile], percentage: usize) {
    let (folder, mut with_twins) = (tempfile::tempdir().unwrap(), 0);
    let path = folder.path().join(FILE_NAME);
    for seed in seeds() {
        let profile = &profiles[seed as usize % profiles.len()];
        let Some((program, _)) = campaign::draw(family, profile, &[(Aim::SeveralModels, 0)], seed)
        else {
            continue;
        };
        let rng = &mut Rng::with_seed(seed);
        let text = with_copies(&program, rng);
        fs::write(&path, &text).unwrap();
        let mut has_twins = false;
        for show in ["partitions", rng.choice(["models", "certain", "possible"]).unwrap()] {
            let tuning = rng
                .choice([["--merge-after", "0"], ["--merge-after", "32"], ["--without", "slices"]])
                .unwrap();
            let options = [&["--show", show, "--max-listed", "200"], &tuning[..]].concat();
            let run = |more: &[&str]| {
                let options = options.iter().chain(more).map(|it| it.to_string());
                binary::run(&path, &Vec::from_iter(options.chain(program.options())))
            };
            let (shared, alone) = (run(&["--stats"]), run(&["--without", "twins"]));
            assert!(
                alone.status.is_some()
                    && (shared.status, &shared.stdout) == (alone.status, &alone.stdout)
                    && shared.stderr.starts_with(&alone.stderr),
                "seed {seed}, {options:?} {:?}\n{text}\n{}{:.2000}\nand not\n{}{:.2000}",
                program.options(),
                shared.stderr,
                shared.stdout,
                alone.stderr,
                alone.stdout,
            );
            has_twins |= shared.stderr.contains("twin partitions");
        }
        with_twins += usize::from(has_twins);
    }
    println!("{family}: {with_twins} programs have twins");
    assert!(
        !campaign::is_large() || 100 * with_twins >= percentage * seeds().count(),
        "only {with_twins} have twins"
    );
}
