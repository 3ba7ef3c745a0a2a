//! The intermediate representation: a [`program`] of [`logic`] rules, and what can be read off it.

pub(crate) mod components;
pub(crate) mod graph;
pub mod linear;
pub mod logic;
pub mod ordering;
pub mod program;
pub mod reactive;
pub mod singleton;
pub mod wellfounded;
