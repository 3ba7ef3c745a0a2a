//! `act`: the paper's four programs, and what the cycle promises.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};

use serde_json::{Value as Json, json};

use crate::folder::{Folder, repository};

fn example(name: &str) -> Folder {
    Folder::new(&std::fs::read_to_string(repository().join("programs/lps").join(name)).unwrap())
}

fn trace(folder: &Folder, options: &str) -> String {
    folder.hindlog(&format!("act p.dl {options}")).exits(0).says(" 0 failed, 0 open").stdout
}

/// What `run` makes of a trace, once every deadline has passed.
fn monitor(folder: Folder, trace: &str) -> Json {
    let ran = folder.with("trace.dl", trace).run("trace.dl --until 1000 --format json").exits(0);
    ran.json()["models"][0]["relations"].clone()
}

fn rows(relations: &Json, suffix: &str) -> usize {
    let own = relations.as_object().unwrap().iter().filter(|(name, _)| name.ends_with(suffix));
    own.map(|(_, rows)| rows.as_array().unwrap().len()).sum()
}

fn acted(program: &str, options: &str) -> Vec<String> {
    trace(&Folder::new(program), options).lines().map(String::from).collect()
}

#[test]
fn the_fire_is_answered_by_the_first_plan_that_is_possible() {
    let alarm = "heat(10, kitchen).\nsmoke(25, kitchen).\n";
    let first = format!("{alarm}suppress(26, kitchen).\nsend_guard(27, gus, kitchen).\n");
    assert_eq!(trace(&example("fire.dl"), ""), first);
    let second = format!("{alarm}call_fire_department(26, kitchen).\n");
    assert_eq!(trace(&example("fire.dl"), "-c water=off"), second);
}

#[test]
fn a_plan_that_fails_half_way_gives_way_to_the_next() {
    let folder = example("fire.dl").with("busy.dl", ":- send_guard(_, _, _).");
    assert!(
        trace(&folder, "busy.dl")
            .ends_with("suppress(26, kitchen).\ncall_fire_department(27, kitchen).\n")
    );
}

#[test]
fn a_grammatical_reply_starts_in_time() {
    let said = trace(&example("dialogue.dl"), "");
    assert!(said.ends_with(
        "word(5, me, my).\nword(6, me, name).\nword(7, me, is).\nword(8, me, hindlog).\n"
    ));
    let relations = monitor(example("dialogue.dl"), &said);
    assert!(relations["sentence"].as_array().unwrap().contains(&json!([8, 5, "me"])));
    assert_eq!(relations["reply"], json!([[4]]));
}

#[test]
fn both_goals_of_the_blocks_world_are_reached() {
    let relations = monitor(example("blocks.dl"), &trace(&example("blocks.dl"), ""));
    let last = relations["on"].as_array().unwrap().iter().filter(|span| span[1].is_null());
    let last: BTreeMap<_, _> =
        last.map(|span| (span[2].as_str().unwrap(), span[3].as_str().unwrap())).collect();
    assert_eq!((last["a"], last["d"]), ("c", "f"));
}

#[test]
fn the_philosophers_dine_two_at_a_time_and_share_no_fork() {
    let (mut eaters, mut forks) = (BTreeMap::<usize, Vec<usize>>::new(), [None; 5]);
    for line in trace(&example("philosophers.dl"), "").lines() {
        let words: Vec<&str> = line.split(['(', ',', ')']).map(str::trim).collect();
        let [time, who] = [words[1], words[2]].map(|it| it.parse::<usize>().unwrap());
        for fork in [who, (who + 1) % 5] {
            match words[0] {
                "pick_up" => assert_eq!(forks[fork].replace(who), None, "{line}"),
                "put_down" => assert_eq!(forks[fork].take(), Some(who), "{line}"),
                "eat" => assert_eq!(forks[fork], Some(who), "{line}"),
                _ => {}
            }
        }
        if words[0] == "eat" {
            eaters.entry(time).or_default().push(who);
        }
    }
    assert_eq!(Vec::from_iter(eaters.into_values()), [vec![0, 2], vec![1, 3], vec![4]]);
}

