//! The top-level modules of a crate never import each other in a cycle. Cargo sees to that between crates.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use petgraph::graph::DiGraph;
use proc_macro2::{TokenStream, TokenTree};

/// A crate's files, by their paths below `src`.
type Files = BTreeMap<String, String>;

/// Comments are gone and literals are single tokens, so neither can pass for a path.
fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(it) if it == word)
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == mark)
}

/// The paths that start at the first token. Braces make several of one, as in `a::{b, c::d}`.
fn paths(start: &[TokenTree]) -> Vec<Vec<String>> {
    match start {
        [TokenTree::Ident(name), a, b, rest @ ..] if is_mark(a, ':') && is_mark(b, ':') => {
            paths(rest).into_iter().map(|tail| [vec![name.to_string()], tail].concat()).collect()
        }
        [TokenTree::Group(group), ..] => {
            tokens(group.stream()).split(|it| is_mark(it, ',')).flat_map(paths).collect()
        }
        [last, ..] => vec![vec![last.to_string()]],
        [] => Vec::new(),
    }
}

/// The item of the crate's root that `path` goes through, in a module `depth` below the root.
fn root_item(path: &[String], mut depth: usize) -> Option<&String> {
    for segment in path {
        match segment.as_str() {
            "crate" => depth = 0,
            "super" => depth = depth.checked_sub(1)?,
            "self" => {}
            _ => return (depth == 0).then_some(segment),
        }
    }
    None
}

fn collect_root_items(code: &[TokenTree], depth: usize, found: &mut BTreeSet<String>) {
    for (at, token) in code.iter().enumerate() {
        if is_word(token, "crate") || is_word(token, "super") {
            found.extend(paths(&code[at..]).iter().filter_map(|it| root_item(it, depth)).cloned());
        } else if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && is_word(&code[at - 2], "mod");
            collect_root_items(&tokens(group.stream()), depth + usize::from(is_module), found);
        }
    }
}

/// The modules that an item of the root can be in: itself, or those that the root imports it from.
fn homes<'a>(item: &str, modules: &[&'a str], root: &[TokenTree]) -> Vec<&'a str> {
    let named: Vec<&str> =
        modules.iter().copied().filter(|it| item == "*" || *it == item).collect();
    if !named.is_empty() {
        return named;
    }
    let brings = |statement: &[TokenTree], module: &str| {
        let Some(at) = statement.iter().position(|it| is_word(it, "use")) else { return false };
        let text = TokenStream::from_iter(statement[at..].iter().cloned()).to_string();
        let mut words = text.split(|it: char| !it.is_alphanumeric() && !"_*".contains(it));
        words.any(|it| it == item || it == "*")
            && paths(&statement[at + 1..])
                .iter()
                .any(|it| root_item(it, 0).is_some_and(|it| it == module))
    };
    let exports = |module: &&str| root.split(|it| is_mark(it, ';')).any(|it| brings(it, module));
    modules.iter().copied().filter(exports).collect()
}

/// The imports that lie on a cycle, as `FILE -> MODULE`.
fn cyclic_imports(files: &Files) -> Vec<String> {
    let root = tokens(files["lib.rs"].parse().unwrap());
    let module_of = |file: &str| file.split(['/', '.']).next().unwrap().to_string();
    let inner = files.iter().filter(|(file, _)| !["lib.rs", "main.rs"].contains(&file.as_str()));
    let names: BTreeSet<String> = inner.clone().map(|(file, _)| module_of(file)).collect();
    let modules: Vec<&str> = names.iter().map(String::as_str).collect();
    let mut graph = DiGraph::new();
    let nodes: BTreeMap<&str, _> = modules.iter().map(|&it| (it, graph.add_node(it))).collect();
    for (file, text) in inner {
        let (own, mut items) = (module_of(file), BTreeSet::new());
        let depth = file.trim_end_matches("/mod.rs").split('/').count();
        collect_root_items(&tokens(text.parse().unwrap()), depth, &mut items);
        for other in items.iter().flat_map(|it| homes(it, &modules, &root)).filter(|it| *it != own)
        {
            graph.add_edge(nodes[own.as_str()], nodes[other], format!("{file} -> {other}"));
        }
    }
    let on_cycle = graph.raw_edges().iter().filter(|edge| {
        petgraph::algo::has_path_connecting(&graph, edge.target(), edge.source(), None)
    });
    on_cycle.map(|edge| edge.weight.clone()).collect()
}

fn read_sources(folder: &Path, prefix: &str, files: &mut Files) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            read_sources(&entry.path(), &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
}

#[test]
fn no_crate_has_an_import_cycle() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manifest = fs::read_to_string(repository.join("Cargo.toml")).unwrap();
    let (members, _) = manifest.split_once("members = [").unwrap().1.split_once(']').unwrap();
    let mut cyclic = Vec::new();
    for member in members.split('"').skip(1).step_by(2).chain(["."]) {
        let mut files = Files::new();
        read_sources(&repository.join(member).join("src"), "", &mut files);
        cyclic.extend(cyclic_imports(&files).iter().map(|it| format!("{member}/src/{it}")));
    }
    assert!(cyclic.is_empty(), "these imports lie on a cycle:\n{}", cyclic.join("\n"));
}

/// A crate in which `b` imports `c`, `c` imports `a`, and `a` has this file.
fn with_file(file: &str, text: &str) -> Vec<String> {
    let root = "mod a; mod b; mod c; mod d; pub use b::{Exported, Other as Renamed};";
    let files = [
        ("lib.rs", root),
        ("b.rs", "use crate::c::C;"),
        ("c.rs", "use super::a;"),
        ("d.rs", ""),
        (file, text),
    ];
    cyclic_imports(&files.iter().map(|(file, text)| (file.to_string(), text.to_string())).collect())
}

#[test]
fn a_cycle_is_found_however_it_is_spelt() {
    for (file, text) in [
        ("a.rs", "use crate::b::B;"),
        ("a.rs", "use crate::{d::{D, E}, b::{self, B}};"),
        ("a.rs", "use {std::fs, crate::b};"),
        ("a.rs", "use super::b::B;"),
        ("a/mod.rs", "use super::{d, b as other};"),
        ("a/inner.rs", "use super::super::b;"),
        ("a.rs", "mod inner { use super::super::b; }"),
        ("a.rs", "fn f() { println!(\"{}\", crate::b::g::<u8>()); }"),
        ("a.rs", "use crate::Exported;"),
        ("a.rs", "use crate::Renamed;"),
    ] {
        assert_eq!(
            with_file(file, text),
            [&format!("{file} -> b"), "b.rs -> c", "c.rs -> a"],
            "{text}"
        );
    }
}

#[test]
fn what_is_no_import_of_a_sibling_makes_no_cycle() {
    for (file, text) in [
        ("a.rs", "use crate::{a::A, d::b};"),
        ("a/inner.rs", "use super::b;"),
        ("a.rs", "mod tests { use super::*; }"),
        ("a.rs", "/// See [`crate::b`].\npub(crate) const B: &str = \"crate::b\"; // crate::b"),
    ] {
        assert_eq!(with_file(file, text), [""; 0], "{text}");
    }
}
