//! The `hindlog` command.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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

fn main() {
    #[cfg(unix)]
    restart_frugally();
    // Exiting here spares the time that freeing millions of rows would take.
    std::process::exit(hindlog::main());
}
