//! Finding each relation's files.

use std::fs;
use std::sync::atomic::Ordering;

use hindlog_files::read::{Options, Request, load, total_bytes};
use tempfile::TempDir;

use crate::inputs::{declare, messages, shown};

fn folder(files: &[(&str, &str)]) -> (TempDir, Request) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let request = Request { directory: Some(folder.path().into()), ..Request::default() };
    (folder, request)
}

#[test]
fn a_folder_feeds_each_input_but_the_program_does_not() {
    let (folder, mut request) = folder(&[
        ("a.csv", "time\n1\n"),
        ("a.dl", "#event a(time)."),
        ("b.TSV", "x\ty\n1,2\t3\n"),
        ("d.csv", "time\n9\n"),
    ]);
    request.programs = vec![folder.path().join("a.dl")];
    request.optional = vec![2];
    let mut relations =
        declare("#event a(time). #table b(x: text, y). #table c(x). #timed d(time).");
    relations.push(relations[1].clone());
    relations[4].name = "-b".into();
    let loaded = load(&relations, &request, &Options::default()).unwrap();
    assert_eq!(loaded.sourced, [true, true, false, false, false]);
    assert_eq!(loaded.files, ["a.csv", "b.TSV"].map(|name| folder.path().join(name)));
    assert_eq!((loaded.rows, loaded.warnings.len()), (2, 0));
    assert_eq!(total_bytes(&relations, &request), Some(17));
}

#[test]
fn named_files_add_up_and_replace_the_folders() {
    let (folder, mut request) = folder(&[("a.csv", "x\n1\n"), ("p", "x\n2\n"), ("q", "a(3).")]);
    request.files = ["p", "q"].map(|name| ("a".into(), folder.path().join(name))).into();
    let loaded = load(&declare("#table a(x)."), &request, &Options::default()).unwrap();
    assert_eq!(shown(&loaded), "(2) (3)");
}

#[test]
fn an_input_without_a_file_is_an_error_only_under_a_folder() {
    let ((folder, request), relations) = (folder(&[]), declare("#table a(x)."));
    let errors = load(&relations, &request, &Options::default()).unwrap_err();
    assert_eq!(messages(&errors, &folder), ["there is no file for `a`"]);
    assert!(errors[0].notes[0].contains(&*folder.path().join("a.csv").to_string_lossy()));
    let warnings = load(&relations, &Request::default(), &Options::default()).unwrap().warnings;
    assert_eq!(messages(&warnings, &folder), ["`a` has no file and no facts, so it is empty"]);
}

#[test]
fn a_misspelt_relation_gets_a_suggestion() {
    let request = Request { files: vec![("laod".into(), "x.csv".into())], ..Request::default() };
    let errors = load(&declare("#table load(x)."), &request, &Options::default()).unwrap_err();
    assert_eq!(errors[0].help.as_deref(), Some("did you mean `load`?"));
}

#[test]
fn a_cancelled_load_gives_no_rows() {
    let ((folder, request), options) = (folder(&[("a.csv", "x\n1\n")]), Options::default());
    options.cancel.store(true, Ordering::Relaxed);
    let errors = load(&declare("#table a(x)."), &request, &options).unwrap_err();
    assert_eq!(messages(&errors, &folder), ["a.csv: reading was interrupted"]);
}

#[cfg(unix)]
#[test]
fn a_pipe_is_read_and_a_stalled_one_can_be_cancelled() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    for stalls in [false, true] {
        let ((reader, mut writer), options) = (std::io::pipe().unwrap(), Options::default());
        let files = vec![("a".into(), format!("/dev/fd/{}", reader.as_raw_fd()).into())];
        let cancel = options.cancel.clone();
        let feeder = std::thread::spawn(move || {
            // More than a pipe holds, so that the reader is under way when this returns.
            writer.write_all("12345\n".repeat(100_000).as_bytes()).unwrap();
            cancel.store(stalls, Ordering::Relaxed);
            stalls.then_some(writer)
        });
        let read =
            load(&declare("#table a(x)."), &Request { files, ..Request::default() }, &options);
        assert_eq!(read.ok().map(|loaded| loaded.rows), (!stalls).then_some(100_000));
        feeder.join().unwrap();
    }
}
