//! `watch`: the forms of its input, bad lines, followed files and retired partitions.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use crate::folder::Folder;

const VISITS: &str = "#event visit(time, who). #timed left(time, who). #partition who.
                      #output visit, left. left(T, W) :- end(T), visit(T, W).";

const ASKING: &str = "#event ask(time, id). #event reply(time, id). #output answered_violated.
                      answered(T, X): ask(T, X) => reply(S, X), T < S, S <= T + 5.";

/// The process, its output, and the line that ended the last answer.
pub struct Watching(Child, BufReader<ChildStdout>, pub String);

impl Watching {
    pub fn start(folder: &Folder, options: &[&str]) -> Watching {
        let mut child = folder.start(&[&["watch", "p.dl"], options].concat());
        let output = BufReader::new(child.stdout.take().unwrap());
        Watching(child, output, String::new())
    }

    /// The lines of the next answer, without its count.
    pub fn answer(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for line in self.1.by_ref().lines().map(Result::unwrap) {
            if line.starts_with("{\"count\"") {
                self.2 = line;
                break;
            }
            lines.push(line);
        }
        lines
    }

    pub fn send(&mut self, lines: &str) -> Vec<String> {
        self.0.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
        self.answer()
    }

    /// The last answer, and all of standard error.
    pub fn end(mut self) -> (Vec<String>, String) {
        drop(self.0.stdin.take());
        let (answer, output) = (self.answer(), self.0.wait_with_output().unwrap());
        assert_eq!(output.status.code(), Some(0));
        (answer, String::from_utf8(output.stderr).unwrap())
    }
}

