//! Translates each written rule or fact into core rules, and checks what its head may name.

use std::collections::{BTreeMap, BTreeSet};

use super::declare::{Declared, Names};
use super::normalise::{Checked, Conjunction, Normaliser};
use super::{cost, instant, obligation, partition, start, wellfounded};
use crate::analyse::safety;
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Atom, Expr, Head, Lit, Quantity, Repair, Rule, Vars};
use crate::ir::program::{END, Fact, Program, was};
use crate::load::Text;
use crate::rewrite::fluent::{self, Endings};
use crate::schema::{Class, RelId};
use crate::syntax::tree::{self, Purpose};
use crate::syntax::walk::{Depth, Part};

enum Translated {
    Fact(Fact),
    Rules(Vec<Rule>),
    /// The rules' heads still name the fluent, and have only the columns that are listed.
    Termination(Vec<Rule>, Vec<usize>),
    /// The sides of each element of a bounded choice, and then those of each constraint on it.
    Bounded(Vec<Vec<Rule>>),
}

/// What the rules translated so far have added to the program.
struct Translator<'a> {
    text: &'a Text,
    names: &'a Names,
    program: &'a mut Program,
    errors: &'a mut Vec<Diagnostic>,
    endings: Endings,
    derived: BTreeSet<RelId>,
}

impl Translator<'_> {
    fn add(&mut self, written: &tree::Rule) {
        let Translator { text, names, program, errors, endings, derived } = self;
        match instant::check(written, names, program) {
            Ok(has_instants) => program.has_instants |= has_instants,
            Err(error) => errors.push(*error),
        }
        let mut translated = match Normaliser::new(text, names, program).rule(written) {
            Ok(translated) => translated,
            Err(error) => return errors.push(*error),
        };
        let mut rules = translated.rules_mut();
        let head = rules.first().and_then(|rule| rule.head.derived().first());
        if let Some(time) = head.filter(|it| program.is_timed(it.rel)).map(|it| it.args[0].clone())
        {
            errors.extend(rules.iter_mut().filter_map(|rule| start::anchor(rule, &time, program)));
        }
        match translated {
            Translated::Fact(mut fact) => {
                if let Purpose::Revisable(initial) = written.purpose {
                    derived.insert(fact.rel);
                    wellfounded::as_instance(&mut fact.rel, &mut fact.args, initial, program);
                }
                program.facts.push(fact);
            }
            Translated::Bounded(parts) => {
                if parts.iter().all(|sides| safety::check(sides, errors)) {
                    derived.extend(parts.iter().flatten().filter_map(Rule::target));
                    program.rules.extend(parts.concat());
                }
            }
            Translated::Rules(rules) | Translated::Termination(rules, _)
                if !safety::check_given(
                    &rules,
                    &passed_in(&rules[0], written, text, program),
                    errors,
                ) => {}
            Translated::Rules(mut rules) => {
                derived.extend(rules[0].head.derived().iter().map(|atom| atom.rel));
                for rule in &mut rules {
                    match (written.purpose, &mut rule.head) {
                        (Purpose::Constraint(place), _) => {
                            wellfounded::as_violation(rule, place, program)
                        }
                        (Purpose::Revisable(initial), Head::Atom(head)) => {
                            wellfounded::as_instance(
                                &mut head.rel,
                                &mut head.args,
                                initial,
                                program,
                            )
                        }
                        _ => {}
                    }
                }
                program.rules.extend(rules);
            }
            Translated::Termination(rules, columns) => {
                derived.extend(rules[0].head.derived().iter().map(|atom| atom.rel));
                fluent::add_termination(program, endings, rules, columns);
            }
        }
    }
}

impl Translated {
    fn rules_mut(&mut self) -> Vec<&mut Rule> {
        match self {
            Translated::Fact(_) => Vec::new(),
            Translated::Rules(rules) | Translated::Termination(rules, _) => {
                rules.iter_mut().collect()
            }
            Translated::Bounded(parts) => parts.iter_mut().flatten().collect(),
        }
    }
}

pub fn translate(
    text: &Text,
    declared: &Declared,
    program: &mut Program,
    errors: &mut Vec<Diagnostic>,
) {
    let (names, endings, derived) = (&declared.names, Endings::new(), BTreeSet::new());
    let mut translator = Translator { text, names, program, errors, endings, derived };
    for written in &text.rules {
        let Translator { program, errors, .. } = &mut translator;
        if let Some(written) = obligation::translate(written, text, names, program, errors) {
            translator.add(&written);
        }
    }
    let shown = translator.derived.clone();
    for single in &declared.single_valued {
        single.intercept(translator.program);
        single.rules.iter().for_each(|rule| translator.add(rule));
    }
    let Translator { endings, mut derived, .. } = translator;
    let statuses = (0..program.relations.len()).filter(|&rel| program.reactive.is_status(rel));
    program.outputs = match &text.outputs {
        None => (&shown | &statuses.collect()).into_iter().collect(),
        Some(outputs) => outputs_named(outputs, names, errors),
    };
    wellfounded::define_revisables(program, errors);
    derived.extend(program.rules.iter().filter_map(Rule::target));
    separate_stated(program, &derived);
    fluent::add_frames(program, &endings);
    errors.extend(instant::refuse_with_deadlines(text, program));
    if program.wellfounded.is_none() {
        forbid_contradictions(program);
    }
}

