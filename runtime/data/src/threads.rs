//! Running work on threads that borrow from the caller.

use crate::control::{Cause, Control, Halted};
pub use crate::parallel::STACK;

/// Stops the other threads if this one panics, since they may be waiting for it.
pub struct Alarm<'a>(pub &'a Control);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(Cause { message: "a worker failed".into(), rule: None, help: None });
        }
    }
}

/// Runs `work` on each item, each on a thread of its own, and gives the results in order.
pub fn on_threads<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    control: &Control,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    std::thread::scope(|scope| {
        let spawn = |item| {
            let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || {
                let _alarm = Alarm(control);
                work(item)
            });
            thread.map_err(|error| cannot_start(control, &error.to_string()))
        };
        let threads: Vec<_> = items.into_iter().flat_map(spawn).collect();
        let join = |thread: std::thread::ScopedJoinHandle<R>| thread.join();
        threads
            .into_iter()
            .map(join)
            .map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

pub fn cannot_start(control: &Control, cause: &str) -> Halted {
    let help = Some("ask for fewer workers with -w".into());
    control.stop(Cause { message: format!("cannot start a thread: {cause}"), rule: None, help });
    Halted
}
