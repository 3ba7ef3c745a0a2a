//! `hindlog watch`.

use std::io::{ErrorKind as IoErrorKind, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::schema::TimeKind;
use hindlog_data::value::Value;
use hindlog_files::read;
use hindlog_files::write::json_value;

use super::arguments::{Show, WatchArguments};
use super::console::{Reported, complain, remark, report, report_error};
use super::feed::{self, Line, Message};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, follow, job};
use crate::api::job::Job;
use crate::{Change, Error, ErrorKind, Program, Row, Watch};

/// No line for this long is a pause.
const PAUSE: Duration = Duration::from_millis(1);
/// Input that never pauses is answered this often all the same.
const MAX_DELAY: Duration = Duration::from_secs(5);
const IDLE: Duration = Duration::from_millis(50);
/// The wall clock is read after this long without an event, so that it does not overtake a backlog.
const SILENCE: Duration = Duration::from_millis(200);

struct Watcher<'a> {
    program: &'a Program,
    watch: Watch,
    reader: read::LineReader<'a>,
    options: read::Options,
    followers: Vec<read::Follower<'a>>,
}

/// What has been written so far.
#[derive(Default)]
struct Printer {
    rejections: i64,
    runaways: i64,
    count: String,
    cost: Option<f64>,
    final_time: Option<Value>,
    closed: bool,
}

pub fn watch(arguments: &WatchArguments) -> Result<Status, Reported> {
    let (job, watchdog) = (&arguments.job, Watchdog::start(&arguments.job.resources));
    let mut settings = job.settings();
    settings.show = match job.question.show {
        Show::Models | Show::Certain => hindlog_data::outcome::Show::Certain,
        Show::Possible => hindlog_data::outcome::Show::Possible,
        _ => return Err(complain(Diagnostic::error("`watch` shows `certain` or `possible`"))),
    };
    let reads_stdin = job.input.files.iter().any(|(_, file)| file == "-");
    if job.input.until.is_some() || job.question.strict || reads_stdin {
        return Err(complain(Diagnostic::error(
            "`watch` takes no `--until`, `--strict` or `-i NAME=-`",
        )));
    }
    let (program, control) = (Program::of(&Arc::new(job::compile(job)?)), &watchdog.control);
    let warn = |warnings: &[Diagnostic]| _ = report(&program.0.sources, warnings);
    // This is the start of a log that goes on, so no relation needs a file.
    let optional = (0..program.0.relations.len()).collect();
    let request = read::Request { optional, ..job::request(&program.0, job) };
    let read = job::read(&program.0, job, request, control, None);
    let (start, receipt) = read.map_err(|errors| report(&program.0.sources, &errors))?;
    warn(&start.log.readings.warnings());
    let (options, (sender, receiver)) = (job::options(&program.0, job, control), sync_channel(64));
    // A file that was loaded too is read from its start again, and gives the same rows.
    let records_before = |rel: usize, path: &PathBuf| {
        if receipt.files.contains(path) { 0 } else { start.log.records[rel] }
    };
    let followers = follow::start(&arguments.follow, &program.0, records_before, &options, &sender)
        .map_err(complain)?;
    let watch = Job { settings, ..start }.watch(arguments.retire, warn);
    let watch = watch.map_err(|error| report_error(&error))?;
    if arguments.wall_clock.is_some() && watch.time() == Some(TimeKind::Int) {
        let error =
            Diagnostic::error("`--wall-clock` needs datetimes, and these times are integers");
        return Err(complain(error.help(
            "declare the column as `time: datetime(\"epoch s\")`, or send lines such as `until 50.`",
        )));
    }
    let reader = read::LineReader::new(&program.0.relations, &options);
    let mut watcher = Watcher { program: &program, watch, reader, options, followers };

    feed::standard_input(sender);
    let (mut printer, mut unanswered) = (Printer::default(), Some(Instant::now()));
    let (mut moved, mut printed) = (Instant::now(), Instant::now());
    while !printer.closed {
        let paused = match receiver.recv_timeout(if unanswered.is_some() { PAUSE } else { IDLE }) {
            Ok(Message::Lines(stream, first, lines)) => {
                watcher.take(&stream, first, lines);
                unanswered.get_or_insert_with(Instant::now).elapsed() > MAX_DELAY
                    || watcher.watch.is_full()
            }
            Ok(Message::Rows(file, growth)) => {
                watcher.take_rows(file, growth).map_err(complain)?;
                unanswered.get_or_insert_with(Instant::now).elapsed() > MAX_DELAY
                    || watcher.watch.is_full()
            }
            Ok(Message::Broken(stream, error)) => {
                return Err(complain(Diagnostic::error(format!("cannot read {stream}: {error}"))));
            }
            Ok(Message::End) if !arguments.follow.is_empty() => false,
            Ok(Message::End) | Err(RecvTimeoutError::Disconnected) => {
                printer.final_time = None;
                return printer.last(watcher.watch.finish());
            }
            Err(RecvTimeoutError::Timeout) => match arguments.wall_clock {
                Some(delay) if !watcher.watch.has_news() && moved.elapsed() > SILENCE => {
                    watcher.read_clock(delay)?;
                    moved = Instant::now();
                    true
                }
                _ => unanswered.is_some(),
            },
        };
        if let Some(cause) = control.cause() {
            report_limit(&cause.limit(&watcher.program.0.sources));
            return Ok(Status::Limited);
        }
        if paused {
            let has_news = watcher.watch.has_news();
            let changes = match watcher.watch.settle() {
                Ok(changes) => changes,
                failed => return printer.last(failed),
            };
            if has_news {
                moved = Instant::now();
            }
            // Most readings of the clock change nothing.
            if unanswered.take().is_some() || !changes.is_empty() || printed.elapsed() > MAX_DELAY {
                (printer.final_time, printed) = (watcher.watch.final_time(), Instant::now());
                printer.print(changes)?;
            }
            if let Some(survivors) = watcher.watch.survivors() {
                // SAFETY: the answer has been printed, so only the watch holds values, and it has
                // no thread running. The threads that read the input send bytes.
                #[allow(unsafe_code)]
                unsafe {
                    survivors.free_the_rest()
                };
            }
        }
    }
    Ok(Status::Success)
}

