//! A Datalog engine for event logs that are large, incomplete and partly wrong.
//!
//! Compile a [`Program`], fill a [`Log`] with serde rows, and ask for its [`Models`], or for what is
//! certain or possible. A [`Watch`] keeps an answer up to date as events come and go, and a
//! [`Compiler`] lets rules call your own functions.
//!
//! ```
//! use hindlog::{Options, Program};
//! use serde::{Deserialize, Serialize};
//!
//! #[derive(Serialize, Deserialize, Debug, PartialEq)]
//! struct Door {
//!     time: i64,
//!     door: String,
//! }
//!
//! let program = Program::compile(
//!     "#event open(time, door).  #event close(time, door).
//!      fail(+open(T - 1, D)) :- close(T, D), not (open(S, D), S < T).",
//! )?;
//! let mut log = program.log();
//! log.insert("close", &Door { time: 4, door: "front".into() })?;
//!
//! let model = log.models(&Options::new())?.next().unwrap()?;
//! assert_eq!(model.added::<Door>("open")?, [Door { time: 3, door: "front".into() }]);
//! # Ok::<(), hindlog::Error>(())
//! ```
//!
//! # Rows
//!
//! A struct or a map goes by the columns' names, and a tuple by their order. Values are as in the
//! command's JSON: a datetime is an ISO 8601 string, `null` is `None`, a set is `{"set": [..]}` and a
//! compound is `{"term": name, "args": [..]}`. A float that is not finite is written as `null`.
//!
//! A truth value is the text `true` or `false`, and reads back as a `bool`. Where the kind of a value
//! matters, as between a datetime and text, use [`Value`].
//!
//! # Memory
//!
//! Text, floats, sets and compounds are interned in one table for the process. The room of those that
//! nothing holds any more is used again, once a log or an answer is dropped. That waits while a run is under
//! way, or while a [`Watch`], one of its changes or a [`Models`] with several still to draw is alive.

#![warn(missing_docs)]

mod api;
#[cfg(feature = "command")]
mod command;

pub use api::act::{ActOptions, Trace};
pub use api::diagnose::{DiagnoseOptions, Flip, Truth};
pub use api::error::{Error, ErrorKind, Message};
pub use api::limits::Cancel;
pub use api::log::Log;
pub use api::model::{Model, Models, Part, Table};
pub use api::options::Options;
pub use api::program::{Compiler, Program};
pub use api::reading::ReadOptions;
pub use api::schema::{Column, ColumnType, Relation, Role};
pub use api::summary::{Rejection, Runaway, Summary};
pub use api::value::Value;
pub use api::watch::{Change, Row, Watch};
pub use api::why::Explanation;
/// The version of Arrow that [`Log::read_batches`] and [`Table::to_batch`] use.
#[cfg(feature = "arrow")]
pub use arrow_array;
#[cfg(feature = "command")]
#[doc(hidden)]
pub use command::{main, main_as};
