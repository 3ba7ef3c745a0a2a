//! Moving a relation's rows to the processes that need them.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::peers::Peers;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

use super::Cluster;

/// The blocks that a process sends before it waits for the others, which bounds what is in flight.
const ROUND: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Leader,
    Everyone,
    /// The process that has the key in this column.
    Owner(usize),
}

impl Cluster {
    /// It uses other bits than `route`, which goes on to share out one process's keys.
    fn owner(&self, key: &[Value]) -> usize {
        let hash = key.iter().fold(0, |hash: u64, it| hash.rotate_left(21) ^ it.stable_hash());
        (((hash >> 12 & 0xf_ffff) * self.hosts.len() as u64) >> 20) as usize
    }

    /// Blocks are let go as they are sent, and those that stay whole are not copied.
    pub(super) fn shuffle(&self, table: Table, to: Destination) -> Result<Table, Diagnostic> {
        let (mut blocks, mut arrived) = (table.into_blocks().into_iter(), Table::default());
        loop {
            let mut parts = vec![Table::default(); self.hosts.len()];
            blocks.by_ref().take(ROUND).for_each(|block| self.split(block, to, &mut parts));
            let more = blocks.len() > 0;
            let parts = self.swap(parts.into_iter().map(|part| (part, more)).collect())?;
            let more = parts.iter().any(|(_, more)| *more);
            parts.into_iter().for_each(|(part, _)| arrived.extend(part));
            if !more {
                return Ok(arrived);
            }
        }
    }

    fn split(&self, block: Arc<Rows>, to: Destination, parts: &mut [Table]) {
        let at = match to {
            Destination::Leader => return parts[0].add(block),
            Destination::Everyone => return parts.iter_mut().for_each(|it| it.add(block.clone())),
            Destination::Owner(at) => at,
        };
        let owners: Vec<usize> = block.iter().map(|row| self.owner(&row[at..=at])).collect();
        let mut sizes = vec![0; parts.len()];
        owners.iter().for_each(|&owner| sizes[owner] += 1);
        if let Some(only) = sizes.iter().position(|&size| size == block.len()) {
            return parts[only].add(block);
        }
        let mut pieces: Vec<Rows> =
            sizes.iter().map(|&size| Rows::with_capacity(block.width(), size)).collect();
        block.iter().zip(owners).for_each(|(row, owner)| pieces[owner].push(row));
        parts.iter_mut().zip(pieces).for_each(|(part, piece)| part.add(piece));
    }
}

impl Peers for Cluster {
    fn takes(&self, place: usize) -> bool {
        place % self.hosts.len() == self.process
    }

    fn pool_bytes(&self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, Diagnostic> {
        self.pool(bytes)
    }

    fn sum(&self, count: usize) -> Result<usize, Diagnostic> {
        Ok(self.pool(count)?.into_iter().fold(0, usize::saturating_add))
    }

    fn share_of(&self, table: &Table, partition: Option<usize>) -> Table {
        let owner = |row: &[Value]| self.owner(partition.map_or(row, |at| &row[at..=at]));
        table.iter().filter(|row| owner(row) == self.process).collect()
    }

    fn by_key(&self, table: Table, column: usize) -> Result<Table, Diagnostic> {
        self.shuffle(table, Destination::Owner(column))
    }
}
