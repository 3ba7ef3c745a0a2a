//! The parts of a datetime that all its spellings share.

#[inline]
pub(crate) fn number(digits: &[u8]) -> Option<i32> {
    digits.iter().try_fold(0, |n, it| it.is_ascii_digit().then(|| n * 10 + i32::from(it - b'0')))
}

#[inline]
pub(crate) fn below(limit: i32, digits: [u8; 2]) -> Option<i32> {
    number(&digits).filter(|&n| n < limit)
}

/// The millionths in a leading `.25`, and what follows.
#[inline]
pub fn fraction(text: &[u8]) -> (i64, &[u8]) {
    let [b'.' | b',', b'0'..=b'9', ..] = text else { return (0, text) };
    let count = text[1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (digits, rest) = text[1..].split_at(count);
    (millionths(digits), rest)
}

/// What digits after a point come to. Those beyond the sixth are dropped.
#[inline]
pub(crate) fn millionths(digits: &[u8]) -> i64 {
    let digit = |place: usize| digits.get(place).map_or(0, |it| i64::from(it - b'0'));
    (0..6).fold(0, |n, place| n * 10 + digit(place))
}

/// Seconds ahead of UTC.
#[inline]
pub fn offset(zone: &[u8]) -> Option<i32> {
    let (sign, hours, minutes) = match *zone.strip_prefix(b" ").unwrap_or(zone) {
        [b'Z' | b'z'] | [b'U', b'T', b'C'] => return Some(0),
        [sign, h1, h2] => (sign, [h1, h2], *b"00"),
        [sign, h1, h2, b':', m1, m2] | [sign, h1, h2, m1, m2] => (sign, [h1, h2], [m1, m2]),
        _ => return None,
    };
    let seconds = (below(24, hours)? * 60 + below(60, minutes)?) * 60;
    match sign {
        b'+' => Some(seconds),
        b'-' => Some(-seconds),
        _ => None,
    }
}