impl Watcher<'_> {
    fn read_clock(&mut self, delay: Duration) -> Result<(), Reported> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(delay);
        let now = i64::try_from(now.as_millis() * 1000).ok().and_then(Value::datetime);
        let moved = now.map_or(Ok(()), |time| self.watch.advance(time));
        moved.map_err(|why| complain(Diagnostic::error(format!("`--wall-clock`: {why}"))))
    }

    fn take(&mut self, stream: &str, first: u64, lines: Vec<Line>) {
        let located =
            |number: u64, message: &str| Diagnostic::error(format!("{stream}:{number}: {message}"));
        for (number, line) in (first..).zip(lines) {
            self.options.time = self.watch.time();
            let taken = match line.as_deref().map(str::from_utf8) {
                Err(cause) => Err(located(number, cause)),
                Ok(Err(_)) => Err(located(number, "the line is not UTF-8")),
                Ok(Ok(line)) => self
                    .line(line, (stream, number))
                    .and_then(|it| it.map_err(|why| located(number, &why))),
            };
            match taken {
                Ok(()) => {}
                Err(error) if error.is_error() => _ = complain(error.note("this line is ignored")),
                Err(warning) => _ = complain(warning.note("all lines of this kind are ignored")),
            }
        }
    }

    /// The outer error is a line that cannot be read, and the inner one that cannot be applied.
    fn line(&mut self, line: &str, place: (&str, u64)) -> Result<Result<(), String>, Diagnostic> {
        let line = line.trim_start_matches('\u{feff}').trim();
        if let Some(time) = feed::promise(line) {
            return Ok(time.map_err(String::from).and_then(|time| self.watch.advance(time)));
        }
        let (line, sign) = match line.strip_prefix("retract ") {
            Some(fact) if !fact.trim_start().starts_with('(') => (fact, Sign::Remove),
            _ if line.starts_with('{') && line.contains("\"change\"") => {
                let object: serde_json::Value = serde_json::from_str(line).unwrap_or_default();
                let change = object.get("row").and(object.get("change"));
                match change.map(serde_json::Value::as_i64) {
                    None | Some(Some(1)) => (line, Sign::Add),
                    Some(Some(-1)) => (line, Sign::Remove),
                    _ => return Ok(Err("`change` is 1 or -1".into())),
                }
            }
            _ => (line, Sign::Add),
        };
        let parsed = self.reader.read(line, place, &self.options)?;
        Ok(parsed.map_or(Ok(()), |(rel, row)| self.watch.update(rel, row, sign)))
    }

    fn take_rows(&mut self, file: usize, growth: read::Growth) -> Result<(), Diagnostic> {
        let follower = &mut self.followers[file];
        let read = follower.take(growth, self.watch.time())?;
        read.diagnostics.into_iter().for_each(|it| _ = complain(it));
        for row in read.rows {
            if let Err(why) = self.watch.update(row.relation, &row.values, Sign::Add) {
                let error = Diagnostic::error(format!("{}:{}: {why}", follower.name, row.line));
                complain(error.note("this line is ignored"));
            }
        }
        Ok(())
    }
}

