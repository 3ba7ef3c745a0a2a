//! A folder with a hosts file, and the processes that run in it.

use std::fs::{self, File};
use std::io::{Read, Seek};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use tempfile::TempDir;

pub struct Site {
    pub folder: TempDir,
    pub hosts: Vec<String>,
}

/// Below the ports of outgoing connections, one of which could take it before it is used.
fn free_address() -> String {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let next = std::process::id() % 20 * 1000 + TAKEN.fetch_add(1, Ordering::Relaxed);
        let address = format!("127.0.0.1:{}", 12_000 + next % 20_000);
        if TcpListener::bind(&address).is_ok() {
            return address;
        }
    }
}

/// Keeps a port's trial socket from being inherited, for a moment, by a process that is starting.
static STARTING: std::sync::Mutex<()> = std::sync::Mutex::new(());

impl Site {
    pub fn new(processes: usize, program: &str) -> Site {
        let _turn = STARTING.lock();
        let hosts: Vec<String> = (0..processes).map(|_| free_address()).collect();
        let site = Site { folder: tempfile::tempdir().unwrap(), hosts };
        site.write("hosts", &site.hosts.join("\n"));
        site.write("p.dl", program);
        site
    }

    pub fn write(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// Starts `hindlog run ARGUMENTS`, as one of the processes or alone.
    pub fn start(&self, process: Option<usize>, arguments: &str) -> Process {
        self.start_binary(Path::new(env!("CARGO_BIN_EXE_hindlog")), process, arguments)
    }

    /// A copy of the binary, with the fingerprint of other sources.
    pub fn other_build(&self) -> PathBuf {
        let (original, copy) = (env!("CARGO_BIN_EXE_hindlog"), self.folder.path().join("other"));
        let fingerprint = regex::bytes::Regex::new(env!("HINDLOG_BUILD")).unwrap();
        // A process that starts meanwhile would inherit the open file, which then cannot be run.
        let _turn = STARTING.lock();
        fs::copy(original, &copy).unwrap();
        fs::write(&copy, fingerprint.replace_all(&fs::read(original).unwrap(), &[b'0'; 16]))
            .unwrap();
        copy
    }

    pub fn start_binary(&self, binary: &Path, process: Option<usize>, arguments: &str) -> Process {
        let place = process.map(|it| format!("--hosts hosts --process {it}")).unwrap_or_default();
        let (stdout, stderr) = (tempfile::tempfile().unwrap(), tempfile::tempfile().unwrap());
        let _turn = STARTING.lock();
        let child = Command::new(binary)
            .current_dir(self.folder.path())
            .args(format!("run {arguments} {place} --timeout 120").split_whitespace())
            .stdin(Stdio::null())
            .stdout(stdout.try_clone().unwrap())
            .stderr(stderr.try_clone().unwrap())
            .spawn()
            .unwrap();
        Process { child, stdout, stderr }
    }

    /// Runs a process with each of `arguments`.
    pub fn run_each(&self, arguments: &[&str]) -> Vec<Ended> {
        let start = |(process, arguments): (usize, &&str)| self.start(Some(process), arguments);
        let all: Vec<Process> = arguments.iter().enumerate().map(start).collect();
        all.into_iter().map(Process::wait).collect()
    }

    /// Gives what a single process does, if process 0 does the same and the others keep quiet.
    pub fn compare(&self, arguments: &str) -> Result<Ended, String> {
        let alone = self.start(None, arguments).wait();
        let all = self.run_each(&vec![arguments; self.hosts.len()]);
        let follows = |it: &Ended| it.status == alone.status && it.stdout.is_empty();
        if all[0] == alone && all[1..].iter().all(follows) {
            return Ok(alone);
        }
        let brief = |it: &Ended| format!("{:?}\n{:.600}\n{:.900}", it.status, it.stdout, it.stderr);
        let all: Vec<String> = all.iter().map(brief).collect();
        Err(format!("{arguments}\nalone: {}\ntogether: {}", brief(&alone), all.join("\n")))
    }
}

pub struct Process {
    pub child: Child,
    stdout: File,
    stderr: File,
}

#[derive(Debug, PartialEq)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Process {
    pub fn wait(mut self) -> Ended {
        let status = self.child.wait().unwrap().code();
        let text = |file: &mut File| {
            let mut text = String::new();
            file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
            text
        };
        Ended { status, stdout: text(&mut self.stdout), stderr: text(&mut self.stderr) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Ended {
    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) {
        assert_eq!(self.status, Some(status), "{self:?}");
        assert!(self.stderr.contains(message) && !self.stderr.contains("panic"), "{self:?}");
    }
}
