//! Where input or output could be taken amiss, the run says so, and a setting gives the other way.

use crate::folder::{Folder, run};

#[test]
fn the_zone_is_for_files_unless_it_is_for_everything() {
    let program = r#"#const since = 0. #event e(time, m). o(M) :- e(T, M), T >= since, T != @datetime("2024-03-01 05:00")."#;
    let log = "time,m\n2024-03-01 00:30,a\n2024-03-01 05:00,b\n2024-03-01 09:30,c\n";
    let folder = Folder::new(program).with("e.csv", log);
    let options =
        "-F . --timezone Europe/Berlin -c since=2024-03-01 --until 2024-03-01T09:00 --format csv";
    let ran = folder
        .run(options)
        .exits(0)
        .says("`--until` has no offset")
        .says("a datetime has no offset");
    assert_eq!(ran.stdout, "m\nb\nc\n");
    assert_eq!(folder.run(&format!("{options} --timezone-everywhere")).clean(), "m\na\n");
    folder
        .run("-F . --timezone Europe/Berlin --timezone-everywhere --until 2024-03-31T02:30")
        .exits(2)
        .says("never showed");
}

#[test]
fn an_epoch_in_the_wrong_unit_is_named() {
    let folder = Folder::new("#event e(time: datetime(\"epoch s\")).")
        .with("e.csv", "time\n1709280000123\n");
    folder.run("-F .").exits(2).says("has the length of \"epoch ms\"");
}

#[test]
fn a_program_may_have_any_line_ends() {
    assert_eq!(
        run("% note\rp(1).\r\n% more\rq(X) :- p(X).\r", "--format facts").clean(),
        "q(1).\n"
    );
    run("% note\rp(1).\rq(X) :- r(X).", "").exits(2).says("p.dl:3");
}

#[test]
fn what_pandas_would_misread_gets_a_note() {
    let log = "time,m\n2024-03-01T08:00:00Z,+49\n2024-03-01T08:00:00.250Z,b\n";
    let folder = Folder::new("#event e(time, m: text). #output e.").with("e.csv", log);
    let ran = folder
        .run("-F . --format csv")
        .exits(0)
        .says("--fixed-fractions")
        .says("--no-formula-escape");
    assert_eq!(ran.stdout, log.replace('+', "'+"));
    assert_eq!(
        folder.run("-F . --format csv --fixed-fractions --no-formula-escape").clean(),
        "time,m\n2024-03-01T08:00:00.000000Z,+49\n2024-03-01T08:00:00.250000Z,b\n"
    );
}

#[test]
fn many_ties_under_a_rule_about_order_get_a_note() {
    let program = "#event e(time, case, act). next(A, B) :- e(T, C, B), latest(e(S, C, A), S < T).";
    let log = |cases: usize| {
        let row = |at: usize| format!("2024-03-01 08:{:02},{},{at}\n", at / 2, at % cases);
        format!("time,case,act\n{}", String::from_iter((0..40).map(row)))
    };
    let tied = Folder::new(program).with("e.csv", &log(1));
    tied.run("-F .").exits(0).says("--file-order").says("p.dl:1");
    tied.run("-F . --file-order").clean();
    Folder::new(program).with("e.csv", &log(2)).run("-F .").clean();
}

#[test]
fn the_statistics_count_unmatched_lines() {
    let folder =
        Folder::new(r#"#event e(time) matching "^(?<time>\\d)$"."#).with("e.log", "1\nx\ny\n");
    let ran = folder
        .run("-F . --stats")
        .exits(0)
        .says("e.log:2: no `matching` takes this line, nor 1 more");
    assert!(
        ran.stderr.lines().any(|it| it.starts_with("lines unmatched") && it.ends_with(" 2")),
        "{}",
        ran.stderr
    );
}

#[test]
fn an_empty_relation_keeps_its_types_in_parquet() {
    let program = r#"#event e(time, x). e(@datetime("2024-03-01"), 1). gap(T, T - S, X * 1.5) :- e(T, X), e(S, _), S < T."#;
    let [empty, full] = ["", r#"e(@datetime("2024-03-02"), 2)."#].map(|more| {
        let folder = Folder::new(&format!("{program}{more}"));
        folder.run("-D out --format parquet").clean();
        std::fs::read(folder.path().join("out/gap.parquet")).unwrap()
    });
    // Arrow's schema has the types of all columns, in base 64.
    let schema = |file: &[u8]| {
        regex::bytes::Regex::new("/////[A-Za-z0-9+/]{100,}")
            .unwrap()
            .find(file)
            .unwrap()
            .as_bytes()
            .to_vec()
    };
    assert_eq!(schema(&empty), schema(&full));
}

#[test]
fn a_result_folder_of_the_first_release_is_read_and_replaced() {
    let manifest = r#"{"count": "1", "complete": true, "more": false, "files": [
        {"path": "o.csv", "xxh3": "db49a6bee6571feb"}, {"path": "added/a.csv", "xxh3": "d53545c2314be3f5"}]}"#;
    let folder = Folder::new("#event o(t, d: duration). #output o.")
        .with("q.dl", "o(X) :- X = 2.")
        .with("out/.hindlog.json", manifest)
        .with("out/o.csv", "t,d\n1,PT90S\n")
        .with("out/added/a.csv", "holds\ntrue\n");
    assert_eq!(folder.run("-F out --format facts").clean(), "o(1, 90s).\n");
    folder.hindlog("run q.dl -D out").clean();
    assert_eq!(folder.read("out/o.csv"), "x\n2\n");
    assert!(!folder.path().join("out/added").exists());
}
