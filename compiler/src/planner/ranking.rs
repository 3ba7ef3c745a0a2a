//! Finds the counts that ask only how many rows lie on one side of a point, and the results of `top`.

use crate::function::{Aggregator, Func, Order};
use crate::ir::logic::{Expr, Lit, Literal, Vars};
use crate::plan::{Ranking, Register, Step};

/// What `filter` says, if it is one comparison of right columns with the `left` columns before them.
pub fn ranking(filter: &[Step], left: usize) -> Option<Ranking> {
    let [Step::Test(Expr::Call(func, args))] = filter else { return None };
    let column = |expr: &Expr| expr.as_var().filter(|register: &Register| *register >= left);
    let (comparison, orders, own, point) = match func {
        Func::Precedes(orders) => {
            let (own, point) = args.split_at(orders.len());
            (None, &orders[..], own, point)
        }
        Func::Compare(it) if it.orders() && column(&args[0]).is_some() => {
            (Some(*it), &[Order::Ascending][..], &args[..1], &args[1..])
        }
        Func::Compare(it) if it.orders() => {
            (Some(it.flipped()), &[Order::Ascending][..], &args[1..], &args[..1])
        }
        _ => return None,
    };
    if point.iter().flat_map(Expr::vars).any(|register| register >= left) {
        return None;
    }
    let keys = own.iter().zip(orders).map(|(key, order)| Some((column(key)?, *order)));
    Some(Ranking { keys: keys.collect::<Option<_>>()?, point: point.to_vec(), comparison })
}

/// The results of the `top`s in `body`, however deep.
pub fn admitted(body: &[Literal]) -> Vars {
    let mut results = Vars::new();
    for literal in body {
        results.extend(literal.bodies().iter().flat_map(|inner| admitted(inner)));
        if let Lit::Aggregate(it) = &literal.lit
            && it.aggregator == Aggregator::Top
        {
            results.insert(it.result);
        }
    }
    results
}
