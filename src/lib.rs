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
//! Text, floats, sets and compounds are interned, and stay in memory until the process ends.

#![warn(missing_docs)]

mod api;
mod command;

pub use api::error::{Error, ErrorKind};
pub use api::log::{Log, Options};
pub use api::model::{Model, Models, Rejection, Runaway};
pub use api::program::{Compiler, Program};
pub use api::watch::{Change, Row, Watch};
#[doc(hidden)]
pub use command::main;
