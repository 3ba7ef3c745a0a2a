//! Holds the two solvers of time bounds to brute force, on random bodies over a few small times.

use std::collections::BTreeSet;

use fastrand::Rng;
use hindlog_compiler::analyse::bounds::Bounds;
use hindlog_compiler::analyse::deadline::Limits;
use hindlog_compiler::constant::Const;
use hindlog_compiler::function::{Aggregator, Arithmetic, Builtin, Comparison, Func, Kind};
use hindlog_compiler::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Mode, Var, Vars, When};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::{Source, Span};

/// The times of the log.
const TIMES: i64 = 6;

fn program() -> (Program, RelId) {
    let source = Source { name: "p.dl".into(), text: "#event e(time).".into() };
    let program = hindlog_compiler::compile::compile(vec![source], &[], Vec::new(), None).unwrap();
    let event = program.find("e").unwrap();
    (program, event)
}

fn literal(lit: Lit) -> Literal {
    lit.spanning(Span::default())
}

fn compute(op: Arithmetic, a: Expr, b: Expr) -> Expr {
    Expr::Call(Func::Arithmetic(op), vec![a, b])
}

/// `A < B + 2` or `A - B >= 1`, with any comparison.
fn comparison(random: &mut Rng, a: Var, b: Var) -> Literal {
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    let how = random.choice([Lt, Le, Gt, Ge, Lt, Le, Gt, Ge, Eq, Ne]).unwrap();
    let (a, b, offset) = (Expr::Var(a), Expr::Var(b), Expr::Const(Const::Int(random.i64(-2..=2))));
    literal(match random.bool() {
        true => Lit::Compare(how, a, compute(Arithmetic::Add, b, offset)),
        false => Lit::Compare(how, compute(Arithmetic::Sub, a, b), offset),
    })
}

fn value(expr: &Expr, values: &[i64]) -> i64 {
    let (func, args) = match expr {
        Expr::Var(var) => return values[*var],
        Expr::Const(Const::Int(n)) => return *n,
        Expr::Const(other) => panic!("{other} is no integer"),
        Expr::Call(func, args) => (func, Vec::from_iter(args.iter().map(|it| value(it, values)))),
    };
    match func {
        Func::Arithmetic(Arithmetic::Add) => args[0] + args[1],
        Func::Arithmetic(Arithmetic::Sub) => args[0] - args[1],
        Func::LastStamp { strictly, offset } => args[0] - i64::from(*strictly) + offset,
        Func::Builtin(Builtin::Min) => args.into_iter().min().unwrap(),
        Func::Builtin(Builtin::Max) => args.into_iter().max().unwrap(),
        other => panic!("no bound is made with {other:?}"),
    }
}

fn comparisons_hold(body: &[Literal], values: &[i64]) -> bool {
    body.iter().all(|literal| match &literal.lit {
        Lit::Compare(how, a, b) => how.accepts(value(a, values).cmp(&value(b, values))),
        _ => true,
    })
}

/// `e(0), e(1), e(2)` as variables, and some comparisons of them.
fn conjunction(random: &mut Rng, event: RelId) -> Vec<Literal> {
    let mut body = Vec::from_iter((0..3).map(|var| literal(Lit::Atom(Atom::over(event, [var])))));
    for _ in 0..random.usize(1..5) {
        let a = random.usize(..3);
        let b = (a + random.usize(1..3)) % 3;
        body.push(comparison(random, a, b));
    }
    body
}

/// The solutions in which variable 0 is zero.
fn solutions(body: &[Literal]) -> Vec<[i64; 3]> {
    let all = (-12..=12).flat_map(|a| (-12..=12).map(move |b| [0, a, b]));
    all.filter(|values| comparisons_hold(body, values)).collect()
}

fn has_inequality(body: &[Literal]) -> bool {
    body.iter().any(|it| matches!(it.lit, Lit::Compare(Comparison::Ne, ..)))
}

