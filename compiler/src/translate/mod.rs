//! Syntax trees to the relations and core rules of a program.

pub(crate) mod best;
mod bounded;
mod cost;
pub(crate) mod declare;
mod expression;
pub(crate) mod goal;
mod instant;
mod intervals;
mod normalise;
mod obligation;
mod partition;
mod ranked;
mod reading;
pub(crate) mod rule;
mod single;
mod start;
mod wellfounded;
