//! An index that takes single rows: a hash table from each key to its rows, in order.
//!
//! Nearly every key has a row or two, which lie in the table itself. The rows of a large key lie in
//! a list of short sorted pages, so that a change moves at most one page.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use hindlog_compiler::plan::Pairing;
use hindlog_data::bisect::bisect;
use hindlog_data::compute::index::hash_words;
use hindlog_data::rows::same;
use hindlog_data::value::Value;
use hindlog_data::window::Window;
use smallvec::SmallVec;

use super::group::{Ends, Group};
use super::run::add;
use crate::diagram::Weight;

/// The most rows in a page.
const PAGE: usize = 64;

/// The most values of a key that lie in the table itself.
const INLINE: usize = 5;

/// Each row ends with its count, which is never zero.
pub struct Index {
    keys: usize,
    /// With the count.
    width: usize,
    table: HashTable<Bucket>,
}

/// The rows of one key. It is never empty.
enum Bucket {
    Few(SmallVec<[Value; INLINE]>),
    Many(Box<Pages>),
}

pub struct Pages {
    /// In order, and none empty.
    pages: Vec<Page>,
    rows: usize,
}

struct Page {
    values: Vec<Value>,
    /// A column and its least value, once that was asked for.
    least: Cell<Option<(usize, Value)>>,
}

/// Counted rows of one key, distinct and in order.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub values: &'a [Value],
    pub width: usize,
    pub keys: usize,
}

/// The rows that an index has for one key.
#[derive(Clone, Copy)]
pub enum Found<'a> {
    Few(Slice<'a>),
    /// The slice has the width and the keys, and no rows.
    Many(&'a Pages, Slice<'a>),
}

impl Bucket {
    /// For a few words, a loop of a known length beats a call to `memcpy`.
    #[inline]
    fn of(values: &[Value]) -> Bucket {
        if values.len() > INLINE {
            return Bucket::Few(SmallVec::from_slice(values));
        }
        let padded = std::array::from_fn(|at| values.get(at).copied().unwrap_or(Value::NULL));
        Bucket::Few(SmallVec::from_buf_and_len(padded, values.len()))
    }

    #[inline]
    fn first(&self) -> &[Value] {
        match self {
            Bucket::Few(values) => values,
            Bucket::Many(many) => &many.pages[0].values,
        }
    }
}

/// What adding to a row's count does to the sorted rows.
enum Edit {
    Insert(usize),
    Remove(usize),
    Recount,
}

/// Adds `change`, a row with its difference, to the count of the equal row, if that leaves one.
#[inline]
fn recount(values: &mut [Value], change: &[Value]) -> Edit {
    let width = change.len();
    let (row, diff) = (&change[..width - 1], change[width - 1].word());
    let start = if values.len() == width {
        if &values[..width - 1] < row { width } else { 0 }
    } else {
        width * bisect(0..values.len() / width, |at| &values[at * width..][..width - 1] < row)
    };
    if start == values.len() || !same(&values[start..], row) {
        return Edit::Insert(start);
    }
    let count = &mut values[start + width - 1];
    *count = Value::from_word(add(count.word(), diff));
    if count.word() == 0 { Edit::Remove(start) } else { Edit::Recount }
}

impl Pages {
    fn apply(&mut self, change: &[Value]) {
        let (width, row) = (change.len(), &change[..change.len() - 1]);
        let starts_by = |page: &Page| &page.values[..width - 1] <= row;
        let at = match self.pages.last() {
            None => {
                self.pages.push(Page::of(Vec::new()));
                0
            }
            // Rows mostly come in time order.
            Some(last) if starts_by(last) => self.pages.len() - 1,
            Some(_) => self.pages.partition_point(starts_by).saturating_sub(1),
        };
        let page = &mut self.pages[at];
        page.least.set(None);
        match recount(&mut page.values, change) {
            Edit::Recount => {}
            Edit::Insert(start) => {
                self.rows += 1;
                page.values.extend_from_slice(change);
                page.values[start..].rotate_right(width);
                if page.values.len() > PAGE * width {
                    let is_last = start + width == page.values.len();
                    let rest =
                        page.values.split_off(if is_last { start } else { PAGE / 2 * width });
                    page.values.shrink_to_fit();
                    self.pages.insert(at + 1, Page::of(rest));
                }
            }
            Edit::Remove(start) => {
                self.rows -= 1;
                page.values.drain(start..start + width);
                if page.values.is_empty() {
                    self.pages.remove(at);
                }
            }
        }
    }
}

impl Page {
    fn of(values: Vec<Value>) -> Page {
        Page { values, least: Cell::new(None) }
    }

