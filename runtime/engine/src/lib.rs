//! The dataflow and the search of hindlog.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! | module | job |
//! |---|---|
//! | [`diagram`] | holds the conditions under which rows exist |
//! | `operators` | the logic of each operator, and its indexes |
//! | [`dataflow`] | runs one stage of a plan, on timely or fused |
//! | `solver` | finds, counts and ranks the solutions of a propositional formula |
//! | [`search`] | feeds a stage its choices, repairs and clock |
//! | [`answer`] | reads an outcome off the product of the partitions' models |
//! | [`store`] | answers questions about single facts of what was computed |
//! | [`cluster`] | shares the stages out among processes |
//! | [`pipeline`] | plans a program, takes it through the stages, plans again and warns |

pub mod answer;
pub mod cluster;
pub mod dataflow;
pub mod diagram;
mod operators;
pub mod pipeline;
pub mod search;
mod solver;
pub mod store;