fn line(relation: &str, time: i64, who: &str, change: i64) -> String {
    format!(r#"{{"relation": "{relation}", "row": [{time}, "{who}"], "change": {change}}}"#)
}

#[test]
fn facts_and_json_come_and_go_and_bad_lines_are_reported() {
    let folder = Folder::new(VISITS);
    let mut watching = Watching::start(&folder, &[]);
    assert_eq!(watching.answer(), [""; 0]);
    let lines = "visit(1, ann).\nvisit(1.\n{\"relation\": \"visit\", \"time\": 2, \"who\": \"bob\"}\nretract visit(9, cal).\n";
    assert_eq!(watching.send(lines), [line("visit", 1, "ann", 1), line("visit", 2, "bob", 1)]);
    let withdrawal = line("visit", 2, "bob", -1);
    assert_eq!(watching.send(&format!("{withdrawal}\n")), [withdrawal]);
    let (last, errors) = watching.end();
    assert_eq!(last, [line("left", 1, "ann", 1)]);
    assert!(
        errors.contains("<stdin>:2") && errors.contains("<stdin>:4: there is no `visit(9, cal)`"),
        "{errors}"
    );
}

#[test]
fn a_promise_raises_the_alarms_of_a_silent_stream() {
    for partition in ["", "#partition id."] {
        let folder = Folder::new(&format!("{ASKING} {partition}"));
        let mut watching = Watching::start(&folder, &[]);
        watching.answer();
        assert_eq!(watching.send("ask(1, a).\nuntil 5.\n"), [""; 0]);
        let alarm = r#"{"relation": "answered_violated", "row": [6, 1, "a"], "change": 1}"#;
        assert_eq!(watching.send("until 50.\n"), [alarm]);
        assert_eq!(watching.2, r#"{"count": "1", "final": 50}"#);
        assert_eq!(watching.send("reply(3, a).\nuntil 7.\nuntil noon.\n"), [""; 0]);
        let (last, errors) = watching.end();
        assert_eq!(last, [""; 0]);
        assert!(
            errors.contains("<stdin>:4: 3 is too late, as the log is final up to 50"),
            "{errors}"
        );
        assert!(errors.contains("<stdin>:6: expected an integer"), "{errors}");
    }
}

#[test]
fn the_wall_clock_lets_deadlines_pass() {
    let asked = r#"ask(@datetime("2020-01-01"), a). ask(@datetime("2020-01-01T00:00:01"), b)."#;
    let folder = Folder::new(&format!("{} {asked}", ASKING.replace("+ 5", "+ 5s")));
    let mut watching = Watching::start(&folder, &["--wall-clock", "1s"]);
    assert_eq!(watching.answer(), [""; 0]);
    assert_eq!(watching.answer().len(), 2);
    assert!(watching.2.contains(r#""final": "2"#), "{}", watching.2);
    watching.end();
    Folder::new(ASKING).hindlog("watch p.dl --wall-clock 1s").exits(2).says("needs datetimes");
}

#[test]
fn each_undeclared_kind_gets_one_warning() {
    let folder = Folder::new(VISITS);
    let mut watching = Watching::start(&folder, &[]);
    watching.answer();
    let lines = "b(1).\nb(f(2)).\n{\"relation\": \"b\"}\nb(3).\nc(1).\nvisit(1, ann).\nc(2).\n";
    assert_eq!(watching.send(lines), [line("visit", 1, "ann", 1)]);
    let errors = watching.end().1;
    let told: Vec<&str> = errors.lines().filter(|it| it.contains("<stdin>")).collect();
    let warning =
        |at, name| format!("warning: <stdin>:{at}: `{name}` is not an `#event` or a `#table`");
    assert_eq!(told, [warning(1, "b"), warning(5, "c")]);
}

#[test]
fn an_idle_partition_is_closed_and_takes_no_more() {
    let folder = Folder::new(VISITS);
    let mut watching = Watching::start(&folder, &["--retire", "10"]);
    watching.answer();
    assert_eq!(watching.send("visit(1, ann).\nvisit(11, bob).\n").len(), 2);
    assert_eq!(
        watching.send("visit(12, bob).\n"),
        [line("visit", 12, "bob", 1), line("left", 1, "ann", 1)]
    );
    assert_eq!(watching.send("visit(13, ann).\n"), [""; 0]);
    let (last, errors) = watching.end();
    assert_eq!(last, [line("left", 12, "bob", 1)]);
    assert!(errors.contains("<stdin>:4: partition ann was retired"), "{errors}");
}

#[test]
fn an_idle_partition_stays_until_its_deadline_has_passed() {
    let folder = Folder::new(
        "#event visit(time, who). #timed late(time, who). #partition who. #output late.
         back(T, W): visit(T, W) => visit(S, W), T < S, S <= T + 20.  late(D, W) :- back_violated(D, _, W).",
    );
    let mut watching = Watching::start(&folder, &["--retire", "10"]);
    watching.answer();
    assert_eq!(watching.send("visit(1, ann).\nvisit(15, bob).\n"), [""; 0]);
    assert_eq!(watching.send("visit(21, bob).\n"), [line("late", 21, "ann", 1)]);
    watching.send("visit(22, ann).\n");
    assert!(watching.end().1.contains("partition ann was retired"));
}

#[test]
fn a_growing_file_is_followed_line_by_line() {
    let folder = Folder::new(VISITS).with("visits.csv", "who,time\nann,1\nbob,2");
    let mut watching = Watching::start(&folder, &["--follow", "visit=visits.csv"]);
    let mut next = || {
        std::iter::repeat_with(|| watching.answer())
            .take(3)
            .find(|lines| !lines.is_empty())
            .unwrap()
    };
    assert_eq!(next(), [line("visit", 1, "ann", 1)]);
    let mut file =
        std::fs::OpenOptions::new().append(true).open(folder.path().join("visits.csv")).unwrap();
    file.write_all(b"5\ncal,noon\n").unwrap();
    assert_eq!(next(), [line("visit", 25, "bob", 1)]);
    watching.0.kill().unwrap();
    let errors = String::from_utf8(watching.0.wait_with_output().unwrap().stderr).unwrap();
    assert!(errors.contains("visits.csv:4"), "{errors}");
}
