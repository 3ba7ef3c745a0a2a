//! Datetimes as microseconds since 1970: their calendar fields, their spellings and their zones.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.

pub mod civil;
pub mod iso;
pub mod parts;
pub mod pattern;
pub mod zone;
