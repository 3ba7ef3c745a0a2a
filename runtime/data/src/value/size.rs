//! Values that are small as they are stored, and too large to write out.
//!
//! Equal parts are stored once. So sixty rounds of `t(f(X, X)) :- t(X).` take sixty entries, and make
//! a term of 2^60 parts. Writing that out would outlast every limit, and take all memory.

use foldhash::HashMap;

use super::{Value, depth};

/// By how many parts a value may be larger when it is written out than as it is stored.
pub const MAX_REPEATED: u64 = 1 << 24;
/// So many parts are quicker to count one by one than with a table.
const FEW: u64 = 1 << 12;

impl Value {
    /// Whether it repeats more than [`MAX_REPEATED`] parts.
    pub fn is_bloated(self) -> bool {
        if depth(self) <= 2 || left_after(self, FEW).is_some() {
            return false;
        }
        let mut sizes = HashMap::default();
        let written = written_size(self, &mut sizes);
        let stored: usize = sizes.keys().filter_map(|it| it.parts()).map(<[Value]>::len).sum();
        written - stored as u64 > MAX_REPEATED
    }
}

/// What is left of `budget` once each part has taken one, if it lasts.
fn left_after(value: Value, budget: u64) -> Option<u64> {
    let parts = value.parts().unwrap_or_default();
    parts.iter().try_fold(budget, |left, part| left_after(*part, left.checked_sub(1)?))
}

/// Its parts at all levels, with each repeat counted.
fn written_size(value: Value, sizes: &mut HashMap<Value, u64>) -> u64 {
    let Some(parts) = value.parts() else { return 0 };
    if let Some(&size) = sizes.get(&value) {
        return size;
    }
    let each = parts.iter().map(|part| written_size(*part, sizes));
    let size = each.fold(parts.len() as u64, u64::saturating_add);
    sizes.insert(value, size);
    size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_repeats_make_a_value_bloated() {
        let doubled = |rounds| {
            (0..rounds).fold(Value::NULL, |it, _| Value::compound("f", &[it, it]).unwrap())
        };
        assert_eq!([3, 23, 24, 100].map(|it| doubled(it).is_bloated()), [false, false, true, true]);
        assert_eq!(doubled(100).to_string(), "f(...)");

        let wide = Value::compound("list", &vec![Value::NULL; MAX_REPEATED as usize + 9]).unwrap();
        let nested = (0..3).fold(wide, |it, _| Value::compound("f", &[it]).unwrap());
        assert!(!nested.is_bloated());
    }
}
