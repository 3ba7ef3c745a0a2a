//! Each `--format`, the layouts of `-D`, and output that depends on nothing but the values.

use std::fs;

use serde_json::json;

use crate::folder::{Folder, repository, run};

const PLAIN: &str = "#event e(time, v). #timed q(time, v). q(T, V) :- e(T, V).";
const REPAIRED: &str = "#event e(time, v). #timed q(time, v). q(T, V) :- e(T, V).
    fail(-e(T, bad)) :- e(T, bad).  fail(-e(T, bad), +e(T, good)) :- e(T, bad).
    e(1, a). e(2, bad).";

#[test]
fn every_format() {
    let folder = Folder::new(PLAIN).with("e.csv", "time,v\n1,a\n2,a\n");
    let shown = |options: &str| folder.run(&format!("-F . {options}")).clean();
    assert_eq!(shown(""), "q (2 rows)\n  time  v\n     1  a\n     2  a\n");
    assert_eq!(shown("--format csv"), "time,v\n1,a\n2,a\n");
    assert_eq!(shown("--format csv --intervals"), "from,until,v\n1,,a\n");
    assert_eq!(
        shown("--format jsonl"),
        "{\"time\": 1, \"v\": \"a\"}\n{\"time\": 2, \"v\": \"a\"}\n"
    );
    let model = json!({"added": {}, "removed": {}, "relations": {"q": [[1, "a"], [2, "a"]]}});
    assert_eq!(
        folder.run("-F . --format json").json(),
        json!({"count": "1", "complete": true, "more": false, "rejected": [], "models": [model]})
    );
}

#[test]
fn every_show_works_in_every_format() {
    let program =
        format!("#partition v. {PLAIN} fail(-e(T, V)) :- e(T, V), T = 2. e(1, a). e(2, a).");
    for show in ["models", "count", "certain", "possible", "partitions"] {
        for format in ["text", "json", "jsonl", "csv"] {
            let options = format!("--show {show} --format {format}");
            let shown = run(&program, &options).clean();
            assert_ne!(shown, "");
            assert_eq!(run(&program, &format!("{options} --fewest-edits")).clean(), shown);
            assert_eq!(run(&program, &format!("{options} -D out")).clean(), "");
        }
    }
}

#[test]
fn the_output_folder_is_not_the_input_folder() {
    let folder = Folder::new(PLAIN).with("in/e.csv", "time,v\n1,a\n");
    assert_eq!(folder.run("-F in -D out").clean(), "");
    assert_eq!(folder.read("out/q.csv"), "time,v\n1,a\n");
    assert_eq!(fs::read_dir(folder.path().join("in")).unwrap().count(), 1);
}

#[test]
fn several_models_get_a_folder_each() {
    let folder = Folder::new(REPAIRED);
    folder.run("-D out").clean();
    let mut models = [1, 2].map(|number| folder.read(&format!("out/model-{number}/q.csv")));
    models.sort();
    assert_eq!(models, ["time,v\n1,a\n", "time,v\n1,a\n2,good\n"]);
    assert_eq!(folder.read("out/model-1/removed/e.csv"), "time,v\n2,bad\n");

    folder.run("-D out --show possible").clean();
    assert_eq!(folder.read("out/added/e.csv"), "time,v\n2,good\n");
    assert!(!folder.path().join("out/model-1").exists());
    for options in ["--show certain", "-n 1 --fewest-edits"] {
        folder.run(&format!("-D out {options}")).clean();
        assert_eq!(folder.read("out/q.csv"), "time,v\n1,a\n");
    }
    folder.run("-D out --show count").clean();
    assert_eq!(folder.read("out/count.csv"), "count,complete\n2,true\n");
}

#[test]
fn the_order_of_rows_and_the_number_of_workers_change_no_byte() {
    let read = |name| fs::read_to_string(repository().join("programs").join(name)).unwrap();
    let (program, log) = (read("orders.dl"), read("orders/order.csv"));
    let mut lines: Vec<&str> = log.lines().collect();
    let mut random = fastrand::Rng::with_seed(1);
    for show in ["models", "certain", "possible", "partitions"] {
        let shown = [1, 2, 5].map(|workers| {
            random.shuffle(&mut lines[1..]);
            Folder::new(&program)
                .with("move.csv", &read("orders/move.csv"))
                .with("order.csv", &lines.join("\n"))
                .run(&format!("-F . --show {show} -w {workers}"))
                .clean()
        });
        assert_eq!([&shown[0], &shown[0]], [&shown[1], &shown[2]]);
    }
}
