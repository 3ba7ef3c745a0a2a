//! Room between the ticks of a clock.
//!
//! The engine needs times that are in order as words, and `@before(3)` lies between 2 and 3. So a
//! program with instants runs on *stamps*: each real time gets 2^17 words, with the time itself in
//! the middle. An *offset* is a distance from there.
//!
//! The instants of an event set are numbered from the left on each side of their real time, at
//! offsets that are multiples of [`SPACING`]. The offsets between those are new instants, which the
//! search then numbers with the others.
//!
//! The words do not suffice for all real times, so those far from every event are left out.

use serde::Serialize;

const BITS: u32 = 17;
/// Offsets lie strictly within this of zero.
pub const REACH: i64 = 1 << (BITS - 1);
pub const SPACING: i64 = 64;
/// How often `@before` and `@after` may be applied in turn before the spacing is used up.
pub const NESTING: usize = SPACING.ilog(4) as usize;
/// Times are first sorted into blocks of 2^20 ticks.
const BLOCK: u32 = 20;
/// The bits of a stamp that tell real times apart.
const ROOM: u32 = 62 - BITS;

/// Real times are given as their words.
#[derive(Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Scale {
    shift: u32,
    /// In order, each stretch of `2^shift` ticks that has an event, or lies beside one that has.
    #[serde(skip)]
    stretches: Vec<i64>,
}

/// An operation between times and stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Conversion {
    ToStamp,
    ToTime,
    /// From a stamp, the least or the greatest stamp of the real time so many ticks later.
    Least(i64),
    Greatest(i64),
}

/// The offset of `@before` (`side` is -1) or `@after` (1) of the instant at `offset`. It goes a
/// quarter of the way to the next, so `@after` of one instant stays before `@before` of the next.
pub fn beside(offset: i64, side: i64) -> i64 {
    let gap = 1 << ((offset | SPACING).trailing_zeros() / 2 * 2);
    offset + side * (gap / 4)
}

impl Scale {
    /// What [`Scale::new`] needs to know of a time.
    pub fn block(time: i64) -> i64 {
        time >> BLOCK
    }

    /// The scale with the longest stretches that has room for these blocks.
    pub fn new(mut blocks: Vec<i64>) -> Scale {
        blocks.sort_unstable();
        let mut shift = ROOM - 3;
        loop {
            let mut own = Vec::from_iter(blocks.iter().map(|block| block >> (shift - BLOCK)));
            own.dedup();
            let mut stretches = Vec::from_iter(own.iter().flat_map(|it| it - 1..=it + 1));
            stretches.sort_unstable();
            stretches.dedup();
            if stretches.len() <= 1 << (ROOM - shift) || shift == BLOCK {
                return Scale { shift, stretches };
            }
            shift -= 1;
        }
    }

    /// The error is a word that is no stamp, but is in order with them as the time would be.
    pub fn stamp(&self, time: i64, offset: i64) -> Result<i64, i64> {
        let start = |place: usize| (place as i64) << self.shift << BITS;
        let within = (time & ((1 << self.shift) - 1)) << BITS;
        let place = self.stretches.binary_search(&(time >> self.shift));
        place.map(|place| start(place) + within + REACH + offset).map_err(start)
    }

    pub fn offset(stamp: i64) -> i64 {
        (stamp & ((1 << BITS) - 1)) - REACH
    }

    /// `None` if the word is no stamp of this scale.
    pub fn real(&self, stamp: i64) -> Option<i64> {
        let stretch = self.stretches.get(usize::try_from(stamp >> BITS >> self.shift).ok()?)?;
        Some(stretch << self.shift | (stamp >> BITS) & ((1 << self.shift) - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_keep_the_order_of_times_however_far_apart() {
        let times = Vec::from_iter((-40..80).map(|n: i64| n * 0x0177_7777_7777_7777));
        let scale = Scale::new(times.iter().map(|it| Scale::block(*it)).collect());
        let mut last = -1;
        for time in times.into_iter().flat_map(|it| [it - 1_000_000, it, it + 1]) {
            for offset in [1 - REACH, 0, REACH - 1] {
                let stamp = scale.stamp(time, offset).unwrap();
                assert_eq!((scale.real(stamp), Scale::offset(stamp)), (Some(time), offset));
                assert!(std::mem::replace(&mut last, stamp) < stamp);
            }
        }
        let gap = scale.stamp(1 << 55, 0).unwrap_err();
        assert!(scale.stamp(0, 0).unwrap() < gap);
    }
}
