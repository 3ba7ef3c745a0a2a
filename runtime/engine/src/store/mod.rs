//! Relations that have been computed, indexed for questions about single facts.
//!
//! [`Finished`] holds one model, and a [`Solver`] runs a rule's body against it with the steps that
//! the dataflow's maps run. [`Changing`] holds the outputs of a log that goes on.

mod changing;
mod finished;
mod solver;
mod spans;

pub use changing::Changing;
pub use finished::Finished;
pub use solver::{Furthest, Solver};