#[test]
fn the_excess_is_the_greatest_of_any_solution() {
    let ((program, event), mut random, mut bounded) = (program(), Rng::with_seed(2), 0);
    for _ in 0..2000 {
        let body = conjunction(&mut random, event);
        let Some(most) = solutions(&body).iter().map(|values| values[1]).max() else { continue };
        let excess = Bounds::of(&body, &program).excess(&Expr::Var(1), &Expr::Var(0));
        assert!(excess.is_none_or(|excess| excess >= most.into()), "{body:?}");
        if !has_inequality(&body) {
            assert_eq!(excess, (most < 8).then_some(most.into()), "{body:?}");
        }
        bounded += usize::from(excess.is_some());
    }
    assert!(bounded > 300, "{bounded}");
}

#[test]
fn a_deadline_is_the_last_time_of_any_solution() {
    let ((program, event), mut random, mut bounded) = (program(), Rng::with_seed(3), 0);
    let (known, stamps) = (Vars::from([0]), Vars::from([0, 1, 2]));
    for _ in 0..2000 {
        let body = conjunction(&mut random, event);
        let times = BTreeSet::from_iter(solutions(&body).iter().map(|values| values[1]));
        let (Some(&first), Some(&last)) = (times.first(), times.last()) else { continue };
        let mut limits = Limits::new(&program, &body, &known, &stamps);
        let [earliest, latest] = [limits.earliest(&Expr::Var(1)), limits.latest(&Expr::Var(1))]
            .map(|bound| bound.map(|it| value(&it, &[0])));
        assert!(earliest.is_none_or(|it| it <= first), "{body:?}");
        assert!(latest.is_none_or(|it| it >= last), "{body:?}");
        if !has_inequality(&body) {
            assert_eq!(earliest, (first > -8).then_some(first), "{body:?}");
            assert_eq!(latest, (last < 8).then_some(last), "{body:?}");
        }
        bounded += usize::from(latest.is_some());
    }
    assert!(bounded > 300, "{bounded}");
}

/// For `now(T), R = min{ S : e(S), .. }, ..`, where `T`, `R` and `S` are the variables 0, 1 and 2,
/// the events that the bounds leave out must not change the solutions, whatever the log is.
#[test]
fn events_outside_the_bounds_of_an_extreme_change_nothing() {
    let ((program, event), mut random) = (program(), Rng::with_seed(4));
    let (mut passed_inside, mut windows) = (0, 0);
    for _ in 0..2000 {
        let mut inner = vec![literal(Lit::Atom(Atom::over(event, [2])))];
        (0..random.usize(..3)).for_each(|_| inner.push(comparison(&mut random, 2, 0)));
        let aggregator = random.choice([Aggregator::Min, Aggregator::Max]).unwrap();
        let mode = Mode::Plain { zero: Kind::Int };
        let extreme =
            Lit::Aggregate(Aggregate::extreme(aggregator, 1, 2, vec![inner.clone()], mode));
        let mut body = vec![literal(Lit::Atom(Atom::over(event, [0]))), literal(extreme.clone())];
        (0..random.usize(..3)).for_each(|_| body.push(comparison(&mut random, 1, 0)));
        let bounds = Bounds::of(&body, &program).inside(&extreme, &inner, &program);
        let Some(When::Past { strictly, within }) = bounds.when(&Expr::Var(2), &Expr::Var(0))
        else {
            continue;
        };
        passed_inside += usize::from(inner.len() == 1);
        windows += usize::from(within.is_some());
        for (log, now) in (0..1 << TIMES).flat_map(|log| (0..TIMES).map(move |now| (log, now))) {
            let result = |visible: &dyn Fn(i64) -> bool| {
                let times = (0..TIMES).filter(|&time| log >> time & 1 == 1 && visible(time));
                let times = times.filter(|&time| comparisons_hold(&inner, &[now, 0, time]));
                let result = if aggregator == Aggregator::Min { times.min() } else { times.max() };
                result.filter(|&result| comparisons_hold(&body, &[now, result]))
            };
            let in_bounds = |time: i64| {
                time <= now - i64::from(strictly) && within.is_none_or(|span| now - time <= span)
            };
            assert_eq!(result(&in_bounds), result(&|_| true), "{body:?} at {now} in {log:b}");
        }
    }
    assert!(passed_inside > 30 && windows > 100, "{passed_inside}, {windows}");
}
