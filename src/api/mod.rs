//! The library's public types.

// The command alone uses some of what is shared with it.
#![cfg_attr(not(feature = "command"), allow(dead_code))]

pub mod act;
pub mod diagnose;
pub mod error;
pub mod heap;
pub mod job;
pub mod limits;
pub mod log;
pub mod model;
pub mod options;
pub mod program;
pub mod reading;
mod rows;
pub mod schema;
pub mod summary;
mod ties;
pub mod value;
pub mod watch;
pub mod why;
