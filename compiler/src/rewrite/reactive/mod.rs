//! Reactive rules: as timed rules that [`monitor`] them, and as the clauses of an [`agent`].

pub mod agent;
pub mod checkpoint;
mod disjunct;
pub(crate) mod monitor;
