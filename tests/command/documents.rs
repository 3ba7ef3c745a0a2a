//! The examples in the README and the docs are true.

use std::fs;

use crate::folder::{Folder, hindlog_in, repository};

/// The text of each block that is fenced as `language`.
fn blocks(language: &str) -> Vec<String> {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|it| it == "md"));
    let mut blocks = Vec::new();
    for page in pages.chain([repository().join("README.md")]) {
        let text = fs::read_to_string(page).unwrap();
        let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|it| it.split_once('\n'));
        blocks.extend(fenced.filter(|it| it.0 == language).map(|it| format!("{}\n", it.1)));
    }
    assert!(!blocks.is_empty(), "there is no {language} block");
    blocks
}

/// A block that starts with a comment naming a file of `programs/` is that file, which has its own test.
#[test]
fn every_program_shown_compiles() {
    for block in blocks("prolog") {
        let (first, rest) = block.split_once('\n').unwrap();
        match first.strip_prefix("% ").filter(|name| name.starts_with("programs/")) {
            Some(name) => {
                assert_eq!(rest, fs::read_to_string(repository().join(name)).unwrap());
            }
            None => _ = Folder::new(&block).hindlog("check p.dl").exits(0),
        };
    }
}

#[test]
fn every_command_prints_what_is_shown() {
    for block in blocks("console") {
        for example in block.split("$ hindlog ").skip(1) {
            let (line, shown) = example.split_once('\n').unwrap();
            let ran = hindlog_in(repository(), &line.replace('\'', ""));
            assert_eq!((ran.stderr + &ran.stdout).trim_end(), shown.trim_end(), "{line}");
        }
    }
}

#[test]
fn the_readme_command_runs_the_supply_chain() {
    let blocks = blocks("sh").concat();
    let line = blocks.lines().find_map(|line| {
        line.strip_prefix("cargo run --release -- ").filter(|it| it.contains("supply-chain"))
    });
    let shown = hindlog_in(repository(), line.unwrap().split('#').next().unwrap()).clean();
    assert!(shown.starts_with("Model 1 of 3\n"));
}
