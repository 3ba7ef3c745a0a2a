//! Results in a folder.

use std::fs;
use std::path::Path;

use hindlog_data::outcome::{Content, Outcome};
use hindlog_files::write::{Format, Options, mark_unfinished, to_directory};

use crate::outcomes::*;

/// All that a folder holds but the manifest, and its empty folders too.
fn tree(folder: &Path) -> Vec<String> {
    let mut paths = Vec::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        let inner = if entry.path().is_dir() { tree(&entry.path()) } else { Vec::new() };
        paths.extend(inner.iter().map(|path| format!("{name}/{path}")));
        paths.extend((inner.is_empty() && name != ".hindlog.json").then_some(name));
    }
    paths.sort();
    paths
}

fn csv() -> Options {
    Options::new(Format::Csv)
}

fn certain() -> Outcome {
    outcome(2, Content::Certain(repaired(7)))
}

const ONE_MODEL: [&str; 4] = ["added/unload.csv", "in.csv", "late.csv", "removed/unload.csv"];

#[test]
fn models_are_numbered_unless_one_is_asked_for_and_stale_ones_go() {
    let folder = tempfile::tempdir().unwrap();
    let out = &folder.path().join("new/out");
    to_directory(models(2, vec![Ok(repaired(7)), Ok(repaired(8))]), &csv(), out).unwrap();
    let numbered = [1, 2].map(|number| ONE_MODEL.map(|path| format!("model-{number}/{path}")));
    assert_eq!(tree(out), numbered.concat());
    assert_eq!(
        fs::read_to_string(out.join("model-2/added/unload.csv")).unwrap(),
        "time,obj\n8,box\n"
    );

    to_directory(models(2, vec![Ok(repaired(7))]), &Options { one_model: true, ..csv() }, out)
        .unwrap();
    assert_eq!(tree(out), ONE_MODEL);
    assert_eq!(fs::read_to_string(out.join("late.csv")).unwrap(), "obj\n");

    fs::write(out.join("added/notes.csv"), "mine").unwrap();
    to_directory(models(0, Vec::new()), &csv(), out).unwrap();
    assert_eq!(tree(out), ["added/notes.csv"]);
}

#[test]
fn each_format_has_its_own_files() {
    let folder = tempfile::tempdir().unwrap();
    for (format, name, text) in [
        (Format::Text, "t.txt", "x\n1\n2\n"),
        (Format::Json, "t.json", "[\n {\"x\": 1},\n {\"x\": 2}\n]\n"),
        (Format::Jsonl, "t.jsonl", "{\"x\": 1}\n{\"x\": 2}\n"),
    ] {
        let model = only(listing("#table t(x).", "t(1). t(2)."));
        to_directory(sole(model), &Options::new(format), folder.path()).unwrap();
        assert_eq!(tree(folder.path()), [name]);
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
    let rejected = vec![rejection(Some("a"))];
    to_directory(Outcome { rejected, ..outcome(4, Content::Count) }, &csv(), folder.path())
        .unwrap();
    assert_eq!(tree(folder.path()), ["count.csv", "rejected-partitions.csv"]);
}

#[test]
fn a_file_of_the_users_stops_everything() {
    for name in ["in.csv", "added", "INCOMPLETE"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        let error = to_directory(certain(), &csv(), folder.path()).unwrap_err();
        assert!(error.message.contains("which hindlog did not write"), "{}", error.message);
        assert_eq!(tree(folder.path()), [name]);
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "mine");
    }
}

#[test]
fn an_earlier_result_that_was_edited_or_read_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    to_directory(certain(), &csv(), out).unwrap();
    let reading = Options { inputs: vec![out.join("added/../in.csv")], ..csv() };
    let error = to_directory(certain(), &reading, out).unwrap_err();
    assert!(error.message.ends_with("in.csv, which is an input of this run"), "{}", error.message);
    fs::write(out.join("late.csv"), "obj\nmine\n").unwrap();
    to_directory(outcome(2, Content::Count), &reading, out).unwrap();
    assert_eq!(tree(out), ["count.csv", "in.csv", "late.csv"]);
}

#[test]
fn a_marker_stands_beside_results_that_are_old_or_incomplete() {
    let folder = tempfile::tempdir().unwrap();
    let marker = || fs::read_to_string(folder.path().join("INCOMPLETE")).ok();
    let cut = models(2, vec![Ok(repaired(7)), Err(limit())]);
    assert_eq!(to_directory(cut, &csv(), folder.path()), Ok(Some(limit())));
    assert_eq!(marker().unwrap(), "hindlog: these results are incomplete: time ran out\n");
    to_directory(certain(), &csv(), folder.path()).unwrap();
    assert_eq!(marker(), None);
    mark_unfinished(folder.path()).unwrap();
    assert!(marker().unwrap().contains("did not finish"));
}

#[test]
fn nothing_appears_until_all_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_path_buf();
    fs::create_dir(out.join(".hindlog-staging-0")).unwrap();
    let models = Box::new((7..9).map(move |time| {
        assert!(tree(&out).iter().all(|path| path.starts_with('.')));
        Ok(repaired(time))
    }));
    to_directory(outcome(2, Content::Models { models, more: false }), &csv(), folder.path())
        .unwrap();
    assert_eq!(tree(folder.path()).len(), 8);
}
