//! What the search stage can tell of the values in each column.
//!
//! In `fail() :- pay(T, C), ship(S, C), S < T.` times are only compared with one another, and so are
//! cases. A case with events at 3 and 8 therefore has the models of one with events at 1 and 2, but
//! for the names. With `T - S > 4` in the rule, that would not be so.
//!
//! Columns whose values can meet, in the dataflow or through the driver, form one *domain*. A domain
//! is literal once anything computes with it, or compares it with a constant or a static table.

use petgraph::unionfind::UnionFind;

use super::{
    Calculation, Editable, Fold, Gives, Node, Op, Pairing, Pattern, Reach, Search, Signal, Stage,
    Step,
};
use crate::constant::Const;
use crate::function::{Comparison, Func};
use crate::ir::logic::{Expr, Mode};
use crate::schema::{RelId, Relation};

pub type Domain = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nothing looks at the column.
    Unread,
    /// Only the kind of a value matters, and its order among the others of the domain.
    Ranked(Domain),
    Literal,
}

#[derive(Clone, Debug)]
pub struct Roles {
    /// By relation and column.
    pub columns: Vec<Vec<Role>>,
    pub time: Role,
}

/// What a column of a node or a register holds.
#[derive(Clone, Copy)]
struct Term {
    domain: Domain,
    /// It is so many ticks from a value of the domain. A strict bound on a time is one tick off.
    offset: i64,
}

const LITERAL: Domain = 0;
const TIME: Domain = 1;
const KEY: Domain = 2;

struct Analysis<'a> {
    relations: &'a [Relation],
    domains: UnionFind<Domain>,
    read: Vec<Domain>,
    /// By relation.
    columns: Vec<Vec<Domain>>,
}

impl From<Domain> for Term {
    fn from(domain: Domain) -> Term {
        Term { domain, offset: 0 }
    }
}

impl Search {
    /// `None` if the search can tell any two partitions apart.
    pub fn find_roles(&self, relations: &[Relation], edits: &[Editable]) -> Option<Roles> {
        let mut analysis = Analysis::new(relations);
        analysis.stage(&self.stage)?;
        analysis.driver(self, edits)?;
        let Analysis { domains, read, columns, .. } = analysis;
        let mut is_read = vec![false; domains.len()];
        read.into_iter().chain([TIME, KEY]).for_each(|it| is_read[domains.find(it)] = true);
        let role = |domain: Domain| match domains.find(domain) {
            _ if domains.equiv(domain, LITERAL) => Role::Literal,
            root if is_read[root] => Role::Ranked(root),
            _ => Role::Unread,
        };
        let columns = columns.into_iter().map(|it| it.into_iter().map(role).collect()).collect();
        (role(KEY) != Role::Literal).then(|| Roles { columns, time: role(TIME) })
    }
}

impl<'a> Analysis<'a> {
    fn new(relations: &'a [Relation]) -> Self {
        let mut domains = UnionFind::new(KEY + 1);
        let columns = |relation: &Relation| {
            let domain = |at| match at {
                0 if relation.class.is_timed() => TIME,
                _ if relation.partition == Some(at) => KEY,
                _ => domains.new_set(),
            };
            (0..relation.arity()).map(domain).collect()
        };
        let columns = relations.iter().map(columns).collect();
        Analysis { relations, domains, read: Vec::new(), columns }
    }

    /// Has the values of two domains meet.
    fn meet(&mut self, a: Domain, b: Domain) {
        self.domains.union(a, b);
    }

    fn meet_all(&mut self, a: &[Domain], b: &[Domain]) {
        a.iter().zip(b).for_each(|(a, b)| self.meet(*a, *b));
    }

    /// The domain of a term that is used as a value. One that is off by ticks was computed.
    fn value(&mut self, term: Term) -> Domain {
        self.bound(term, 0)
    }

    /// The same, for a term that may also be `strict` ticks off.
    fn bound(&mut self, term: Term, strict: i64) -> Domain {
        if term.offset != 0 && term.offset != strict {
            self.meet(term.domain, LITERAL);
        }
        self.read.push(term.domain);
        term.domain
    }

