pub mod outcome;
pub mod read;
pub mod rows;
pub mod value;
pub mod write;
