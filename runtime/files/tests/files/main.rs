//! Reading and writing files.

#[cfg(feature = "arrow")]
mod columns;
mod dates;
mod delimited;
mod directory;
mod facts;
mod following;
mod forms;
mod fuzz;
mod habits;
mod inputs;
mod lakes;
mod logs;
mod nested;
mod ocel;
mod outcomes;
mod pieces;
mod round_trip;
mod selection;
mod sources;
mod streams;
mod threads;
mod values;
mod workbooks;
mod years;
