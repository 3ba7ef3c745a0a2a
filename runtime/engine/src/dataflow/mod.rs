//! A stage of the plan, as a timely dataflow over differential's collections and arrangements.
//!
//! The timestamp is the epoch, which the driver advances once the last is complete, and inside a
//! loop also the round. Only one timestamp is ever in flight, so the updates that an operator has
//! seen are exactly those up to now, and neither chunks nor batches store a time with each row.
//! In a counted stage each row ends with its difference. In an insert-only one it has none.

mod alternation;
mod arrange;
mod batch;
mod chunk;
mod distinct;
mod fold;
mod group;
mod join;
mod map;
mod once;
mod probe;
pub mod profile;
mod recursion;
mod render;
mod session;

use std::sync::Arc;

use hindlog_compiler::plan::Stage;
use hindlog_compiler::schema::Relation;
use hindlog_data::compute::index::Index;
use hindlog_data::control::Control;
use hindlog_data::rows::Table;

pub(crate) use batch::bisect;
pub(crate) use chunk::route;
pub(crate) use once::run_on;
pub use once::run_once;
pub use session::Session;

/// All that a worker needs to build a stage.
#[derive(Clone)]
pub struct Blueprint {
    pub stage: Arc<Stage>,
    indexes: Vec<Arc<Index>>,
    pub environment: Environment,
}

/// What all the dataflows of a run have in common.
#[derive(Clone)]
pub struct Environment {
    pub control: Arc<Control>,
    pub workers: usize,
    /// In how many passes a search copies out its partitions. More take less memory, and more time.
    pub waves: usize,
    /// The most rounds, and the most facts on one worker, of a recursion that makes new values.
    pub max_rounds: u64,
    pub max_facts: usize,
    pub profile: Option<Arc<profile::Profile>>,
}

impl Blueprint {
    pub fn new(
        stage: &Stage,
        relations: &[Relation],
        tables: &[Table],
        environment: &Environment,
    ) -> Self {
        let index = |(rel, key): &(usize, Vec<usize>)| {
            Arc::new(Index::new(&tables[*rel], relations[*rel].arity(), key))
        };
        let indexes = stage.indexes.iter().map(index).collect();
        Blueprint { stage: Arc::new(stage.clone()), indexes, environment: environment.clone() }
    }
}
