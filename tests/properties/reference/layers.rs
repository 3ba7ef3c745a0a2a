//! Sorts rules into the static, timed and report layers and their strata, refusing what cannot be.

use std::collections::{BTreeMap, BTreeSet};

use super::body::{Fact, Facts, ground};
use super::precedence::{Read, reads};
use super::syntax::{Atom, Best, Head, Kind, Literal, Rule, STEP, Source, Term, Variables, atoms};
use super::time::Time;
use super::value::{Name, Value};
use super::{Outcome, binding, invalid};

#[derive(Default)]
pub struct Layer {
    pub strata: Vec<Vec<Rule>>,
    /// The `fail`, `maybe`, `stop`, `xor` and `#cost` rules.
    pub checks: Vec<Rule>,
}

#[derive(Default)]
pub struct Program {
    kinds: BTreeMap<Name, Kind>,
    /// The partition column of each timed relation, if there is a `#partition`.
    pub partition: Option<BTreeMap<Name, usize>>,
    pub outputs: BTreeSet<Name>,
    pub facts: Facts,
    pub best: BTreeMap<Name, Best>,
    has_datetimes: bool,
    /// Whether some rule is a `maybe`.
    pub has_optional: bool,
    pub may_look_ahead: bool,
    pub statics: Layer,
    pub timed: Layer,
    pub reports: Layer,
}

impl Program {
    pub fn kind(&self, relation: &str) -> Kind {
        let kind = self.kinds.get(relation.trim_start_matches('-'));
        kind.copied().unwrap_or(Kind::Static)
    }

    pub fn timestamp(&self, Time { real, place }: Time) -> Value {
        if self.has_datetimes { Value::Datetime(real) } else { Value::Int(real) }.at_place(place)
    }

    pub fn moved(&self, fact: &Fact, time: Time) -> Fact {
        let row = [&[self.timestamp(time)], &fact.row[1..]].concat().into();
        Fact { relation: fact.relation.clone(), row }
    }

    pub fn partition_column(&self, relation: &str) -> Option<usize> {
        self.partition.as_ref()?.get(relation.trim_start_matches('-')).copied()
    }

    /// Whether `#least` or `#greatest` has the fact give way to one of `facts`.
    pub fn is_bettered(&self, fact: &Fact, facts: &Facts) -> bool {
        let Some(Best { column, better }) = self.best.get(&fact.relation).copied() else {
            return false;
        };
        let first = Fact { relation: fact.relation.clone(), row: fact.row[..column].into() };
        let alike = |it: &&Fact| it.relation == fact.relation && it.row.starts_with(&first.row);
        facts.range(&first..).take_while(alike).any(|other| {
            other.row[column + 1..] == fact.row[column + 1..]
                && other.row[column].compare(&fact.row[column]) == Some(better)
        })
    }

    fn reads_kind(&self, rule: &Rule, wanted: impl Fn(Kind) -> bool) -> bool {
        atoms(&rule.body).iter().any(|atom| wanted(self.kind(&atom.relation)))
    }
}

pub fn arrange(source: Source) -> Outcome<Program> {
    let mut program = Program {
        outputs: source.outputs.clone(),
        best: source.best.clone(),
        ..Program::default()
    };
    find_kinds(&source, &mut program)?;
    check_names(&source, &program)?;
    let mut rules = Vec::new();
    for rule in source.rules {
        if rule.head == Head::Derive && rule.atoms.len() == 1 && rule.body.is_empty() {
            let Some(fact) = ground(&rule.atoms[0], &vec![None; rule.variable_count]) else {
                return invalid("a fact has no value");
            };
            program.has_datetimes |= program.kind(&fact.relation).is_timed()
                && matches!(fact.row[0], Value::Datetime(_));
            program.facts.insert(fact);
            continue;
        }
        check_head(&rule, &program)?;
        program.has_optional |= matches!(rule.head, Head::Fail { is_optional: true, .. });
        if source.outputs.is_empty() && !rule.is_constraint() {
            program.outputs.extend(rule.atoms.iter().map(|atom| atom.relation.clone()));
        }
        rules.push(if rule.head == Head::Terminate { ending(rule) } else { rule });
    }
    for (name, (kind, columns)) in &source.declarations {
        if *kind == Kind::Fluent {
            program.kinds.insert(ended(name), Kind::Timed);
            rules.push(frame_rule(name, columns.len()));
        }
    }

    let (mut statics, mut timed, mut reports) = (Vec::new(), Vec::new(), Vec::new());
    for mut rule in rules {
        let head = rule.atoms.first().map(|atom| program.kind(&atom.relation));
        let is_timed = head.is_some_and(Kind::is_timed)
            || rule.is_constraint() && program.reads_kind(&rule, Kind::is_timed);
        if head != Some(Kind::Report) && program.reads_kind(&rule, |kind| kind == Kind::Report) {
            return invalid("only reports may read reports");
        }
        if is_timed {
            rule.partition = partition_variables(&rule, &program)?;
            rule = with_time(&rule, &program)?;
            program.may_look_ahead |= !open_reads(&rule, &program).is_empty();
        } else {
            binding::order_rule(&mut rule)?;
        }
        match head {
            _ if is_timed => timed.push(rule),
            Some(Kind::Report) => reports.push(rule),
            _ => statics.push(rule),
        }
    }
    let branches = |rule: &Rule| rule.atoms.len() > usize::from(!rule.is_constraint());
    if program.partition.is_some() && statics.iter().any(branches) {
        return invalid("partitions share a static choice or repair");
    }
    program.statics = stratify(statics, &program)?;
    program.timed = stratify(timed, &program)?;
    program.reports = stratify(reports, &program)?;
    Ok(program)
}

