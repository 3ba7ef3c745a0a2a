//! The file formats of hindlog.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! [`read`] turns files into rows, and [`write`](mod@write) an outcome into text or files. Neither
//! knows the engine.

pub mod read;
pub mod write;
