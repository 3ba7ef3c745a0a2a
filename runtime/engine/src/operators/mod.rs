//! The logic of each operator, as a kernel: changes in, changes out, over its indexes.
//!
//! A kernel does not know who calls it. Timely calls it on sorted [`run`]s for bulk work, and the
//! fused schedule on an [`index`] that takes single rows. Both show it the rows of one key as a
//! [`group::Group`]. In a counted stage each row ends with its difference; in an insert-only one
//! it has none.

pub mod alternation;
pub mod buffer;
pub mod combine;
pub mod conditional;
pub mod counts;
pub mod distinct;
pub mod distribution;
pub mod fold;
pub mod group;
pub mod improving;
pub mod index;
pub mod join;
pub mod map;
pub mod probe;
pub mod recursion;
pub mod revisable;
pub mod revisable_best;
pub mod run;
pub mod seeker;
pub mod writer;