fn derived(source: &Source) -> impl Iterator<Item = (&Atom, &Rule)> {
    let rules = source.rules.iter().filter(|rule| !rule.is_constraint());
    rules.flat_map(|rule| rule.atoms.iter().map(move |atom| (atom, rule)))
}

fn find_kinds(source: &Source, program: &mut Program) -> Outcome<()> {
    program.kinds = ["now", "step", "end", STEP].map(|name| (name.into(), Kind::Clock)).into();
    for (atom, _) in derived(source) {
        program.kinds.insert(atom.relation.trim_start_matches('-').into(), Kind::Static);
    }
    program.kinds.extend(source.declarations.iter().map(|(name, (kind, _))| (name.clone(), *kind)));
    while let Some((atom, _)) = derived(source).find(|(atom, rule)| {
        program.kind(&atom.relation) == Kind::Static
            && program.reads_kind(rule, |kind| kind.is_timed() || kind == Kind::Report)
    }) {
        program.kinds.insert(atom.relation.trim_start_matches('-').into(), Kind::Report);
    }
    let Some(column) = &source.partition else { return Ok(()) };
    let mut positions = BTreeMap::new();
    for (name, (_, columns)) in source.declarations.iter().filter(|entry| entry.1.0.is_timed()) {
        let Some(position) = columns.iter().position(|other| other == column) else {
            return invalid(format!("{name} lacks the partition column"));
        };
        positions.insert(name.clone(), position);
    }
    program.partition = Some(positions);
    Ok(())
}

fn check_names(source: &Source, program: &Program) -> Outcome<()> {
    let defined = |name: &str| {
        source.declarations.contains_key(name.trim_start_matches('-'))
            || program.kind(name) == Kind::Clock
            || derived(source).any(|(atom, _)| *atom.relation == *name)
    };
    if let Some(name) = source.outputs.iter().find(|name| !defined(name)) {
        return invalid(format!("the output {name} is not defined"));
    }
    let mut arities: BTreeMap<&str, usize> =
        source.declarations.iter().map(|(name, (_, columns))| (&**name, columns.len())).collect();
    for atom in source.rules.iter().flat_map(|rule| rule.atoms.iter().chain(atoms(&rule.body))) {
        let arity = arities.entry(atom.relation.trim_start_matches('-')).or_insert(atom.args.len());
        if *arity != atom.args.len() || !defined(&atom.relation) {
            return invalid(format!("{}/{} is not defined", atom.relation, atom.args.len()));
        }
    }
    Ok(())
}

fn check_head(rule: &Rule, program: &Program) -> Outcome<()> {
    for atom in &rule.atoms {
        let plain = !atom.relation.starts_with('-');
        let allowed = match (rule.head, program.kind(&atom.relation)) {
            (Head::Derive | Head::Xor | Head::Free, Kind::Static | Kind::Timed) => true,
            (Head::Derive, Kind::Report) => plain && rule.atoms.len() == 1,
            (Head::Initiate | Head::Terminate, Kind::Fluent) => true,
            (Head::Fail { .. }, Kind::Event) => plain,
            (Head::Fail { .. }, Kind::Table) => plain && !program.reads_kind(rule, Kind::is_timed),
            _ => false,
        };
        if !allowed {
            return invalid(format!("{} may not stand in this head", atom.relation));
        }
    }
    Ok(())
}

fn ended(fluent: &str) -> Name {
    format!("{fluent}#ended").into()
}

/// `was` of the atom, with the given variable for the timestamp before.
fn held_before(atom: &Atom, before: usize) -> [Literal; 2] {
    let mut earlier = atom.clone();
    let time = std::mem::replace(&mut earlier.args[0], Term::Variable(before));
    let step = Atom { relation: STEP.into(), args: vec![time, Term::Variable(before)] };
    [Literal::Atom(step), Literal::Atom(earlier)]
}

/// `terminate f(T, _) :- B` is `f#ended(T, X) :- B, was f(T, X)`.
fn ending(mut rule: Rule) -> Rule {
    rule.body.extend(held_before(&rule.atoms[0], rule.variable_count));
    rule.variable_count += 1;
    rule.atoms[0].relation = ended(&rule.atoms[0].relation);
    rule
}

