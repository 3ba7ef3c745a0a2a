//! The dataflow and the search of hindlog.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! | module | job |
//! |---|---|
//! | [`dataflow`] | runs one stage of a plan |
//! | [`search`] | feeds a stage its choices, repairs and clock |
//! | [`answer`] | reads an outcome off the product of the partitions' models |
//! | [`cluster`] | shares the stages out among processes |
//! | [`pipeline`] | plans a program, takes it through the stages, plans again and warns |

pub mod answer;
pub mod cluster;
pub mod dataflow;
pub mod pipeline;
pub mod search;
