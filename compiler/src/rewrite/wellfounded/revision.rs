//! A program as `diagnose` needs it: with inputs that revise literals, and with outputs that give
//! every instance of a rule which some revision could make apply.

use std::collections::BTreeMap;

use super::auxiliary::Auxiliaries;
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Atom, Head, Lit, Literal, Rule, Vars, direct_vars};
use crate::ir::program::Program;
use crate::schema::{Class, RelId};
use crate::source::Span;

pub struct Revision {
    /// Doubled, with all that is named here as its outputs.
    pub program: Program,
    pub revisables: Vec<Revisable>,
    pub schemas: Vec<Schema>,
    /// The relations whose facts are contradictions or violations.
    pub faults: Vec<RelId>,
    /// The three-valued relations, each with that of its possible facts.
    pub possible: BTreeMap<RelId, RelId>,
}

pub struct Revisable {
    pub rel: RelId,
    /// Its instances, each with its initial truth as a number.
    pub initial: RelId,
    /// An input of the same form, whose rows override those.
    pub revised: RelId,
}

/// The three-valued part of a rule. Its variables are the columns of `instances`.
pub struct Schema {
    pub instances: RelId,
    pub head: Atom,
    pub body: Vec<(Sense, Atom)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sense {
    Holds,
    IsFalse,
    IsNotTrue,
}

impl Program {
    pub fn revision(&self) -> Result<Revision, Diagnostic> {
        let mut program = self.clone();
        let Some(mut wellfounded) =
            program.wellfounded.take().filter(|it| !it.revisables.is_empty())
        else {
            let error = Diagnostic::error("this program has nothing to revise");
            return Err(error.help(
                "declare the literals that may change, as in `#revisable ab(G) :- gate(G).`",
            ));
        };
        let mut add_fault = |program: &mut Program, rule: Rule, columns: Vars| {
            let rel =
                program.add_plain("@violation".into(), Class::Static, columns.len(), rule.span);
            wellfounded.constraints.insert(rel, Span::default());
            program.rules.push(Rule { head: Head::Atom(Atom::over(rel, columns)), ..rule });
        };
        let denials: Vec<Rule> =
            program.rules.extract_if(.., |rule| rule.head.is_constraint()).collect();
        let denies =
            |rule: &Rule| !rule.head.is_optional() && !matches!(rule.head, Head::Cost { .. });
        for rule in denials.into_iter().filter(denies) {
            add_fault(&mut program, rule, Vars::new());
        }
        for (positive, negative) in self.complements() {
            let rule = program.rule_for(positive);
            let columns: Vars = (0..rule.vars.len()).collect();
            let both = [positive, negative].map(|rel| Lit::Atom(Atom::over(rel, columns.clone())));
            add_fault(&mut program, both.into_iter().fold(rule, Rule::with), columns);
        }
        program.wellfounded = Some(wellfounded.clone());

        let mut auxiliaries = Auxiliaries::new(&mut program);
        let scope = |rule: &Rule| direct_vars(&rule.body);
        // An auxiliary rule's variables are not in the written rule's scope, which only costs one more such rule.
        auxiliaries.introduce(|rule, literal| match &literal.bodies()[0][..] {
            [only] => only.as_atom().is_none() || !only.vars().is_subset(&scope(rule)),
            _ => true,
        });
        let mut schemas = Vec::new();
        for rule in auxiliaries.program.rules.clone() {
            let head = rule.head.derived()[0].clone();
            let is_fault = wellfounded.constraints.contains_key(&head.rel);
            if (is_fault || auxiliaries.is_three_valued(head.rel))
                && !wellfounded.revisables.contains_key(&head.rel)
            {
                let sense = |literal: &Literal| match &literal.lit {
                    _ if !auxiliaries.reads_three_valued(literal) => None,
                    Lit::Not(inner) if wellfounded.is_consequent(&rule, literal) => {
                        Some((Sense::IsNotTrue, inner[0].as_atom()?.clone()))
                    }
                    Lit::Not(inner) => Some((Sense::IsFalse, inner[0].as_atom()?.clone())),
                    _ => Some((Sense::Holds, literal.as_atom()?.clone())),
                };
                let body = rule.body.iter().filter_map(sense).collect();
                schemas.push(ground(&mut auxiliaries, &rule, head, body));
            }
        }
        auxiliaries.finish();

        let revisables = Vec::from_iter(
            wellfounded.revisables.iter().map(|(&rel, &initial)| program.add_revised(rel, initial)),
        );
        let mut program = program.doubled().into_owned();
        let possible = program.wellfounded.iter().flat_map(|it| it.possible.clone()).flatten();
        let possible: BTreeMap<RelId, RelId> = possible.collect();
        let faults: Vec<RelId> = wellfounded.constraints.into_keys().collect();
        program.outputs = possible.iter().flat_map(|(rel, twin)| [*rel, *twin]).collect();
        program.outputs.extend(
            schemas.iter().map(|it| it.instances).chain(revisables.iter().map(|it| it.initial)),
        );
        program.outputs.extend(&faults);
        Ok(Revision { program, revisables, schemas, faults, possible })
    }

    /// Has the rules of `rel` read `revised` where that has a row, and `initial` elsewhere.
    fn add_revised(&mut self, rel: RelId, initial: RelId) -> Revisable {
        let [revised, current] =
            ["revised", "current"].map(|it| self.add_like(initial, it, Class::Static));
        for rule in self.rules.iter_mut().filter(|rule| rule.target() == Some(rel)) {
            rule.edit_atoms(|atom| atom.rel = if atom.rel == initial { current } else { atom.rel });
        }
        let mut rule = self.rule_for(current);
        let (arity, other) = (rule.vars.len(), rule.fresh());
        let overridden =
            Lit::Atom(Atom::over(revised, (0..arity - 1).chain([other]))).spanning(rule.span);
        self.rules.push(rule.clone().with(Lit::Atom(Atom::over(revised, 0..arity))));
        self.rules.push(
            rule.with(Lit::Atom(Atom::over(initial, 0..arity))).with(Lit::Not(vec![overridden])),
        );
        Revisable { rel, initial, revised }
    }
}

/// Adds the rule for the instances of `rule`.
fn ground(
    auxiliaries: &mut Auxiliaries,
    rule: &Rule,
    mut head: Atom,
    mut body: Vec<(Sense, Atom)>,
) -> Schema {
    let columns: Vars = body.iter().flat_map(|it| it.1.vars()).chain(head.vars()).collect();
    let instances =
        auxiliaries.program.add_plain("@instances".into(), Class::Static, columns.len(), rule.span);
    auxiliaries.program.scaffolds.insert(instances);
    let approximation = auxiliaries.approximate(&rule.body);
    let own = Head::Atom(Atom::over(instances, columns.iter().copied()));
    auxiliaries.program.rules.push(Rule { head: own, body: approximation, ..rule.clone() });
    for arg in body.iter_mut().flat_map(|it| &mut it.1.args).chain(&mut head.args) {
        arg.rename(&mut |var| *var = columns.range(..*var).count());
    }
    Schema { instances, head, body }
}
