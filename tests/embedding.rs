//! What a host program relies on: no silent answers, limits, and memory that comes back.

use std::time::Duration;

use hindlog::{
    ActOptions, Cancel, ColumnType, Compiler, DiagnoseOptions, ErrorKind, Log, Options, Program,
    ReadOptions, Role, Truth, Value,
};
use serde_json::json;

const ENDLESS: &str = "#output n. r(X) :- X in 1..9000. n(N) :- N = count{ r(A), r(B), r(C), A * B mod 7 = C * A mod 11 + B }.";

fn log(text: &str) -> Log {
    Program::compile(text).unwrap().log()
}

#[test]
fn a_summary_keeps_rejections_and_warnings_and_needs_a_model() {
    let mut log =
        log("#event e(time, k). #partition k. fail() :- e(2, K). over(1 / T) :- e(T, _).");
    log.insert("e", &(2, "b")).unwrap();
    for answer in [log.certain(&Options::new()), log.possible(&Options::new())] {
        let error = answer.unwrap_err();
        assert!(
            error.kind() == ErrorKind::NoModel && error.to_string().contains("partition b"),
            "{error}"
        );
    }
    log.insert("e", &(0, "a")).unwrap();
    let model = log.certain(&Options::new()).unwrap();
    assert_eq!(model.rejected()[0].partition::<String>().unwrap().unwrap(), "b");
    assert!(model.warnings()[0].contains("1 / 0") && model.summary().total() == Some("1"));
}

#[test]
fn a_row_goes_by_either_name_and_a_misspelt_field_is_an_error() {
    let mut log = log(r#"#event e(time = "at", user). #output e."#);
    log.insert("e", &json!({"time": 1, "user": "a", "more": 0})).unwrap();
    log.insert("e", &json!({"at": 2})).unwrap();
    assert!(
        log.insert("e", &json!({"time": 3, "who": "b"}))
            .unwrap_err()
            .to_string()
            .contains("lacks `user`")
    );
    let rows = log.certain(&Options::new()).unwrap().rows::<(i64, Option<String>)>("e").unwrap();
    assert_eq!(rows, [(1, Some("a".into())), (2, None)]);
}

#[test]
fn reading_counts_on_and_keeps_its_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("e.csv");
    std::fs::write(&path, "x\nTrue\n-\n").unwrap();
    let mut log = log("#event e(n = @row, x). #output e.");
    log.read("e", &path).unwrap();
    log.insert("e", &("a",)).unwrap();
    log.read_with(&[("e", &path)], &ReadOptions::new().null("-")).unwrap();
    let model = log.certain(&Options::new()).unwrap();
    assert_eq!(
        model.rows::<serde_json::Value>("e").unwrap()[2..],
        [json!([3, "a"]), json!([4, "True"]), json!([5, null])]
    );
    assert!(log.warnings()[0].contains("e.csv:2") && model.warnings().len() == 2);
    std::fs::write(&path, "x\n1\n1,2\n").unwrap();
    let messages = log.read("e", &path).unwrap_err().messages();
    assert_eq!((messages[0].file.as_deref(), messages[0].line), (path.to_str(), Some(3)));
}

#[test]
fn a_log_says_what_the_command_says_of_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (folder.path().join("a.csv"), folder.path().join("b.csv"));
    std::fs::write(&first, "time\n1\n1\n").unwrap();
    std::fs::write(&second, "time\n7\n2\n").unwrap();
    let mut log = log("#event e(time). next(S, T) :- e(S), e(T), T = S + 1.");
    log.read("e", &first).unwrap();
    log.read("e", &second).unwrap();
    assert!(log.warnings()[0].contains("1 row equals an earlier one"));
    let why = |log: &Log| log.why("next(1, 2)", 1, &Options::new()).unwrap().to_string();
    for proof in [why(&log), why(&log.query("next(1, _)").unwrap())] {
        assert!(proof.contains("a.csv:2") && proof.contains("b.csv:3"), "{proof}");
    }
    std::fs::remove_file(&first).unwrap();
    assert!(!why(&log).contains("a.csv") && why(&log).contains("b.csv:3"));
}

#[test]
fn truth_values_and_times_come_back_as_they_went() {
    let text = "#table t(ok, at). p(Ok, @same(T) - T, @same(1h) + 1h, @next(T)) :- t(Ok, T), @flip(Ok) = false.";
    let compiler =
        Compiler::new().text("p.dl", text).function("same", 1, |(it,): (String,)| Some(it));
    let next = |(it,): (Value,)| {
        if let Value::Datetime(micros) = it { Some(Value::Datetime(micros + 1)) } else { None }
    };
    let program = compiler
        .function("flip", 1, |(it,): (bool,)| Some(!it))
        .function("next", 1, next)
        .compile();
    let mut log = program.unwrap().log();
    log.insert("t", &(true, Value::Datetime(5))).unwrap();
    let rows =
        log.certain(&Options::new()).unwrap().rows::<(bool, Value, String, Value)>("p").unwrap();
    assert_eq!(rows, [(true, Value::Duration(0), "PT7200S".into(), Value::Datetime(6))]);
}

