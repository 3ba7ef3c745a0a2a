//! The programs in `tests/cases`.
//!
//! A case is `NAME.dl` with its models in `NAME.json`, or `error-NAME.dl`, which must be refused
//! at the line marked `error here`. A line `% args: ...` adds options.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

pub struct Case {
    pub path: PathBuf,
    pub text: String,
}

impl Case {
    pub fn options(&self) -> Vec<String> {
        let line = self.text.lines().find_map(|line| line.strip_prefix("% args: "));
        line.unwrap_or("").split_whitespace().map(String::from).collect()
    }

    pub fn file_name(&self) -> &str {
        self.path.file_name().unwrap().to_str().unwrap()
    }

    /// `None` for a program that must be refused.
    pub fn expected(&self) -> Option<Json> {
        if self.file_name().starts_with("error-") {
            return None;
        }
        let text = fs::read_to_string(self.path.with_extension("json")).unwrap();
        Some(serde_json::from_str(&text).unwrap())
    }
}

/// Checks every case, and then panics with all the faults at once.
pub fn check_all(check: impl Fn(&Case) -> Result<(), String>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "dl"));
    paths.sort();
    assert!(!paths.is_empty(), "there are no cases");
    let mut faults = Vec::new();
    for path in &paths {
        let case = Case { path: path.clone(), text: fs::read_to_string(path).unwrap() };
        if let Err(fault) = check(&case) {
            faults.push(format!("{}: {fault}", case.file_name()));
        }
    }
    let (failed, all) = (faults.len(), paths.len());
    assert!(faults.is_empty(), "{}\n\n{failed} of {all} cases failed", faults.join("\n\n"));
}
