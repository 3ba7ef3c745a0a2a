//! The compiler of hindlog: program text to a relational plan.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! | folder | step |
//! |---|---|
//! | [`syntax`] | text to trees |
//! | [`check`] | trees to a [`program::Program`] of [`logic`] rules, or errors |
//! | [`demand`], [`wellfounded`], [`agent`] | a program to the one that a query, WFSX or `act` runs |
//! | [`lower`] | choices, repairs and time to plain rules, and those to stages |
//! | `planner` | plain rules to the operators of a [`plan`] |
//!
//! ```
//! use hindlog_compiler::{check, lower, request::Request, schema::TimeKind, source::Source};
//!
//! let text = "#event ping(time). #timed gap(time, size). gap(T, T - P) :- step(T, P).";
//! let source = Source { name: "gaps.dl".into(), text: text.into() };
//! let program = check::compile(vec![source], &[], Vec::new(), None).unwrap();
//! let plan = lower::plan(&program, &Request::new(TimeKind::Int));
//! assert!(plan.describe(&program.sources).contains("previous event"));
//! ```

pub mod agent;
pub mod check;
pub mod constant;
pub mod demand;
pub mod diagnostic;
pub mod difference;
pub mod function;
mod graph;
mod linear;
pub mod logic;
pub mod lower;
pub mod ordering;
pub mod plan;
mod planner;
pub mod program;
pub mod reactive;
mod replay;
pub mod request;
pub mod schema;
pub mod source;
pub mod syntax;
pub mod wellfounded;