    fn values(&mut self, terms: &[Term]) -> Vec<Domain> {
        terms.iter().map(|term| self.value(*term)).collect()
    }

    fn literal(&mut self, expr: &Expr, registers: &[Term]) -> Term {
        expr.visit(&mut |register| self.meet(registers[register].domain, LITERAL));
        LITERAL.into()
    }

    fn stage(&mut self, stage: &Stage) -> Option<()> {
        let mut nodes: Vec<Vec<Term>> = Vec::new();
        for node in &stage.nodes {
            let terms = self.node(node, &nodes)?;
            nodes.push((terms.len() == node.width).then_some(terms)?);
        }
        for (node, terms) in stage.nodes.iter().zip(&nodes) {
            if let Op::Recur { scope, member } | Op::Result { scope, member } = node.op {
                let body = self.values(&nodes[stage.loops[scope].bodies[member]]);
                let own = self.values(terms);
                self.meet_all(&own, &body);
            }
        }
        for &(rel, node) in &stage.outputs {
            let domains = self.values(&nodes[node]);
            self.meet_all(&domains, &self.columns[rel].clone());
        }
        stage.inputs().for_each(|rel| self.feed(rel));
        Some(())
    }

    /// The rows of a relation without a partition are the same for all, so they cannot be renamed.
    fn feed(&mut self, rel: RelId) {
        if self.relations[rel].partition.is_none() {
            self.meet_all(&self.columns[rel].clone(), &vec![LITERAL; self.columns[rel].len()]);
        }
    }

    /// The columns of a node, given those of the earlier `nodes`.
    fn node(&mut self, node: &Node, nodes: &[Vec<Term>]) -> Option<Vec<Term>> {
        Some(match &node.op {
            Op::Input(rel) => self.columns[*rel].iter().map(|&it| it.into()).collect(),
            Op::Unit | Op::Recur { .. } | Op::Result { .. } => self.fresh(node.width),
            Op::Map(input, Calculation { steps, output }) => {
                let mut registers = nodes[*input].clone();
                self.steps(steps, &mut registers)?;
                output.iter().map(|it| self.expr(it, &registers)).collect()
            }
            Op::Union(inputs) => {
                let terms = self.fresh(node.width);
                for input in inputs {
                    let (own, other) = (self.values(&terms), self.values(&nodes[*input]));
                    self.meet_all(&own, &other);
                }
                terms
            }
            Op::Distinct(input) => {
                self.values(&nodes[*input]).into_iter().map(Term::from).collect()
            }
            // An index merges equal rows, and so tells the others apart.
            Op::Arrange { input, .. } => {
                self.read.extend(nodes[*input].iter().map(|it| it.domain));
                nodes[*input].clone()
            }
            Op::Join(pairing) => self.pair(pairing, nodes),
            Op::Probe(pairing, fold) => {
                let (left, registers) = (&nodes[pairing.left], self.pair(pairing, nodes));
                self.values(&registers[left.len()..]);
                [left.clone(), self.fold(fold, left.len(), registers)?].concat()
            }
            Op::Combine { .. } => return None,
        })
    }

    fn fresh(&mut self, count: usize) -> Vec<Term> {
        (0..count).map(|_| self.domains.new_set().into()).collect()
    }

    /// The left row, and then the right one without its key.
    fn pair(&mut self, pairing: &Pairing, nodes: &[Vec<Term>]) -> Vec<Term> {
        let (left, right, keys) = (&nodes[pairing.left], &nodes[pairing.right], pairing.keys);
        let (own, other) = (self.values(&left[..keys]), self.values(&right[..keys]));
        self.meet_all(&own, &other);
        for (bound, strict) in [(pairing.low, 1), (pairing.high, -1)] {
            let Some(bound) = bound else { continue };
            let end = self.shifted(left[bound.column], bound.offset);
            let (end, point) = (self.bound(end, strict), self.value(right[keys]));
            self.meet(end, point);
        }
        [left, &right[keys..]].concat()
    }

    /// `T + 1 - 1` is taken for arithmetic, since a time may be too late to have a next.
    fn shifted(&mut self, term: Term, offset: i64) -> Term {
        if offset == 0 { term } else { Term { domain: self.value(term), offset } }
    }

