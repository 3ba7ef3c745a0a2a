//! What all threads of a run share: the order to stop, and the figures of its progress.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hindlog_compiler::source::{Sources, Span};
use serde::{Deserialize, Serialize};

use crate::outcome::Limit;

#[derive(Debug, Default)]
pub struct Control {
    stopped: Arc<AtomicBool>,
    cause: Arc<OnceLock<Cause>>,
    /// The flag of the run that this is an attempt of.
    parent: Option<Arc<AtomicBool>>,
    /// Some operation had no value, so the run owes a warning unless the solution was moot.
    faulted: AtomicBool,
    phase: Mutex<&'static str>,
    /// The work done in this phase, and all there is to do, or 0 if that is unknown.
    pub done: Arc<AtomicU64>,
    pub total: AtomicU64,
    pub revisions: AtomicU64,
    /// The partitions that got the models of another, and were not searched.
    pub twins: AtomicU64,
}

/// A limit, before its rule has a name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cause {
    pub message: String,
    pub rule: Option<Span>,
    pub help: Option<String>,
}

impl Cause {
    pub fn in_rule(rule: Span, message: String, help: &str) -> Cause {
        Cause { message, rule: Some(rule), help: Some(help.into()) }
    }

    pub fn limit(&self, sources: &Sources) -> Limit {
        let place = self.rule.filter(|rule| !rule.is_nowhere()).map(|rule| sources.location(rule));
        let message = match place {
            Some(place) => format!("the rule at {place} {}", self.message),
            None => self.message.clone(),
        };
        Limit { message, help: self.help.clone() }
    }
}

/// Work was given up, for the reason that [`Control::cause`] or the search itself gives.
#[derive(Clone, Copy, Debug)]
pub struct Halted;

impl Control {
    /// Ends the run as soon as it can be ended. The first cause is the one reported.
    pub fn stop(&self, cause: Cause) {
        _ = self.cause.set(cause);
        self.stopped.store(true, Relaxed);
    }

    /// A control that stops with this one, but keeps its own figures.
    pub fn aside(&self) -> Control {
        Control { stopped: self.flag(), cause: Arc::clone(&self.cause), ..Control::default() }
    }

    /// A control for work that may be given up. It stops with this one, and also by itself.
    pub fn attempt(&self) -> Control {
        Control { parent: Some(self.flag()), ..Control::default() }
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed) || self.parent.as_ref().is_some_and(|it| it.load(Relaxed))
    }

    #[inline]
    pub fn check(&self) -> Result<(), Halted> {
        if self.is_stopped() { Err(Halted) } else { Ok(()) }
    }

    /// The flag behind [`Self::is_stopped`], for the readers.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.stopped)
    }

    pub fn cause(&self) -> Option<&Cause> {
        self.cause.get()
    }

    #[cold]
    pub fn note_fault(&self) {
        if !self.is_faulted() {
            self.faulted.store(true, Relaxed);
        }
    }

    pub fn forget_faults(&self) {
        self.faulted.store(false, Relaxed);
    }

    pub fn is_faulted(&self) -> bool {
        self.faulted.load(Relaxed)
    }

    pub fn begin(&self, phase: &'static str, total: u64) {
        *self.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase;
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    pub fn phase(&self) -> &'static str {
        *self.phase.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