/// The variables that a query may give their values.
fn passed_in(rule: &Rule, written: &tree::Rule, text: &Text, program: &Program) -> Vars {
    let asked = text.goal.is_some() && written.purpose == Purpose::Plain;
    match &rule.head {
        Head::Atom(head) if asked && !program.is_timed(head.rel) => head.vars().collect(),
        _ => Vars::new(),
    }
}

fn outputs_named(names: &[tree::Name], known: &Names, errors: &mut Vec<Diagnostic>) -> Vec<RelId> {
    let mut outputs = Vec::new();
    for name in names {
        match known.get(&name.text) {
            Some(rel) if rel <= END => errors.push(
                Diagnostic::error(format!("`{}` is built in, and cannot be an output", name.text))
                    .at(name.span, "here")
                    .help("derive a relation from it, and output that"),
            ),
            Some(rel) if outputs.contains(&rel) => {}
            Some(rel) => outputs.push(rel),
            None => errors.push(known.unknown(&name.text, name.span)),
        }
    }
    outputs
}

/// Moves the facts of each derived `p` to an input `p@stated`, which a rule copies.
fn separate_stated(program: &mut Program, derived: &BTreeSet<RelId>) {
    let mut inputs = BTreeMap::new();
    for index in 0..program.facts.len() {
        let rel = program.facts[index].rel;
        let class = match program.relations[rel].class {
            Class::Timed | Class::Fluent => Class::Event,
            _ if derived.contains(&rel) => Class::Static,
            _ => continue,
        };
        program.facts[index].rel = *inputs.entry(rel).or_insert_with(|| {
            let stated = program.add_like(rel, "stated", class);
            let copy = Atom::over(stated, 0..program.relations[rel].arity());
            program.rules.push(program.rule_for(rel).with(Lit::Atom(copy)));
            stated
        });
    }
}

/// `stop :- p(X), -p(X).`
fn forbid_contradictions(program: &mut Program) {
    for (positive, negative) in program.complements() {
        let relation = &program.relations[negative];
        let denies = |rule: &&Rule| rule.head.derived().iter().any(|atom| atom.rel == negative);
        let stated = program.facts.iter().find(|fact| fact.rel == negative).map(|fact| fact.span);
        let span = program.rules.iter().find(denies).map(|rule| rule.span).or(stated);
        let span = span.unwrap_or(relation.span);
        let mut rule =
            Rule { head: Head::Stop, span, head_span: span, ..program.rule_for(negative) };
        for rel in [positive, negative] {
            rule = rule.with(Lit::Atom(Atom::over(rel, 0..relation.arity())));
        }
        program.rules.push(rule);
    }
}

fn has_inner_wildcard(term: &tree::Term) -> bool {
    let mut found = false;
    term.walk(Depth::Direct, &mut |part| found |= matches!(part, Part::Variable("_", _)));
    found && !term.is_wildcard()
}

impl<'a> Normaliser<'a> {
    fn rule(mut self, written: &'a tree::Rule) -> Checked<Translated> {
        self.open(|mut visit| written.walk(Depth::Direct, &mut visit));
        self.permitted(written)?;
        if let Some(fact) = self.fact(written)? {
            return Ok(Translated::Fact(fact));
        }
        partition::bind(&mut self, written)?;
        let mut ways = vec![Vec::new()];
        if let Some(body) = &written.body {
            ways = self.body(body, ways)?;
        }
        if let tree::Head::Bounded(bounded) = &written.head {
            return Ok(Translated::Bounded(self.bounded(bounded, ways, written)?));
        }
        let mut computed = Conjunction::new();
        let mut head = self.head(&written.head, &mut computed)?;
        let mut columns = None;
        if let (tree::Head::Terminate(written), Head::Atom(atom)) = (&written.head, &mut head) {
            if written.args.iter().any(has_inner_wildcard) {
                // What `_` matches inside a compound is found among the facts that held.
                let held = was(atom, self.fresh(None, written.span), self.partition);
                computed.extend(held.map(|lit| lit.spanning(written.span)));
            }
            let partition = self.program.relations[atom.rel].partition;
            let named =
                |&at: &usize| at == 0 || Some(at) == partition || !written.args[at].is_wildcard();
            let kept: Vec<usize> = (0..atom.args.len()).filter(named).collect();
            atom.args = kept.iter().map(|&at| atom.args[at].clone()).collect();
            columns = Some(kept);
        }
        let rule = |mut body: Conjunction| {
            body.extend(computed.iter().cloned());
            let (span, head_span) = (written.span, written.head_span);
            let (head, vars) = (head.clone(), self.vars.clone());
            Rule { head, body, vars, time: None, partition: self.partition, span, head_span }
        };
        let mut rules: Vec<Rule> = ways.into_iter().map(rule).collect();
        cost::name_solutions(&mut rules);
        Ok(match columns {
            Some(columns) => Translated::Termination(rules, columns),
            None => Translated::Rules(rules),
        })
    }

