//! The values, rows and functions of hindlog.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! A [`value`] is one word, and [`rows`] lie flat in memory. [`compute`] has the functions and the
//! aggregates. A run starts from its [`inputs`], is stopped through its [`control`], and ends in an
//! [`outcome`].

pub mod bisect;
pub mod compute;
pub mod control;
pub mod history;
pub mod inputs;
pub mod outcome;
pub mod parallel;
pub mod peers;
pub mod rows;
pub mod threads;
pub mod value;
pub mod window;
pub mod wire;
