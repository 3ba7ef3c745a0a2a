//! A sweep concerns the whole process, so this test has one to itself.

use hindlog_data::value::{Survivors, Value, interned};

fn nested(n: usize) -> Value {
    let text = Value::text(&format!("a text that is too long to lie in its entry, {n}"));
    let parts = [text, Value::text(&format!("session-{n}")), Value::float(n as f64).unwrap()];
    Value::set(vec![Value::compound(&format!("f{n}"), &parts).unwrap()]).unwrap()
}

#[test]
#[allow(unsafe_code)]
fn what_is_kept_stays_itself_and_the_rest_makes_room() {
    let mut kept: Vec<(usize, Value, String)> = Vec::new();
    for round in 0..20 {
        for n in round * 1000..(round + 1) * 1000 {
            let value = nested(n);
            kept.extend((n % 100 == 0).then(|| (n, value, value.to_string())));
        }
        let mut survivors = Survivors::default();
        kept.iter().for_each(|(_, value, _)| survivors.keep(&[*value]));
        // SAFETY: there is no other test in this process, and no other value is used again.
        unsafe { survivors.free_the_rest() };
        assert_eq!(interned(), 5 * kept.len());
        for (n, value, shown) in &kept {
            assert_eq!((nested(*n), &value.to_string()), (*value, shown));
        }
    }
    assert!(nested(1).to_string().contains("session-1\", 1.0"));
    let greatest_address = kept.iter().map(|it| it.1.word() as u32).max().unwrap();
    assert!(greatest_address < 10_000, "{greatest_address}");
}
