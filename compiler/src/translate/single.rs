//! Fluents that have one value at a time.
//!
//! With `#fluent at(time, who, place) single place.`, the program's rules and facts give
//! `initiated`, and
//!
//! ```text
//! terminate at(T, W, _) :- initiated(T, W, _).
//! initiate at(T, W, P)  :- initiated(T, W, P).
//! fail() :- initiated(T, W, P), initiated(T, W, Q), P != Q.
//! ```
//!
//! With `choose place`, the last two are
//!
//! ```text
//! clash(T, W) :- initiated(T, W, P), initiated(T, W, Q), P != Q.
//! 1 { chosen(T, W, P) : initiated(T, W, P) } 1 :- clash(T, W).
//! initiate at(T, W, P) :- initiated(T, W, P), not clash(T, W).
//! initiate at(T, W, P) :- chosen(T, W, P).
//! ```

use super::declare::Names;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::ir::program::{INITIATED, Program};
use crate::schema::{Class, RelId};
use crate::source::Span;
use crate::syntax::tree::{
    Atom, Body, BodyKind, Bounded, Element, Head, Purpose, Rule, Single, Term, TermKind,
};

pub struct SingleValued {
    fluent: RelId,
    initiated: RelId,
    pub rules: Vec<Rule>,
}

impl SingleValued {
    /// Has what the program initiates go to `initiated`.
    pub fn intercept(&self, program: &mut Program) {
        let heads =
            program.rules.iter_mut().flat_map(|it| it.head_atoms_mut()).map(|it| &mut it.rel);
        for rel in heads.chain(program.facts.iter_mut().map(|fact| &mut fact.rel)) {
            if *rel == self.fluent {
                *rel = self.initiated;
            }
        }
    }
}

pub fn declare(
    fluent: RelId,
    single: &Single,
    names: &mut Names,
    program: &mut Program,
) -> Result<SingleValued, Box<Diagnostic>> {
    let relation = program.relations[fluent].clone();
    let mut is_value = vec![false; relation.arity()];
    for name in &single.columns {
        let at = relation.columns.iter().position(|it| it.name == name.text);
        let Some(at) = at.filter(|&at| at > 0 && Some(at) != relation.partition) else {
            let error = Diagnostic::error(format!(
                "`{}` cannot be the value of `{}`",
                name.text, relation.name
            ));
            let help = "name a column of the fluent, other than its time and its partition";
            return Err(error.at(name.span, "here").help(help).into());
        };
        is_value[at] = true;
    }
    let [initiated, chosen, clash] = [INITIATED, "chosen_value", "clash"].map(|suffix| {
        let rel = program.add_like(fluent, suffix, Class::Timed);
        names.insert(program.relations[rel].name.clone(), rel);
        rel
    });
    let keys = Vec::from_iter((0..is_value.len()).filter(|&at| !is_value[at]));
    program.relations[clash].columns =
        keys.iter().map(|&at| relation.columns[at].clone()).collect();
    program.relations[clash].partition = keys.iter().position(|&at| Some(at) == relation.partition);
    let writer = Writer { program, fluent, is_value, span: single.span };
    let rules = writer.rules(initiated, single.chooses.then_some((chosen, clash)));
    Ok(SingleValued { fluent, initiated, rules })
}

struct Writer<'a> {
    program: &'a Program,
    fluent: RelId,
    is_value: Vec<bool>,
    span: Span,
}

/// What an atom has in the columns of the value.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    Own,
    Other,
    Any,
    Absent,
}

impl Writer<'_> {
    /// `choice` has the relations `chosen` and `clash`.
    fn rules(&self, initiated: RelId, choice: Option<(RelId, RelId)>) -> Vec<Rule> {
        let given = |values| self.literal(initiated, values);
        let initiate = |body| self.rule(Head::Initiate(self.atom(self.fluent, Values::Own)), body);
        let terminate = Head::Terminate(self.atom(self.fluent, Values::Any));
        let mut rules = vec![self.rule(terminate, vec![given(Values::Any)])];
        let differs = |at| {
            let (own, other) = (self.term(at, Values::Own), self.term(at, Values::Other));
            self.body(BodyKind::Compare(Comparison::Ne, own, other))
        };
        let differences = (0..self.is_value.len()).filter(|&at| self.is_value[at]).map(differs);
        let differ = self.body(BodyKind::Or(differences.collect()));
        let two_values = vec![given(Values::Own), given(Values::Other), differ];
        let Some((chosen, clash)) = choice else {
            rules.push(initiate(vec![given(Values::Own)]));
            rules.push(self.rule(Head::Fail(Default::default()), two_values));
            return rules;
        };
        let clashes = || self.literal(clash, Values::Absent);
        let one = Some(Term { kind: TermKind::Const(Const::Int(1)), span: self.span });
        let element =
            Element { atom: self.atom(chosen, Values::Own), condition: Some(given(Values::Own)) };
        let pick = Bounded { least: one.clone(), elements: vec![element], most: one };
        rules.extend([
            self.rule(Head::Atom(self.atom(clash, Values::Absent)), two_values),
            self.rule(Head::Bounded(pick), vec![clashes()]),
            initiate(vec![given(Values::Own), self.body(BodyKind::Not(Box::new(clashes())))]),
            initiate(vec![self.literal(chosen, Values::Own)]),
        ]);
        rules
    }

    fn term(&self, at: usize, values: Values) -> Term {
        let name = match values {
            Values::Other if self.is_value[at] => format!("Y{at}"),
            Values::Any if self.is_value[at] => "_".into(),
            _ => format!("X{at}"),
        };
        Term { kind: TermKind::Variable(name), span: self.span }
    }

    fn atom(&self, rel: RelId, values: Values) -> Atom {
        let columns =
            (0..self.is_value.len()).filter(|&at| values != Values::Absent || !self.is_value[at]);
        let args = columns.map(|at| self.term(at, values)).collect();
        Atom { name: self.program.relations[rel].name.clone(), args, span: self.span }
    }

    fn literal(&self, rel: RelId, values: Values) -> Body {
        self.body(BodyKind::Atom(self.atom(rel, values)))
    }

    fn body(&self, kind: BodyKind) -> Body {
        Body { kind, span: self.span }
    }

    fn rule(&self, head: Head, body: Vec<Body>) -> Rule {
        let (body, span) = (Some(self.body(BodyKind::And(body))), self.span);
        Rule { head, head_span: span, body, consequent: None, purpose: Purpose::Plain, span }
    }
}
