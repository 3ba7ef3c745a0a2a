//! What a format writes, it reads back.

use std::sync::Arc;

use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::Listing;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use hindlog_files::read;
use hindlog_files::write::{Format, Options};

use crate::inputs::load;
use crate::outcomes::{bytes, listing, only, sole, written_with};

fn any(random: &mut fastrand::Rng, declared: ColumnType) -> Value {
    let parts = [
        "", "'", "=", "-", "@", "\"", ",", ";", "|", "\t", "\r", "\n", " ", "1", "é", "\\N", "c0",
        "null",
    ];
    let scale = 10_i64.pow(random.u32(..7));
    let value = match declared {
        _ if random.u8(..4) == 0 => None,
        ColumnType::Int => Some(Value::int(random.i64(..) >> random.u8(..64))),
        ColumnType::Float => Value::float(f64::from_bits(random.u64(..))),
        ColumnType::Text => {
            let text: String = (0..random.u8(..4)).map(|_| random.choice(parts).unwrap()).collect();
            Some(Value::text(&text))
        }
        ColumnType::Datetime => Value::datetime((random.i64(..) >> 4) / scale * scale),
        ColumnType::Duration => {
            Value::duration((random.i64(..) >> random.u8(3..64)) / scale * scale)
        }
        ColumnType::Term => {
            let (_, inner) = random.choice(ColumnType::NAMES).unwrap();
            let part = any(random, inner);
            [Some(part), Value::compound("f", &[part]), Value::set(vec![part])][random.usize(..3)]
        }
    };
    value.unwrap_or(Value::NULL)
}

#[test]
fn every_value_of_every_declared_type_comes_back() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..3000 {
        let types: Vec<_> =
            (0..random.u8(1..4)).map(|_| random.choice(ColumnType::NAMES).unwrap()).collect();
        let columns =
            types.iter().enumerate().map(|(index, (name, _))| format!("c{index}: {name}"));
        let program = format!("#table t({}).", columns.collect::<Vec<_>>().join(", "));
        let mut rows = Rows::new(types.len());
        for _ in 0..10 {
            rows.push_from(types.iter().map(|&(_, declared)| any(&mut random, declared)));
        }
        let escape_formulas = random.bool();
        let model = only(Listing { rows: Arc::new(rows.clone()), ..listing(&program, "") });
        // XES holds only events, and XML cannot hold every character.
        let formats = Vec::from_iter(Format::NAMES[2..].iter().filter(|it| it.1 != Format::Xes));
        let (name, format) = random.choice(formats).unwrap();
        let bytes = bytes(sole(model), &Options { escape_formulas, ..Options::new(*format) });
        let (options, text) = (
            read::Options { escape_formulas, ..read::Options::default() },
            String::from_utf8_lossy(&bytes),
        );
        let (loaded, warnings) =
            load(&program, &format!("t.{name}"), &bytes, &options).expect(&text);
        assert_eq!((loaded.tables[0].to_rows(types.len()), warnings), (rows, Vec::new()), "{text}");
    }
}

#[test]
fn a_relation_without_columns_comes_back() {
    for (facts, rows) in [("", 0), ("t.", 1)] {
        let csv = written_with(sole(only(listing("#table t.", facts))), &Options::new(Format::Csv));
        assert_eq!(
            load("#table t.", "t.csv", csv, &read::Options::default()).unwrap().0.rows,
            rows
        );
    }
}