    /// The sides of a constraint's `;`.
    pub(super) fn sides(self, written: &'a tree::Rule) -> Checked<Vec<Rule>> {
        Ok(match self.rule(written)? {
            Translated::Rules(rules) | Translated::Termination(rules, _) => rules,
            Translated::Fact(_) | Translated::Bounded(_) => Vec::new(),
        })
    }

    /// `None` if there is a body, or a variable, which the safety check will report.
    fn fact(&mut self, written: &'a tree::Rule) -> Checked<Option<Fact>> {
        let (tree::Head::Atom(atom) | tree::Head::Initiate(atom)) = &written.head else {
            return Ok(None);
        };
        let mut ground = written.body.is_none();
        atom.args.iter().for_each(|arg| arg.walk(Depth::All, &mut |_| ground = false));
        if !ground {
            return Ok(None);
        }
        let mut literals = Vec::new();
        let args = atom.args.iter().map(|arg| self.expr(arg, &mut literals));
        let args: Vec<Expr> = args.collect::<Checked<_>>()?;
        let fact = Fact { rel: self.resolve(atom)?, args, span: atom.span };
        Ok(literals.is_empty().then_some(fact))
    }

    fn head(&mut self, head: &'a tree::Head, out: &mut Conjunction) -> Checked<Head> {
        let atoms = head.atoms().into_iter().map(|atom| self.atom(atom, out));
        let mut atoms: Vec<Atom> = atoms.collect::<Checked<_>>()?;
        Ok(match head {
            tree::Head::Choice { exclusive, .. } => Head::Choice {
                atoms,
                quantity: if *exclusive { Quantity::ExactlyOne } else { Quantity::AtLeastOne },
            },
            tree::Head::Fail(repair) => Head::Fail(Repair {
                edits: repair.edits.iter().map(|it| it.0).zip(atoms).collect(),
                cost: repair.cost.as_ref().map(|it| self.cost(it, head, out)).transpose()?,
                is_optional: repair.is_optional,
            }),
            tree::Head::Stop => Head::Stop,
            tree::Head::Cost(amount) => {
                Head::Cost { amount: self.cost(amount, head, out)?, solution: Vec::new() }
            }
            _ => Head::Atom(atoms.remove(0)),
        })
    }

    /// Refuses a head that names the wrong class of relation.
    fn permitted(&self, written: &tree::Rule) -> Checked<()> {
        use tree::Head::{Atom, Fail, Initiate, Terminate};
        let reactive = &self.program.reactive;
        for atom in written.head.atoms() {
            let (rel, name) = (self.resolve(atom)?, &atom.name);
            let relation = &self.program.relations[rel];
            let (message, help) = match (&written.head, relation.class) {
                (Fail(_), _) if name.starts_with('-') => (
                    format!("a repair cannot edit `{name}`"),
                    "repairs edit what happened, not what is known to be false".to_string(),
                ),
                (Fail(_), class) if class.is_input() => continue,
                (Fail(_), _) => (
                    format!("a repair cannot edit `{name}`, which is not an input"),
                    "edit the `#event` or `#table` facts that it comes from".to_string(),
                ),
                (Initiate(_) | Terminate(_), Class::Fluent) => continue,
                (Initiate(_) | Terminate(_), _) => (
                    format!("`{name}` is not a fluent"),
                    "`initiate` and `terminate` need a relation declared with `#fluent`"
                        .to_string(),
                ),
                _ if reactive.is_status(rel) => (
                    format!("only its reactive rule derives `{name}`"),
                    "derive a relation of your own from it".to_string(),
                ),
                (Atom(_), _)
                    if written.body.is_none() && reactive.composites.contains_key(&rel) =>
                {
                    (
                        format!("the composite event `{name}` is stated as a fact"),
                        "state the events that it is made of".to_string(),
                    )
                }
                (Atom(_), _) if written.body.is_none() => continue,
                (_, Class::Fluent) => (
                    format!("the fluent `{name}` has a plain rule"),
                    format!("write `initiate {name}(...)`, or declare it with `#timed`"),
                ),
                (_, Class::Event | Class::Table) => (
                    format!("a rule cannot derive `{name}`, which is an input"),
                    format!(
                        "derive another relation, or add the fact by a repair: `fail(+{name}(...))`"
                    ),
                ),
                _ => continue,
            };
            let mut error = Diagnostic::error(message).at(atom.span, "here").help(help);
            if rel > END && relation.span != atom.span {
                error = error.at(relation.span, "it is introduced here");
            }
            return Err(error.into());
        }
        Ok(())
    }
}
