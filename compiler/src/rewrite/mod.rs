//! Programs to programs: each feature of the language as plain rules.

pub mod best;
mod demand;
pub(crate) mod fluent;
pub mod ground;
pub(crate) mod intervals;
pub(crate) mod later;
pub mod reactive;
mod replay;
pub mod resume;
pub(crate) mod timer;
pub mod wellfounded;
