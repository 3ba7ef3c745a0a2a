//! `#const`, `#include`, `-p` and the options that say what to read.

use crate::folder::{Folder, run};

#[test]
fn a_constant_can_be_overridden() {
    let folder = Folder::new("#const n = 2. #const base = 10. p(X) :- X = n.");
    let value = |options: &str| folder.run(&format!("--format csv {options}")).clean();
    assert_eq!(value(""), "x\n2\n");
    for (given, meant) in [
        ("5", "5"),
        ("5-1", "4"),
        ("base-1", "9"),
        ("90s", "PT90S"),
        ("Bob", "Bob"),
        ("order-7", "order-7"),
        ("\"a\"", "a"),
        ("2024-03-01", "2024-03-01T00:00:00Z"),
        ("2024-03-01T08:00:00+01:00", "2024-03-01T07:00:00Z"),
    ] {
        assert_eq!(value(&format!("-c n={given}")), format!("x\n{meant}\n"));
    }
    folder.run("-c bsae=1").exits(2).says("did you mean `base`?");
}

#[test]
fn an_include_is_relative_and_read_once() {
    let folder = Folder::new("#include \"lib/a.dl\". #include \"lib/b.dl\". q(X) :- p(X).")
        .with("lib/a.dl", "#include \"b.dl\". #include \"../p.dl\".")
        .with("lib/b.dl", "#const n = 1. p(n).");
    assert_eq!(folder.run("--format csv").clean(), "x\n1\n");
    folder.with("lib/b.dl", "\np(.").run("").exits(2).says("b.dl:2:3");
    run("#include \"no.dl\".", "").exits(2).says("cannot include `no.dl`");
}

#[test]
fn known_false_is_a_relation_that_contradicts_its_twin() {
    assert_eq!(run("q(1). p(2). -p(X) :- q(X).", "--format csv").clean(), "_1\n1\n");
    run("p(1). -p(1).", "").exits(1).says("p(1)\n           -p(1)");
}

#[test]
fn until_drops_later_events() {
    let folder = Folder::new("#event e(time). q(T) :- e(T).").with("in/e.csv", "time\n1\n2\n3\n");
    assert_eq!(folder.run("-F in --until 2 --format csv").clean(), "t\n1\n2\n");
    folder.run("-F in --until 2024-01-01").exits(2).says("--until must be an integer");
    folder.run("-i f=in/e.csv").exits(2).says("the inputs are: e");
}
