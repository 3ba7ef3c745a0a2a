//! Runs work where it can neither outlast its limits nor take the host down.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread::Builder;
use std::time::{Duration, Instant};

use hindlog_compiler::source::Sources;
use hindlog_data::control::{Cause, Control};
use hindlog_data::threads::STACK;

use super::error::{Error, ErrorKind};
use super::heap::Pin;

const TICK: Duration = Duration::from_millis(5);

/// Ends runs from another thread. Its clones are one and the same.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// One that has not been used.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Ends each run that was given this, now or later, with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub timeout: Option<Duration>,
    pub memory: Option<u64>,
    pub cancel: Option<Cancel>,
}

fn memory_in_use() -> u64 {
    memory_stats::memory_stats().map_or(0, |it| it.physical_mem as u64)
}

impl Limits {
    fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|it| it.0.load(Relaxed))
    }

    /// `baseline` is the memory that was in use at the start.
    fn reached(&self, started: Instant, baseline: u64) -> Option<String> {
        let late = self.timeout.filter(|limit| started.elapsed() >= *limit);
        let large =
            || self.memory.filter(|limit| memory_in_use() > baseline.saturating_add(*limit));
        (self.is_cancelled().then(|| "it was cancelled".into()))
            .or_else(|| late.map(|limit| format!("it ran for its limit of {limit:?}")))
            .or_else(|| {
                large().map(|limit| {
                    format!("it needed more than {} MB of memory", limit.div_ceil(1_000_000))
                })
            })
    }

    /// Runs `work` with room for deep terms, and stops `control` at a limit. A panic becomes an error.
    pub fn supervise<T: Send>(
        &self,
        control: &Control,
        work: impl FnOnce(&Pin) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let (pin, started) = (&Pin::new(), Instant::now());
        let (baseline, mut was_reached) = (self.memory.map_or(0, |_| memory_in_use()), None);
        let result = std::thread::scope(|scope| {
            let (running, ended) = channel::<()>();
            let thread = Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                let _running = running;
                work(pin)
            });
            let thread = thread.map_err(|it| {
                Error::new(ErrorKind::Limit, format!("cannot start a thread: {it}"))
            })?;
            while self.timeout.is_some() || self.memory.is_some() || self.cancel.is_some() {
                was_reached = self.reached(started, baseline).map(|message| Cause {
                    message,
                    rule: None,
                    help: None,
                });
                was_reached.iter().for_each(|cause| control.stop(cause.clone()));
                if was_reached.is_some()
                    || ended.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout)
                {
                    break;
                }
            }
            thread.join().unwrap_or_else(|panic| Err(Error::of_panic(&*panic)))
        });
        // Work that was stopped may say anything, and a result of it may lack something.
        match was_reached.map(|cause| Error::limit(cause.limit(&Sources::default()))) {
            Some(error) if self.is_cancelled() => Err(error.of_kind(ErrorKind::Cancelled)),
            Some(error) if !matches!(&result, Err(own) if own.kind() == ErrorKind::Limit) => {
                Err(error)
            }
            _ => result,
        }
    }
}

/// For work that is soon over.
pub fn with_room<T: Send>(work: impl FnOnce(&Pin) -> Result<T, Error> + Send) -> Result<T, Error> {
    Limits::default().supervise(&Control::default(), work)
}
