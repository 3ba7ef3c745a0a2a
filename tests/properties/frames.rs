//! The frame theorem (Kowalski and Sadri, Theorem 8.2): fluents, which are updated in place, have
//! the states that frame rules derive when they are written out.

use std::fs;

use fastrand::Rng;

use crate::campaign::seeds;
use crate::support::binary;

const FLUENTS: [&str; 3] = ["f", "g", "h"];

/// An event, perhaps with conditions on the state before it and on lower fluents after it.
fn cause(level: usize, rng: &mut Rng) -> String {
    let mut body = format!("{}(T, X, Y)", rng.choice(["a", "b", "c"]).unwrap());
    for _ in 0..rng.usize(..3) {
        let (other, not) = (rng.usize(..FLUENTS.len()), if rng.bool() { "not " } else { "" });
        let was = if other < level && rng.bool() { "" } else { "was " };
        let args = rng.choice(["X, Y", "Y, X", "X, _", "_, Y"]).unwrap();
        body += &format!(", {not}{was}{}(T, {args})", FLUENTS[other]);
    }
    body
}

/// One program, with fluents and with frame rules.
fn programs(rng: &mut Rng) -> [String; 2] {
    let mut shared = "#output f, g, h.\n".to_string();
    let (mut fluents, mut frames) = (String::new(), String::new());
    for (level, name) in FLUENTS.into_iter().enumerate() {
        fluents += &format!("#fluent {name}(time, x, y).\n");
        frames += &format!("#timed {name}(time, x, y).\n#timed {name}_ends(time, x, y).\n");
        frames +=
            &format!("{name}(T, X, Y) :- step(T, P), {name}(P, X, Y), not {name}_ends(T, X, Y).\n");
        for _ in 0..rng.usize(1..=2) {
            let (starts, ends) = (cause(level, rng), cause(level, rng));
            let (open, any) = if rng.bool() { ("_", "Z") } else { ("Y", "Y") };
            fluents += &format!(
                "initiate {name}(T, X, Y) :- {starts}.\nterminate {name}(T, X, {open}) :- {ends}.\n"
            );
            frames += &format!("{name}(T, X, Y) :- {starts}.\n");
            frames += &format!("{name}_ends(T, X, {any}) :- {ends}, was {name}(T, X, {any}).\n");
        }
        shared += &format!("{name}(0, {}, {}).\n", rng.usize(..3), rng.usize(..3));
    }
    for name in ["a", "b", "c"] {
        shared += &format!("#event {name}(time, x, y).\n");
        for _ in 0..rng.usize(4..12) {
            shared +=
                &format!("{name}({}, {}, {}).\n", rng.usize(1..15), rng.usize(..3), rng.usize(..3));
        }
    }
    [fluents + &shared, frames + &shared]
}

#[test]
fn fluents_have_the_states_of_frame_rules() {
    let folder = tempfile::tempdir().unwrap();
    for seed in seeds() {
        let texts = programs(&mut Rng::with_seed(seed));
        let form = if seed % 2 == 0 { "--points" } else { "--intervals" };
        let [updated, derived] = texts.each_ref().map(|text| {
            let path = folder.path().join("program.dl");
            fs::write(&path, text).unwrap();
            let run = binary::run(&path, &[form.into()]);
            assert_eq!(run.status, Some(0), "seed {seed}: {}\n{text}", run.stderr);
            run.stdout
        });
        assert!(FLUENTS.iter().all(|name| updated.contains(&format!("\"{name}\""))), "{updated}");
        assert_eq!(updated, derived, "seed {seed}\n{}\n{}", texts[0], texts[1]);
    }
}
