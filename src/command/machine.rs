//! What the machine has to give, and what the user is told when it gives no more.

use std::io;
use std::path::Path;

use hindlog_compiler::diagnostic::Diagnostic;
use sysinfo::{MemoryRefreshKind, System};

use super::Status;
use super::console::complain;

/// The machine's memory, or less if a control group of this process allows less.
pub fn memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let total = Some(system.total_memory()).filter(|bytes| *bytes > 0);
    total.into_iter().chain(group_limit(Path::new("/sys/fs/cgroup"), &groups)).min()
}

/// The least limit of the groups that `/proc/self/cgroup` lists, and of all groups above them.
fn group_limit(root: &Path, groups: &str) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|it| it == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| {
            std::fs::read_to_string(mount.join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// Says that a thread cannot be started, and gives the exit status.
pub fn no_thread(error: &io::Error) -> i32 {
    let help = "each thread reserves 256 MB of address space; raise `ulimit -v` or `ulimit -u`, or ask for fewer workers with -w";
    complain(Diagnostic::error(format!("cannot start a thread: {error}")).help(help));
    Status::Limited as i32
}

/// Starts a thread that the run cannot do without.
pub fn spawn(thread: std::thread::Builder, work: impl FnOnce() + Send + 'static) {
    if let Err(error) = thread.spawn(work) {
        std::process::exit(no_thread(&error));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory.max", "max"),
            ("jobs/memory.max", "5000"),
            ("jobs/one/memory.max", "max"),
            ("jobs/two/memory.max", "10"),
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ] {
            let file = root.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/jobs/one\n"), Some(5000));
        assert_eq!(group_limit(root.path(), "5:cpu:/jobs/two\n4:memory:/old/gone\n"), Some(700));
        assert_eq!(group_limit(root.path(), "0::/\n"), None);
    }
}
