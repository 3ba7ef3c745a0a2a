//! `why` and `watch` give the answers and the warnings that `run` gives.

use crate::folder::Folder;
use crate::live::Watching;

#[test]
fn why_takes_the_zero_of_an_empty_sum_from_the_whole_input() {
    let typed = Folder::new(
        "#event order(time, id). #event pay(time, id, amount: float).
         paid(Id, Paid) :- order(_, Id), Paid = sum{ A : pay(_, Id, A) }.
         order(1, book). order(2, lamp). pay(3, book, 4.5).",
    );
    assert!(typed.hindlog("why p.dl paid(lamp,0.0)").clean().contains("gives 0.0"));
    let lacking = typed.hindlog("why p.dl paid(lamp,0) --format json").json();
    assert!(lacking["rules"][0]["fails"].as_str().unwrap().contains("0.0"), "{lacking}");

    // The partition of the fact has no value that tells the kind.
    let partitioned = Folder::new(
        "#event order(time, id). #event wait(time, id, span). #timed idle(time, id, span).
         #partition id. idle(T, Id, D) :- order(T, Id), D = sum{ W : wait(S, Id, W), S <= T }.
         order(1, lamp). wait(1, book, 5m).",
    );
    assert!(partitioned.run("--format facts").clean().contains("idle(1, lamp, 0s)."));
    assert_eq!(partitioned.hindlog("why p.dl idle(1,lamp,0s) --format json").json()["holds"], true);
}

const UNPAID: &str =
    "#event pay(time, id, amount). #event check(time, id). #timed owes(time, id, paid).
    owes(T, Id, Paid) :- check(T, Id), Paid = sum{ A : pay(S, Id, A), S <= T }.";

#[test]
fn watch_revises_an_empty_sum_when_its_kind_becomes_known() {
    let owes = |zero: &str, change: i8| {
        format!(r#"{{"relation": "owes", "row": [1, "lamp", {zero}], "change": {change}}}"#)
    };
    for directive in ["", "#partition id."] {
        let folder = Folder::new(&format!("{UNPAID} {directive}"));
        let mut watching = Watching::start(&folder, &[]);
        watching.answer();
        assert_eq!(watching.send("check(1, lamp).\n"), [owes("0", 1)]);
        assert_eq!(watching.send("pay(2, book, 2.5).\n"), [owes("0", -1), owes("0.0", 1)]);
        assert_eq!(watching.send("retract pay(2, book, 2.5).\n"), [owes("0.0", -1), owes("0", 1)]);
        watching.end();
    }
}

#[test]
fn the_first_model_of_a_partition_does_not_depend_on_another() {
    let program =
        "#event blurred(time, parcel). #event arrived(time, parcel). #event left(time, parcel).
        #partition parcel. #output arrived, left.
        fail(-blurred(T, P), +arrived(T, P)) :- blurred(T, P).
        fail(-blurred(T, P), +left(T, P)) :- blurred(T, P).
        fail(-arrived(T, P), +left(T - 1, P)) :- arrived(T, P), not (left(S, P), S < T).
        blurred(2, a).";
    // So many ambiguous repairs have all partitions searched again, with event sets merged.
    let many: String = (1..=6).map(|n| format!("blurred({}, b).", 2 * n)).collect();
    for other in ["", &many] {
        let folder = Folder::new(&format!("{program} {other}"));
        let first = folder.run("-n 1 --format facts").clean();
        assert!(first.contains("left(1, a).") && !first.contains("left(2, a)."), "{first}");
        let holds = |fact| folder.hindlog(&format!("why p.dl {fact} --format json")).json();
        assert_eq!([&holds("left(1,a)")["holds"], &holds("left(2,a)")["holds"]], [true, false]);
    }
}

#[test]
fn every_command_warns_of_a_match_that_the_files_rule_out() {
    let folder = Folder::new("#event e(time, id). #timed p(time). p(T) :- e(T, 7).")
        .with("e.csv", "time,id\n1,a\n2,b\n");
    for command in ["run p.dl", "watch p.dl", "why p.dl p(1)"] {
        let ran = folder.hindlog(&format!("{command} -F .")).exits(0);
        assert_eq!(ran.headlines(), ["warning: this can never hold"], "{command}");
    }
}

#[test]
fn every_command_warns_of_an_operation_without_a_value() {
    let program = "#event e(time, n). #timed big(time). big(T) :- e(T, N), N > 2.";
    let folder = Folder::new(&format!("{program} e(1, 5). e(2, many)."));
    let warned = folder.run("").exits(0);
    assert_eq!(warned.headlines().len(), 1);
    assert_eq!(folder.hindlog("why p.dl big(1)").headlines(), warned.headlines());

    // The first event must not be taken to show that all are numbers.
    let folder = Folder::new(program);
    let mut watching = Watching::start(&folder, &[]);
    watching.answer();
    watching.send("e(1, 5).\n");
    watching.send("e(2, many).\n");
    assert!(watching.end().1.contains(warned.headlines()[0]));
}

#[test]
fn the_zero_of_a_sum_does_not_depend_on_the_order_of_rules() {
    let rules = [
        "large(Z) :- Z = sum{ S : total(S), S > 100 }.",
        "total(S) :- S = sum{ P : gross(P) }.",
        "gross(P * 1.5) :- net(P).",
    ];
    for order in [[0, 1, 2], [2, 1, 0]] {
        let program = format!("{} net(2). #output large.", order.map(|at| rules[at]).concat());
        assert_eq!(Folder::new(&program).run("--format facts").clean().trim(), "large(0.0).");
    }
}
