//! The runtime of hindlog: values, files, the dataflow and the search.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! | folder | step |
//! |---|---|
//! | [`read`] | files to [`rows`] of [`value`]s |
//! | [`dataflow`] | a stage of the plan to operators, which do their arithmetic in `compute` |
//! | `search` | choices, repairs and the clock, fed to the dataflow |
//! | `answer` | the product of the partitions' models to an [`outcome`] |
//! | [`write`](mod@write) | an outcome to text or files |
//! | [`page`] | the same product to a timeline in HTML |
//!
//! [`run::run`] takes a program through the middle three, alone or in a [`cluster`]. [`live`] keeps
//! its answer up to date, and [`act`] adds the events that its reactive rules call for. [`diagnose`]
//! revises a well-founded program.

pub mod act;
mod answer;
pub mod cluster;
mod compute;
pub mod control;
pub mod dataflow;
pub mod diagnose;
pub mod explain;
pub mod history;
pub mod inputs;
pub mod live;
pub mod outcome;
pub mod page;
pub mod query;
pub mod read;
pub mod rows;
pub mod run;
mod search;
mod sort;
pub mod threads;
pub mod value;
pub mod write;

pub use compute::expression::{HostFunction, truth};