fn row_line(key: &str, row: &Row, change: i8) -> String {
    let values: Vec<String> = row.entry.row.iter().copied().map(json_value).collect();
    let name = json_value(Value::text(row.relation()));
    format!("{{\"{key}\": {name}, \"row\": [{}], \"change\": {change}}}", values.join(", "))
}

fn cost_member(key: &str, cost: Option<f64>) -> String {
    cost.map(|cost| format!(", \"{key}\": {cost}")).unwrap_or_default()
}

impl Printer {
    fn print(&mut self, changes: Vec<Change>) -> Result<(), Reported> {
        let mut out = std::io::BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
        let written = changes.into_iter().try_for_each(|change| match change {
            Change::Fact(row, change) => writeln!(out, "{}", row_line("relation", &row, change)),
            Change::Added(row, change) => writeln!(out, "{}", row_line("added", &row, change)),
            Change::Removed(row, change) => writeln!(out, "{}", row_line("removed", &row, change)),
            Change::Count(count) => {
                self.count = count;
                Ok(())
            }
            Change::Cost(cost) => {
                self.cost = cost;
                Ok(())
            }
            Change::Runaway(runaway, change) => {
                self.runaways += i64::from(change);
                let [key, limit] =
                    [runaway.found.partition, Value::text(runaway.reason())].map(json_value);
                let bound = cost_member("bound", runaway.bound());
                writeln!(
                    out,
                    "{{\"runaway\": {key}{bound}, \"limit\": {limit}, \"change\": {change}}}"
                )
            }
            Change::Rejected(rejection, change) => {
                self.rejections += i64::from(change);
                let [time, rule] =
                    [rejection.found.time.unwrap_or(Value::NULL), Value::text(rejection.rule())]
                        .map(json_value);
                let subject = rejection.found.partition.map_or("\"failure\": true".into(), |it| {
                    format!("\"rejected\": {}", json_value(it))
                });
                writeln!(
                    out,
                    "{{{subject}, \"time\": {time}, \"rule\": {rule}, \"change\": {change}}}"
                )
            }
            Change::Warning(warning) => {
                remark(&format!("{warning}\n"));
                Ok(())
            }
        });
        // The count ends every answer, so that a reader knows when it has the whole of one.
        let cost = cost_member("cost", self.cost);
        let time = self.final_time.map(|it| format!(", \"final\": {}", json_value(it)));
        let (count, time) = (&self.count, time.unwrap_or_default());
        let written =
            written.and_then(|()| writeln!(out, "{{\"count\": \"{count}\"{cost}{time}}}"));
        match written.and_then(|()| out.flush()) {
            Err(error) if error.kind() == IoErrorKind::BrokenPipe => self.closed = true,
            Err(error) => {
                return Err(complain(Diagnostic::error(format!(
                    "cannot write the result: {error}"
                ))));
            }
            Ok(()) => {}
        }
        Ok(())
    }

    fn last(&mut self, changes: Result<Vec<Change>, Error>) -> Result<Status, Reported> {
        match changes {
            Ok(changes) => self.print(changes).map(|()| match (self.runaways, self.rejections) {
                (0, 0) => Status::Success,
                (0, _) => Status::NoModel,
                _ => Status::Limited,
            }),
            Err(error) => {
                let reported = report_error(&error);
                if error.kind() == ErrorKind::Limit { Ok(Status::Limited) } else { Err(reported) }
            }
        }
    }
}
