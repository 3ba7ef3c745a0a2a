//! Runs a stage of the plan, by calling the operators' kernels in one of two ways.
//!
//! For bulk work, each node is a timely operator over differential's collections and arrangements.
//! The timestamp is the epoch, which the driver advances once the last is complete, and inside a
//! loop also the round. Only one timestamp is ever in flight, so the updates that an operator has
//! seen are exactly those up to now, and neither chunks nor batches store a time with each row.
//!
//! Where an epoch or a round is a handful of rows, tracking its progress costs far more than its
//! work. There the kernels are `fused`: called in a fixed order, on one thread.

mod arrange;
mod batch;
mod blueprint;
mod chunk;
mod combine;
mod distinct;
mod fused;
mod join;
mod map;
mod narrow;
mod once;
mod probe;
pub mod profile;
mod recursion;
mod render;
mod session;
mod settled;

pub use blueprint::{Blueprint, Environment};
pub(crate) use chunk::route;
pub(crate) use once::run_on;
pub use once::run_once;
pub use session::Session;
