//! Well-founded models and diagnoses, as the command shows them.

use serde_json::json;

use crate::folder::{Folder, hindlog_in, repository, run};

const CONTRADICTORY: &str =
    "#wellfounded. a :- not b. -a :- not c. d :- not a. e :- not -a. f :- not g. h :- not h.
    b :- h, not h, b. c :- b. g :- b. #output a, -a, d, e, f, h.";

fn diagnoses(line: &str) -> Vec<String> {
    let text = hindlog_in(&repository().join("programs/wfsx"), &format!("diagnose {line}")).clean();
    let changes = |one: &str| {
        Vec::from_iter(one.lines().skip(1).map(|it| it.trim().replace(": false ->", ""))).join(", ")
    };
    text.split("\n\n").map(changes).collect()
}

#[test]
fn a_contradiction_is_a_warning_and_taints_what_rests_on_it() {
    let ran = run(CONTRADICTORY, "--format json").exits(0).says("`a` and `-a` both hold");
    let model = &ran.json()["models"][0];
    assert_eq!(model["relations"], json!({"a": [[]], "-a": [[]], "d": [[]], "e": [[]], "f": [[]]}));
    assert_eq!(model["tainted"], json!({"a": [[]], "-a": [[]], "d": [[]], "e": [[]]}));
    assert_eq!(
        (&model["undefined"], &model["contradictions"]),
        (&json!({"h": [[]]}), &json!({"a": [[]]}))
    );
}

#[test]
fn every_format_tells_the_truths_apart() {
    let folder = Folder::new(CONTRADICTORY);
    for (format, lines) in [
        ("text", ["h is undefined", "a is contradictory", "d is tainted by a contradiction"]),
        ("csv", ["undefined,h", "contradiction,a", "tainted,d"]),
        ("facts", ["% undefined h.", "% contradiction a.", "% tainted d."]),
    ] {
        let shown = folder.run(&format!("--format {format}")).exits(0).stdout;
        assert!(lines.iter().all(|line| shown.lines().any(|it| it.starts_with(line))), "{shown}");
    }
    folder.run("-D out").exits(0);
    let files = ["h", "undefined/h", "contradictions/a", "tainted/d"]
        .map(|it| folder.read(&format!("out/{it}.csv")));
    assert_eq!(files, ["holds\n", "holds\ntrue\n", "holds\ntrue\n", "holds\ntrue\n"]);
}

#[test]
fn only_strata_with_a_cycle_alternate() {
    let program =
        "#wellfounded. e(1). a(X) :- e(X), not b(X). b(2). w(X) :- a(X), not w(X). z(X) :- w(X).";
    let plan = Folder::new(program).hindlog("plan p.dl").clean();
    let has = |name: &str| plan.contains(&format!(" {name} ("));
    assert!(has("w@held") && has("z@possible") && !has("z@held") && !has("a@possible"), "{plan}");
}

#[test]
fn a_repair_starts_the_alternation_again() {
    let program =
        "#wellfounded. #table e(n). #table k(n). k(1). p :- e(1), not q. q :- not p. #output p, q.
        fail(+e(1)) :- k(1), not e(1).";
    let model = &run(program, "--format json").exits(0).json()["models"][0];
    assert_eq!(
        (&model["relations"], &model["undefined"]),
        (&json!({}), &json!({"p": [[]], "q": [[]]}))
    );
}

#[test]
fn why_knows_what_is_undefined() {
    let why =
        |fact: &str| hindlog_in(repository(), &format!("why programs/wfsx/game.dl {fact}")).clean();
    assert!(why("win(a)").contains("it is undefined"));
    assert!(why("win(b)").contains("fails: not win(a)"));
    let folder = Folder::new("#revisable ab. p. -p. r :- not p.");
    assert!(folder.hindlog("why p.dl r").clean().contains("given: a contradiction"));
    assert!(folder.hindlog("why p.dl ab").clean().contains("only a diagnosis can revise"));
    folder.run("--show count").exits(0).says("`p` and `-p` both hold");
    assert!(why("win(c)").contains("given: not win(d)"));
}

#[test]
fn a_file_of_denials_is_never_passed_over_in_silence() {
    let folder = Folder::new("#table p(x). q(X) :- p(X).")
        .with("d/p.csv", "x\n1\n")
        .with("d/-p.csv", "x\n1\n");
    folder.run("-F d").exits(0).says("-p.csv is not read");
    folder.with("p.dl", "#table p(x). #output -p.").run("-F d").exits(1);
}