#[test]
fn a_trace_violates_nothing_until_a_needed_action_is_deleted() {
    let needed = [
        ("fire.dl", "send_guard(27, gus, kitchen).\n", 1),
        ("dialogue.dl", "word(7, me, is).\n", 1),
        ("blocks.dl", "move(2, a, c).\n", 2),
        ("philosophers.dl", "eat(7, 3).\n", 5),
    ];
    for (name, action, goals) in needed {
        let whole = trace(&example(name), "");
        let relations = monitor(example(name), &whole);
        assert_eq!((rows(&relations, "_violated"), rows(&relations, "_pending")), (0, 0), "{name}");
        assert!(rows(&relations, "_fulfilled") >= goals && whole.contains(action), "{name}");
        assert_eq!(
            rows(&monitor(example(name), &whole.replace(action, "")), "_violated"),
            1,
            "{name}"
        );
    }
}

#[test]
fn a_folder_of_the_trace_is_read_and_drawn() {
    let folder = example("philosophers.dl");
    folder.hindlog("act p.dl -D trace").exits(0);
    assert_eq!(folder.read("trace/eat.csv"), "time,philosopher\n4,0\n4,2\n7,1\n7,3\n10,4\n");
    let ran = folder.run("-F trace --html page.html --format json").exits(0);
    assert_eq!(rows(&ran.json()["models"][0]["relations"], "_fulfilled"), 5);
    assert!(folder.read("page.html").contains("put_down"));
}

