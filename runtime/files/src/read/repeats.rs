//! How many rows equal an earlier one. Every run asks, so this must cost next to nothing.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use hindlog_data::parallel;
use hindlog_data::rows::{Rows, Table, same};
use hindlog_data::value::Value;
use hindlog_data::wire;
use xxhash_rust::xxh3::xxh3_64;

/// Up to this many rows of one time are compared with each other.
const FEW: usize = 32;
/// The blocks that a thread takes at a time.
const SHARE: usize = 32;

pub fn count(table: &Table, threads: usize) -> usize {
    let blocks = table.blocks();
    let shares = (0..blocks.len()).step_by(SHARE).map(|at| at..blocks.len().min(at + SHARE));
    let counts = parallel::map(shares, threads, |share| among_ties(blocks, share));
    counts.into_iter().sum::<Option<usize>>().unwrap_or_else(|| by_hash(table))
}

/// Most logs are in time order, where a row can equal only its neighbours. `None` for the others.
/// A time belongs to the share of blocks that it starts in.
fn among_ties(blocks: &[Arc<Rows>], share: Range<usize>) -> Option<usize> {
    let before = blocks[..share.start].last().and_then(|block| block.iter().next_back());
    let begun = before.and_then(|row| row.first().copied());
    let (mut ties, mut time, mut repeats) =
        (Vec::<&[Value]>::new(), begun.unwrap_or(Value::NULL), 0);
    for (index, block) in blocks.iter().enumerate().skip(share.start) {
        if index == share.end && Some(time) == begun {
            break;
        }
        for row in block.values().chunks_exact(Some(block.width()).filter(|&it| it > 0)?) {
            if row[0] > time {
                if index >= share.end {
                    return Some(repeats);
                }
                time = row[0];
                ties.clear();
            } else if row[0] < time || ties.len() == FEW {
                return None;
            } else if Some(time) == begun {
                continue;
            } else if ties.iter().any(|other| same(other, row)) {
                repeats += 1;
                continue;
            }
            ties.push(row);
        }
    }
    Some(repeats)
}

/// A filter of some bits a row finds the few that may be repeats, and only those are compared.
fn by_hash(table: &Table) -> usize {
    let hash = |row: &[Value]| {
        row.iter().fold(0u64, |hash, value| {
            let wide = u128::from(hash ^ value.word() as u64) * 0x9e37_79b9_7f4a_7c15;
            (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
        })
    };
    let (mut seen, mut suspects) = (Filter::new(table.len()), Vec::new());
    for block in table.blocks() {
        suspects.extend(block.iter().map(hash).filter(|&hash| seen.insert(hash)));
    }
    if suspects.is_empty() {
        return 0;
    }
    let mut suspected = Filter::new(suspects.len() * 4);
    suspects.into_iter().for_each(|hash| _ = suspected.insert(hash));
    let mut distinct = HashSet::default();
    table.iter().filter(|row| suspected.contains(hash(row)) && !distinct.insert(*row)).count()
}

/// A Bloom filter whose bits for one hash share a word.
struct Filter(Vec<u64>);

impl Filter {
    fn new(hashes: usize) -> Filter {
        Filter(vec![0; hashes / 4 + 1])
    }

    fn place(&self, hash: u64) -> (usize, u64) {
        let bits = [12, 18, 24, 30].iter().fold(0, |bits, shift| bits | 1 << (hash >> shift & 63));
        (((u128::from(hash) * self.0.len() as u128) >> 64) as usize, bits)
    }

    fn contains(&self, hash: u64) -> bool {
        let (word, bits) = self.place(hash);
        self.0[word] & bits == bits
    }

    /// Whether the hash may have been there.
    fn insert(&mut self, hash: u64) -> bool {
        let (word, bits) = self.place(hash);
        let before = self.0[word];
        self.0[word] |= bits;
        before & bits == bits
    }
}

/// A hash of each row's content, which is the same in every process. Moving the rows themselves
/// to find their repeats would have every process intern every value.
pub fn hashes(table: &Table) -> Table {
    let (mut hashes, mut bytes) = (Table::default(), Vec::new());
    for row in table.iter() {
        bytes.clear();
        row.iter().for_each(|value| wire::encode_value(*value, &mut |it| bytes.extend(it)));
        hashes.push(&[Value::int(xxh3_64(&bytes) as i64 >> 1)]);
    }
    hashes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_once_across_the_shares_of_threads() {
        let mut random = fastrand::Rng::with_seed(2);
        for (steps, falls) in [(2, false), (9, false), (300, false), (4, true)] {
            let (mut table, mut time) = (Table::default(), 0);
            for block in 0..10 * SHARE {
                time +=
                    i64::from(random.u32(..steps) == 0) - 5 * i64::from(falls && block == SHARE);
                let row = vec![Value::int(time), Value::int(random.i64(0..3))];
                table.add(Rows::from_values(2, 1, row));
            }
            let distinct: HashSet<&[Value]> = table.iter().collect();
            assert_eq!(count(&table, 3), table.len() - distinct.len());
        }
    }
}
