//! A partition whose repairs never end is named and left out, and the others get their answers.

use serde_json::json;

use crate::folder::Folder;

const PROGRAM: &str = "#event e(time, k, n). #partition k. #output e.
fail(-e(T, K, N), +e(T, K, N + 1)) :- e(T, K, N), N > 0.
fail(-e(T, K, -1)) :- e(T, K, -1).
e(1, a, 1). e(1, b, -1). e(2, b, 0). e(1, c, 0).";

#[test]
fn the_others_get_their_answers() {
    let folder = Folder::new(PROGRAM);
    for (options, bound) in [("", json!(null)), ("--cheapest", json!(21))] {
        let ran = folder.run(&format!("--max-revisions 20 --show certain --format json {options}"));
        let answer = ran.exits(3).says("partition a is left out: the rule at p.dl:2").json();
        assert_eq!(answer["complete"], false);
        assert_eq!(answer["certain"]["relations"]["e"], json!([[1, "c", 0], [2, "b", 0]]));
        assert_eq!(
            [&answer["runaways"][0]["partition"], &answer["runaways"][0]["bound"]],
            [&json!("a"), &bound]
        );
    }
    folder.run("--max-revisions 20 -n 1 -D out").exits(3);
    assert!(folder.read("out/runaway-partitions.csv").starts_with("partition,bound,limit\na,,"));
    assert!(folder.read("out/INCOMPLETE").contains("partition a"));
}

#[test]
fn watch_goes_on() {
    let said = Folder::new(PROGRAM).hindlog("watch p.dl --max-revisions 20").exits(3).stdout;
    assert!(said.contains("{\"runaway\": \"a\", ") && said.contains("[2, \"b\", 0]"), "{said}");
}
