//! What is said of a log, or a partition, that has no model.

use serde_json::json;

use crate::folder::Folder;

#[test]
fn no_model_names_the_time_the_rule_the_facts_and_the_repairs() {
    let program = "#event e(time, v). e(1, a).
        fail(-e(T, a), +e(T, b)) :- e(T, a).
        fail :- e(T, b).";
    let ran = Folder::new(program)
        .run("")
        .exits(1)
        .says("error: there is no model: the rule at p.dl:2 applies at 1\n")
        .says("these hold:\n           e(1, a)\n")
        .says("1 repaired log was tried in vain:\n           -e(1, a), +e(1, b)\n");
    assert_eq!(ran.stdout, "No model.\n");
}

#[test]
fn a_rejected_partition_is_left_out_and_the_others_are_written() {
    let folder = Folder::new(
        "#event e(time, k, v). #partition k. e(1, p, ok). e(4, r, bad). q(K) :- e(_, K, _).
        fail :- e(T, K, bad).",
    );
    let ran = folder.run("--format json").exits(1).says("partition r has no model");
    let answer = ran.says("e(4, r, bad)").json();
    assert_eq!(answer["rejected"], json!([{"partition": "r", "time": 4, "rule": "p.dl:2"}]));
    assert_eq!(answer["models"][0]["relations"], json!({"q": [["p"]]}));
    folder.run("-D out").exits(1);
    assert_eq!(folder.read("out/rejected-partitions.csv"), "partition,time,rule\nr,4,p.dl:2\n");
}