    fn least(&self, column: usize, width: usize) -> Value {
        if let Some((known, least)) = self.least.get()
            && known == column
        {
            return least;
        }
        let values = self.values[column..].iter().step_by(width);
        let least = values.fold(Value::END_OF_TIME, |least, value| least.min(*value));
        self.least.set(Some((column, least)));
        least
    }
}

impl Index {
    /// For rows of `arity` columns, the first `keys` of which are the key.
    pub fn new(keys: usize, arity: usize) -> Index {
        Index { keys, width: arity + 1, table: HashTable::new() }
    }

    /// An empty index for the same rows with one more column.
    pub fn widened(&self) -> Index {
        Index::new(self.keys, self.width)
    }

    pub fn keys(&self) -> usize {
        self.keys
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    #[inline]
    pub fn get(&self, key: &[Value]) -> Found<'_> {
        let none = Slice { values: &[], width: self.width, keys: self.keys };
        if self.table.is_empty() {
            return Found::Few(none);
        }
        match self.table.find(hash_words(key.iter().copied()), |it| same(it.first(), key)) {
            None => Found::Few(none),
            Some(Bucket::Few(values)) => Found::Few(Slice { values, ..none }),
            Some(Bucket::Many(pages)) => Found::Many(pages, none),
        }
    }

    /// Makes `changes`, which are rows of one key with their differences, distinct and in order.
    #[inline]
    pub fn apply(&mut self, changes: &[Value]) {
        let (keys, width) = (self.keys, self.width);
        let hash = |row: &[Value]| hash_words(row[..keys].iter().copied());
        let has_key = |bucket: &Bucket| same(bucket.first(), &changes[..keys]);
        let mut entry = match self.table.entry(hash(changes), has_key, |it| hash(it.first())) {
            Entry::Vacant(entry) if changes.len() <= PAGE * width => {
                entry.insert(Bucket::of(changes));
                return;
            }
            Entry::Vacant(entry) => entry.insert(Bucket::Few(SmallVec::new())),
            Entry::Occupied(entry) => entry,
        };
        let (bucket, mut rest) = (entry.get_mut(), changes);
        // Most often the key's one row goes, and another may take its place.
        if let Bucket::Few(values) = bucket
            && values.len() == width
            && changes.len() <= 2 * width
        {
            let (first, second) = changes.split_at(width);
            let cancels = |change: &[Value]| {
                change.last().is_some_and(|diff| diff.word() == -values[width - 1].word())
                    && same(&change[..width - 1], values)
            };
            let (goes, comes) =
                if cancels(first) { (true, second) } else { (cancels(second), first) };
            if goes && comes.is_empty() {
                entry.remove();
                return;
            } else if goes {
                return values.iter_mut().zip(comes).for_each(|(value, new)| *value = *new);
            }
        }
        while let Some((change, later)) = rest.split_at_checked(width) {
            rest = later;
            let values = match bucket {
                Bucket::Few(values) => values,
                Bucket::Many(pages) => {
                    pages.apply(change);
                    continue;
                }
            };
            match recount(values, change) {
                Edit::Recount => {}
                Edit::Insert(start) => values.insert_from_slice(start, change),
                Edit::Remove(_) if values.len() == width => values.clear(),
                Edit::Remove(start) => {
                    values.copy_within(start + width.., start);
                    values.truncate(values.len() - width);
                }
            }
            if values.len() > PAGE * width {
                let (rows, page) = (values.len() / width, Page::of(values.to_vec()));
                *bucket = Bucket::Many(Box::new(Pages { pages: vec![page], rows }));
            }
        }
        let is_empty = match bucket {
            Bucket::Few(values) => values.is_empty(),
            Bucket::Many(pages) => pages.rows == 0,
        };
        if is_empty {
            entry.remove();
        }
    }

    /// Makes one change to an index whose key is the whole row, and gives the count before it.
    #[inline]
    pub fn count(&mut self, change: &[Value]) -> i64 {
        let keys = self.keys;
        let hash = |row: &[Value]| hash_words(row[..keys].iter().copied());
        let has_key = |bucket: &Bucket| same(bucket.first(), &change[..keys]);
        match self.table.entry(hash(change), has_key, |it| hash(it.first())) {
            Entry::Vacant(entry) => {
                entry.insert(Bucket::of(change));
                0
            }
            Entry::Occupied(mut entry) => {
                let Bucket::Few(values) = entry.get_mut() else {
                    unreachable!("a key that is the whole row has one row")
                };
                let before = values[keys].word();
                values[keys] = Value::from_word(add(before, change[keys].word()));
                if values[keys].word() == 0 {
                    entry.remove();
                }
                before
            }
        }
    }
}

