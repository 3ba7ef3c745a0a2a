//! Each format on standard output.

use std::io::{self, ErrorKind};

use hindlog_data::outcome::{Content, Listing, Model, Outcome, Partition, Timing};
use hindlog_data::value::Value;
use hindlog_files::write::{self, Format, Options};
use num_bigint::BigUint;
use serde_json::json;

use crate::outcomes::*;

fn parsed(outcome: Outcome) -> serde_json::Value {
    serde_json::from_str(&written(outcome, Format::Json)).unwrap()
}

fn partitions() -> Outcome {
    let (key, models) = (Value::text("order-1"), vec![repaired(7)]);
    let partition =
        Partition { cost: None, key, is_question: false, count: 2_u8.into(), models, more: true };
    let rejected = vec![rejection(Some("order-7"))];
    Outcome { rejected, ..outcome(2, Content::Partitions(vec![partition])) }
}

/// Parquet is refused on a terminal, and is written only once all its rows are known.
fn text_formats() -> impl Iterator<Item = Format> {
    Format::NAMES.into_iter().map(|it| it.1).filter(|&it| it != Format::Parquet)
}

#[test]
fn text_gives_edits_in_time_order_and_then_aligned_facts() {
    let removed = vec![listing("#event unload(time, obj).", "unload(3, a). unload(9, a).")];
    assert_eq!(
        written(models(1200, vec![Ok(Model { removed, ..repaired(7) })]), Format::Text),
        "Model 1 of 1,200

  Edits
    - unload(3, a)
    + unload(7, box)
    - unload(9, a)

  in (2 rows)
    time  obj       cont
       5  tomatoes  pallet 1
      10  \"42\"      null

  No facts of late.

Shown: 1 of 1,200 models. `-n N` shows more; `--show certain` shows what all have in common.
"
    );
}

#[test]
fn text_shows_intervals_durations_and_wide_characters() {
    let spans = listing(
        "#event on(from, until, who, wait).",
        "on(1, 4, \"日本\", 93784500ms). on(4, null, a, 0s).",
    );
    assert_eq!(
        written(sole(only(Listing { timing: Timing::Intervals, ..spans })), Format::Text),
        "on (2 rows)
  from  until  who   wait
     1      4  日本  1d2h3m4.5s
     4    ...  a     0s
"
    );
}

#[test]
fn text_says_what_is_missing() {
    assert_eq!(written(models(0, Vec::new()), Format::Text), "No model.\n");
    let unfinished =
        Outcome { limit: Some(limit()), ..outcome(3, Content::Certain(Model::default())) };
    assert_eq!(
        written(unfinished, Format::Text),
        "The search did not finish, so nothing is known to be certain.\n\nINCOMPLETE: time ran out\n"
    );
    let text = written(partitions(), Format::Text);
    assert!(text.starts_with("Partition order-1: 2 models, 1 shown\n\n  Model 1 of 2\n"), "{text}");
    assert!(text.ends_with(
        "Rejected and left out: 1 partition
  partition  time  rule
  order-7      12  orders.dl:21
"
    ));
}

#[test]
fn a_huge_count_is_exact_and_readable() {
    let huge = || Outcome { count: BigUint::from(1_u8) << 70, ..outcome(0, Content::Count) };
    assert_eq!(written(huge(), Format::Text), "1180591620717411303424\n(about 1.18e21)\n");
    assert_eq!(written(huge(), Format::Csv), "count,complete\n1180591620717411303424,true\n");
    assert_eq!(
        parsed(huge()),
        json!({"count": "1180591620717411303424", "complete": true, "more": false, "rejected": []})
    );
}