    /// The columns that a probe adds. The first `left` registers are the left row.
    fn fold(&mut self, fold: &Fold, left: usize, mut registers: Vec<Term>) -> Option<Vec<Term>> {
        let right = registers[left..].to_vec();
        self.steps(&fold.filter, &mut registers)?;
        let computed = match &fold.gives {
            Gives::Present | Gives::Absent => return Some(Vec::new()),
            Gives::Edge { .. } => return Some(vec![*right.first()?]),
            Gives::Nearest { .. } => return Some(right),
            Gives::Count(distinct) => {
                distinct.iter().flatten().for_each(|&at| _ = self.value(registers[at]));
                Vec::new()
            }
            &Gives::Value(aggregator, at, mode) => {
                if aggregator.extreme().is_some() && mode != Mode::Fault {
                    return Some(vec![self.value(registers[at]).into()]);
                }
                vec![Expr::Var(at)]
            }
            Gives::Sorted(sorting) => {
                let keys = sorting.keys.iter().map(|key| Expr::Var(key.0));
                keys.chain(sorting.argument.clone()).collect()
            }
        };
        computed.iter().for_each(|it| _ = self.literal(it, &registers));
        Some(vec![LITERAL.into()])
    }

    fn steps(&mut self, steps: &[Step], registers: &mut Vec<Term>) -> Option<()> {
        for step in steps {
            match step {
                Step::Test(expr) => {
                    let tested = self.expr(expr, registers);
                    self.value(tested);
                }
                Step::Match(expr, pattern) => {
                    let term = self.expr(expr, registers);
                    self.pattern(pattern, term, registers);
                }
                Step::Each(register, set) => {
                    let member = self.literal(set, registers);
                    set_register(registers, *register, member);
                }
                Step::Range(register, first, last, step) => {
                    for expr in [first, last].into_iter().chain(step) {
                        self.literal(expr, registers);
                    }
                    set_register(registers, *register, LITERAL.into());
                }
                Step::Lookup { key, columns, .. } => {
                    key.iter().for_each(|it| _ = self.literal(it, registers));
                    columns.iter().for_each(|(_, it)| self.pattern(it, LITERAL.into(), registers));
                }
                Step::Exists(_, steps) => self.steps(steps, &mut registers.clone())?,
                Step::Aggregate(tally, result) => {
                    tally.given.iter().for_each(|&at| self.meet(registers[at].domain, LITERAL));
                    self.pattern(result, LITERAL.into(), registers);
                }
                Step::Scan(_) => return None,
            }
        }
        Some(())
    }

    fn pattern(&mut self, pattern: &Pattern, term: Term, registers: &mut Vec<Term>) {
        match pattern {
            Pattern::Bind(register) => {
                self.read.push(term.domain);
                set_register(registers, *register, term);
            }
            Pattern::Equal(expr) => {
                let other = self.expr(expr, registers);
                let (own, other) = (self.value(term), self.value(other));
                self.meet(own, other);
            }
            Pattern::Compound(_, parts) => {
                self.meet(term.domain, LITERAL);
                parts.iter().for_each(|it| self.pattern(it, LITERAL.into(), registers));
            }
        }
    }

