//! The runs that one program gets, and whether they agree with the reference.

use std::fs;

use fastrand::Rng;

use crate::generate::Program;
use crate::reference::{Form, Solution};
use crate::support::answer::Show;
use crate::support::binary;

const OPTIMISATIONS: [&str; 15] = [
    "ordered",
    "lookups",
    "sharing",
    "pruning",
    "join-order",
    "columns",
    "spans",
    "insert-only",
    "merging",
    "separation",
    "fusion",
    "combining",
    "slices",
    "intervals",
    "independence",
];

pub const FILE_NAME: &str = "program.dl";

pub struct Comparison {
    show: Show,
    form: Form,
    fewest_edits: bool,
    tuning: Vec<&'static str>,
    /// The first run is held to the reference, and the others to the first, byte for byte.
    workers: Vec<usize>,
}

pub struct Failure {
    pub command: String,
    pub difference: String,
}

/// Eight runs at most. What does not fit in one program's runs goes round with the seed.
pub fn comparisons(seed: u64, program: &Program) -> Vec<Comparison> {
    let mut rng = Rng::with_seed(!seed);
    let in_turn = |offset: u64| {
        OPTIMISATIONS[(seed.wrapping_add(offset) % OPTIMISATIONS.len() as u64) as usize]
    };
    let early = ["--merge-after", "0"];
    let mut tunings = [
        vec![],
        early.to_vec(),
        vec!["--without", in_turn(3)],
        [&early[..], &["--without", in_turn(6), "--without", in_turn(rng.u64(..))]].concat(),
    ];
    rng.shuffle(&mut tunings);
    let [for_intervals, for_count, for_certain, for_possible] = tunings;
    let mut forms = [Form::Points, Form::Intervals];
    rng.shuffle(&mut forms);
    let spans = if seed % 4 == 1 { Form::Default } else { Form::Intervals };
    let off = vec!["--without", if seed % 3 == 1 { in_turn(0) } else { "all" }];
    let mut list = vec![
        (Show::Models, Form::Points, vec![]),
        (Show::Models, Form::Points, off),
        (Show::Models, spans, for_intervals),
        (Show::Count, Form::Default, for_count),
        (Show::Certain, forms[0], for_certain),
        (Show::Possible, forms[1], for_possible),
    ];
    let plain = list.len();
    let has_repairs = ["fail(+", "fail(-"].iter().any(|head| program.text().contains(head));
    if has_repairs {
        let show = rng.choice([Show::Models, Show::Count, Show::Certain, Show::Possible]).unwrap();
        list.push((show, forms[0], if rng.bool() { early.to_vec() } else { vec![] }));
    }
    let repeated = if rng.bool() { 0 } else { rng.usize(..list.len()) };
    let complete = |(index, (show, form, tuning))| {
        let workers = match index {
            _ if index == repeated && !has_repairs => vec![1, 2, 5],
            _ if index == repeated => vec![1, if rng.bool() { 2 } else { 5 }],
            _ => vec![rng.usize(1..=2)],
        };
        Comparison { show, form, fewest_edits: index >= plain, tuning, workers }
    };
    list.into_iter().enumerate().map(complete).collect()
}

impl Comparison {
    fn options(&self, program: &Program, workers: usize) -> Vec<String> {
        let mut options = self.show.options();
        match self.form {
            Form::Points => options.push("--points".into()),
            Form::Intervals => options.push("--intervals".into()),
            Form::Default => {}
        }
        options.extend(self.fewest_edits.then(|| "--fewest-edits".into()));
        options.extend(program.until_option());
        options.extend(self.tuning.iter().map(|word| word.to_string()));
        options.extend(["-w".into(), workers.to_string()]);
        options
    }

    pub fn check(&self, program: &Program, solution: &Solution) -> Result<(), Failure> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        fs::write(&path, program.text()).unwrap();
        let answer = solution.answer(self.show, self.form, self.fewest_edits);
        let mut first = None;
        for &workers in &self.workers {
            let options = self.options(program, workers);
            let command = format!("hindlog run {FILE_NAME} --format json {}", options.join(" "));
            let run = binary::run(&path, &options);
            if let Err(difference) = answer.check(&run) {
                return Err(Failure { command, difference });
            }
            let first = first.get_or_insert_with(|| run.stdout.clone());
            if *first != run.stdout {
                let lines = first.lines().zip(run.stdout.lines()).find(|(a, b)| a != b);
                let (a, b) = lines.unwrap_or_default();
                let difference = format!("the bytes differ from -w 1\n{b:.500}\nand not\n{a:.500}");
                return Err(Failure { command, difference });
            }
        }
        Ok(())
    }
}
