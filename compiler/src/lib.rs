pub mod constant;
pub mod diagnostic;
pub mod function;
pub mod schema;
pub mod source;
pub mod syntax;
