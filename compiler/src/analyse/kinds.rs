//! What kind of value each column and variable holds, where that can be told.
//!
//! It settles whether time is integer or datetime, finds matches that can never hold, and gives
//! an empty sum its zero.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Arithmetic, Comparison, Func, Gives, Kind, Yields};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, Var, Vars, bind_all, direct_vars};
use crate::ir::program::{END, Program, STEP};
use crate::schema::{Column, ColumnType, TimeKind};

/// The kinds of the values in some place, `null` aside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Empty,
    Only(Kind),
    /// A time, or something computed from one.
    Temporal(Kind),
    Mixed,
}

impl Sort {
    pub fn kind(self) -> Option<Kind> {
        match self {
            Sort::Only(kind) | Sort::Temporal(kind) => Some(kind),
            _ => None,
        }
    }

    /// The sort of a place that holds values of both.
    pub fn or(self, other: Sort) -> Sort {
        match (self, other) {
            (Sort::Empty, sort) | (sort, Sort::Empty) => sort,
            (a, b) if a == b => a,
            (a, b) if a.kind() == b.kind() => a.kind().map_or(Sort::Mixed, Sort::Only),
            _ => Sort::Mixed,
        }
    }

    /// The sort of a variable that stands in both places.
    fn and(self, other: Sort) -> Sort {
        match (self, other) {
            (Sort::Temporal(_), _) | (_, Sort::Mixed) => self,
            (Sort::Mixed, _) | (_, Sort::Temporal(_)) | (_, Sort::Empty) => other,
            _ => self,
        }
    }
}

/// For each relation, the sorts of the columns in its files.
pub type Observed = Vec<Vec<Sort>>;

pub struct Kinds<'a> {
    pub(super) program: &'a Program,
    pub(super) time: Kind,
    pub(super) columns: Vec<Vec<Sort>>,
    /// The sort of a sum whose values have none.
    empty_sum: Sort,
}

pub fn check(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let findings = |time| Kinds::infer(program, time, None).findings();
    let (as_int, as_datetime) = (findings(TimeKind::Int), findings(TimeKind::Datetime));
    let faults = |findings: &[Diagnostic]| findings.iter().filter(|it| it.is_error()).count();
    let timed = program.relations.iter().filter(|relation| relation.class.is_timed());
    let declared = timed.filter_map(|relation| relation.columns[0].declared).next();
    let stated = program.facts.iter().find(|fact| program.is_timed(fact.rel));
    let says_datetime = match (declared, stated) {
        (Some(declared), _) => declared == ColumnType::Datetime,
        (_, Some(fact)) => matches!(fact.args[0], Expr::Const(Const::Datetime(_))),
        _ => faults(&as_datetime) < faults(&as_int),
    };
    let (time_kind, findings) = match (faults(&as_int), faults(&as_datetime)) {
        (0, 0) => (None, as_int.into_iter().filter(|it| as_datetime.contains(it)).collect()),
        (0, _) => (Some(TimeKind::Int), as_int),
        (_, faults) if faults == 0 || says_datetime => (Some(TimeKind::Datetime), as_datetime),
        _ => (Some(TimeKind::Int), as_int),
    };
    program.time_kind = time_kind;
    for finding in crate::diagnostic::in_order(findings) {
        if finding.is_error() { &mut *errors } else { &mut program.warnings }.push(finding);
    }
}

/// The warnings that only the files' contents bring out.
pub fn warnings_given(program: &Program, time: TimeKind, observed: &Observed) -> Vec<Diagnostic> {
    let mut findings =
        crate::diagnostic::in_order(Kinds::infer(program, time, Some(observed)).findings());
    findings.retain(|finding| !finding.is_error() && !program.warnings.contains(finding));
    findings
}

pub fn declared_sort(declared: ColumnType) -> Sort {
    Sort::Only(match declared {
        ColumnType::Int => Kind::Int,
        ColumnType::Float => Kind::Float,
        ColumnType::Text => Kind::Text,
        ColumnType::Datetime => Kind::Datetime,
        ColumnType::Duration => Kind::Duration,
        ColumnType::Term => return Sort::Mixed,
    })
}

