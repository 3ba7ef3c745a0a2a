//! Splits the usual object into its members, several times as fast as serde does.
//!
//! It takes nothing that serde would refuse, and leaves serde all that is unusual or wrong.

use serde_json::value::RawValue;

use super::object::{Member, Members};

/// Adds the members of `json` to `members`, or gives up with `None`.
#[inline]
pub fn members<'a>(json: &'a str, members: &mut Members<'a>) -> Option<()> {
    let bytes = json.as_bytes();
    let mut at = past(b'{', bytes, 0)?;
    loop {
        let key_end = plain_string_end(bytes, at)?;
        let start = past(b':', bytes, past_spaces(bytes, key_end))?;
        let end = match bytes.get(start)? {
            b'"' => plain_string_end(bytes, start),
            b'-' | b'0'..=b'9' => number_end(bytes, start),
            _ => None,
        };
        let end = end.or_else(|| Some(start + value_length(&json[start..])?))?;
        members.push(Member { key: json[at + 1..key_end - 1].into(), json: &json[start..end] });
        at = past_spaces(bytes, end);
        if bytes[at..] == *b"}" {
            return Some(());
        }
        at = past(b',', bytes, at)?;
    }
}

#[inline]
fn past_spaces(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at) == Some(&b' ') {
        at += 1;
    }
    at
}

/// Past `mark`, which must be at `at`, and the spaces after it.
#[inline]
fn past(mark: u8, bytes: &[u8], at: usize) -> Option<usize> {
    (bytes.get(at) == Some(&mark)).then(|| past_spaces(bytes, at + 1))
}

/// Past the string at `start`, unless it has an escape.
#[inline(always)]
fn plain_string_end(bytes: &[u8], start: usize) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    if bytes.get(start) != Some(&b'"') {
        return None;
    }
    let mut at = start + 1;
    while let Some(&chunk) = bytes[at..].first_chunk() {
        // The lowest set high bit marks the first byte that is below `limit`.
        let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word;
        let word = u64::from_le_bytes(chunk);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let found = (equal(b'"') | equal(b'\\') | below(word, 0x20)) & (ONES << 7);
        if found != 0 {
            at += found.trailing_zeros() as usize / 8;
            return (bytes[at] == b'"').then_some(at + 1);
        }
        at += 8;
    }
    at += bytes[at..].iter().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))?;
    (bytes[at] == b'"').then_some(at + 1)
}

/// Past the digits at `start`, with their sign and their fraction.
#[inline]
fn number_end(bytes: &[u8], start: usize) -> Option<usize> {
    let past_digits = |at: usize| {
        let count = bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(at + count)
    };
    let first = start + usize::from(bytes[start] == b'-');
    let mut end = past_digits(first)?;
    if bytes[first] == b'0' && end > first + 1 {
        return None;
    }
    if bytes.get(end) == Some(&b'.') {
        end = past_digits(end + 1)?;
    }
    (!matches!(bytes.get(end), Some(b'e' | b'E'))).then_some(end)
}

/// The length of the value of any kind that starts `json`.
fn value_length(json: &str) -> Option<usize> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let value: &RawValue = serde::Deserialize::deserialize(&mut parser).ok()?;
    // Serde passes over tabs and line breaks before it.
    (value.get().as_ptr() == json.as_ptr()).then_some(value.get().len())
}

#[cfg(test)]
mod tests {
    use super::super::object::by_serde;
    use super::*;

    #[test]
    fn what_is_scanned_is_what_serde_finds() {
        let samples = [
            r#"{"time":10,"case":"a rather long name","x":-0.50}"#,
            r#"{ "é" : "a\"b" , "n": null, "l": [1, {"k": true}], "e": 1e5, "": 0 }"#,
        ];
        let marks: Vec<char> = "{}[]\":,\\ \t\u{1}\u{7f}01-+.eEnué".chars().collect();
        let (mut random, mut scanned) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let mut chars: Vec<char> = random.choice(samples).unwrap().chars().collect();
            for _ in 0..random.u8(..4) {
                let at = random.usize(..chars.len());
                let new = random.bool().then(|| marks[random.usize(..marks.len())]);
                chars.splice(at..at + random.usize(..2), new);
            }
            let (json, mut found) = (String::from_iter(chars), Members::new());
            if members(&json, &mut found).is_some() {
                assert_eq!(Some(found), by_serde(&json).ok(), "{json}");
                scanned += 1;
            }
        }
        assert!(scanned > 50_000);
    }
}
