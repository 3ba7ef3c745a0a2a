//! The container that flows between operators, and how it is shared out among workers.

use std::io::Write;
use std::sync::Arc;

use differential_dataflow::collection::containers::{Enter, Leave, ResultsIn};
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use hindlog_data::wire::{decode, encode, encoded_length};
use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::{DistributorPact, ParallelizationContract};
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::{Stamp, Timestamp};

use crate::operators::writer::Writer;

pub type Collection<'scope, T> = differential_dataflow::Collection<'scope, T, Chunk>;

/// Some rows. Every reader of a collection gets the same allocation.
#[derive(Clone, Debug, Default)]
pub struct Chunk(pub Option<Arc<Rows>>);

impl From<Rows> for Chunk {
    fn from(rows: Rows) -> Chunk {
        Chunk((!rows.is_empty()).then(|| Arc::new(rows)))
    }
}

impl Accountable for Chunk {
    fn record_count(&self) -> i64 {
        self.0.as_ref().map_or(0, |rows| rows.len() as i64)
    }
}

impl<A, B> Enter<A, B> for Chunk {
    type InnerContainer = Chunk;
    fn enter(self) -> Chunk {
        self
    }
}

impl<A, B> Leave<A, B> for Chunk {
    type OuterContainer = Chunk;
    fn leave(self) -> Chunk {
        self
    }
}

impl<S> ResultsIn<S> for Chunk {
    fn results_in(self, _: &S) -> Chunk {
        self
    }
}

/// Lends `work` a writer whose blocks are sent as chunks. `expected` is a guess at the number of rows.
pub fn write_chunks<T>(
    width: usize,
    expected: usize,
    mut send: impl FnMut(Chunk),
    work: impl FnOnce(&mut Writer) -> T,
) -> T {
    let expected = expected.min(Table::BLOCK);
    let mut rows = Rows::with_capacity(width, expected);
    let mut send_block = |rows: &mut Rows| {
        send(std::mem::replace(rows, Rows::with_capacity(width, Table::BLOCK)).into())
    };
    let result = work(&mut Writer::new(&mut rows, &mut send_block));
    if !rows.is_empty() {
        rows.trim(expected);
        send(rows.into());
    }
    result
}

/// Which of `parts` a key belongs to, in any process.
#[inline]
pub fn route(key: &[Value], parts: usize) -> usize {
    let hash = key
        .iter()
        .fold(0, |hash: u64, value| hash.rotate_left(21).wrapping_add(value.stable_hash()));
    (((hash >> 32) * parts as u64) >> 32) as usize
}

struct ByKey(usize);

impl Distributor<Chunk> for ByKey {
    fn partition<T: Clone, P: Push<Message<T, Chunk>>>(
        &mut self,
        chunk: &mut Chunk,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let Some(rows) = chunk.0.take() else { return };
        let targets: Vec<u16> =
            rows.iter().map(|row| route(&row[..self.0], pushers.len()) as u16).collect();
        let mut sizes = vec![0; pushers.len()];
        targets.iter().for_each(|&target| sizes[usize::from(target)] += 1);
        if let Some(only) = sizes.iter().position(|&size| size == rows.len()) {
            return Message::push_at(&mut Chunk(Some(rows)), stamp.clone(), &mut pushers[only]);
        }
        let mut parts: Vec<Rows> =
            sizes.iter().map(|&size| Rows::with_capacity(rows.width(), size)).collect();
        rows.iter().zip(targets).for_each(|(row, target)| parts[usize::from(target)].push(row));
        for (part, pusher) in parts.into_iter().zip(pushers).filter(|(part, _)| !part.is_empty()) {
            Message::push_at(&mut part.into(), stamp.clone(), pusher);
        }
    }

    fn flush<T: Clone, P: Push<Message<T, Chunk>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// Sends rows that agree on their first `keys` columns to the same worker.
pub fn by_key<T: Timestamp>(keys: usize) -> impl ParallelizationContract<T, Chunk> {
    DistributorPact(move |_| ByKey(keys))
}

impl ContainerBytes for Chunk {
    fn from_bytes(bytes: Bytes) -> Self {
        decode(&bytes).expect("a peer sends what `into_bytes` wrote").into()
    }

    fn length_in_bytes(&self) -> usize {
        encoded_length(self.0.as_deref().unwrap_or(&Rows::default()))
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        encode(self.0.as_deref().unwrap_or(&Rows::default()), &mut |bytes| {
            writer.write_all(bytes).expect("timely reserved the room")
        });
    }
}
