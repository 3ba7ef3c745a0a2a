//! Rows as bytes. Words go as they are, but for interned values, whose addresses mean nothing
//! to another process: the content of those follows the words.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::rows::{Rows, Table};
use crate::value::{Instant, MAX_DEPTH, Value, View};

// The first byte of a value's content.
const WORD: u8 = 0;
const INT: u8 = 1;
const FLOAT: u8 = 2;
const TEXT: u8 = 3;
const CAUGHT: u8 = 4;
const COMPOUND: u8 = 5;
const SET: u8 = 6;
const INSTANT: u8 = 7;

fn encode_head(tag: u8, number: i64, put: &mut impl FnMut(&[u8])) {
    let mut head = [tag; 9];
    head[1..].copy_from_slice(&number.to_le_bytes());
    put(&head);
}

/// Equal values give equal bytes, in any process.
pub fn encode_value(value: Value, put: &mut impl FnMut(&[u8])) {
    if !value.is_interned() {
        return encode_head(WORD, value.word(), put);
    }
    if let Some(Instant { real, offset }) = value.as_instant() {
        encode_head(INSTANT, real.word(), put);
        return put(&offset.to_le_bytes());
    }
    let (tag, name, parts) = match value.view() {
        View::Int(n) => return encode_head(INT, n, put),
        View::Float(x) => return encode_head(FLOAT, x.to_bits() as i64, put),
        View::Text(text) => {
            encode_head(if value.is_caught() { CAUGHT } else { TEXT }, text.len() as i64, put);
            return put(text.as_bytes());
        }
        View::Compound(name, args) => (COMPOUND, name, args),
        View::Set(members) => (SET, "", members),
        _ => unreachable!("no other kind is interned"),
    };
    encode_head(tag, name.len() as i64, put);
    put(name.as_bytes());
    put(&(parts.len() as u64).to_le_bytes());
    parts.iter().for_each(|part| encode_value(*part, put));
}

fn take_number(bytes: &mut &[u8]) -> Option<i64> {
    Some(i64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
}

fn decode_value(bytes: &mut &[u8], depth: u16) -> Option<Value> {
    let (tag, number) = (*bytes.split_off_first()?, take_number(bytes)?);
    let mut text = || str::from_utf8(bytes.split_off(..usize::try_from(number).ok()?)?).ok();
    match tag {
        WORD => Some(Value::from_word(number)).filter(|word| !word.is_interned()),
        INT => Some(Value::int(number)),
        INSTANT => {
            let (real, offset) = (Value::from_word(number), take_number(bytes)?);
            real.is_timestamp().then(|| Instant { real, offset }.into())
        }
        FLOAT => Value::float(f64::from_bits(number as u64)),
        TEXT => text().map(Value::text),
        CAUGHT => text().map(Value::caught),
        COMPOUND | SET if depth < MAX_DEPTH => {
            let (name, mut parts) = (text()?, Vec::new());
            for _ in 0..take_number(bytes)? {
                parts.push(decode_value(bytes, depth + 1)?);
            }
            if tag == SET { Value::set(parts) } else { Value::compound(name, &parts) }
        }
        _ => None,
    }
}

fn interned(rows: &Rows) -> impl Iterator<Item = Value> {
    rows.values().iter().copied().filter(|value| value.is_interned())
}

/// The number of bytes that [`encode`] gives. They are whole words, as timely wants its messages.
pub fn encoded_length(rows: &Rows) -> usize {
    let mut contents = 0usize;
    interned(rows).for_each(|value| encode_value(value, &mut |bytes| contents += bytes.len()));
    16 + 8 * rows.values().len() + contents.next_multiple_of(8)
}

/// Hands `put` the bytes of `rows`, a few at a time.
pub fn encode(rows: &Rows, put: &mut impl FnMut(&[u8])) {
    put([rows.width(), rows.len()].map(|it| (it as u64).to_le_bytes()).as_flattened());
    let (mut words, mut any_interned) = ([[0; 8]; 512], false);
    for values in rows.values().chunks(words.len()) {
        for (word, value) in words.iter_mut().zip(values) {
            *word = value.word().to_le_bytes();
            any_interned |= value.is_interned();
        }
        put(words[..values.len()].as_flattened());
    }
    let mut length = 0usize;
    let mut counted = |bytes: &[u8]| {
        length += bytes.len();
        put(bytes);
    };
    if any_interned {
        interned(rows).for_each(|value| encode_value(value, &mut counted));
    }
    put(&[0; 8][..length.next_multiple_of(8) - length]);
}

/// `None` for bytes that [`encode`] did not give.
pub fn decode(mut bytes: &[u8]) -> Option<Rows> {
    let whole = bytes.len().is_multiple_of(8);
    let mut size = || usize::try_from(take_number(&mut bytes)?).ok();
    let (width, len) = (size()?, size()?);
    let words = bytes.split_off(..width.checked_mul(len)?.checked_mul(8)?)?.as_chunks().0;
    let mut values: Vec<Value> =
        words.iter().map(|word| Value::from_word(i64::from_le_bytes(*word))).collect();
    for value in values.iter_mut().filter(|value| value.is_interned()) {
        *value = decode_value(&mut bytes, 0)?;
    }
    (whole && bytes.len() < 8).then(|| Rows::from_values(width, len, values))
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = smallvec::SmallVec::<[u8; 64]>::new();
        encode_value(*self, &mut |it| bytes.extend_from_slice(it));
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        let mut bytes = <&[u8]>::deserialize(deserializer)?;
        decode_value(&mut bytes, 0).ok_or_else(|| D::Error::custom("not a value"))
    }
}

/// A block, as one string of bytes.
struct Block<'a>(&'a Rows);

impl Serialize for Block<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::new();
        encode(self.0, &mut |it| bytes.extend_from_slice(it));
        serializer.serialize_bytes(&bytes)
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.blocks().iter().map(|block| Block(block)))
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Table, D::Error> {
        let mut table = Table::default();
        for bytes in Vec::<&[u8]>::deserialize(deserializer)? {
            table.add(decode(bytes).ok_or_else(|| D::Error::custom("not a block of rows"))?);
        }
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_survives() {
        let text = Value::text("longer than a word");
        let set = Value::set(vec![text, Value::float(2.5).unwrap(), Value::int(i64::MIN)]).unwrap();
        let mut rows = Rows::new(3);
        rows.push(&[Value::NULL, Value::int(-7), Value::compound("pair", &[set, text]).unwrap()]);
        rows.push(&[Value::caught("no value"), Value::text("short"), Value::datetime(9).unwrap()]);
        let mut bytes = Vec::new();
        encode(&rows, &mut |it| bytes.extend_from_slice(it));
        assert_eq!(bytes.len(), encoded_length(&rows));
        assert_eq!(decode(&bytes), Some(rows));
        assert!((0..bytes.len()).all(|end| decode(&bytes[..end]).is_none()));
    }
}
