//! Reading and writing files.

mod dates;
mod delimited;
mod directory;
mod facts;
mod forms;
mod fuzz;
mod inputs;
mod outcomes;
mod pieces;
mod round_trip;
mod selection;
mod sources;
mod streams;
mod threads;
mod values;
