//! A file that is followed, cut at random places, gives the rows that it gives whole.

use std::path::Path;

use fastrand::Rng;
use hindlog_compiler::compile::compile;
use hindlog_compiler::source::Source;
use hindlog_data::value::show_fact;
use hindlog_files::read::{Follower, Growth, Options};

use crate::inputs::{load, shown};
use crate::logs::TRACES;

/// The rows and the errors, after these changes.
fn follow(
    program: &str,
    name: &str,
    changes: Vec<Growth>,
    options: &Options,
) -> (String, Vec<String>) {
    let source = Source { name: "p.dl".into(), text: program.into() };
    let program =
        compile(vec![source], &[], Vec::new(), None).map_err(|it| it.diagnostics).unwrap();
    let rel = program.relations.iter().position(|it| it.name == "e").unwrap();
    let mut follower = Follower::new(&program, Path::new(name), &[(rel, 0)], options);
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    for change in changes {
        let read = follower.take(change, None).map_err(|it| it.message).unwrap();
        rows.extend(read.rows.iter().map(|row| show_fact("", &row.values)));
        errors.extend(read.diagnostics.into_iter().filter(|it| it.is_error()).map(|it| it.message));
    }
    (rows.join(" "), errors)
}

fn grew(text: &str) -> Growth {
    Growth::Grew(text.into())
}

struct Sample {
    program: &'static str,
    name: &'static str,
    header: &'static str,
    /// The file has the first of them, and more at random. `#` stands for a digit.
    lines: &'static [&'static str],
}

const SAMPLES: [Sample; 9] = [
    Sample {
        program: "#event e(time, who, n = @row).",
        name: "in.csv",
        header: "Export\n\nwho;x;time\n",
        lines: &["bob;1;#", "\"a;\n\"\"b\";;1#", "", "é;;#", "bob;1;soon", "short"],
    },
    Sample {
        program: "#event e(time: datetime, who) where \"kind\" = \"a\".",
        name: "in.tsv",
        header: "time\twho\tkind\n03/04/2024\tx\ta\n",
        lines: &["13/04/2024\tx\ta", "01/02/202#\ty\ta", "2#/01/2024\tz\tb", "never\ty\ta"],
    },
    Sample {
        program: "#event e(n = @row, x: float).",
        name: "in",
        header: "",
        lines: &["1.5", "#", "y"],
    },
    Sample {
        program: "#event e(time, who, n = @row).",
        name: "in.jsonl",
        header: "",
        lines: &[r#"{"time": #, "who": "é"}"#, r#"{"time": 1#}"#, "", "{broken"],
    },
    Sample {
        program: r#"#event e(time: datetime("%b %e"), m, n = @row) matching "^(?<time>\\w+ \\d+) (?<m>.*)"."#,
        name: "in.log",
        header: "Dec 30 a\n",
        lines: &["Jan 1# café", "Feb 1# b", "noise", "Foo 1 bad"],
    },
    Sample {
        program: TRACES,
        name: "in.log",
        header: "",
        lines: &["# ERROR a", "  at f", "", "# INFO b"],
    },
    Sample {
        program: "#event e(time, who).",
        name: "in.log",
        header: "",
        lines: &["time=# who=\"a b\"", "time=#", "panic"],
    },
    Sample {
        program: "#event e(time, who).",
        name: "in.facts",
        header: "",
        lines: &["#\tbob", "#"],
    },
    Sample {
        program: "#event e(time, who).",
        name: "in.dl",
        header: "",
        lines: &["e(#, bob).", "% note", "e(1)."],
    },
];

#[test]
fn the_cuts_do_not_matter() {
    for seed in 0..900 {
        let (mut random, sample) = (Rng::with_seed(seed), &SAMPLES[seed as usize % SAMPLES.len()]);
        let count = random.usize(..9);
        let lines = [sample.lines[0]]
            .into_iter()
            .chain((0..count).map(|_| *random.choice(sample.lines).unwrap()));
        let text = format!("{}{}\n", sample.header, Vec::from_iter(lines).join("\n"));
        let text =
            String::from_iter(text.chars().map(|c| if c == '#' { random.digit(10) } else { c }));
        let text = text.replace('\n', random.choice(["\n", "\n", "\r\n", "\r"]).unwrap());
        let file = match random.u8(..6) {
            0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => Vec::from_iter(text.chars().map(|c| c as u8)),
            _ => text.clone().into_bytes(),
        };
        let (mut changes, mut rest, longest) =
            (Vec::new(), &file[..], random.choice([2, 9, 99]).unwrap());
        while !rest.is_empty() {
            let (piece, after) = rest.split_at(rest.len().min(random.usize(1..=longest)));
            changes.push(Growth::Grew(piece.into()));
            rest = after;
        }
        changes.push(Growth::Replaced);
        let file_order = sample.name == "in.tsv" && random.bool();
        let options = Options { skip_bad_rows: true, file_order, ..Options::default() };
        let (whole, _) = load(sample.program, sample.name, &file, &options).expect(&text);
        let skipped =
            whole.skipped.iter().map(|it| format!("{}:{}: {}", sample.name, it.line, it.cause));
        let followed = follow(sample.program, sample.name, changes, &options);
        assert_eq!(followed, (shown(&whole), skipped.collect()), "seed {seed}\n{text}");
    }
}

#[test]
fn a_new_file_may_have_a_header_of_its_own_or_none() {
    let changes = vec![
        grew("x;y\na;1\nb;2"),
        Growth::Replaced,
        grew("c;3\n"),
        Growth::OldGrew("d;4\n".into()),
        Growth::Replaced,
        grew("y,x\n5,e\noops\n"),
    ];
    let (rows, errors) =
        follow("#event e(n = @row, x, y).", "in.csv", changes, &Options::default());
    assert_eq!(rows, "(1, a, 1) (2, b, 2) (3, c, 3) (4, d, 4) (5, e, 5)");
    assert!(matches!(&errors[..], [only] if only.starts_with("in.csv:3: ")), "{errors:?}");
}