impl<'a> Slice<'a> {
    /// Cuts sorted, counted rows into those of each key.
    #[inline]
    pub fn by_key(
        mut values: &'a [Value],
        width: usize,
        keys: usize,
    ) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (key, mut end) = (values.get(..width)?.split_at(keys).0, width);
            while end < values.len() && same(&values[end..], key) {
                end += width;
            }
            let (own, rest) = values.split_at(end);
            values = rest;
            Some(Slice { values: own, width, keys })
        })
    }

    #[inline]
    pub fn key(&self) -> &'a [Value] {
        &self.values[..self.keys]
    }

    /// The rows for which neither `too_early` nor `too_late` holds of their first column after the key.
    #[inline]
    fn between(self, too_early: impl Fn(Value) -> bool, too_late: impl Fn(Value) -> bool) -> Self {
        if self.values.len() <= self.width {
            let is_out =
                self.values.get(self.keys).is_some_and(|it| too_early(*it) || too_late(*it));
            return if is_out { Slice { values: &[], ..self } } else { self };
        }
        let time = |at: usize| self.values[at * self.width + self.keys];
        let rows = self.values.len() / self.width;
        let start = bisect(0..rows, |at| too_early(time(at)));
        let end = bisect(start..rows, |at| !too_late(time(at)));
        Slice { values: &self.values[start * self.width..end * self.width], ..self }
    }

    #[inline]
    fn within(self, window: Window) -> Self {
        if window == Window::ALL {
            return self;
        }
        self.between(|time| time < window.low, |time| time > window.high)
    }

    /// Each row with its count. Dividing by the width would cost more than the rest.
    #[inline]
    pub fn rows(self) -> impl Iterator<Item = (&'a [Value], i64)> {
        let (mut rest, width) = (self.values, self.width);
        std::iter::from_fn(move || {
            let (row, later) = rest.split_at_checked(width)?;
            rest = later;
            Some((&row[..width - 1], row[width - 1].word()))
        })
    }

    #[inline]
    fn scan<B>(
        self,
        backward: bool,
        visit: &mut impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let (mut rest, width) = (self.values, self.width);
        while !rest.is_empty() {
            let (first, second) = rest.split_at(if backward { rest.len() - width } else { width });
            let row = if backward { second } else { first };
            rest = if backward { first } else { second };
            if Weight::new(row[width - 1].word()).is_plainly_positive() {
                visit(&row[..width - 1])?;
            }
        }
        ControlFlow::Continue(())
    }
}

impl Pages {
    /// The pages that can have rows which are neither too early nor too late.
    fn between(
        &self,
        shape: Slice,
        too_early: impl Fn(Value) -> bool,
        too_late: impl Fn(Value) -> bool,
    ) -> Range<usize> {
        let last = |page: &Page| page.values[page.values.len() - shape.width + shape.keys];
        let start = self.pages.partition_point(|page| too_early(last(page)));
        start..start + self.pages[start..].partition_point(|it| !too_late(it.values[shape.keys]))
    }

    fn within<'a>(
        &'a self,
        shape: Slice<'a>,
        window: Window,
    ) -> impl DoubleEndedIterator<Item = Slice<'a>> {
        let pages = match window {
            Window::ALL => 0..self.pages.len(),
            _ => self.between(shape, |time| time < window.low, |time| time > window.high),
        };
        self.pages[pages].iter().map(move |it| Slice { values: &it.values, ..shape }.within(window))
    }
}

impl Found<'_> {
    /// The same shape, without rows.
    pub fn emptied(self) -> Self {
        let (Found::Few(shape) | Found::Many(_, shape)) = self;
        Found::Few(Slice { values: &[], ..shape })
    }
}

