//! A system that gives no more memory or threads.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::folder::{Folder, HINDLOG};

#[test]
fn no_failure_to_get_memory_or_a_thread_is_silent() {
    let folder = Folder::new("p(X, Y) :- X in 1..100000, Y in 1..100000.");
    for kilobytes in [200_000, 400_000, 700_000, 1_500_000] {
        let line = format!("ulimit -v {kilobytes}; exec \"$0\" run p.dl -w 1 --timeout 60");
        let output = Command::new("sh")
            .current_dir(folder.path())
            .args(["-c", &line, HINDLOG])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(2 | 3)), "{kilobytes}: {said}");
        assert!(
            said.contains("cannot start a thread") || said.contains("no more memory"),
            "{kilobytes}: {said}"
        );
    }
}
