//! Files in the program's syntax.

use hindlog_files::read::Options;

use crate::inputs::{load, shown};

#[test]
fn facts_are_known_by_extension_or_by_content() {
    let file =
        "% A comment\re(1, pair(a, {-2}), 3).  e(2, @datetime(\"2024-03-01\"), null).\nf(1).";
    for name in ["in.dl", "in.facts", "in"] {
        let read = load("#event e(time, x, y: float).", name, file, &Options::default());
        let (loaded, warnings) = read.unwrap();
        assert_eq!(
            shown(&loaded),
            "(1, pair(a, {-2}), 3.0) (2, @datetime(\"2024-03-01T00:00:00Z\"), null)"
        );
        let warning = format!("{name}:3: this file is read for `e`, so its `f` facts are left out");
        assert_eq!(warnings, [warning]);
    }
}

#[test]
fn only_ground_facts_of_the_right_shape_are_data() {
    let file = "e(1, X).\ne(1, 1 + 1).\ne(1).\ne(a, b).\ne(1, a) :- f.\ne(1 a).\n";
    assert_eq!(
        load("#event e(time, x).", "in.dl", file, &Options::default()).unwrap_err(),
        [
            "in.dl:1: column `x` holds \"X\", which is not a value",
            "in.dl:2: column `x` holds \"1 + 1\", which is not a value",
            "in.dl:3: `e` takes 2 values, and this fact has 1",
            "in.dl:4: column `time` holds \"a\", which is not a time",
            "in.dl:5: a data file holds only facts",
            "in.dl:6: expected `,` or `)`, found `a`",
        ]
    );
}
