//! `watch --retire` on generated programs: events come nearly in order, time is moved on, and the
//! past is forgotten. At every pause the sum of the changes must still be the reference's answer for
//! all the events that were in time.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use fastrand::Rng;

use crate::campaign::{self, Aim};
use crate::generate::{Clock, Profile, Program};
use crate::live::{Sum, rules_and_events};
use crate::reference::{self, Form, Options, Refusal};
use crate::support::answer::Show;

/// How many programs a seed may draw before one does not need all of the past.
const ATTEMPTS: u64 = 6;

/// What `watch` has been sent, and what it should have made of it. Times are in ticks.
struct Stream {
    clock: Clock,
    span: i64,
    /// The events that are still to be sent, the next one last.
    waiting: Vec<(i64, String)>,
    log: Vec<(i64, String)>,
    /// The latest time that the program itself states.
    stated: Option<i64>,
    latest: Option<i64>,
    promised: Option<i64>,
}

/// The time in the first column of a statement's first atom, if that is a constant.
fn time_of(statement: &str, clock: Clock) -> Option<i64> {
    let rest = statement.split_once('(')?.1;
    let is_at = |ticks: &i64| {
        rest.strip_prefix(&clock.instant(*ticks)).is_some_and(|it| it.starts_with([',', ')']))
    };
    (-10..100).find(is_at)
}

fn stated_time(rules: &str, clock: Clock) -> Option<i64> {
    let is_timed = |statement: &&str| {
        let name = statement.split('(').next().unwrap().rsplit([' ', '-']).next().unwrap();
        statement.contains("=>") && !statement.contains(":-")
            || ["#timed", "#fluent", "#event"]
                .iter()
                .any(|it| rules.contains(&format!("{it} {name}(")))
    };
    rules.lines().filter(is_timed).filter_map(|it| time_of(it, clock)).max()
}

impl Stream {
    fn is_in_time(&self, time: i64) -> bool {
        Some(time) > self.promised && Some(time + self.span) >= self.latest
    }

    fn next_lines(&mut self, rng: &mut Rng) -> String {
        let mut lines = String::new();
        if !self.log.is_empty() && rng.f64() < 0.3 {
            let at = self.log.len() - 1 - rng.usize(..self.log.len().min(3));
            lines += &format!("retract {}\n", self.log[at].1);
            if self.is_in_time(self.log[at].0) {
                self.log.remove(at);
            }
        }
        for _ in 0..rng.usize(1..4) {
            let Some((time, event)) = self.waiting.pop() else { break };
            lines += &format!("{event}\n");
            if self.is_in_time(time) {
                self.latest = self.latest.max(Some(time));
                self.log.push((time, event));
            }
        }
        if let Some(next) = self.waiting.iter().map(|it| it.0).min().filter(|_| rng.f64() < 0.5) {
            let time = next - rng.i64(1..3);
            (self.promised, self.latest) =
                (self.promised.max(Some(time)), self.latest.max(Some(time)));
            // So many changes bring on a cut, however much is held.
            let times = if rng.f64() < 0.7 { 64 } else { 1 };
            lines += &format!("until {}.\n", self.clock.plain(time)).repeat(times);
        }
        lines
    }
}

/// `None` if the program needs all of the past, and otherwise how many answers were compared.
fn follow(program: &Program, seed: u64, folder: &Path) -> Result<Option<usize>, String> {
    let (mut rng, clock) = (Rng::with_seed(seed), program.clock);
    let (rules, events) = rules_and_events(program);
    std::fs::write(folder.join("program.dl"), &rules).unwrap();
    let span = rng.i64(0..4);
    let forms = [
        (Form::Default, None),
        (Form::Default, None),
        (Form::Points, Some("--points")),
        (Form::Intervals, Some("--intervals")),
    ];
    let (form, option) = rng.choice(forms).unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_hindlog"))
        .current_dir(folder)
        .args(["watch", "program.dl", "-w", "1", "--retire", &clock.span(span)])
        .args(option)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(std::fs::File::create(folder.join("errors")).unwrap())
        .spawn()
        .unwrap();
    let mut waiting =
        Vec::from_iter(events.into_iter().map(|it| (time_of(&it, clock).unwrap(), it)));
    // Now and then an event is later than it may be.
    waiting.sort_by_cached_key(|it| -(it.0 + rng.i64(0..=span) + 3 * i64::from(rng.f64() < 0.05)));
    let stated = stated_time(&rules, clock);
    let mut stream =
        Stream { clock, span, waiting, log: Vec::new(), stated, latest: stated, promised: None };
    let result = converse(&mut child, &rules, &mut stream, form, &mut rng);
    child.wait().unwrap();
    let errors = std::fs::read_to_string(folder.join("errors")).unwrap();
    match result {
        Ok(compared) => Ok(Some(compared)),
        Err(_) if errors.contains("may need all of the past") => Ok(None),
        Err(fault) => {
            Err(format!("{fault}\n{rules}\n--retire {} {option:?}\n{errors}", clock.span(span)))
        }
    }
}

