//! What can be proved of a program: its kinds, its safety, its layers and the bounds on its times.

pub mod bounds;
pub(crate) mod composite;
pub mod computed;
pub mod deadline;
pub mod difference;
pub mod joins;
pub mod kinds;
pub(crate) mod layers;
mod mismatch;
pub(crate) mod monotone;
pub mod order;
pub mod partition;
pub(crate) mod safety;
pub(crate) mod stratify;
pub mod texts;
pub(crate) mod time;
pub(crate) mod wellfounded;
mod zeros;