#[test]
fn no_control_character_reaches_a_terminal() {
    for format in text_formats() {
        let model = only(listing("#table t(x).", r#"t("a\u001b[2J\u009b\u202e\r")."#));
        let text = written_with(sole(model), &Options { terminal: true, ..Options::new(format) });
        let spelt = match format {
            Format::Xes => r"a\u001b[2J&#155;&#8238;&#13;",
            _ => r"a\u001b[2J\u009b\u202e\r",
        };
        assert!(text.contains(spelt), "{text}");
    }
}

#[test]
fn json_spells_every_kind_of_value() {
    let facts =
        r#"t(1.0, "a\"\\", @datetime("2024-03-01T08:00:00.12+01:00"), -1500ms, null, {f(1)})."#;
    let relations =
        vec![listing("#table t(a, b, c, d, e, f).", facts), listing("#table on.", "on.")];
    assert_eq!(
        parsed(sole(Model { relations, ..Model::default() }))["models"][0]["relations"],
        json!({"on": [[]], "t": [[1.0, "a\"\\", "2024-03-01T07:00:00.120Z", "-PT1.5S", null,
                                  {"set": [{"term": "f", "args": [1]}]}]]})
    );
}

#[test]
fn a_limit_among_the_models_marks_every_format() {
    let cut = || models(3, vec![Ok(repaired(7)), Err(limit()), Ok(repaired(8))]);
    assert_eq!(write::to_stream(cut(), &Options::new(Format::Json), io::sink()), Ok(Some(limit())));
    assert_eq!(
        parsed(cut()),
        json!({"count": "3", "complete": false, "more": false, "limit": "time ran out", "rejected": [],
               "models": [{"added": {"unload": [[7, "box"]]}, "removed": {},
                           "relations": {"in": [[5, "tomatoes", "pallet 1"], [10, "42", null]]}}]})
    );
    assert!(written(cut(), Format::Text).ends_with("\nINCOMPLETE: time ran out\n"));
    assert_eq!(
        written(cut(), Format::Csv),
        "model,kind,relation,time,obj,cont
1,added,unload,7,box,
1,fact,in,5,tomatoes,pallet 1
1,fact,in,10,42,
,incomplete,,,,
"
    );
    assert_eq!(
        written(cut(), Format::Jsonl),
        r#"{"kind": "added", "model": 1, "relation": "unload", "row": {"time": 7, "obj": "box"}}
{"kind": "fact", "model": 1, "relation": "in", "row": {"time": 5, "obj": "tomatoes", "cont": "pallet 1"}}
{"kind": "fact", "model": 1, "relation": "in", "row": {"time": 10, "obj": "42", "cont": null}}
{"kind": "summary", "count": "3", "complete": false, "more": false, "limit": "time ran out", "rejected": []}
"#
    );
}

#[test]
fn one_relation_of_one_model_is_plain() {
    let plain = || sole(only(listing("#table t(from, from, x).", r#"t(-1, "=1+1", "a,b")."#)));
    assert_eq!(written(plain(), Format::Csv), "from,from_2,x\n-1,'=1+1,\"a,b\"\n");
    assert_eq!(
        written(plain(), Format::Jsonl),
        "{\"from\": -1, \"from_2\": \"=1+1\", \"x\": \"a,b\"}\n"
    );
    let raw = Options { escape_formulas: false, ..Options::new(Format::Csv) };
    assert_eq!(written_with(plain(), &raw), "from,from_2,x\n-1,=1+1,\"a,b\"\n");
}

#[test]
fn partitions_come_with_their_keys() {
    let document = parsed(partitions());
    assert_eq!(
        document["rejected"],
        json!([{"partition": "order-7", "time": 12, "rule": "orders.dl:21"}])
    );
    let first = &document["partitions"][0];
    assert_eq!(
        [&first["partition"], &first["count"], &first["more"]],
        [&json!("order-1"), &json!("2"), &json!(true)]
    );
    assert_eq!(first["models"][0]["added"], json!({"unload": [[7, "box"]]}));
    assert_eq!(
        written(partitions(), Format::Csv),
        "partition,model,kind,relation,time,obj,cont
order-1,1,added,unload,7,box,
order-1,1,fact,in,5,tomatoes,pallet 1
order-1,1,fact,in,10,42,
order-7,,rejected,,,,
"
    );
}

#[test]
fn a_whole_log_without_a_model_is_no_rejected_partition() {
    let none = outcome(0, Content::Certain(Model::default()));
    let document = parsed(Outcome { rejected: vec![rejection(None)], ..none });
    assert_eq!(document["rejected"], json!([]));
    assert_eq!(document["failure"], json!({"time": 12, "rule": "orders.dl:21"}));
    assert_eq!(document["certain"], json!({"added": {}, "removed": {}, "relations": {}}));
}

#[test]
fn a_rejection_is_worded_with_its_facts_and_repairs() {
    let message = write::describe_rejection(&rejection(Some("a")));
    assert_eq!(
        message.message,
        "partition a has no model and is left out: the rule at orders.dl:21 applies at 12"
    );
    assert_eq!(
        message.notes,
        [
            "on the path that got furthest, these hold:\n  stuck(12, a)",
            "3 repaired logs were tried in vain, starting with:\n  +order(11, a)",
        ]
    );
}

#[test]
fn a_closed_pipe_ends_even_endless_output_quietly_and_a_full_disk_does_not() {
    struct Failing(ErrorKind);
    impl io::Write for Failing {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(self.0.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for format in text_formats() {
        let write = |kind| {
            let models = Box::new(std::iter::repeat(Ok(repaired(7))));
            let endless = outcome(u64::MAX, Content::Models { models, more: false });
            write::to_stream(endless, &Options::new(format), Failing(kind))
        };
        assert_eq!(write(ErrorKind::BrokenPipe), Ok(None));
        assert!(write(ErrorKind::StorageFull).unwrap_err().message.starts_with("cannot write"));
    }
}