/// Sends the whole stream, and gives the number of answers that were compared.
fn converse(
    child: &mut Child,
    rules: &str,
    stream: &mut Stream,
    form: Form,
    rng: &mut Rng,
) -> Result<usize, String> {
    let (mut input, mut output) =
        (child.stdin.take(), BufReader::new(child.stdout.take().unwrap()));
    let (mut sum, mut sent, mut compared) = (Sum::default(), String::new(), 0);
    loop {
        let is_over = input.is_none();
        let checked =
            sum.read(&mut output).and_then(|()| check(&sum, rules, stream, form, is_over));
        compared += usize::from(checked.map_err(|fault| format!("{fault}\ninput:\n{sent}"))?);
        match &mut input {
            None => return Ok(compared),
            Some(_) if stream.waiting.is_empty() => input = None,
            Some(input) => {
                // One short write reaches the reader whole, and so gets one answer.
                let lines = stream.next_lines(rng);
                input.write_all(lines.as_bytes()).unwrap();
                let mut distinct = Vec::from_iter(lines.lines());
                distinct.dedup();
                let count = lines.lines().count();
                sent += &format!("{}\n-- pause, after {count} lines\n", distinct.join("\n"));
            }
        }
    }
}

/// Whether the reference could be asked.
fn check(
    sum: &Sum,
    rules: &str,
    stream: &Stream,
    form: Form,
    is_over: bool,
) -> Result<bool, String> {
    // The reference cannot close a log whose time has gone past its last event.
    if is_over && stream.latest > stream.log.iter().map(|it| it.0).max().max(stream.stated) {
        return Ok(false);
    }
    let until =
        (!is_over).then(|| stream.latest.map_or(reference::OPEN, |it| stream.clock.time(it)));
    let log: String = stream.log.iter().map(|it| format!("{}\n", it.1)).collect();
    let wanted =
        match reference::solve_for(&format!("{rules}{log}"), Options { until, cheapest: false }) {
            Ok(solution) => solution.answer(Show::Certain, form, false),
            Err(Refusal::TooBig) => return Ok(false),
            Err(refusal) => return Err(format!("the reference refuses: {refusal:?}")),
        };
    // Final rows are not withdrawn when the log fails.
    if sum.count == wanted.count.to_string() && (sum.count == "0" || sum.facts == wanted.shown[0]) {
        return Ok(true);
    }
    let (extra, lacking) = (&sum.facts - &wanted.shown[0], &wanted.shown[0] - &sum.facts);
    Err(format!(
        "count {} for {}, too many: {extra:?}, too few: {lacking:?}",
        sum.count, wanted.count
    ))
}

/// The seeds take the profiles in turn.
pub fn watch(family: &str, profiles: &[Profile]) {
    let (folder, mut compared) = (tempfile::tempdir().unwrap(), 0);
    for seed in campaign::seeds() {
        let profile = &profiles[seed as usize % profiles.len()];
        for draw in seed * ATTEMPTS..(seed + 1) * ATTEMPTS {
            let Some((program, _)) = campaign::draw(family, profile, &[(Aim::Output, 0)], draw)
            else {
                continue;
            };
            let result = follow(&program, draw, folder.path());
            if let Some(answers) = result.unwrap_or_else(|fault| panic!("seed {seed}: {fault}")) {
                compared += answers;
                break;
            }
        }
    }
    println!("{family}: {compared} answers compared");
    let wanted = 3 * campaign::seeds().count();
    assert!(!campaign::is_large() || compared >= wanted, "only {compared} answers were compared");
}
