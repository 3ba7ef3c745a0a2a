//! The `hindlog` command.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

/// A run is spread over machines to spare memory, so there the allocator gives freed pages back at
/// once. It reads the setting only as a process starts.
#[cfg(unix)]
fn restart_frugally() {
    use std::os::unix::process::CommandExt;
    const SETTING: &str = "MIMALLOC_PURGE_DELAY";
    let is_hosts = |word: std::ffi::OsString| {
        word.to_str().is_some_and(|it| it.split('=').next() == Some("--hosts"))
    };
    if std::env::args_os().any(is_hosts)
        && std::env::var_os(SETTING).is_none()
        && let Ok(program) = std::env::current_exe()
    {
        // If this returns, the run goes on as it is.
        _ = std::process::Command::new(program)
            .args(std::env::args_os().skip(1))
            .env(SETTING, "0")
            .exec();
    }
}

/// The allocator keeps freed pages for a second. A recursion frees each index that it has merged
/// into a larger one, and on the `points-to` benchmark that second takes the peak from 270 MB to 380.
/// Giving every page back at once would slow a search by a fifth, so it is done only at a new peak.
fn release_pages_at_peaks() {
    let mut peak = 128 << 20;
    while let Some(used) = memory_stats::memory_stats().map(|it| it.physical_mem) {
        if used > peak {
            // SAFETY: the function takes no pointer, and any thread may call it at any time.
            #[allow(unsafe_code)]
            unsafe {
                libmimalloc_sys::mi_collect(true)
            };
            peak =
                peak.max(memory_stats::memory_stats().map_or(used, |it| it.physical_mem) / 8 * 9);
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

fn main() {
    #[cfg(unix)]
    restart_frugally();
    // Without this thread, a run only takes more memory.
    _ = std::thread::Builder::new().spawn(release_pages_at_peaks);
    // Exiting here spares the time that freeing millions of rows would take.
    std::process::exit(hindlog::main());
}
