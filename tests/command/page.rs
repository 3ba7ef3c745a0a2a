//! `run --html`: the data that a page holds, and how its file is written.

use serde_json::{Value as Json, json};

use crate::folder::{Folder, repository};
use crate::limits::ENDLESS;

const DOORS: &str = "
#event door(time, id, action).
#fluent open(time, id).
#partition id.
#output door.
initiate open(T, I) :- door(T, I, opens).
terminate open(T, I) :- door(T, I, shuts).
fail(+door(T - 1, I, opens)) :- door(T, I, shuts), not was open(T, I).
fail(-door(T, I, shuts)) :- door(T, I, shuts), not was open(T, I).
fail(-door(T, I, noise)) :- door(T, I, noise).
fail() :- door(T, I, melts).
";

fn data(folder: &Folder) -> Json {
    let html = folder.read("page.html");
    let (_, rest) = html.split_once("id=\"data\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// The page's data. The output must be that of a run without a page.
pub fn drawn(folder: &Folder, options: &str, status: i32) -> Json {
    let plain = folder.run(options).exits(status);
    let with_page = folder.run(&format!("{options} --html page.html")).exits(status);
    assert_eq!((plain.stdout, plain.stderr), (with_page.stdout, with_page.stderr));
    data(folder)
}

fn each(list: &Json, field: &str) -> Json {
    list.as_array().unwrap().iter().map(|it| it[field].clone()).collect()
}

/// As `tomatoes pallet 10..60`, without an end where the state goes on.
fn bars(excerpt: &Json, bars: &Json) -> Vec<String> {
    let index = |at: &Json| at.as_u64().unwrap() as usize;
    let time = |at: &Json| excerpt["times"][index(at)].as_str().unwrap_or_default();
    let bar = |bar: &Json| {
        let args = excerpt["subjects"][index(&bar[0])][1].as_array().unwrap();
        let args: Vec<_> = args.iter().filter_map(Json::as_str).collect();
        format!("{} {}..{}", args.join(" "), time(&bar[1]), time(&bar[2]))
    };
    bars.as_array().unwrap().iter().map(bar).collect()
}

#[test]
fn the_supply_chain_has_its_models_states_and_tree() {
    let program = std::fs::read_to_string(repository().join("programs/supply-chain.dl")).unwrap();
    for options in ["", "--intervals", "--show certain", "-n 1"] {
        let data = drawn(&Folder::new(&program), options, 0);
        let (case, excerpt) = (&data["cases"][0], &data["cases"][0]["excerpts"][0]);
        assert_eq!((&case["count"], &case["status"]), (&json!("3"), &json!("ambiguous")));
        assert_eq!(
            bars(excerpt, &excerpt["certain"]),
            ["container ship 40..45", "pallet container 20..50", "pallet ship 40..45"]
        );
        let edits = excerpt["models"][0]["edits"].as_array().unwrap();
        let certain: Json = edits.iter().filter(|it| it["certain"] == true).cloned().collect();
        assert_eq!(
            each(&certain, "row"),
            json!([["45", "container", "ship"], ["50", "pallet", "container"]])
        );
        let rule = &data["rules"][certain[0]["cause"]["rule"].as_u64().unwrap() as usize];
        assert_eq!(rule["place"], "p.dl:32");
        assert!(rule["comment"].as_str().unwrap().ends_with("went unreported."));
        let models = each(&case["trees"][0]["nodes"], "models");
        let models: Json =
            models.as_array().unwrap().iter().filter(|it| !it.is_null()).cloned().collect();
        assert_eq!(models, json!([[1], [2], [3]]));
    }
}

#[test]
fn partitions_come_in_order_of_urgency_with_fluents_that_are_no_output() {
    let log = "door(1, a, opens). door(4, a, shuts). door(2, b, noise). door(3, b, opens).
               door(5, c, shuts). door(6, d, melts).";
    for options in ["", "--show count", "--show partitions"] {
        let data = drawn(&Folder::new(&format!("{DOORS}{log}")), options, 1);
        let cases = &data["cases"];
        assert_eq!(each(cases, "key"), json!(["d", "c", "b", "a"]));
        assert_eq!(
            each(cases, "status"),
            json!(["rejected", "ambiguous", "repaired", "unchanged"])
        );
        assert_eq!(cases[0]["end"]["time"], "6");
        let excerpt = &cases[3]["excerpts"][0];
        assert_eq!(bars(excerpt, &excerpt["certain"]), ["a 1..4"]);
    }
}

#[test]
fn many_partitions_are_counted_but_not_all_held_nor_multiplied_out() {
    let log: String = (0..1500).map(|id| format!("5,{id},shuts\n")).collect();
    let folder =
        Folder::new(&format!("{DOORS}#output n. n(N) :- N = count{{ I : door(_, I, _) }}."))
            .with("door.csv", &format!("time,id,action\n{log}"));
    let data = drawn(&folder, "-F . -n all --max-listed 10", 3);
    assert!(data["limit"]["message"].as_str().unwrap().contains("model by model"));
    assert_eq!(data["summary"]["partitions"]["ambiguous"], 1500);
    assert_eq!(data["summary"]["count"], "about 3.50e451");
    assert_eq!(data["cases"].as_array().unwrap().len(), 1000);
}

#[test]
fn a_long_log_is_cut_to_the_places_that_were_repaired() {
    let noisy = |time| [300, 700].contains(&time);
    let log: String =
        (0..1000).map(|time| format!("e({time}, {}).\n", u8::from(noisy(time)))).collect();
    let program = format!("#event e(time, x). fail(-e(T, 1)) :- e(T, 1), step(T, _).\n{log}");
    let data = drawn(&Folder::new(&program), "", 0);
    let excerpts = &data["cases"][0]["excerpts"];
    assert_eq!(each(excerpts, "first"), json!([292, 692]));
    assert_eq!(each(&excerpts[1]["models"][0]["edits"], "row"), json!([["700", "1"]]));
    assert_eq!(
        (&data["summary"]["events"], &data["summary"]["removed"]),
        (&json!(1000), &json!(2))
    );
}

#[test]
fn what_is_certain_takes_in_the_models_that_are_not_drawn() {
    let program = "#event e(time). #timed a(time). #timed b(time). #timed c(time). #output a, b, c.
        a(T) | b(T) :- e(T).  c(T) :- e(T).  e(1). e(2).";
    let data = drawn(&Folder::new(program), "", 0);
    let (case, excerpt) = (&data["cases"][0], &data["cases"][0]["excerpts"][0]);
    assert_eq!((&case["count"], &case["more"]), (&json!("9"), &json!(true)));
    assert_eq!(excerpt["certain"], json!([[2, 0, 2]]));
}

#[test]
fn markup_in_values_and_rules_stays_text() {
    let markup = "</script><img src=x onerror=alert(1)><!--\u{2028}";
    let program = format!(
        "#event e(time, x).\n% {markup}!\nfail(-e(T, X)) :- e(T, X), X = \"{markup}\".\ne(1, \"{markup}\")."
    );
    let folder = Folder::new(&program);
    let data = drawn(&folder, "", 0);
    assert_eq!(data["rules"][0]["comment"], format!("{markup}!"));
    assert!(data["rules"][0]["text"].as_str().unwrap().contains(markup));
    let value = data["cases"][0]["excerpts"][0]["log"][0][2][0].as_str().unwrap();
    assert!(value.starts_with("\"</script><img src=x onerror=alert(1)><!--"));
    let html = folder.read("page.html");
    assert_eq!((html.matches("</script>").count(), html.matches("<!--").count()), (2, 1));
    let parsers = ["innerHTML", "outerHTML", "insertAdjacentHTML", "document.write", "eval("];
    for banned in ["<img", "\u{2028}", "://"].into_iter().chain(parsers) {
        assert!(!html.contains(banned), "{banned}");
    }
}

#[test]
fn a_run_without_a_model_or_with_a_limit_has_a_page_that_says_so() {
    let data = drawn(&Folder::new("#event e(time). e(3). fail() :- e(T)."), "", 1);
    assert_eq!(
        (&data["summary"]["count"], &data["summary"]["finished"]),
        (&json!("0"), &json!(true))
    );
    assert_eq!(data["cases"][0]["end"]["facts"], json!(["e(3)"]));

    let folder = Folder::new(ENDLESS);
    folder.run("--timeout 100ms --html page.html").exits(3);
    assert_eq!(self::data(&folder)["limit"]["message"], "it ran for its limit of 100ms");
}

#[test]
fn only_an_earlier_page_is_replaced() {
    let folder = Folder::new("#event e(time).").with("e.csv", "time\n1\n").with("empty.dl", "");
    for name in ["p.dl", "e.csv", "."] {
        folder.run(&format!("-F . --html {name}")).exits(2).says("the page would replace");
    }
    folder.run("empty.dl -F . --html empty.dl").exits(2).says("an input of this run");
    folder.run("-F . --html missing/page.html").exits(2).says("cannot write missing/page.html");
    assert_eq!(folder.read("e.csv"), "time\n1\n");
    assert_eq!(drawn(&folder, "-F .", 0)["summary"]["events"], 1);
    let folder = folder.with("e.csv", "time\n1\n2\n");
    assert_eq!(drawn(&folder, "-F .", 0)["summary"]["events"], 2);
    assert_eq!(folder.path().read_dir().unwrap().count(), 4);
}
