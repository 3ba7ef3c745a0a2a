//! The library's public types.

pub mod error;
pub mod log;
pub mod model;
pub mod program;
mod rows;
pub mod watch;

use hindlog_data::control::Control;
use hindlog_data::threads::on_threads;

use error::{Error, ErrorKind};

/// Runs `work` with room for deeply nested programs, which the caller's thread may lack.
fn with_room<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    let result = on_threads([work], &Control::default(), |work| work()).pop();
    result.unwrap_or_else(|| Err(Error::new(ErrorKind::Limit, "cannot start a thread")))
}
