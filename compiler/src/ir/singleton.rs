//! A variable that stands once, and may be a value that was written with a capital.

use std::collections::BTreeSet;

use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::schema::RelId;
use crate::source::Span;

/// A variable that stands once in its rule.
#[derive(Clone, Debug)]
pub struct Singleton {
    pub name: String,
    pub span: Span,
    /// The values that it would be a slip for.
    pub spellings: Vec<String>,
    /// The columns that it is matched against, and those that rules copy into them.
    pub columns: BTreeSet<(RelId, usize)>,
}

impl Singleton {
    pub fn warning(&self, value: &str) -> Diagnostic {
        let (name, value) = (&self.name, Const::Text(value.into()));
        Diagnostic::warning(format!("`{name}` is a variable, and stands only once in this rule"))
            .at(self.span, format!("this matches anything, not only `{value}`"))
            .help(format!("for the value, write `{value}`; for any value, write `_{name}`"))
    }
}