/// The kind of an operation's result, or `None` if it has no value for these kinds.
pub fn result_kind(func: &Func, kinds: &[Kind]) -> Option<Kind> {
    use Arithmetic::{Add, Div, Mod, Mul, Sub};
    use Kind::{Datetime, Duration, Float, Int};
    Some(match (func, kinds) {
        (Func::Arithmetic(_) | Func::Midpoint, [Int, Int]) => Int,
        (Func::Arithmetic(_) | Func::Midpoint, [Int | Float, Int | Float]) => Float,
        (Func::Arithmetic(Add | Sub), [Datetime, Duration])
        | (Func::Arithmetic(Add), [Duration, Datetime])
        | (Func::Midpoint, [Datetime, Datetime]) => Datetime,
        (Func::Arithmetic(Sub), [Datetime, Datetime])
        | (Func::Arithmetic(Add | Sub | Mod) | Func::Midpoint, [Duration, Duration])
        | (Func::Arithmetic(Mul | Div), [Duration, Int | Float])
        | (Func::Arithmetic(Mul), [Int | Float, Duration]) => Duration,
        (Func::Arithmetic(Div), [Duration, Duration]) => Float,
        (Func::LastStamp { .. }, [Int | Float]) => Int,
        (Func::LastStamp { .. }, [Datetime]) => Datetime,
        (Func::LaterTime, [_, time]) => *time,
        (Func::Negate, [kind @ (Int | Float | Duration)]) => *kind,
        _ => return None,
    })
}