#[test]
fn a_run_ends_at_its_limits_and_when_it_is_cancelled() {
    let late =
        log(ENDLESS).certain(&Options::new().timeout(Duration::from_millis(50))).unwrap_err();
    assert!(late.kind() == ErrorKind::Limit && late.to_string().contains("50ms"), "{late}");
    let large = log("p(X, Y) :- X in 1..9000, Y in 1..9000.")
        .certain(&Options::new().max_memory(30_000_000));
    assert!(large.unwrap_err().to_string().contains("30 MB"));
    let cancel = Cancel::new();
    let options = Options::new().cancel_by(&cancel);
    let run = std::thread::spawn(move || log(ENDLESS).certain(&options));
    cancel.cancel();
    assert_eq!(run.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn deep_terms_need_no_deep_stack() {
    let small = std::thread::Builder::new().stack_size(128 << 10).spawn(|| {
        let log = log("n(0, z). n(K + 1, s(X)) :- n(K, X), K < 990. a | b. last(X) :- n(990, X), a. #output last.");
        let models = Vec::from_iter(log.models(&Options::new()).unwrap().map(Result::unwrap));
        assert!(format!("{models:?}").len() > 2000);
        models.iter().map(|it| it.rows::<(serde::de::IgnoredAny,)>("last").unwrap().len()).sum::<usize>()
    });
    assert_eq!(small.unwrap().join().unwrap(), 2);
}

#[test]
fn a_term_that_doubles_is_never_written_out() {
    let log = |rules: &str| {
        let text = format!("t(0, z). t(N + 1, f(X, X)) :- t(N, X), N < 60. {rules}");
        let compiler = Compiler::new().text("p.dl", &text);
        compiler.function("same", 1, |(it,): (Value,)| Some(it)).compile().unwrap().log()
    };
    let certain = |rules: &str| log(rules).certain(&Options::new());
    let model = certain("most(N) :- N = max{ K : t(K, _) }.").unwrap();
    assert_eq!(model.rows::<(i64,)>("most").unwrap(), [(60,)]);
    let last = certain("last(X) :- t(60, X).").unwrap();
    assert_eq!(last.rows::<Vec<Value>>("last").unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(certain("u(@text(X)) :- t(60, X).").unwrap_err().kind(), ErrorKind::Limit);
    for operation in ["X + 1", "@same(X)"] {
        let model = certain(&format!("u({operation}) :- t(60, X).")).unwrap();
        assert!(model.warnings()[0].contains("f(...)"));
    }
    assert!(certain("fail :- t(60, X).").unwrap_err().to_string().contains("t(60, f(...))"));
    assert!(log("").why("t(60, _)", 1, &Options::new()).unwrap().holds());
}

#[test]
fn a_log_answers_goals_and_says_why() {
    let mut log = log(
        "#table edge(from: int, to). path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z).",
    );
    [(1, 2), (2, 3), (7, 8)].iter().for_each(|edge| log.insert("edge", edge).unwrap());
    let model = log.query("path(1, X)").unwrap().certain(&Options::new()).unwrap();
    assert_eq!(model.rows::<(i64, i64)>("path").unwrap(), [(1, 2), (1, 3)]);
    let proof = log.why("path(1, 3)", 1, &Options::new()).unwrap();
    assert!(proof.holds() && proof.to_string().contains("edge(2, 3)"));
    assert!(!log.why("path(1, 8)", 1, &Options::new()).unwrap().holds());
}

#[test]
fn the_reports_of_very_many_models_wait_until_those_are_drawn() {
    let mut log = log("#event e(time). #timed a(time). #timed b(time). a(T) xor b(T) :- e(T).
        n(N) :- N = count{ a(_) }. over(1 / ((N - 7) * (N - 33))) :- n(N). #output a, n, over.");
    (0..40).for_each(|time| log.insert("e", &time).unwrap());
    let models = log.models(&Options::new()).unwrap();
    assert!(models.total() == Some("1099511627776") && models.warnings().is_empty());
    let mut has_gap = false;
    for model in models.take(1500).map(Result::unwrap) {
        let count = model.rows::<(i64,)>("a").unwrap().len();
        assert_eq!(model.rows::<(usize,)>("n").unwrap(), [(count,)]);
        let is_gap = model.rows::<(i64,)>("over").unwrap().is_empty();
        assert!(!is_gap || model.warnings().len() == 1);
        has_gap |= is_gap;
    }
    assert!(has_gap);
}

#[test]
fn a_program_lists_its_relations() {
    let relations = Program::compile(r#"#event e(time, ok: bool = "Ok?"). n(T) :- e(T, _)."#)
        .unwrap()
        .relations();
    let [event, report] = &relations[..] else { panic!("{relations:?}") };
    assert_eq!((event.role, report.role, report.is_output), (Role::Event, Role::Report, true));
    assert_eq!(
        (&*event.columns[1].name_in_files, event.columns[1].declared),
        ("Ok?", Some(ColumnType::Bool))
    );
}

#[test]
fn a_log_is_acted_on_and_diagnosed() {
    let bids = "#event bid(time). #action nod(time). bid(1). bid(2). :- bid(2). r(T): bid(T) => nod(S), T < S.";
    assert_eq!(
        log(bids).act(&ActOptions::new(), &Options::new()).unwrap_err().kind(),
        ErrorKind::NoModel
    );
    let trace = log(bids).act(&ActOptions::new().refuse_events(), &Options::new()).unwrap();
    assert_eq!(
        (trace.events.rows::<(i64,)>("nod").unwrap(), trace.refused),
        (vec![(2,)], vec!["bid(2)".into()])
    );
    let faulty = log("#revisable ok(a) = true. #constraint ok(X) => fail.");
    let found = faulty.diagnose(DiagnoseOptions::new().two_valued(), &Options::new()).unwrap();
    assert_eq!(
        (found.len(), &found[0][0].row, found[0][0].to),
        (1, &vec![Value::Text("a".into())], Truth::False)
    );
}
