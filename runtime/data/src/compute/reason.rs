//! Why an operation has no value, in the user's terms.

use hindlog_compiler::function::{Arithmetic, Builtin, Func};

use super::arithmetic::number;
use super::builtin::with_regex;
use crate::value::View::{Compound, Datetime, Duration, Float, Int, Set, Text};
use crate::value::{Value, show_fact};

/// `func` has no value on `args`, all of which have one.
pub fn explain(func: &Func, args: &[Value]) -> String {
    let (shown, why) = match func {
        Func::Arithmetic(op) => {
            (format!("{} {} {}", args[0], op.symbol(), args[1]), arithmetic(*op, args))
        }
        Func::Midpoint => {
            (format!("({} + {}) / 2", args[0], args[1]), arithmetic(Arithmetic::Add, args))
        }
        Func::Negate => {
            (format!("-({})", args[0]), matches!(args[0].view(), Int(_)).then_some("overflow"))
        }
        Func::Compare(it) => {
            let shown = format!("{} {} {}", operand(args[0]), it.symbol(), operand(args[1]));
            let is_date_as_text = matches!(
                (args[0].view(), args[1].view()),
                (Datetime(_), Text(_)) | (Text(_), Datetime(_))
            );
            (shown, is_date_as_text.then_some("text is no datetime; put it in `@datetime(...)`"))
        }
        Func::LastStamp { .. } => (args[0].to_string(), Some("it cannot be a deadline")),
        Func::LaterTime => {
            let is_time = args[0].kind() == args[1].kind();
            let why = if is_time { "is earlier" } else { "is not a time of that kind" };
            return format!("a rule at {} has its head at {}, which {why}", args[1], args[0]);
        }
        Func::Member => (format!("_ in {}", args[1]), Some("that is not a set")),
        Func::Within if args.len() > 3 => (
            format!("{}..{} step {}", args[1], args[2], args[3]),
            Some(
                "a step is above zero: an integer between integers, or a duration between datetimes or durations",
            ),
        ),
        Func::Within => {
            (format!("{}..{}", args[1], args[2]), Some("a range needs integers, or a `step`"))
        }
        Func::Host(it) => (show_fact(&it.name, args), "the function gives none".into()),
        Func::Builtin(it) => (show_fact(it.name(), args), builtin(*it, args)),
        _ => ("this term".into(), Some("it is too large")),
    };
    let shown: String = shown.chars().take(200).collect();
    format!("`{shown}` has no value: {}", why.map_or_else(|| wrong_kinds(args), String::from))
}

/// A zero may stand in for any time, since only its kind is at fault. The data may have no such value.
fn operand(value: Value) -> String {
    match value.view() {
        Int(0) | Datetime(0) | Duration(0) => "...".into(),
        _ => value.to_string(),
    }
}

fn wrong_kinds(args: &[Value]) -> String {
    let kinds: Vec<&str> = args.iter().filter_map(|arg| Some(arg.kind()?.phrase())).collect();
    match kinds.split_last() {
        Some((last, rest @ [_, ..])) => format!("it is given {} and {last}", rest.join(", ")),
        _ => format!("it is given {}", kinds.concat()),
    }
}

/// `None` where the kinds are at fault.
fn arithmetic(op: Arithmetic, args: &[Value]) -> Option<&'static str> {
    use Arithmetic::{Add, Div, Mod, Mul, Sub};
    let defined = matches!(
        (op, args[0].view(), args[1].view()),
        (_, Int(_) | Float(_), Int(_) | Float(_))
            | (Add | Sub, Datetime(_), Duration(_))
            | (Add, Duration(_), Datetime(_))
            | (Sub, Datetime(_), Datetime(_))
            | (Add | Sub | Div | Mod, Duration(_), Duration(_))
            | (Mul | Div, Duration(_), Int(_) | Float(_))
            | (Mul, Int(_) | Float(_), Duration(_))
    );
    let zero = number(args[1].view()) == Some(0.0) || matches!(args[1].view(), Duration(0));
    defined.then_some(if zero && matches!(op, Div | Mod) { "division by zero" } else { "overflow" })
}

/// `None` where the kinds are at fault.
fn builtin(builtin: Builtin, args: &[Value]) -> Option<&'static str> {
    use Builtin::*;
    let view = |index: usize| args.get(index).map(|arg| arg.view());
    Some(match (builtin, view(0)?, view(1), view(2)) {
        (Matches | Capture, Text(_), Some(Text(_)), _)
            if with_regex(args[1], |_| Some(())).is_none() =>
        {
            "the pattern is not a regular expression"
        }
        (Capture, Text(_), Some(Text(_)), Some(Int(_) | Text(_))) => {
            "the pattern has no such group"
        }
        (Split, Text(_), Some(Text(by)), _) if by.is_empty() => "the separator is empty",
        (Substring, Text(_), Some(Int(..0)), _)
        | (Substring | Split, Text(_), _, Some(Int(..0))) => "a position or length is negative",
        (Truncate, Datetime(_), Some(Duration(..=0)), _) => "the unit must be above zero",
        (ToInt, Text(_), ..) => "the text is not an integer of 64 bits",
        (ToFloat, Text(_), ..) => "the text is not a finite number",
        (ToDatetime, Text(_), ..) => "the text is not an ISO 8601 datetime",
        (Size, Compound(..), ..) => "`@arity` counts the parts of a list or a compound",
        (Nth, Compound(..) | Set(_), Some(Int(..0)), _) => "the position is negative",
        (Sqrt, Int(_) | Float(_), ..) => "the number is negative",
        (Ln | Log2 | Log10, Int(_) | Float(_), ..) => "the number is not above zero",
        (Asin | Acos, Int(_) | Float(_), ..) => "the number is not from -1 to 1",
        (Pow, Int(_), Some(Int(..0)), _) => {
            "an integer has no negative power; make one of them a float"
        }
        (Pow, Int(_) | Float(_), Some(Int(_) | Float(_)), _) => {
            "it overflows, or is no real number"
        }
        (ShiftLeft | ShiftRight, Int(_), Some(Int(_)), _) => "a shift is by 0 to 63 bits",
        (Truncate, Datetime(_), Some(Duration(_)), _)
        | (
            Abs | Exp | ToInt | Round | Floor | Ceil | ToDatetime | ToDuration,
            Int(_) | Float(_),
            ..,
        ) => "overflow",
        _ => return None,
    })
}