impl<'a> Kinds<'a> {
    pub fn infer(program: &'a Program, time: TimeKind, observed: Option<&Observed>) -> Self {
        let time = if time == TimeKind::Int { Kind::Int } else { Kind::Datetime };
        let mut kinds = Kinds { program, time, columns: Vec::new(), empty_sum: Sort::Empty };
        for (rel, relation) in program.relations.iter().enumerate() {
            let from_files = relation.class.is_input() && !relation.is_internal();
            let sort = |(at, column): (usize, &Column)| match (column.declared, observed) {
                _ if kinds.is_time(rel, at) => Sort::Temporal(time),
                (Some(declared), _) if declared != ColumnType::Term => declared_sort(declared),
                (_, Some(seen)) => {
                    seen.get(rel).and_then(|it| it.get(at)).copied().unwrap_or_default()
                }
                _ if from_files || rel <= END => Sort::Mixed,
                _ => Sort::Empty,
            };
            let mut sorts: Vec<Sort> = relation.columns.iter().enumerate().map(sort).collect();
            if let (true, Some(at)) = (rel <= END, relation.partition) {
                sorts[at] = Sort::Mixed;
            }
            kinds.columns.push(sorts);
        }
        for fact in &program.facts {
            kinds.widen(&Atom::new(fact.rel, fact.args.clone()), &[]);
        }
        let graph = Dependencies::all(program.relations.len(), &program.rules);
        let mut rules: Vec<&Rule> = program.rules.iter().collect();
        rules.sort_by_key(|rule| rule.target().map(|rel| graph.stratum[rel]));
        // A sum counts as an integer only once it is known that no rule gives its values a kind.
        for empty_sum in [Sort::Empty, Sort::Only(Kind::Int)] {
            kinds.empty_sum = empty_sum;
            // A column widens at most three times, so this ends.
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for rule in &rules {
                    let vars = kinds.of_vars(rule);
                    for atom in rule.head.atoms() {
                        changed |= kinds.widen(atom, &vars);
                    }
                }
            }
        }
        kinds
    }

    pub(super) fn is_time(&self, rel: usize, column: usize) -> bool {
        self.program.is_timed(rel) && (column == 0 || (rel, column) == (STEP, 1))
    }

    fn widen(&mut self, atom: &Atom, vars: &[Sort]) -> bool {
        let mut changed = false;
        for (at, arg) in atom.args.iter().enumerate() {
            let declared = self.program.relations[atom.rel].columns[at].declared;
            // Stated integers are read as floats where the column says so.
            let converted = vars.is_empty() && declared == Some(ColumnType::Float);
            if !self.is_time(atom.rel, at) && !converted {
                let wider = self.columns[atom.rel][at].or(self.of(arg, vars));
                changed |= std::mem::replace(&mut self.columns[atom.rel][at], wider) != wider;
            }
        }
        changed
    }

    pub fn of(&self, expr: &Expr, vars: &[Sort]) -> Sort {
        let (func, args) = match expr {
            Expr::Var(var) => return vars[*var],
            Expr::Const(Const::Null) => return Sort::Empty,
            Expr::Const(Const::Int(_)) => return Sort::Only(Kind::Int),
            Expr::Const(Const::Float(_)) => return Sort::Only(Kind::Float),
            Expr::Const(Const::Text(_)) => return Sort::Only(Kind::Text),
            Expr::Const(Const::Datetime(_)) => return Sort::Only(Kind::Datetime),
            Expr::Const(Const::Duration(_)) => return Sort::Only(Kind::Duration),
            Expr::Call(func, args) => (func, args),
        };
        let sorts: Vec<Sort> = args.iter().map(|arg| self.of(arg, vars)).collect();
        match func {
            Func::Compound(_) => Sort::Only(Kind::Compound),
            Func::Set => Sort::Only(Kind::Set),
            Func::Host(_) | Func::Catch => Sort::Mixed,
            Func::Builtin(builtin) => match builtin.gives() {
                Gives::Value(kind) => Sort::Only(kind),
                Gives::Any => Sort::Mixed,
                Gives::Same | Gives::Truth => {
                    let has_float = sorts.iter().any(|sort| sort.kind() == Some(Kind::Float));
                    match sorts.into_iter().fold(Sort::Empty, Sort::or) {
                        Sort::Mixed if has_float => Sort::Only(Kind::Float),
                        sort => sort,
                    }
                }
            },
            _ if sorts.contains(&Sort::Empty) => Sort::Empty,
            _ => {
                let kinds: Option<Vec<Kind>> = sorts.iter().map(|sort| sort.kind()).collect();
                let temporal = sorts.iter().any(|sort| matches!(sort, Sort::Temporal(_)));
                match kinds.map(|kinds| result_kind(func, &kinds)) {
                    None => Sort::Mixed,
                    Some(None) => Sort::Empty,
                    Some(Some(kind)) if temporal => Sort::Temporal(kind),
                    Some(Some(kind)) => Sort::Only(kind),
                }
            }
        }
    }

    /// The sort of each of the rule's variables, over all the sides of a `;` that bind it.
    pub fn of_vars(&self, rule: &Rule) -> Vec<Sort> {
        let mut vars = vec![Sort::Mixed; rule.vars.len()];
        self.bind(&rule.body, &mut vars, Default::default());
        vars
    }

    /// Sets the sorts of the variables that `body` binds, given those of `outer`.
    pub(super) fn bind(&self, body: &[Literal], vars: &mut [Sort], outer: Vars) {
        let scope = &outer | &direct_vars(body);
        let mut known = outer.clone();
        // The sides of a nested `;` share their variables' numbers, but not their values.
        let mut nested = BTreeMap::<Var, Sort>::new();
        for index in bind_all(body, &mut outer.clone(), &scope) {
            let literal = &body[index];
            let mut value = Sort::Empty;
            for inner in literal.bodies() {
                self.bind(inner, vars, known.clone());
                for var in inner.iter().flat_map(Literal::vars).filter(|it| !scope.contains(it)) {
                    let sort = nested.entry(var).or_default();
                    *sort = sort.or(vars[var]);
                }
                if let Lit::Aggregate(aggregate) = &literal.lit {
                    value = value.or(aggregate.value.map_or(Sort::Empty, |var| vars[var]));
                }
            }
            literal.visit_direct(&mut |var| {
                if known.insert(var) {
                    vars[var] = Sort::Mixed;
                }
            });
            let mut learnt = Vec::new();
            match &literal.lit {
                Lit::Atom(atom) => {
                    let columns = atom.args.iter().zip(&self.columns[atom.rel]);
                    learnt.extend(columns.filter_map(|(arg, sort)| Some((arg.as_var()?, *sort))));
                }
                Lit::Compare(Comparison::Eq, a, b) => {
                    for (to, from) in [(a, b), (b, a)] {
                        let unknown = to.as_var().filter(|&var| vars[var] == Sort::Mixed);
                        learnt.extend(unknown.map(|var| (var, self.of(from, vars))));
                    }
                }
                Lit::Range(var, _, _, None) => learnt.push((*var, Sort::Only(Kind::Int))),
                Lit::Range(var, first, ..) => learnt.push((*var, self.of(first, vars))),
                Lit::Aggregate(aggregate) => {
                    let sort = match aggregate.aggregator.yields() {
                        Yields::Always(kind) => Sort::Only(kind),
                        Yields::Total if value == Sort::Empty => self.empty_sum,
                        Yields::Fraction if value.kind() == Some(Kind::Int) => {
                            Sort::Only(Kind::Float)
                        }
                        Yields::Total | Yields::Fraction | Yields::End(_) | Yields::Member => value,
                    };
                    learnt.push((aggregate.result, sort));
                }
                _ => {}
            }
            for (var, sort) in learnt.into_iter().filter(|(var, _)| !outer.contains(var)) {
                vars[var] = vars[var].and(sort);
            }
        }
        nested.into_iter().for_each(|(var, sort)| vars[var] = sort);
    }
}

/// For each relation, the kind of each column that has just one.
pub fn of_columns(
    program: &Program,
    time: TimeKind,
    observed: Option<&Observed>,
) -> Vec<Vec<Option<Kind>>> {
    let columns = Kinds::infer(program, time, observed).columns;
    columns.into_iter().map(|sorts| sorts.into_iter().map(Sort::kind).collect()).collect()
}
