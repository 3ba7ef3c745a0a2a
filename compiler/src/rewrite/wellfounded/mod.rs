//! Well-founded programs, in the paraconsistent semantics WFSX.
//!
//! [`auxiliary`] gives nested bodies relations of their own, [`double`] makes a program in which
//! each relation has its true and its possible facts, and [`revision`] prepares it for diagnosis.

mod auxiliary;
mod double;
pub mod revision;