#[test]
fn mistakes_are_named() {
    run("p :- not p.", "").exits(2).says("#wellfounded");
    for (rules, message) in [
        ("#event e(time).", "has no time"),
        ("a | b.", "has no choices"),
        (
            "p :- not p. n(N) :- N = count{ p }.",
            "an aggregate cannot read `p`, which can be undefined",
        ),
        (
            "-p :- count{ q } > 0. p :- q. q :- not p.",
            "cannot read `q`, which depends on this rule",
        ),
        ("p :- not p. :- p.", "#constraint"),
        ("#revisable a. a :- b. b.", "nothing else may define it"),
        ("#revisable a. #revisable b :- a.", "which a revision can change"),
        ("#revisable a = maybe.", "`false`, `undefined` or `true`"),
    ] {
        run(&format!("#wellfounded.\n{rules}"), "").exits(2).says(message).says("p.dl:2");
    }
    Folder::new("#wellfounded. a.").hindlog("diagnose p.dl").exits(2).says("nothing to revise");
    let folder = Folder::new("#table a(x).").with("a.dl", "a(1).\n#revisable a(2).");
    folder.run("-i a=a.dl").exits(2).says("a data file holds only facts");
}

#[test]
fn the_circuit_is_diagnosed_with_and_without_its_fault_modes() {
    let pairs = ["ab(g2) undefined, ab(g3) undefined", "ab(g2) undefined, ab(g4) undefined"];
    assert_eq!(diagnoses("circuit.dl"), ["ab(g1) undefined", pairs[0], pairs[1]]);
    assert_eq!(diagnoses("circuit.dl --two-valued --smallest"), ["ab(g1) true"]);
    let explained = [
        "ab(g1) true, stuck(g1, 0) true",
        "ab(g1) undefined, ab(g2) true, stuck(g2, 1) true",
        "ab(g2) true, ab(g3) undefined, stuck(g2, 1) true",
        "ab(g2) true, ab(g4) undefined, stuck(g2, 1) true",
    ];
    assert_eq!(diagnoses("circuit.dl -c explain=c"), explained);
}

#[test]
fn debugging_finds_the_wrong_and_the_missing_rules() {
    let bugs = ["incorrect(2) true, incorrect(3) true", "incorrect(3) true, uncovered(works) true"];
    assert_eq!(diagnoses("debugging.dl"), bugs);
}

#[test]
fn the_exit_status_says_whether_a_revision_exists() {
    let diagnose = |rules: &str, options: &str| {
        Folder::new(&format!("#revisable a. {rules}")).hindlog(&format!("diagnose p.dl {options}"))
    };
    assert_eq!(diagnose("", "").clean(), "Nothing needs revising.\n");
    assert!(
        diagnose("#constraint a. #constraint not a.", "")
            .exits(1)
            .stdout
            .starts_with("No revision")
    );
    assert_eq!(
        diagnose("#revisable a = true. #revisable -a = undefined.", "").clean(),
        "Nothing needs revising.\n"
    );
    assert!(diagnose("b. :- b.", "").exits(1).stdout.starts_with("No revision"));
    let ran = diagnose("#constraint a.", "--max-revisions 1 --format json").exits(3);
    assert_eq!((&ran.json()["complete"], &ran.json()["diagnoses"]), (&json!(false), &json!([])));
}

/// There are 3^200 assignments, and a search through them would reach the limit.
#[test]
fn the_search_follows_the_causes() {
    let program = "#revisable ab(G) :- G in 1..200. ok(G) :- G in 1..200, not ab(G).
        #constraint ok(G), G mod 10 = 0 => fail.";
    let ran =
        Folder::new(program).hindlog("diagnose p.dl --max-revisions 21 --format json").exits(0);
    assert_eq!(ran.json()["diagnoses"][0].as_array().unwrap().len(), 20);
}

#[test]
fn a_relation_without_columns_can_be_read_inside_a_counted_loop() {
    let program = "#wellfounded. n(0). n(1). n(2). e(1, 2). e(1, 1). e(0, 0). e(2, 2). e(0, 2).
        -p(X) :- p(Y), n(X).
        -q(2) :- not (e(X, Z), -q(X)), p(Y), n(X).
        r(Y, 1) :- X != Z, n(X), -s, p(Z), e(X, Y).
        -s :- not (n(X), not (r(X, X), t)).
        t :- p(X).
        p(X) :- e(X, Y), p(X), not (p(Z), q(X)), -r(X, X).
        -t :- not (not (p(1)), t).
        #output p, -p, q, -q, r, -r, s, -s, t, -t.";
    for options in ["", "--without all"] {
        assert_eq!(
            run(program, &format!("--format facts {options}")).exits(0).stdout.trim(),
            "-t."
        );
    }
}
