//! Terms that are values as they stand. Data is never evaluated.

use hindlog_compiler::constant::Const;
use hindlog_compiler::function::Builtin;
use hindlog_compiler::syntax::tree::{Term, TermKind};
use hindlog_data::value::Value;

use hindlog_calendar::iso;

/// `None` for a term with a variable or a computation.
pub fn value(term: &Term) -> Option<Value> {
    let values = |terms: &[Term]| terms.iter().map(value).collect::<Option<Vec<_>>>();
    match &term.kind {
        TermKind::Const(constant) => Some(constant.into()),
        TermKind::Word(word) => Some(Value::text(word)),
        TermKind::Set(members) => Value::set(values(members)?),
        TermKind::Apply(name, args) => match (Builtin::named(name), args.as_slice()) {
            (Some(Builtin::ToDatetime), [Term { kind: TermKind::Const(Const::Text(it)), .. }]) => {
                Value::datetime(iso::parse_any_year(it)?.micros())
            }
            (None, _) if !name.starts_with('@') => Value::compound(name, &values(args)?),
            _ => None,
        },
        _ => None,
    }
}
