//! Real processes on loopback.

mod failures;
mod processes;
mod results;

#[allow(dead_code)]
#[path = "../support/cases.rs"]
mod cases;
