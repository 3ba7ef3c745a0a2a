//! Expressions over registers.
//!
//! An expression without a value gives one of the marks of [`Value`], which every operation passes
//! on: `NOTHING` if that is as it should be, and `FAULT` if the user should hear of it.

use std::cell::Cell;

use hindlog_compiler::function::{Builtin, Comparison, Func};
use hindlog_compiler::ir::logic::Expr;
use smallvec::SmallVec;

use super::range::Range;
use super::{arithmetic, builtin, reason, sorted};
use crate::value::{Value, View};

#[derive(Clone, Debug)]
pub enum Code {
    Register(usize),
    Const(Value),
    Call(Func, Box<[Code]>),
}

/// What a [`Func::Host`] holds. `None` is a fault.
pub type HostFunction = Box<dyn Fn(&[Value]) -> Option<Value> + Send + Sync>;

/// The value of a condition.
#[inline]
pub fn truth(holds: bool) -> Value {
    if holds { Value::from_word(1) } else { Value::NOTHING }
}

impl From<&Expr> for Code {
    fn from(expr: &Expr) -> Code {
        match expr {
            Expr::Var(register) => Code::Register(*register),
            Expr::Const(constant) => Code::Const(constant.into()),
            Expr::Call(func, args) => {
                Code::Call(func.clone(), args.iter().map(Code::from).collect())
            }
        }
    }
}

/// The value of an expression that has no variables, or the reason why it has none.
pub fn evaluate_ground(expr: &Expr) -> Result<Value, Option<String>> {
    let code = Code::from(expr);
    match code.evaluate(&[]) {
        Value::NOTHING => Err(None),
        value if value.is_missing() => Err(Some(code.explain(&[]))),
        value => Ok(value),
    }
}

impl Code {
    #[inline]
    pub fn evaluate(&self, registers: &[Value]) -> Value {
        match self {
            Code::Register(register) => registers[*register],
            Code::Const(value) => *value,
            Code::Call(func, args) => call(func, args, registers),
        }
    }

    /// Says which operation had no value, and why.
    fn explain(&self, registers: &[Value]) -> String {
        let Code::Call(func, codes) = self else {
            return "an earlier operation has no value".into();
        };
        let args: Vec<Value> = codes.iter().map(|code| code.evaluate(registers)).collect();
        if let Some(at) =
            args.iter().position(|it| it.is_caught() || it.is_missing() && *it != Value::NOTHING)
        {
            return codes[at].explain(registers);
        }
        reason::explain(func, &args)
    }
}

fn call(func: &Func, codes: &[Code], registers: &[Value]) -> Value {
    let arg = |index: usize| codes[index].evaluate(registers);
    let all = || codes.iter().map(|code| code.evaluate(registers));
    match func {
        Func::Arithmetic(op) => {
            let (a, b) = (arg(0), arg(1));
            let quick =
                a.plain_int().zip(b.plain_int()).and_then(|(a, b)| arithmetic::whole(*op, a, b));
            quick.map_or_else(|| apply(func, &[a, b]), Value::int)
        }
        Func::Compare(comparison) => {
            let (a, b) = (arg(0), arg(1));
            match a.plain_int().zip(b.plain_int()) {
                Some((a, b)) => truth(comparison.accepts(a.cmp(&b))),
                None => apply(func, &[a, b]),
            }
        }
        Func::CompareStamps(comparison) => truth(comparison.accepts(arg(0).cmp(&arg(1)))),
        Func::EarliestStamp => all().min().unwrap_or(Value::END_OF_TIME),
        Func::LatestStamp => all().max().unwrap_or(Value::START_OF_TIME),
        Func::Shift(offset) => arg(0).shifted(*offset),
        Func::Convert(conversion, scale) => arg(0).convert(*conversion, scale),
        Func::Deeper => all().max().map_or(Value::int(0), |depth| depth.shifted(1)),
        &Func::StampBound { comparison, minus, datetime } => {
            let base = (codes.len() == 2).then(|| arg(0));
            stamp_bound(comparison, base, minus, arg(codes.len() - 1), datetime)
        }
        Func::Catch | Func::Fault => match arg(0) {
            Value::FAULT => Value::caught(&codes[0].explain(registers)),
            value if *func == Func::Catch => value,
            _ => Value::NOTHING,
        },
        Func::Negate
        | Func::Midpoint
        | Func::Builtin(_)
        | Func::Host(_)
        | Func::Compound(_)
        | Func::Set
        | Func::Member
        | Func::Within
        | Func::LaterTime
        | Func::Precedes(_)
        | Func::LastStamp { .. } => apply(func, &all().collect::<SmallVec<[Value; 4]>>()),
    }
}

