//! Chunks as bytes. Words go as they are, but for interned values, whose addresses mean nothing
//! to another process: those are followed by their content.

use std::io::Write;

use timely::bytes::arc::Bytes;
use timely::dataflow::channels::ContainerBytes;

use super::chunk::Chunk;
use crate::rows::Rows;
use crate::value::{Value, View};

fn encode_text(text: &str, put: &mut impl FnMut(i64)) {
    put(text.len() as i64);
    for piece in text.as_bytes().chunks(8) {
        let mut word = [0; 8];
        word[..piece.len()].copy_from_slice(piece);
        put(i64::from_le_bytes(word));
    }
}

fn encode(value: Value, put: &mut impl FnMut(i64)) {
    put(value.word());
    if !value.is_interned() {
        return;
    }
    let (tag, name, parts): (_, _, &[Value]) = match value.view() {
        View::Int(n) => return [0, n].into_iter().for_each(put),
        View::Float(x) => return [1, x.to_bits() as i64].into_iter().for_each(put),
        View::Text(text) => {
            put(2);
            return encode_text(&text, put);
        }
        View::Compound(name, args) => (3, name, args),
        View::Set(members) => (4, "", members),
        _ => unreachable!("no other kind is interned"),
    };
    put(tag);
    encode_text(name, put);
    put(parts.len() as i64);
    parts.iter().for_each(|part| encode(*part, put));
}

fn decode_text(words: &mut impl Iterator<Item = i64>) -> Option<String> {
    let length = usize::try_from(words.next()?).ok()?;
    let bytes = words.take(length.div_ceil(8)).flat_map(i64::to_le_bytes).collect::<Vec<_>>();
    String::from_utf8(bytes.get(..length)?.to_vec()).ok()
}

fn decode(words: &mut impl Iterator<Item = i64>) -> Option<Value> {
    let word = Value::from_word(words.next()?);
    if !word.is_interned() {
        return Some(word);
    }
    match words.next()? {
        0 => Some(Value::int(words.next()?)),
        1 => Value::float(f64::from_bits(words.next()? as u64)),
        2 if word.is_caught() => Some(Value::caught(&decode_text(words)?)),
        2 => Some(Value::text(&decode_text(words)?)),
        tag => {
            let name = decode_text(words)?;
            let parts = (0..words.next()?).map(|_| decode(words)).collect::<Option<Vec<_>>>()?;
            if tag == 3 { Value::compound(&name, &parts) } else { Value::set(parts) }
        }
    }
}

impl Chunk {
    fn encode(&self, put: &mut impl FnMut(i64)) {
        let rows = self.0.as_deref();
        put(rows.map_or(0, Rows::width) as i64);
        put(rows.map_or(0, Rows::len) as i64);
        rows.into_iter().flat_map(Rows::values).for_each(|value| encode(*value, put));
    }

    fn decode(bytes: &[u8]) -> Option<Chunk> {
        let words = &mut bytes.as_chunks().0.iter().copied().map(i64::from_le_bytes);
        let (width, len) = (words.next()? as usize, words.next()?);
        let (mut rows, mut row) = (Rows::new(width), Vec::new());
        for _ in 0..len {
            row.clear();
            for _ in 0..width {
                row.push(decode(words)?);
            }
            rows.push(&row);
        }
        Some(rows.into())
    }
}

impl ContainerBytes for Chunk {
    fn from_bytes(bytes: Bytes) -> Self {
        Chunk::decode(&bytes).expect("a peer sends what `into_bytes` wrote")
    }

    fn length_in_bytes(&self) -> usize {
        let mut length = 0;
        self.encode(&mut |_| length += 8);
        length
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        self.encode(&mut |word| {
            writer.write_all(&word.to_le_bytes()).expect("timely reserved the room")
        });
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
        let (chunk, mut bytes) = (Chunk::from(rows), Vec::new());
        chunk.into_bytes(&mut bytes);
        assert_eq!(bytes.len(), chunk.length_in_bytes());
        assert_eq!(Chunk::decode(&bytes).unwrap().0, chunk.0);
        assert!(Chunk::decode(&bytes[..bytes.len() - 8]).is_none());
    }
}
