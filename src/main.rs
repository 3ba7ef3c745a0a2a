//! The `hindlog` command.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    // Exiting here spares the time that freeing millions of rows would take.
    std::process::exit(hindlog::main());
}
