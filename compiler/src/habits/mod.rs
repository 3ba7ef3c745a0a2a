//! Programs that are valid, but written with a habit of another language or a slip of the finger.

pub(crate) mod calls;
pub(crate) mod capitals;
pub(crate) mod lowercase;
pub(crate) mod spelling;
pub mod zones;
