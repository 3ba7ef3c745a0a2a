//! Ends a run at its time or memory limit or on Ctrl-C or SIGTERM, and shows its progress.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::Builder;
use std::time::{Duration, Instant};

use hindlog_data::control::{Cause, Control};
use hindlog_data::threads::STACK;
use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::ResourceArguments;
use super::run::report_limit;
use super::statistics::megabytes;
use super::{Status, machine};

const TICK: Duration = Duration::from_millis(10);
/// How long a stopped run may take to hand in what it knows, and then to write it.
const GRACE: Duration = Duration::from_secs(1);
const QUIET: Duration = Duration::from_secs(1);

pub struct Watchdog {
    pub control: Arc<Control>,
}

fn cause(message: String, help: Option<&str>) -> Cause {
    Cause { message, rule: None, help: help.map(String::from) }
}

impl Watchdog {
    pub fn start(limits: &ResourceArguments) -> Watchdog {
        let (control, started) = (Arc::new(Control::default()), Instant::now());
        let interrupted = Arc::clone(&control);
        // Without a handler Ctrl-C still ends the run, only without its last words.
        _ = ctrlc::set_handler(move || interrupted.stop(cause("it was interrupted".into(), None)));
        // `ctrlc` takes SIGTERM only together with SIGHUP, which would undo `nohup`.
        let terminated = Arc::new(AtomicBool::new(false));
        _ = signal_hook::flag::register(signal_hook::consts::SIGTERM, Arc::clone(&terminated));
        let (watched, timeout, memory) = (Arc::clone(&control), limits.timeout, limits.max_memory);
        machine::spawn(Builder::new(), move || {
            let memory = memory.or_else(|| machine::memory().map(|bytes| bytes / 10 * 9));
            while !watched.is_stopped() {
                let used = || memory_stats::memory_stats().map_or(0, |it| it.physical_mem as u64);
                if terminated.load(Relaxed) {
                    watched.stop(cause("it was interrupted".into(), None));
                } else if let Some(limit) = timeout.filter(|limit| started.elapsed() >= *limit) {
                    let message =
                        format!("it ran for its limit of {}", humantime::format_duration(limit));
                    watched.stop(cause(message, Some("raise --timeout")));
                } else if let Some(limit) = memory.filter(|limit| used() > *limit) {
                    let message = format!("it needed more than {} of memory", megabytes(limit));
                    watched.stop(cause(
                        message,
                        Some("raise --max-memory; `hindlog plan` warns of costly rules"),
                    ));
                }
                std::thread::sleep(TICK);
            }
            // What is left is a write that does not end, to a full pipe or of a huge model.
            std::thread::sleep(3 * GRACE);
            watched
                .cause()
                .iter()
                .for_each(|cause| report_limit(&cause.limit(&Default::default())));
            std::process::exit(Status::Limited as i32);
        });
        Watchdog { control }
    }

    /// Runs `work` on a thread of its own. `None` if it was stopped and did not return in time.
    pub fn supervise<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Arc<Control>) -> T + Send + 'static,
    ) -> Option<T> {
        let ((sender, receiver), control) = (mpsc::channel(), Arc::clone(&self.control));
        machine::spawn(Builder::new().stack_size(STACK), move || _ = sender.send(work(&control)));
        let (started, mut stopped, mut bar) = (Instant::now(), None, None);
        let result = loop {
            match receiver.recv_timeout(10 * TICK) {
                Ok(result) => break Some(result),
                Err(RecvTimeoutError::Disconnected) => panic!("the run failed"),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if self.control.is_stopped()
                && stopped.get_or_insert_with(Instant::now).elapsed() > GRACE
            {
                break None;
            }
            if started.elapsed() > QUIET {
                self.show(bar.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(QUIET)));
            }
        };
        if let Some(bar) = bar {
            bar.finish_and_clear();
        }
        result
    }

    /// The bar draws nothing unless standard error is a terminal.
    fn show(&self, bar: &ProgressBar) {
        let (done, total) = (self.control.done.load(Relaxed), self.control.total.load(Relaxed));
        let template = if total > 0 {
            "{elapsed:>4} [{bar:30}] {percent:>3}% {msg}"
        } else {
            "{elapsed:>4} {spinner} {msg}"
        };
        ProgressStyle::with_template(template)
            .into_iter()
            .for_each(|it| bar.set_style(it.progress_chars("=> ")));
        bar.set_length(total);
        bar.set_position(done);
        bar.set_message(match self.control.revisions.load(Relaxed) {
            0 => self.control.phase().to_string(),
            revisions => format!("{}, {revisions} revisions", self.control.phase()),
        });
        bar.tick();
    }
}
