//! Outcomes to write.

use std::sync::Arc;

use hindlog_data::outcome::{Content, Limit, Listing, Model, Outcome, Rejection, Timing};
use hindlog_data::value::Value;
use hindlog_files::read;
use hindlog_files::write::{self, Format, Options};

use crate::inputs::{declare, load};

/// The first relation that `program` declares, with these facts.
pub fn listing(program: &str, facts: &str) -> Listing {
    let relation = declare(program).remove(0);
    let (loaded, _) = load(program, "in.dl", facts, &read::Options::default()).unwrap();
    Listing {
        timing: if relation.class.is_timed() { Timing::Points } else { Timing::Timeless },
        rows: Arc::new(loaded.tables[0].to_rows(relation.arity())),
        name: relation.name,
        columns: relation.columns,
    }
}

pub fn only(listing: Listing) -> Model {
    Model { relations: vec![listing], ..Model::default() }
}

/// A model whose one edit adds an event at `time`.
pub fn repaired(time: i64) -> Model {
    let unload = "#event unload(time, obj).";
    let inside = "in(5, tomatoes, \"pallet 1\"). in(10, \"42\", null).";
    Model {
        doubts: None,
        added: vec![listing(unload, &format!("unload({time}, box)."))],
        removed: vec![listing(unload, "")],
        relations: vec![
            listing("#event in(time, obj, cont).", inside),
            listing("#table late(obj).", ""),
        ],
    }
}

pub fn limit() -> Limit {
    Limit { message: "time ran out".into(), help: None }
}

pub fn rejection(partition: Option<&str>) -> Rejection {
    Rejection {
        help: None,
        clashes: Vec::new(),
        partition: partition.map(Value::text),
        time: Some(Value::int(12)),
        rule: "orders.dl:21".into(),
        facts: vec!["stuck(12, a)".into()],
        tried: vec!["+order(11, a)".into()],
        revisions: 3,
    }
}

pub fn outcome(count: u64, content: Content) -> Outcome {
    Outcome {
        cost: None,
        runaways: Vec::new(),
        count: count.into(),
        exact: true,
        limit: None,
        may_branch: true,
        rejected: Vec::new(),
        content,
    }
}

pub fn models(count: u64, models: Vec<Result<Model, Limit>>) -> Outcome {
    let more = (models.len() as u64) < count;
    outcome(count, Content::Models { models: Box::new(models.into_iter()), more })
}

/// The outcome of a program without choices and repairs.
pub fn sole(model: Model) -> Outcome {
    Outcome { may_branch: false, ..models(1, vec![Ok(model)]) }
}

pub fn written(outcome: Outcome, format: Format) -> String {
    written_with(outcome, &Options::new(format))
}

pub fn written_with(outcome: Outcome, options: &Options) -> String {
    String::from_utf8(bytes(outcome, options)).unwrap()
}

pub fn bytes(outcome: Outcome, options: &Options) -> Vec<u8> {
    let mut out = Vec::new();
    write::to_stream(outcome, options, &mut out).unwrap();
    out
}
