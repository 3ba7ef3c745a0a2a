//! Well-founded programs, in the paraconsistent semantics WFSX.
//!
//! [`helpers`] gives nested bodies relations of their own, [`double`] makes a program in which
//! each relation has its true and its possible facts, and [`revision`] prepares it for diagnosis.

mod double;
mod helpers;
pub mod revision;
