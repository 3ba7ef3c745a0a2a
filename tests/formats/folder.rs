//! A scratch folder in which the binary runs.

use std::fs::{self, File};
use std::process::{Command, Stdio};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.put(name, text));
        folder
    }

    pub fn put(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    pub fn get(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The status, the output and the messages. A file named `stdin` is the standard input.
    pub fn run(&self, arguments: &str) -> (Option<i32>, String, String) {
        let run = Command::new(env!("CARGO_BIN_EXE_hindlog"))
            .current_dir(self.0.path())
            .args(arguments.split(' '))
            .stdin(File::open(self.0.path().join("stdin")).map_or(Stdio::null(), Stdio::from))
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (run.status.code(), text(run.stdout), text(run.stderr))
    }

    #[track_caller]
    pub fn output(&self, arguments: &str) -> String {
        let (status, output, messages) = self.run(arguments);
        assert_eq!(status, Some(0), "{messages}");
        output
    }

    #[track_caller]
    pub fn refusal(&self, arguments: &str) -> String {
        let (status, _, messages) = self.run(arguments);
        assert_eq!(status, Some(2), "{messages}");
        messages
    }
}
