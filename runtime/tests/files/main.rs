//! Reading and writing files.

mod delimited;
mod directory;
mod facts;
mod inputs;
mod outcomes;
mod pieces;
mod round_trip;
mod sources;
mod streams;
mod values;
