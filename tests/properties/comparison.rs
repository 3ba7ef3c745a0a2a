//! The runs that one program gets, and whether they agree with the reference.

use std::fs;

use fastrand::Rng;
use serde_json::Value as Json;

use crate::generate::Program;
use crate::reference::{Form, Solution};
use crate::support::answer::{self, Show};
use crate::support::binary::{self, Run};

const OPTIMISATIONS: [&str; 17] = [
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
    "ranking",
    "twins",
];

/// Those that matter only to costs, `maybe` and instants.
const OF_STATES: [&str; 2] = ["states", "variants"];

pub const FILE_NAME: &str = "program.dl";

pub struct Comparison {
    show: Show,
    form: Form,
    fewest_edits: bool,
    /// It is `--show partitions`, whose count is as that of `show`.
    by_partition: bool,
    tuning: Vec<&'static str>,
    /// The first run is held to the reference, and the others to the first, byte for byte.
    workers: Vec<usize>,
}

pub struct Failure {
    pub command: String,
    pub difference: String,
}

/// A few runs. What does not fit in one program's runs goes round with the seed.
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
    let text = program.text();
    let has_states =
        program.cheapest || ["maybe(", "@before", "@after"].iter().any(|it| text.contains(it));
    let off = match seed % 3 {
        1 if !has_states => in_turn(0),
        1 | 2 if has_states => OF_STATES[seed as usize / 3 % 2],
        _ => "all",
    };
    let mut list = vec![
        (Show::Models, Form::Points, vec![]),
        (Show::Models, Form::Points, vec!["--without", off]),
        (Show::Models, spans, for_intervals),
        (Show::Count, Form::Default, for_count),
        (Show::Certain, forms[0], for_certain),
        (Show::Possible, forms[1], for_possible),
    ];
    if has_states {
        // These families are many, so each program gets half of the last four runs.
        list.swap_remove(rng.usize(2..6));
        list.swap_remove(rng.usize(2..5));
    }
    let by_partition = (program.cheapest && text.contains("#partition")).then_some(list.len());
    list.extend(by_partition.map(|_| (Show::Count, Form::Default, vec![])));
    let has_repairs = ["fail(+", "fail(-", "maybe("].iter().any(|head| text.contains(head));
    if !has_repairs && [" | ", " xor ", "\n{ ", " { "].iter().any(|it| text.contains(it)) {
        let only = |off: &'static str| [&early[..], &["--without", off]].concat();
        let summary = if seed.is_multiple_of(2) { Show::Certain } else { Show::Possible };
        list.extend([
            (Show::Models, Form::Points, only("diagrams")),
            (Show::Count, Form::Default, only("diagrams")),
            (summary, forms[0], only("diagrams")),
            (summary, forms[1], only("solving")),
        ]);
    }
    let plain = list.len();
    if has_repairs && (!has_states || rng.bool()) {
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
        let by_partition = by_partition == Some(index);
        Comparison { show, form, fewest_edits: index >= plain, by_partition, tuning, workers }
    };
    list.into_iter().enumerate().map(complete).collect()
}

impl Comparison {
    fn options(&self, program: &Program, workers: usize) -> Vec<String> {
        let mut options = self.show.options();
        if self.by_partition {
            options = vec!["--show".into(), "partitions".into()];
        }
        match self.form {
            Form::Points => options.push("--points".into()),
            Form::Intervals => options.push("--intervals".into()),
            Form::Default => {}
        }
        options.extend(self.fewest_edits.then(|| "--fewest-edits".into()));
        options.extend(program.options());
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
            let checked = answer.check(&numbered(&run, solution));
            if let Err(difference) = checked.and_then(|()| self.check_partitions(&run, solution)) {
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

    fn check_partitions(&self, run: &Run, solution: &Solution) -> Result<(), String> {
        if !self.by_partition {
            return Ok(());
        }
        let json: Json = serde_json::from_str(&run.stdout).unwrap();
        let mut unlisted = solution.partitions();
        for entry in json["partitions"].as_array().ok_or("there is no list of partitions")? {
            let wanted = unlisted.remove(&answer::spell(&entry["partition"]));
            let wanted = wanted.ok_or(format!("a partition too many\n{entry}"))?;
            if entry["count"].as_str() != Some(&wanted.count.to_string()) {
                return Err(format!(
                    "a partition's count differs\n{entry}, wanted {}",
                    wanted.count
                ));
            }
            answer::check_cost(entry, wanted.cost)?;
        }
        let missing = unlisted.iter().find(|(_, partition)| !partition.is_plain);
        missing.map_or(Ok(()), |(key, _)| Err(format!("a partition is missing\n{key}")))
    }
}

/// The run, with the rows of its models numbered as the reference's are.
fn numbered(run: &Run, solution: &Solution) -> Run {
    let mut stdout = run.stdout.clone();
    if solution.has_instants()
        && let Ok(mut json) = serde_json::from_str::<Json>(&stdout)
    {
        let models = json.get_mut("models").and_then(Json::as_array_mut);
        models.into_iter().flatten().for_each(|model| solution.number_rows(model));
        stdout = json.to_string();
    }
    Run { status: run.status, stdout, stderr: run.stderr.clone() }
}
