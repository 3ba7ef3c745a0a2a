//! Searches in a range of places.

use std::ops::Range;

/// The first index in `range` at which `before` no longer holds. It is quick if that is near.
#[inline]
pub fn gallop(range: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut step) = (range.start, 1);
    while low + step <= range.end && before(low + step - 1) {
        low += step;
        step *= 2;
    }
    bisect(low..range.end.min(low + step - 1), before)
}

#[inline]
pub fn bisect(Range { mut start, mut end }: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    while start < end {
        let middle = start + (end - start) / 2;
        if before(middle) { start = middle + 1 } else { end = middle }
    }
    start
}
