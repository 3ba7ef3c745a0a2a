//! Runs the `hindlog` binary, and compares its JSON with an expected answer.

pub mod answer;
pub mod binary;
pub mod cases;
