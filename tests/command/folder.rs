//! A scratch folder with a program `p.dl`, and runs of the binary in it.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value as Json;
use tempfile::TempDir;

pub const HINDLOG: &str = env!("CARGO_BIN_EXE_hindlog");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[derive(Debug, PartialEq)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, Some(status), "{}{}", self.stderr, self.stdout);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }

    /// The standard output of a run that succeeded without a warning.
    #[track_caller]
    pub fn clean(self) -> String {
        assert_eq!((self.status, &*self.stderr), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }

    /// The first line of each error and warning.
    pub fn headlines(&self) -> Vec<&str> {
        let is_headline = |line: &&str| line.starts_with("error") || line.starts_with("warning");
        self.stderr.lines().filter(is_headline).collect()
    }
}

/// `line` holds the arguments, with spaces between them.
pub fn hindlog_in(folder: &Path, line: &str) -> Ran {
    let mut command = Command::new(HINDLOG);
    command.current_dir(folder).args(line.split_whitespace()).stdin(Stdio::null());
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new(program: &str) -> Folder {
        Folder(tempfile::tempdir().unwrap()).with("p.dl", program)
    }

    pub fn with(self, name: &str, text: &str) -> Folder {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        self
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).expect(name)
    }

    pub fn hindlog(&self, line: &str) -> Ran {
        hindlog_in(self.path(), line)
    }

    /// Starts the binary with pipes at all three ends.
    pub fn start(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(HINDLOG);
        command.current_dir(self.path()).args(arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn run(&self, options: &str) -> Ran {
        self.hindlog(&format!("run p.dl {options}"))
    }
}

pub fn run(program: &str, options: &str) -> Ran {
    Folder::new(program).run(options)
}
