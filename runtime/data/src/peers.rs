//! Processes that share one job, as far as a reader of files needs to know them.

use hindlog_compiler::diagnostic::Diagnostic;

use crate::rows::Table;

/// This process's line to the others. All of them must make the same calls in the same order.
pub trait Peers: std::fmt::Debug + Send + Sync {
    /// Whether the item at this place in a sequence is this process's to deal with.
    fn takes(&self, place: usize) -> bool;

    /// Every process's bytes, in their order.
    fn pool_bytes(&self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, Diagnostic>;

    /// The total of every process's count.
    fn sum(&self, count: usize) -> Result<usize, Diagnostic>;

    /// This process's share of a table that every process has.
    fn share_of(&self, table: &Table, partition: Option<usize>) -> Table;

    /// Moves each row to the process that has the key in `column`.
    fn by_key(&self, table: Table, column: usize) -> Result<Table, Diagnostic>;
}
