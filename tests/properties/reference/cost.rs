//! Costs, in units of the twelfth decimal place.

use super::value::Value;
use super::{Outcome, invalid};

pub type Cost = i128;

const ONE: Cost = 1_000_000_000_000;

pub fn of(value: &Value) -> Outcome<Cost> {
    match value.number() {
        Some(number) if (0.0..=1e15).contains(&number) => {
            Ok(format!("{number:.12}").replace('.', "").parse().unwrap())
        }
        _ => invalid(format!("{value:?} is no cost")),
    }
}

pub fn number(cost: Cost) -> f64 {
    cost as f64 / ONE as f64
}
