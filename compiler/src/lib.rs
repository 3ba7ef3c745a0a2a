//! The compiler of hindlog: program text to a relational plan.
//!
//! This crate is internal to `hindlog`, and its interface changes with every release.
//!
//! | module | step |
//! |---|---|
//! | [`syntax`], `load` | text to trees, with the files that it includes |
//! | [`ir`] | the small core that all later steps work on |
//! | [`analyse`] | proves kinds, safety, layers and time bounds, or gives errors |
//! | [`rewrite`] | fluents, reactive rules, demand, grounding, WFSX and forgetting as plain rules |
//! | `translate`, `habits` | trees to the core, and warnings about how they are written |
//! | [`compile`] | runs those steps in order |
//! | [`lower`] | choices, repairs and time to plain rules, and those to stages |
//! | [`planner`] | plain rules to the operators of a [`plan`] |
//!
//! ```
//! use hindlog_compiler::{compile::compile, lower, request::Request, schema::TimeKind, source::Source};
//!
//! let text = "#event ping(time). #timed gap(time, size). gap(T, T - P) :- step(T, P).";
//! let source = Source { name: "gaps.dl".into(), text: text.into() };
//! let program = compile(vec![source], &[], Vec::new(), None).unwrap();
//! let plan = lower::plan(&program, &Request::new(TimeKind::Int));
//! assert!(plan.describe(&program.sources).contains("previous event"));
//! ```

pub mod analyse;
pub mod compile;
pub mod constant;
pub mod cost;
pub mod diagnostic;
pub mod function;
mod habits;
pub mod ir;
mod load;
pub mod lower;
pub mod plan;
pub mod planner;
pub mod request;
pub mod rewrite;
pub mod scale;
pub mod schema;
pub mod source;
pub mod syntax;
mod translate;
