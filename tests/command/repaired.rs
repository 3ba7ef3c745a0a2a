//! The repaired log, with its other columns, with marks, and as XES.

use crate::cheapest::WALKS;
use crate::folder::Folder;

const REPAIRED: &str = "--cheapest -n 1 --repaired ev";
const CSV: &str = "note,time,case,act,price
<&>,2024-03-01T08:00:00Z,p,a,1.50
\"x\"\"\",2024-03-01T09:00:00Z,p,c,007
";

#[test]
fn other_columns_are_kept_from_each_file() {
    let json = r#"{"time": "2024-03-02T08:00:00Z", "case": "q", "act": "a", "who": {"name": "ann"}, "note": 5}"#;
    let folder = Folder::new(WALKS).with("a.csv", CSV).with("b.jsonl", json);
    let written = folder.run(&format!(
        "-i ev=a.csv -i ev=b.jsonl {REPAIRED} --keep-columns --mark-added --format csv"
    ));
    let expected = "time,case,act,note,price,who.name,added,added_by
2024-03-01T08:00:00Z,p,a,<&>,1.50,,false,
2024-03-01T09:00:00Z,p,b,,,,true,p.dl:4
2024-03-01T09:00:00Z,p,c,\"x\"\"\",007,,false,
2024-03-02T08:00:00Z,q,a,5,,ann,false,
";
    assert_eq!(written.clean(), expected);
    folder
        .run(&format!("-i ev=- {REPAIRED} --keep-columns"))
        .exits(2)
        .says("a pipe cannot be read again");
}

#[test]
fn xes_reads_back_as_a_log_that_needs_no_repair() {
    let folder = Folder::new(WALKS).with("ev.csv", CSV);
    let xes = folder.run(&format!("-F . {REPAIRED} --keep-columns --format xes")).clean();
    assert!(xes.contains("<trace>\n    <string key=\"concept:name\" value=\"p\"/>"), "{xes}");
    let folder = folder.with("clean.xes", &xes);
    let again = folder
        .run(&format!(
            "-i ev=clean.xes --file-order {REPAIRED} --keep-columns --mark-added --format csv --fixed-fractions"
        ))
        .clean();
    let cells = |name: &str| {
        let at = again.split([',', '\n']).position(|it| it == name).unwrap();
        Vec::from_iter(again.lines().skip(1).map(|line| line.split(',').nth(at).unwrap()))
    };
    assert_eq!([cells("act"), cells("note")], [["a", "b", "c"], ["<&>", "", "\"x\"\"\""]]);
    assert!(!again.contains("true"), "{again}");
}

#[test]
fn xes_needs_one_log_of_events() {
    let folder = Folder::new(WALKS).with("ev.csv", CSV);
    folder.run("-F . -n 1 --format xes").exits(2).says("--repaired");
    folder.run("-F . --repaired ev --format xes").exits(2).says("-n 1");
}
