//! Every program in `programs/` runs without a warning, and has the models that it claims.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::folder::{hindlog_in, repository};

/// The program, its input, and its number of models.
const PROGRAMS: &[(&str, &str, &str)] = &[
    ("align/arcs.dl", "-F align --cheapest", "2"),
    ("align/net.dl", "-F align --cheapest", "2"),
    ("badges.dl", "", "4"),
    ("consecutive-events.dl", "", "1"),
    ("hungry.dl", "", "4"),
    ("lps/blocks.dl", "", "1"),
    ("lps/dialogue.dl", "", "1"),
    ("lps/fire.dl", "", "1"),
    ("lps/philosophers.dl", "", "1"),
    ("orders.dl", "-F orders", "2"),
    ("parcels.dl", "", "2"),
    ("recipes/alignment.dl", "--cheapest", "1"),
    ("recipes/case-ids.dl", "", "2"),
    ("recipes/declare.dl", "", "1"),
    ("recipes/policy.dl", "", "1"),
    ("recipes/ties.dl", "", "6"),
    ("seating.dl", "", "12"),
    ("shipping.dl", "", "1"),
    ("sql/asof.dl", "-F sql", "1"),
    ("sql/distinct.dl", "-F sql", "1"),
    ("sql/group-by.dl", "-F sql", "1"),
    ("sql/join.dl", "-F sql", "1"),
    ("sql/lag.dl", "-F sql", "1"),
    ("sql/left-join.dl", "-F sql", "1"),
    ("sql/not-exists.dl", "-F sql", "1"),
    ("sql/null.dl", "-F sql", "1"),
    ("sql/rank.dl", "-F sql", "1"),
    ("sql/recursive.dl", "-F sql", "1"),
    ("sql/tables.dl", "-F sql", "1"),
    ("sql/union.dl", "-F sql", "1"),
    ("sql/where.dl", "-F sql", "1"),
    ("ssh-logins/program.dl", "-F ssh-logins --year 2024", "1"),
    ("supply-chain.dl", "", "3"),
    ("tutorial/cheapest.dl", "-F tutorial --cheapest", "1"),
    ("tutorial/choice.dl", "-F tutorial", "4"),
    ("tutorial/filter.dl", "-F tutorial", "1"),
    ("tutorial/fluent.dl", "-F tutorial", "2"),
    ("tutorial/group.dl", "-F tutorial", "1"),
    ("tutorial/join.dl", "-F tutorial", "1"),
    ("tutorial/negation.dl", "-F tutorial", "1"),
    ("tutorial/partition.dl", "-F tutorial", "2"),
    ("tutorial/repair.dl", "-F tutorial", "2"),
    ("tutorial/rule.dl", "-F tutorial", "1"),
    ("wfsx/game.dl", "", "1"),
];

/// These violate their constraints, which is what they are diagnosed for.
const FAULTY: [&str; 2] = ["wfsx/circuit.dl", "wfsx/debugging.dl"];

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

#[test]
fn every_program_runs() {
    let folder = repository().join("programs");
    for file in files(&folder).iter().filter(|file| file.extension().is_some_and(|it| it == "dl")) {
        if let Some(name) = FAULTY.iter().find(|name| folder.join(name) == *file) {
            hindlog_in(&folder, &format!("run {name}")).exits(0).says("a requirement is violated");
            continue;
        }
        if file.ends_with("constraint.dl") {
            hindlog_in(&folder, "run tutorial/constraint.dl -F tutorial")
                .exits(1)
                .says("twice(6, hall)");
            continue;
        }
        if file.ends_with("goals.dl") {
            let asked = hindlog_in(&folder, "query goals.dl may(Who,vault) --format facts");
            assert_eq!(asked.clean(), "may(bob, vault).\n");
            continue;
        }
        let known = PROGRAMS.iter().find(|(name, ..)| folder.join(name) == *file);
        let (name, input, count) = known.unwrap_or_else(|| panic!("{file:?} is not in PROGRAMS"));
        let ran = hindlog_in(&folder, &format!("run {name} {input} --format json"));
        assert_eq!(ran.json()["count"], *count, "{name}");
        assert_eq!(ran.exits(0).headlines(), [""; 0], "{name}");
    }
}

#[test]
fn the_orders_are_repaired() {
    let line = "run programs/orders.dl -F programs/orders --show possible --format json";
    let possible = &hindlog_in(repository(), line).json()["possible"];
    let added = json!([
        ["2024-03-01T13:00:00Z", "A-103", "pay_card"],
        ["2024-03-01T13:00:00Z", "A-103", "pay_invoice"],
        ["2024-03-01T14:00:00Z", "A-102", "pack"],
    ]);
    assert_eq!(possible["added"]["order"], added);
    assert_eq!(
        possible["removed"]["order"],
        json!([["2024-03-01T13:11:00Z", "A-104", "pay_card"]])
    );
}