impl<'a> Group<'a> for Found<'a> {
    #[inline]
    fn keys(&self) -> usize {
        let (Found::Few(shape) | Found::Many(_, shape)) = self;
        shape.keys
    }

    #[inline]
    fn is_empty(&self) -> bool {
        matches!(self, Found::Few(slice) if slice.values.is_empty())
    }

    #[inline]
    fn size(&self) -> usize {
        match self {
            Found::Few(slice) => slice.values.len() / slice.width,
            Found::Many(many, _) => many.rows,
        }
    }

    #[inline]
    fn updates(&self, window: Window, mut visit: impl FnMut(&'a [Value], i64)) {
        let mut each = |slice: Slice<'a>| slice.rows().for_each(|(row, diff)| visit(row, diff));
        match *self {
            Found::Few(slice) => each(slice.within(window)),
            Found::Many(many, shape) => many.within(shape, window).for_each(each),
        }
    }

    fn weight(&self, row: &[Value]) -> i64 {
        let slice = match *self {
            Found::Few(slice) => slice,
            Found::Many(many, shape) => {
                let after = many.pages.partition_point(|page| &page.values[..row.len()] <= row);
                Slice { values: &many.pages[after.saturating_sub(1)].values, ..shape }
            }
        };
        let (values, width) = (slice.values, slice.width);
        let start =
            width * bisect(0..values.len() / width, |at| &values[at * width..][..width - 1] < row);
        let is_there = start < values.len() && same(&values[start..], row);
        if is_there { values[start + width - 1].word() } else { 0 }
    }

    #[inline]
    fn count(&self, window: Window) -> Option<usize> {
        match *self {
            Found::Few(slice) => Some(slice.within(window).values.len() / slice.width),
            Found::Many(many, _) => (window == Window::ALL).then_some(many.rows),
        }
    }

    #[inline]
    fn scan<B>(
        &self,
        window: Window,
        backward: bool,
        mut visit: impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match *self {
            Found::Few(slice) => slice.within(window).scan(backward, &mut visit),
            Found::Many(many, shape) if backward => {
                many.within(shape, window).rev().try_for_each(|it| it.scan(true, &mut visit))
            }
            Found::Many(many, shape) => {
                many.within(shape, window).try_for_each(|it| it.scan(false, &mut visit))
            }
        }
    }

    fn with_ends(&self, pairing: &Pairing, ends: Ends, mut visit: impl FnMut(&'a [Value], i64)) {
        let too_early = |first: Value| ends.is_too_early(pairing, first);
        let too_late = |first: Value| ends.is_too_late(pairing, first);
        let mut each = |slice: Slice<'a>| {
            for (row, diff) in slice.between(too_early, too_late).rows() {
                if ends.admit(Window::of(pairing, row)) {
                    visit(row, diff);
                }
            }
        };
        let (many, shape) = match *self {
            Found::Few(slice) => return each(slice),
            Found::Many(many, shape) => (many, shape),
        };
        // The rows may not be in the order of their low ends, so skip the pages that all start too late.
        let unsorted = pairing.low.filter(|low| low.column != pairing.keys);
        for page in &many.pages[many.between(shape, too_early, too_late)] {
            let least = unsorted.map(|low| page.least(low.column, shape.width).shifted(low.offset));
            if least.is_none_or(|least| least <= ends.lows.high) {
                each(Slice { values: &page.values, ..shape });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use hindlog_compiler::plan::Bound;

    use super::*;

    /// Keys grow past a page and shrink to nothing again, with rows coming in any order.
    #[test]
    fn agrees_with_an_ordered_map() {
        let mut random = fastrand::Rng::with_seed(5);
        let (mut index, mut expected) = (Index::new(1, 3), BTreeMap::<[i64; 3], i64>::new());
        let bound = |column| Some(Bound { column, offset: 0 });
        let pairing = Pairing { left: 0, right: 0, keys: 1, low: bound(2), high: bound(1) };
        let mut largest = 0;
        for round in 0..12_000 {
            let mut row = [random.i64(0..2), random.i64(0..200), random.i64(0..200)];
            let mut diff = random.i64(1..3);
            if round / 3000 % 2 == 1 {
                let Some((known, count)) = expected.range(row..).chain(&expected).next() else {
                    continue;
                };
                (row, diff) = (*known, -count);
            }
            *expected.entry(row).or_default() += diff;
            expected.retain(|_, count| *count != 0);
            index.apply(&[row[0], row[1], row[2], diff].map(Value::int));
            if round % 50 != 0 {
                continue;
            }
            let (low, high) = (random.i64(0..200), random.i64(0..200));
            let window = Window { low: Value::int(low), high: Value::int(high) };
            let own = |wanted: &dyn Fn(&[i64; 3]) -> bool| -> Vec<Vec<Value>> {
                let rows = expected.keys().filter(|it| it[0] == row[0] && wanted(it));
                rows.map(|it| it.map(Value::int).to_vec()).collect()
            };
            let (group, mut found) = (index.get(&[Value::int(row[0])]), Vec::new());
            _ = group.scan(window, true, |row| {
                found.insert(0, row.to_vec());
                ControlFlow::<()>::Continue(())
            });
            assert_eq!(found, own(&|it| (low..=high).contains(&it[1])));
            found.clear();
            group
                .with_ends(&pairing, Ends::covering(window.low), |row, _| found.push(row.to_vec()));
            assert_eq!(found, own(&|it| (it[2]..=it[1]).contains(&low)));
            assert_eq!(group.size(), own(&|_| true).len());
            assert_eq!(
                group.weight(&row.map(Value::int)),
                expected.get(&row).copied().unwrap_or(0)
            );
            largest = largest.max(group.size());
        }
        assert!(largest > 10 * PAGE && index.is_empty(), "{largest}");
    }
}
