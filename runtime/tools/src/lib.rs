//! The commands of hindlog that go beyond a run.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! Each is a client of the engine's pipeline: [`why`] explains a fact, [`watch`] keeps an answer up to
//! date, [`act`] meets obligations, [`diagnose`] revises a well-founded program, [`query`] cuts an
//! outcome down to a goal, [`repaired`] makes one into the log as people need it, and [`page`] draws one.

pub mod act;
mod blame;
pub mod diagnose;
pub mod page;
pub mod query;
pub mod repaired;
pub mod watch;
pub mod why;