/// `f(T, X) :- was f(T, X), not f#ended(T, X)`.
fn frame_rule(fluent: &Name, arity: usize) -> Rule {
    let atom = Atom { relation: fluent.clone(), args: (0..arity).map(Term::Variable).collect() };
    let ending = Literal::Atom(Atom { relation: ended(fluent), args: atom.args.clone() });
    let mut body = held_before(&atom, arity).to_vec();
    body.push(Literal::Not(vec![vec![ending]]));
    Rule {
        head: Head::Derive,
        atoms: vec![atom],
        cost: None,
        body,
        variable_count: arity + 1,
        named: Variables::new(),
        time: None,
        partition: Variables::new(),
    }
}

/// The rule with its time and in order. A time that nothing can come after is preferred, but only
/// a constraint's positive atoms must bear it out: `search` finds the rules that do look ahead.
fn with_time(rule: &Rule, program: &Program) -> Outcome<Rule> {
    let time_of = |atom: &Atom| match atom.args.first() {
        Some(Term::Variable(time)) if program.kind(&atom.relation).is_timed() => Some(*time),
        _ => None,
    };
    let mut candidates = Vec::new();
    for literal in &rule.body {
        let Literal::Atom(atom) = literal else { continue };
        let time = time_of(atom);
        if time.is_none()
            || !rule.is_constraint() && rule.atoms.iter().any(|head| time_of(head) != time)
        {
            continue;
        }
        let mut timed = Rule { time, ..rule.clone() };
        binding::order_rule(&mut timed)?;
        let open = open_reads(&timed, program);
        if open.is_empty() {
            return Ok(timed);
        }
        if !rule.is_constraint() || open.iter().all(|read| read.negative) {
            candidates.push(timed);
        }
    }
    let first = candidates.into_iter().next();
    first.map_or_else(|| invalid(format!("a rule has no latest time: {rule:?}")), Ok)
}

/// The timed atoms that are not plainly at or before the rule's time.
fn open_reads(rule: &Rule, program: &Program) -> Vec<Read> {
    let mut reads = reads(program, &rule.body, rule.time);
    reads.retain(|read| {
        program.kind(&read.relation).is_timed() && read.lead.is_none_or(|lead| lead > 0)
    });
    reads
}

/// The one named variable in the rule's partition columns, and each `_` there.
fn partition_variables(rule: &Rule, program: &Program) -> Outcome<Variables> {
    let mut found = Variables::new();
    for atom in rule.atoms.iter().chain(atoms(&rule.body)) {
        match program.partition_column(&atom.relation).map(|column| &atom.args[column]) {
            Some(Term::Variable(variable)) => drop(found.insert(*variable)),
            Some(_) => return invalid("a partition column does not hold a variable"),
            None => {}
        }
    }
    if found.intersection(&rule.named).count() > 1 {
        return invalid("a rule crosses partitions");
    }
    Ok(found)
}

/// Raises each head above what it negates until nothing moves, which on a cycle is never.
fn stratify(rules: Vec<Rule>, program: &Program) -> Outcome<Layer> {
    let mut layer = Layer::default();
    let is_check = |rule: &&Rule| rule.is_constraint() || rule.head == Head::Xor;
    layer.checks.extend(rules.iter().filter(is_check).cloned());
    let rules: Vec<_> = rules.into_iter().filter(|rule| !rule.is_constraint()).collect();
    let mut edges = Vec::new();
    for rule in &rules {
        let mut below = reads(program, &rule.body, rule.time);
        below.retain(|read| read.lead.is_none_or(|lead| lead >= 0));
        for head in &rule.atoms {
            edges.extend(below.iter().map(|r| (&head.relation, r.relation.clone(), r.negative)));
            edges.extend(rule.atoms.iter().map(|a| (&head.relation, a.relation.clone(), false)));
        }
    }
    // What is outside the recursion of a `#least` or `#greatest` waits for its final values.
    for best in program.best.keys() {
        let mut below = BTreeSet::from([best.clone()]);
        while let Some(edge) =
            edges.iter().find(|it| below.contains(it.0) && !below.contains(&it.1))
        {
            below.insert(edge.1.clone());
        }
        edges
            .iter_mut()
            .for_each(|(head, read, step)| *step |= read == best && !below.contains(*head));
    }
    let mut levels: BTreeMap<Name, usize> = BTreeMap::new();
    loop {
        let level = |name: &Name| levels.get(name).copied().unwrap_or(0);
        let mut floors =
            edges.iter().map(|(head, read, step)| (*head, level(read) + *step as usize));
        let Some((head, floor)) = floors.find(|(head, floor)| level(head) < *floor) else { break };
        if floor > edges.len() {
            return invalid(format!("{head} is on a cycle through negation"));
        }
        levels.insert(head.clone(), floor);
    }
    layer.strata.resize(levels.values().max().map_or(1, |top| top + 1), Vec::new());
    for rule in rules {
        layer.strata[levels.get(&rule.atoms[0].relation).copied().unwrap_or(0)].push(rule);
    }
    Ok(layer)
}
