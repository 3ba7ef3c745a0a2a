//! `why`.

use crate::folder::{Folder, hindlog_in, repository};

#[test]
fn the_supply_chain_unloads_by_two_applications_of_one_rule() {
    let why = "why programs/supply-chain.dl unload(45,container,ship) --format json";
    let steps = hindlog_in(repository(), why).json()["steps"].clone();
    let repairs = steps[0]["repairs"].as_array().unwrap();
    let edits: Vec<_> = repairs.iter().map(|repair| repair["edits"][0].as_str().unwrap()).collect();
    assert_eq!(edits, ["+unload(50, pallet, container)", "+unload(45, container, ship)"]);
    assert_eq!(repairs[0]["rule"], repairs[1]["rule"]);
}

const LAMP: &str = "#event press(time, how). #fluent lit(time). #timed glare(time).
initiate lit(T) :- press(T, on).
terminate lit(T) :- press(T, off).
glare(T) :- lit(T), press(T, look), not press(T, squint).";

fn lamp() -> Folder {
    let idle: String = (2..5000).map(|time| format!("{time},wait\n")).collect();
    let log = format!("time,how\n1,on\n{idle}5000,look\n5001,look\n5001,squint\n5002,off\n");
    Folder::new(LAMP).with("press.csv", &log)
}

#[test]
fn a_long_state_is_one_step_down_to_its_row() {
    let proof = "\
glare(5000)  derived by p.dl:4
  rule: glare(T) :- lit(T), press(T, look), not press(T, squint).
  given: not press(5000, squint)
  lit(5000)  has held since 1
    lit(1)  derived by p.dl:2
      rule: initiate lit(T) :- press(T, on).
      press(1, on)  read from press.csv:2
  press(5000, look)  read from press.csv:5001
";
    assert_eq!(lamp().hindlog("why p.dl glare(5000) -i press=press.csv").clean(), proof);
}

#[test]
fn what_does_not_hold_has_the_literal_that_fails() {
    let folder = lamp();
    let why = |fact: &str| {
        folder.hindlog(&format!("why p.dl {fact} -i press=press.csv --format json")).json()
    };
    let rule = &why("glare(5001)")["rules"][0];
    assert_eq!(
        [&rule["rule"], &rule["fails"], &rule["because"][0]],
        ["p.dl:4", "not press(5001, squint)", "press(5001, squint)"]
    );
    assert_eq!(why("lit(5002)")["rules"][1]["because"][0], "press(5002, off)");
    assert_eq!(why("press(7,on)")["remark"], "it is not in the input, and no repair adds it");
}

#[test]
fn models_are_numbered_as_run_numbers_them() {
    let folder = Folder::new(
        "#event e(time, k). #timed a(time, k). #timed b(time, k). #partition k.
                              a(T, K) xor b(T, K) :- e(T, K). e(1, x). e(1, y).",
    );
    let how = |model: u32| {
        folder.hindlog(&format!("why p.dl b(1,x) --model {model} --format json")).json()["holds"]
            == true
    };
    assert_eq!([1, 2, 3, 4].map(how), [false, false, true, true]);
    folder.hindlog("why p.dl b(1,x) --model 5").exits(2).says("there is no model 5: the last is 4");
    folder.hindlog("why p.dl b(1,X)").exits(2).says("its arguments must be values");
}

#[test]
fn a_repair_in_a_large_log_has_the_facts_behind_it() {
    let program = "#event sent(time, parcel). #event arrived(time, parcel).
        fail(+sent(T - 1, P)) :- arrived(T, P), not (sent(S, P), S < T).";
    let sent: String = (0..6000).map(|n| format!("{n},p{n}\n")).collect();
    let folder = Folder::new(program)
        .with("sent.csv", &format!("time,parcel\n{sent}"))
        .with("arrived.csv", "time,parcel\n7000,p1\n7001,lamp\n");
    let why = folder.hindlog("why p.dl sent(7000,lamp) -F . --format json").json();
    assert_eq!(why["steps"][0]["repairs"][0]["because"][0], "arrived(7001, lamp)");
}

#[test]
fn a_long_chain_has_a_step_for_each_link() {
    let times: String = (1..=3000).map(|time| format!("{time}\n")).collect();
    for link in ["latest(e(S), S < T)", "e(S), S < T, not (e(M), S < M, M < T)", "step(T, S)"] {
        let program = format!(
            "#event e(time). #timed n(time, count). n(1, 1). n(T, N + 1) :- e(T), {link}, n(S, N)."
        );
        let folder = Folder::new(&program).with("e.csv", &format!("time\n{times}"));
        let why = folder.hindlog("why p.dl n(3000,3000) -F . --format json").json();
        let steps = why["steps"].as_array().unwrap();
        assert_eq!(steps.iter().filter(|step| step["how"] == "derived").count(), 2999, "{link}");
    }
}
