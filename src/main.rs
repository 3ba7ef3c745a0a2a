//! The `hindlog` command.

mod command;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let arguments = command::Arguments::parse();
    let thread = std::thread::Builder::new().stack_size(hindlog_runtime::threads::STACK);
    let status = thread.spawn(|| command::execute(arguments)).map(|thread| thread.join());
    // Exiting here spares the time that freeing millions of rows would take.
    std::process::exit(match status {
        Ok(Ok(status)) => status as i32,
        _ => 101,
    });
}
