//! The speed of the wire encoding, against abomonation's on the same rows.
//!
//! abomonation gets the rows as flat words, or as tuples that own their text. It decodes in place,
//! checks nothing and interns nothing.

// All of abomonation's interface is unsafe. Here it reads only bytes that it has just written.
#![allow(unsafe_code)]

use std::hint::black_box;
use std::time::Instant;

use abomonation::Abomonation;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use hindlog_data::wire;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Nanoseconds for each row, in the fastest of many runs.
fn time(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_nanos() as f64 / Table::BLOCK as f64
    };
    (0..300).map(once).fold(f64::INFINITY, f64::min)
}

fn race<T: Abomonation + Clone + PartialEq>(name: &str, row: impl Fn(i64) -> ([Value; 3], T)) {
    let (mut rows, mut tuples) = (Rows::new(3), Vec::new());
    for (values, tuple) in (0..Table::BLOCK as i64).map(row) {
        rows.push(&values);
        tuples.push(tuple);
    }
    let show = |tool: &str, encode: f64, decode: f64, bytes: usize| {
        let bytes = bytes as f64 / Table::BLOCK as f64;
        println!("{name:<10} {tool:<12} {encode:>9.1} {decode:>9.1} {bytes:>9.1}");
    };
    let mut bytes = Vec::new();
    let encode = time(|| {
        bytes.clear();
        wire::encode(black_box(&rows), &mut |it| bytes.extend_from_slice(it));
    });
    assert_eq!(wire::decode(&bytes).as_ref(), Some(&rows));
    show("hindlog", encode, time(|| _ = black_box(wire::decode(black_box(&bytes)))), bytes.len());

    let encode = time(|| {
        bytes.clear();
        unsafe { abomonation::encode(black_box(&tuples), &mut bytes) }.unwrap();
    });
    // An operator keeps its rows, so they are copied out of the buffer.
    let mut owned = || unsafe { abomonation::decode::<Vec<T>>(&mut bytes) }.unwrap().0.clone();
    assert!(owned() == tuples);
    show("abomonation", encode, time(|| _ = black_box(owned())), bytes.len());
}

fn main() {
    println!("{:<23} {:>9} {:>9} {:>9}", "for each row", "encode ns", "decode ns", "bytes");
    race("integers", |n| ([n, n * 7, n % 9].map(Value::int), [n, n * 7, n % 9]));
    race("text", |n| {
        let case = format!("order-{:06}", n / 5);
        ([Value::int(n), Value::text(&case), Value::int(n % 9)], (n, case, n % 9))
    });
}