fn apply(func: &Func, args: &[Value]) -> Value {
    if args.iter().any(|arg| arg.is_unusable()) {
        let mark = |arg: &Value| if arg.is_caught() { Value::FAULT } else { *arg };
        if let Some(worst) = args.iter().map(mark).filter(|arg| arg.is_missing()).max() {
            return worst;
        }
        let takes_null = match func {
            Func::Compare(comparison) => !comparison.orders(),
            Func::Member | Func::Within => !args[1..].contains(&Value::NULL),
            _ => matches!(func, Func::Compound(_) | Func::Set | Func::Precedes(_)),
        };
        if !takes_null {
            return Value::NOTHING;
        }
    }
    let sees_real_times = match func {
        Func::Builtin(builtin) => !matches!(builtin, Builtin::Before | Builtin::After),
        _ => matches!(func, Func::Host(_)),
    };
    if sees_real_times && args.iter().any(|arg| arg.as_instant().is_some()) {
        return apply(func, &Vec::from_iter(args.iter().map(|arg| arg.real())));
    }
    let result = match func {
        Func::Arithmetic(op) => arithmetic::apply(*op, args[0], args[1]),
        Func::Midpoint => arithmetic::midpoint(args[0], args[1]),
        Func::Negate => arithmetic::negate(args[0]),
        &Func::LastStamp { strictly, offset } => last_stamp(args[0], strictly, offset),
        Func::LaterTime => later_time(args[0], args[1]),
        Func::Builtin(builtin) => builtin::apply(*builtin, args),
        Func::Host(host) => {
            host.function.downcast_ref::<HostFunction>().and_then(|call| call(args))
        }
        Func::Compound(name) => Value::compound(name, args).or(Some(Value::TOO_DEEP)),
        Func::Set => Value::set(args.to_vec()).or(Some(Value::TOO_DEEP)),
        Func::Compare(Comparison::Eq) => Some(truth(args[0] == args[1])),
        Func::Compare(Comparison::Ne) => Some(truth(args[0] != args[1])),
        Func::Compare(it) => args[0].compare(args[1]).map(|order| truth(it.accepts(order))),
        Func::Member => match args[1].view() {
            View::Set(members) => Some(truth(builtin::contains(members, args[0]))),
            _ => None,
        },
        Func::Within => Range::new(&args[1..]).map(|range| truth(range.contains(args[0]))),
        Func::Precedes(orders) => {
            let (own, others) = args.split_at(orders.len());
            Some(truth(sorted::compare(orders, own, others).is_lt()))
        }
        Func::CompareStamps(_)
        | Func::EarliestStamp
        | Func::LatestStamp
        | Func::Shift(_)
        | Func::StampBound { .. }
        | Func::Convert(..)
        | Func::Deeper
        | Func::Catch
        | Func::Fault => unreachable!("`call` handles the operations on timestamps and faults"),
    };
    result.unwrap_or(Value::FAULT)
}

fn later_time(time: Value, now: Value) -> Option<Value> {
    let is_fit = time.is_timestamp() && time.kind() == now.kind() && time >= now;
    is_fit.then_some(if time == now { Value::NOTHING } else { time })
}

fn last_stamp(bound: Value, strictly: bool, offset: i64) -> Option<Value> {
    let moved = |at: i64| at.checked_sub(strictly.into())?.checked_add(offset);
    match bound.view() {
        View::Int(at) => moved(at).map(Value::int),
        View::Datetime(at) => Value::datetime(moved(at)?),
        View::Float(at) if at.abs() < 9e18 => {
            moved(if strictly { at.ceil() } else { at.floor() } as i64).map(Value::int)
        }
        _ => None,
    }
}

/// See [`Func::StampBound`]. Where the comparison has no value, no timestamp meets the bound.
fn stamp_bound(
    comparison: Comparison,
    base: Option<Value>,
    minus: bool,
    value: Value,
    datetime: bool,
) -> Value {
    let sign = if minus { -1 } else { 1 };
    let (floor, whole) = match (value.view(), datetime, base) {
        (View::Int(n), false, _) | (View::Duration(n), true, Some(_)) => {
            (i128::from(n) * sign, true)
        }
        (View::Datetime(_), true, None) => (value.word().into(), true),
        (View::Float(x), false, _) => {
            let x = (x * sign as f64).clamp(-1e30, 1e30);
            (x.floor() as i128, x.floor() == x)
        }
        _ => {
            SWALLOWED.set(SWALLOWED.get() || value != Value::NULL && value != Value::NOTHING);
            let upper = matches!(comparison, Comparison::Lt | Comparison::Le);
            return if upper { Value::START_OF_TIME } else { Value::END_OF_TIME };
        }
    };
    let nudge = match comparison {
        Comparison::Lt => -i128::from(whole),
        Comparison::Le => 0,
        Comparison::Gt => 1,
        _ => i128::from(!whole),
    };
    let word = base.map_or(0, |base| i128::from(base.word())) + floor + nudge;
    match i64::try_from(word).map(Value::from_word) {
        Ok(bound) if !bound.is_unusable() => bound,
        _ if word < 0 => Value::START_OF_TIME,
        _ => Value::END_OF_TIME,
    }
}

thread_local! {
    /// Whether a bound had no value. It gives an end of time in place of `FAULT`.
    pub static SWALLOWED: Cell<bool> = const { Cell::new(false) };
}
