//! Costs and instants, in each command that shows them.

use serde_json::json;

use crate::folder::{Folder, repository, run};
use crate::page::drawn;

pub const WALKS: &str =
    "#event ev(time, case, act). #partition case. #timed bad(time, case, after). #output bad.
arc(a, b). arc(b, c). arc(c, b).
bad(T, C, A) :- ev(T, C, B), was ev(T, C, A), not arc(A, B).
fail(+ev(@before(T), C, X)) cost 1.5 :- bad(T, C, A), arc(A, X).
fail(-ev(T, C, x)) cost 2 :- bad(T, C, _), ev(T, C, x).
";
const LOG: &str = "ev(1, p, a). ev(2, p, c). ev(1, q, a). ev(2, q, c). ev(3, q, x). ev(1, r, a).";

fn walks() -> Folder {
    Folder::new(&format!("{WALKS}{LOG}"))
}

#[test]
fn each_model_and_each_partition_has_its_cost() {
    let whole = walks().run("--cheapest --format json").exits(0).json();
    assert_eq!([&whole["cost"], &whole["models"][0]["cost"]], [5, 5]);
    let parts = walks().run("--cheapest --show partitions --format json").exits(0).json();
    assert_eq!([&parts["partitions"][0]["cost"], &parts["partitions"][1]["cost"]], [1.5, 3.5]);
    let text = walks().run("--cheapest --show partitions").clean();
    assert!(
        text.contains("Partition p: 1 model, at cost 1.5\n\n  Edits\n    + ev(@before(2), p, b)"),
        "{text}"
    );
    assert_eq!(
        walks().run("--cheapest --show count --format csv").clean(),
        "count,complete,cost\n1,true,5\n"
    );
}

#[test]
fn the_example_alignments_complete_a_short_case() {
    let text = |name| std::fs::read_to_string(repository().join("programs").join(name)).unwrap();
    // By the net, each case lacks three steps. The arcs lack two, and the recipe's own log costs 4.
    for (program, more, cost) in [
        ("align/net.dl", "activity(1, k1, register). activity(2, k2, pay).", 6),
        (
            "align/arcs.dl",
            "arc(start, a). arc(a, b). arc(b, c). arc(c, finish). activity(1, k, b).",
            2,
        ),
        ("recipes/alignment.dl", "activity(1, k, call).", 4 + 2 + 3),
    ] {
        let ran = run(&(text(program) + more), "--cheapest --show count --format json");
        assert_eq!(ran.exits(0).json()["cost"], cost, "{program}");
    }
}

#[test]
fn a_cost_out_of_range_names_its_rule() {
    for rule in [
        "fail(-e(T, V)) cost V - 1 :- e(T, V).",
        "#cost -V :- e(_, V).",
        "#cost @text(V) :- e(_, V).",
    ] {
        run(&format!("#event e(time, v). e(1, 1).\n{rule}"), "--cheapest")
            .exits(2)
            .says("p.dl:2")
            .says("is a number from");
    }
}

#[test]
fn errors_lead_to_the_way_out() {
    run("#event e(time). e(1). fail(+e(T + 1)) :- e(T), not step(T, _).", "")
        .exits(2)
        .says("@after");
    let midpoint = "#event e(time, v). e(1, a). e(2, a). fail(+e((T + P) / 2, b)) :- e(T, a), step(T, P), e(P, a).";
    run(midpoint, "").exits(1).says("@before");
    let endless = "#event e(time, n). e(0, 0). fail(-e(T, N), +e(T, N + 1)) :- e(T, N). fail(-e(T, 0)) :- e(T, 0).";
    run(endless, "--fewest-edits --max-revisions 50").exits(3).says("--cheapest");
    assert_eq!(
        run(endless, "--cheapest --format json").json()["models"][0]["removed"],
        json!({"e": [[0, 0]]})
    );
}

#[test]
fn why_finds_an_instant_by_its_real_time_or_by_a_blank() {
    for fact in ["ev(2,p,b)", "ev(_,p,b)", "ev(@before(2),_,_)"] {
        let said = walks().hindlog(&format!("why p.dl {fact} --cheapest")).exits(0).stdout;
        assert!(
            said.starts_with("ev(@before(2), p, b)  was added by a repair")
                && said.contains("p.dl:4"),
            "{said}"
        );
    }
    walks().hindlog("why p.dl ev(_,_,a) --cheapest").exits(0).says("the next is ev(1, q, a)");
    let absent = walks().hindlog("why p.dl bad(_,p,_) --cheapest --format json").exits(0).json();
    assert_eq!([&absent["fact"], &absent["holds"]], [&json!("bad(_, p, _)"), &json!(false)]);
}

#[test]
fn why_proves_what_follows_from_an_instant() {
    let rules = "#timed pair(time, case, first, second). pair(T, C, A, B) :- ev(T, C, B), latest(ev(S, C, A), S < T).";
    let folder = Folder::new(&format!("{WALKS}{LOG}{rules}"));
    let proof = folder.hindlog("why p.dl pair(2,q,b,c) --cheapest --format json").exits(0).json();
    let steps = proof["steps"].as_array().unwrap().iter().map(|it| it["fact"].as_str().unwrap());
    assert!(Vec::from_iter(steps).contains(&"ev(@before(2), q, b)"), "{proof}");
}

#[test]
fn query_and_watch_give_the_cost() {
    let asked = walks().hindlog("query p.dl ev(2,C,b) --cheapest --format json").exits(0).json();
    assert_eq!(
        [&asked["cost"], &asked["models"][0]["relations"]["ev"]],
        [&json!(5), &json!([[2, "p", "b"], [2, "q", "b"]])]
    );
    let watched = walks().hindlog("watch p.dl --cheapest").clean();
    assert!(watched.ends_with("{\"count\": \"1\", \"cost\": 5}\n"), "{watched}");
}

#[test]
fn the_page_counts_the_repairs_and_ranks_the_partitions() {
    let page = drawn(&walks(), "--cheapest", 0);
    let overview = &page["summary"]["overview"];
    let rule = |at: usize| {
        &page["rules"][overview["rules"][at]["rule"].as_u64().unwrap() as usize]["place"]
    };
    assert_eq!([rule(0), rule(1)], ["p.dl:4", "p.dl:5"]);
    assert_eq!(
        [&overview["activities"][0]["activity"], &overview["activities"][0]["added"]],
        [&json!("b"), &json!(2)]
    );
    assert_eq!(
        overview["dearest"][0],
        json!({"key": "q", "cost": "3.5", "added": 1, "removed": 1})
    );
    assert_eq!(page["cases"][0]["excerpts"][0]["times"], json!(["1", "@before(2)", "2"]));
}
