//! The `hindlog` command.

mod command;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    // The reader turns a panic in Parquet's decoders into an error that names the damaged file.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !hindlog_runtime::read::is_decoding_parquet() {
            report(panic);
        }
    }));
    let arguments = command::Arguments::parse();
    let thread = std::thread::Builder::new().stack_size(hindlog_runtime::threads::STACK);
    let status = thread.spawn(|| command::execute(arguments)).map(|thread| thread.join());
    // Exiting here spares the time that freeing millions of rows would take.
    std::process::exit(match status {
        Ok(Ok(status)) => status as i32,
        _ => 101,
    });
}
