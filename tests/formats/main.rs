//! Files through the binary: the options that shape reading and writing.

mod folder;

use folder::Folder;

#[test]
fn the_ssh_program_reads_a_raw_log() {
    let folder = Folder::with(&[
        ("p.dl", include_str!("../../programs/ssh-logins/program.dl")),
        ("failed.log", include_str!("../../programs/ssh-logins/failed.log")),
    ]);
    let facts = folder.output("run p.dl -F . --year 2024 --format facts");
    assert_eq!(facts, "total(5, 2).\nbusiest(\"203.0.113.7\", 4).\n");
}

#[test]
fn one_pipe_feeds_several_relations_in_its_order() {
    let program = r#"#event a(t) where "type" = "a". #event b(t) where "type" = "b".
                     gap(T - S) :- b(S), a(T), S < T."#;
    let folder =
        Folder::with(&[("p.dl", program), ("stdin", "type,t\nb,2024-01-01\na,2024-01-01\n")]);
    assert_eq!(folder.output("run p.dl -i a,b=- --format facts"), "");
    assert_eq!(folder.output("run p.dl -i a,b=- --format facts --file-order"), "gap(1us).\n");
}

#[test]
fn decimals_that_a_rule_computes_with_must_be_declared() {
    let folder = Folder::with(&[("t.csv", "k,v\na,9.5\nb,10.5\n")]);
    for rule in [
        "r(S) :- S = sum{ V : t(_, V) }.",
        "r(S) :- S = max{ V : t(_, V) }.",
        "u(V) :- t(_, V). r(W * 2) :- u(V), W = V.",
        "r(A) :- t(A, V), not (t(_, W), W > V).",
        "r(A) :- t(A, 9.5).",
    ] {
        folder.put("p.dl", &format!("#table t(k, v). {rule}"));
        let errors = folder.refusal("run p.dl -F .");
        assert!(errors.contains("t.csv:2") && errors.contains("`v: float`"), "{rule}\n{errors}");
    }
    folder.put("p.dl", "#table t(k, v). r(@float(V) * 2) :- t(a, V).");
    assert_eq!(folder.output("run p.dl -F . --format facts"), "r(19.0).\n");
}

#[test]
fn merged_rows_and_hopeless_constants_are_reported() {
    let folder =
        Folder::with(&[("p.dl", "#table t(v). r :- t(\"42\")."), ("t.csv", "v\n42\n42\n42\n")]);
    let (_, _, remarks) = folder.run("run p.dl -F .");
    assert!(remarks.contains("2 rows equal an earlier one") && remarks.contains("can never hold"));
}

#[test]
fn bad_rows_are_saved_over_nothing_but_their_like() {
    let folder = Folder::with(&[("p.dl", "#event e(t). #output e."), ("e.csv", "t\n1\nx\n")]);
    for _ in 0..2 {
        assert_eq!(
            folder.output("run p.dl -i e=e.csv --save-bad-rows bad.csv --format tsv"),
            "t\n1\n"
        );
    }
    assert_eq!(
        folder.get("bad.csv"),
        "file,line,cause,row\ne.csv,3,\"column `t` holds \"\"x\"\", which is not a time\",x\n"
    );
    assert!(
        folder.refusal("run p.dl -i e=e.csv --save-bad-rows e.csv").contains("cannot write e.csv")
    );
    assert_eq!(folder.get("e.csv"), "t\n1\nx\n");
}

#[test]
fn the_repaired_log_reads_back_from_every_format() {
    let program = "#event e(t, x). seen(X) :- e(_, X). fail(-e(T, bad), +e(T, good)) :- e(T, bad).";
    let folder = Folder::with(&[("p.dl", program), ("log.csv", "t,x\n1,a\n2,bad\n")]);
    for format in ["csv", "tsv", "json", "jsonl", "parquet", "facts"] {
        folder.output(&format!("run p.dl -i e=log.csv --repaired e -n 1 -D out --format {format}"));
        assert_eq!(
            folder.output("run p.dl -F out --repaired e -n 1 --format csv"),
            "t,x\n1,a\n2,good\n"
        );
    }
}

#[test]
fn declarations_are_checked_before_any_file_is_read() {
    for (program, error) in [
        ("#event e(t) matching \"(?<x>.)\".", "no group `t`"),
        ("#event e(t) matching \"(\".", "not a regular expression"),
        ("#event e(t: datetime(\"dd/mm/yyyy\")).", "not a date format"),
        ("#timed e(t, n = @row).", "not read from files"),
    ] {
        assert!(
            Folder::with(&[("p.dl", program)]).refusal("check p.dl").contains(error),
            "{program}"
        );
    }
}

#[test]
fn completions_name_the_options() {
    assert!(Folder::with(&[]).output("completions bash").contains("--skip-bad-rows"));
}