    fn expr(&mut self, expr: &Expr, registers: &[Term]) -> Term {
        use Comparison::{Ge, Gt, Le, Lt};
        let (func, args) = match expr {
            Expr::Var(register) => return registers[*register],
            // No renaming touches `null`.
            Expr::Const(Const::Null) => return self.domains.new_set().into(),
            Expr::Const(_) => return LITERAL.into(),
            // The description of a fault quotes the operands.
            Expr::Call(Func::Catch | Func::Fault, _) => return self.literal(expr, registers),
            Expr::Call(func, args) => (func, args),
        };
        let args = Vec::from_iter(args.iter().map(|it| self.expr(it, registers)));
        match (func, &args[..]) {
            // These say `S < T` as `S + 1 <= T`, or as `S <= T - 1`.
            (Func::CompareStamps(Le), &[a, b]) | (Func::CompareStamps(Ge), &[b, a])
                if a.offset == 0 || b.offset == 0 =>
            {
                let (a, b) = (self.bound(a, 1), self.bound(b, -1));
                self.meet(a, b);
            }
            (Func::Compare(_) | Func::CompareStamps(_), &[a, b]) => {
                let (a, b) = (self.value(a), self.value(b));
                self.meet(a, b);
            }
            (&Func::Shift(offset), &[time]) => return self.shifted(time, offset),
            (&Func::StampBound { comparison, minus: false, .. }, &[time]) => {
                let offset = i64::from(comparison == Gt) - i64::from(comparison == Lt);
                return Term { domain: self.value(time), offset };
            }
            // The tightest of several bounds is only good as a bound.
            (Func::EarliestStamp | Func::LatestStamp, ends) => {
                let strict = if *func == Func::LatestStamp { 1 } else { -1 };
                let domains = Vec::from_iter(ends.iter().map(|end| self.bound(*end, strict)));
                domains.into_iter().for_each(|it| self.meet(it, TIME));
                let offset = if ends.iter().all(|it| it.offset == 0) { 0 } else { strict };
                return Term { domain: TIME, offset };
            }
            _ => args.iter().for_each(|it| self.meet(it.domain, LITERAL)),
        }
        LITERAL.into()
    }

    /// The driver feeds what it reads from signals back into inputs.
    fn driver(&mut self, search: &Search, edits: &[Editable]) -> Option<()> {
        for Editable { rel, added, removed } in edits {
            self.read.extend(&self.columns[*rel]);
            self.feed(*rel);
            [added, removed].into_iter().for_each(|it| self.copy(*rel, 0, *it));
        }
        search.slices.iter().for_each(|slice| self.copy(slice.rel, 1, slice.input));
        for rel in search.clock.iter().flat_map(|it| it.tick.into_iter().chain([it.step])) {
            self.meet(self.columns[rel][1], TIME);
        }
        for (signal, &(rel, _)) in search.signals.iter().zip(&search.stage.outputs) {
            let (relation, last) = (&self.relations[rel], self.columns[rel].last().copied());
            let payload =
                usize::from(relation.class.is_timed()) + usize::from(relation.partition.is_some());
            match signal {
                Signal::Failure(failure) => {
                    let edited = failure.edits.iter().map(|edit| edit.1);
                    self.atoms(rel, payload, edited.chain(failure.witnesses.iter().copied()));
                    if failure.has_cost {
                        self.meet(last?, LITERAL);
                    }
                }
                Signal::Choice(choice) => self.atoms(rel, payload, choice.picked.iter().copied()),
                Signal::Held(input) | Signal::History(input) => self.copy(rel, 0, *input),
                Signal::State { previous, changes, past, .. } => {
                    self.copy(rel, 0, *previous);
                    let changes = changes.iter().flat_map(|it| [it.begins, it.ends]);
                    let past = [past.begins, past.ends, past.lasts].into_iter().flatten();
                    changes.chain(past).for_each(|stamped| self.copy(stamped, 1, rel));
                }
                Signal::Cost(_) => self.meet(self.columns[rel][payload], LITERAL),
                Signal::Warning => self.meet(last?, LITERAL),
                Signal::Memory { reach: Reach::Window(_), .. } => self.meet(TIME, LITERAL),
                Signal::Memory { .. } | Signal::Record => {}
                // The horizon is the same time for all partitions.
                Signal::Deadline => return None,
            }
        }
        Some(())
    }

    /// Rows of `to` are those of `from`, without their first `skipped` columns.
    fn copy(&mut self, from: RelId, skipped: usize, to: RelId) {
        let (from, to) = (self.columns[from][skipped..].to_vec(), self.columns[to].clone());
        self.meet_all(&from, &to);
    }

    /// From the column `first` on, a signal's rows hold an atom of each of `relations`.
    fn atoms(&mut self, signal: RelId, mut first: usize, relations: impl Iterator<Item = RelId>) {
        for rel in relations {
            self.copy(signal, first, rel);
            first += self.columns[rel].len();
        }
    }
}

fn set_register(registers: &mut Vec<Term>, register: usize, term: Term) {
    registers.resize(registers.len().max(register + 1), LITERAL.into());
    registers[register] = term;
}
