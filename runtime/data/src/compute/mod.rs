//! Computing with values: expressions, the steps done to each row, and aggregates.

pub mod accumulator;
mod arithmetic;
pub mod bindings;
mod builtin;
pub mod expression;
pub mod index;
mod maths;
mod range;
mod reason;
pub mod sorted;
mod spread;
pub mod steps;
mod sum;
pub mod tallies;
mod tree;
