//! One run of the binary.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Run {
    /// `None` if a signal ended the process, or it had to be killed for taking too long.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(program: &Path, options: &[String]) -> Run {
    subcommand("run", program, options)
}

/// Runs `hindlog NAME FILE --format json OPTIONS` in the program's own folder.
pub fn subcommand(name: &str, program: &Path, options: &[String]) -> Run {
    // Files, since a full pipe would block the child while it is polled.
    let stdout = tempfile::tempfile().unwrap();
    let stderr = tempfile::tempfile().unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_hindlog"))
        .current_dir(program.parent().unwrap())
        .arg(name)
        .arg(program.file_name().unwrap())
        .args(["--format", "json"])
        .args(options)
        .stdin(Stdio::null())
        .stdout(stdout.try_clone().unwrap())
        .stderr(stderr.try_clone().unwrap())
        .spawn()
        .expect("the binary starts");
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if let Some(status) = child.try_wait().unwrap() {
            return Run { status: status.code(), stdout: text(stdout), stderr: text(stderr) };
        }
        std::thread::sleep(Duration::from_millis(1) + start.elapsed() / 10);
    }
    child.kill().unwrap();
    child.wait().unwrap();
    Run { status: None, stdout: String::new(), stderr: format!("no answer in {PATIENCE:?}") }
}

fn text(mut file: File) -> String {
    let mut text = String::new();
    file.rewind().unwrap();
    file.read_to_string(&mut text).expect("the output is UTF-8");
    text
}