#[test]
fn act_draws_the_page_that_run_would() {
    let folder = example("philosophers.dl");
    let printed = trace(&folder, "--html acted.html");
    assert_eq!(printed, trace(&folder, ""));
    folder.hindlog("act p.dl -D trace --html written.html").exits(0).says("until 11");
    folder.run("-F trace --until 11 --html ran.html").exits(0);
    assert_eq!(folder.read("acted.html"), folder.read("ran.html"));
    assert_eq!(folder.read("written.html"), folder.read("ran.html"));

    folder.hindlog("act p.dl --max-cycles 4 --html cut.html").exits(3);
    folder.hindlog("act p.dl --html p.dl").exits(2);
    let cut = folder.read("cut.html");
    assert!(cut.contains("still at work after 4 cycles") && cut.contains(r#""cases":[{"#));
}

#[test]
fn a_wait_is_measured_from_the_action_that_was_permitted() {
    let program = "#event go(time). #action on(time). #fluent lit(time). initiate lit(T) :- on(T).
        g(T): go(T) => on(S), T < S, lit(E), E = S + 3, E <= T + 10.  :- on(T), T < 3.  go(1).";
    assert_eq!(acted(program, ""), ["go(1).", "on(3)."]);
}

#[test]
fn actions_that_need_each_other_are_done_beside_a_refused_one() {
    let program = "#event go(time). #action do(time, what). go(1).  :- do(_, z).
        g(T, W): go(T), W in {a, b, c, d, z} => do(S, W), T < S, S <= T + 3.
        :- do(T, a), not do(T, b).
        :- do(T, c), not do(T, d).  :- do(T, d), not do(T, c).";
    for last in ["T + 3", "T + 1"] {
        let folder = Folder::new(&program.replace("T + 3", last));
        let ran = folder.hindlog("act p.dl").exits(1).says("4 achieved, 1 failed");
        assert_eq!(ran.stdout, "go(1).\ndo(2, a).\ndo(2, b).\ndo(2, c).\ndo(2, d).\n");
    }
}

#[test]
fn a_long_wait_suggests_a_tick_and_its_end_suits_until() {
    let folder = Folder::new(
        r#"#event go(time). #action a(time). go(@datetime("2024-03-01T00:00:00Z")).
        g(T): go(T) => a(S), T < S, S <= T + 1d.  :- a(T), @hour(T) < 3."#,
    );
    folder.hindlog("act p.dl").exits(0).says("a longer --tick");
    let ran = folder.hindlog("act p.dl --tick 1h").exits(0);
    let (_, end) = ran.stderr.split_once("until ").unwrap();
    let folder = folder.with("trace.dl", &ran.stdout);
    assert!(
        folder.run(&format!("trace.dl --format facts --until {end}")).clean().contains("g_fulf")
    );
}

const ASKING: &str = "#event start(time). #event reply(time). #action ask(time). #action escalate(time).
    go(T): start(T) => ask(S), T < S, S <= T + 1, reply(R), S < R, R <= S + 5 ; escalate(S), T < S, S <= T + 20.
    start(0).";

#[test]
fn a_plan_under_way_keeps_its_turn_while_time_allows() {
    assert_eq!(acted(&format!("{ASKING} reply(6)."), ""), ["start(0).", "ask(1).", "reply(6)."]);
    assert_eq!(acted(ASKING, ""), ["start(0).", "ask(1).", "escalate(7)."]);
}

#[test]
fn a_refused_action_is_retried_until_its_deadline() {
    let program =
        "#const opens = 4. #action go(time). leave(0) => go(S), S <= 6. :- go(T), T < opens.";
    assert_eq!(acted(program, ""), ["go(4)."]);
    let ran = Folder::new(program).hindlog("act p.dl -c opens=7").exits(1);
    assert_eq!(ran.says("failed at 6: leave(0), refused by the constraint at p.dl:1").stdout, "");
}

#[test]
fn a_plan_that_has_begun_is_not_dropped_for_an_earlier_one() {
    let program = "#action assign(time, w). #action work(time, w). worker(ann). worker(bob). :- assign(1, ann).
        job(0) => worker(W), assign(S, W), work(U, W), S < U, U <= 6.";
    assert_eq!(acted(program, ""), ["assign(1, bob).", "work(2, bob)."]);
}

#[test]
fn a_state_is_looked_at_in_a_quiet_time() {
    let program = "#event bell(time). #action go(time). #fluent open(time). open(0). bell(1). g(T): bell(T) =>";
    let after =
        |consequent: &str| acted(&format!("{program} {consequent}, go(U), S < U, U <= T + 9."), "");
    assert_eq!(after("open(S), T < S"), ["bell(1).", "go(3)."]);
    assert_eq!(after("now(S), S = T + 3, not (bell(B), T < B, B <= S)"), ["bell(1).", "go(5)."]);
}

#[test]
fn a_refusal_that_only_an_event_can_lift_costs_no_cycles() {
    let program = "#event restock(time). #action ship(time). #fluent stock(time). initiate stock(T) :- restock(T).
        g(0) => ship(_). :- ship(T), not was stock(T).";
    assert_eq!(
        acted(&format!("{program} restock(50000)."), "--max-cycles 6"),
        ["restock(50000).", "ship(50001)."]
    );
    Folder::new(program).hindlog("act p.dl").exits(0).says("still open: g(0), refused by");
}

#[test]
fn a_window_shorter_than_a_tick_is_met() {
    let program = "#action go(time). g(0) => go(S), 2 < S, S < 4. h(0) => go(S), 10 < S, S < 99.";
    assert_eq!(acted(program, "--tick 50"), ["go(3).", "go(11)."]);
}

#[test]
fn a_trace_that_would_read_back_changed_draws_a_warning() {
    let folder = Folder::new("#action ship(time, what). g(0) => ship(1, box(1)).");
    folder.hindlog("act p.dl -D out").exits(0).says("`what` of `ship` will not read back");
}

#[test]
fn an_action_waits_for_its_conditions() {
    let light = "#event switch(time). #action go(time). #fluent green(time). initiate green(T) :- switch(T).
        switch(5). cross(0) => go(S), S <= 9,";
    assert_eq!(acted(&format!("{light} green(S)."), ""), ["switch(5).", "go(5)."]);
    assert_eq!(acted(&format!("{light} was green(S)."), ""), ["switch(5).", "go(6)."]);
    assert_eq!(
        acted(&format!("{light} count{{ switch(U), U < S }} > 0."), ""),
        ["switch(5).", "go(6)."]
    );
}

#[test]
fn actions_that_are_permitted_only_together_are_done_together() {
    let program = "#action lift(time, side). left(0) => lift(S, left), S < 5. right(0) => lift(S, right), S < 5.
        :- lift(T, _), count{ lift(T, _) } = 1.";
    assert_eq!(acted(program, ""), ["lift(1, left).", "lift(1, right)."]);
}

#[test]
fn composite_events_recurse_on_either_side() {
    let knocks =
        "#action knock(time). #composite knocks(time, start, n). knocks(T, T, 1) :- knock(T).
        thrice(0) => knocks(E, _, 3), E < 9.";
    let right = "knocks(E, S, N) :- knock(S), knocks(E, S + 1, M), N = M + 1, N in 2..3.";
    let left = "knocks(E, S, N) :- knocks(E - 1, S, M), knock(E), N = M + 1, N in 2..3.";
    for rule in [right, left] {
        assert_eq!(
            acted(&format!("{knocks} {rule}"), ""),
            ["knock(1).", "knock(2).", "knock(3)."],
            "{rule}"
        );
    }
}

#[test]
fn idle_time_costs_no_cycles() {
    let program = r#"#event order(time). #action remind(time). order(@datetime("2024-03-01T08:00:00Z")).
        nag(T): order(T) => remind(S), S = T + 3d."#;
    assert_eq!(
        acted(program, "--max-cycles 3")[1],
        r#"remind(@datetime("2024-03-04T08:00:00Z"))."#
    );
}

#[test]
fn the_limit_on_cycles_marks_the_trace() {
    let folder = Folder::new("#action tick(time). again(T): tick(T) => tick(T + 1). tick(0).");
    let ran = folder.hindlog("act p.dl --max-cycles 3").exits(3).says("still open: again(2)");
    assert_eq!(ran.stdout, "tick(0).\ntick(1).\ntick(2).\n% incomplete\n");
    folder.hindlog("act p.dl").exits(3).says("still at work after 10001 cycles");
}

#[test]
fn a_goal_that_awaits_an_event_stays_open() {
    let program = "#event a(time). #event b(time). #action c(time). a(1). g(T): a(T) => b(S), T < S, c(U), S < U.";
    Folder::new(program).hindlog("act p.dl").exits(0).says("still open: g(1)").says("in 2 cycles");
}

#[test]
fn external_events_that_break_a_constraint_end_the_trace() {
    let folder = Folder::new(&format!("{ASKING} reply(3).\n:- reply(_)."));
    assert_eq!(
        folder.hindlog("act p.dl").exits(1).says("p.dl:4 applies at 3").stdout,
        "start(0).\nask(1).\n"
    );
}

#[test]
fn events_on_standard_input_are_answered_as_they_come() {
    let folder = Folder::new(
        "#event ping(time, n). #action pong(time, n). echo(T, N): ping(T, N) => pong(T + 1, N).",
    );
    let mut child = folder.start(&["act", "p.dl", "--stdin"]);
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all(b"ping(1, a).\nuntil 2.\n").unwrap();
    assert_eq!(Vec::from_iter(output.by_ref().take(2).flatten()), ["ping(1, a).", "pong(2, a)."]);
    input.write_all(b"ping(2, late).\n{\"relation\": \"ping\", \"row\": [7, \"b\"]}\n").unwrap();
    drop(input);
    assert_eq!(Vec::from_iter(output.map(Result::unwrap)), ["ping(7, b).", "pong(8, b)."]);
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(2));
    let errors = String::from_utf8(ended.stderr).unwrap();
    assert!(errors.contains("<stdin>:3: 2 has passed"), "{errors}");
}

#[test]
fn what_cannot_be_acted_on_is_refused() {
    let rule = "#action a(time, k). g(T, K): a(T, K) => a(T + 1, K).";
    for (program, message) in [
        ("#action a(time).".to_string(), "no reactive rule"),
        (format!("{rule} p | q."), "takes no choices"),
        (format!("{rule} #partition k."), "takes no `#partition`"),
    ] {
        Folder::new(&program).hindlog("act p.dl").exits(2).says(message);
    }
    let unbound = "#action a(time, k). g(0) => a(S, _), S < 3.";
    Folder::new(unbound).hindlog("act p.dl").exits(1).says("leaves an argument open");
}
