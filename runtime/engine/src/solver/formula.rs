//! A formula, and the gates that it is built from.
//!
//! A gate's variable is a function of its inputs, so gates add no solutions.

use std::ops::Not;

use foldhash::HashMap;

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub(super) u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    #[inline]
    pub(super) fn of(variable: usize, value: bool) -> Lit {
        Lit((variable as u32) << 1 | u32::from(!value))
    }

    #[inline]
    pub(super) fn variable(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub(super) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Lit;

    #[inline]
    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub lit: Lit,
    pub weight: i128,
}

/// The weights of the true literals come to at least `least`. They are positive, and the greatest is first.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: Vec<Term>,
    pub least: i128,
}

/// One way to derive an atom of a loop.
#[derive(Clone)]
pub struct Support {
    /// Places among the loop's atoms.
    pub head: usize,
    pub premises: Vec<usize>,
    /// It implies the premises.
    pub body: Lit,
}

/// Atoms that depend on one another. One may be true only if supports derive it without a cycle.
#[derive(Clone, Default)]
pub struct Loop {
    pub atoms: Vec<Lit>,
    pub supports: Vec<Support>,
}

#[derive(Clone)]
pub struct Formula {
    pub(super) variables: usize,
    pub(super) clauses: Vec<Box<[Lit]>>,
    pub(super) sums: Vec<Sum>,
    pub loops: Vec<Loop>,
    /// The literals in all constraints.
    pub size: usize,
    conjunctions: HashMap<Box<[Lit]>, Lit>,
    thresholds: HashMap<Sum, Lit>,
}

impl Sum {
    /// Any weights will do, and a variable may come more than once.
    pub fn new(terms: impl IntoIterator<Item = Term>, mut least: i128) -> Sum {
        let mut terms = Vec::from_iter(terms);
        terms.sort_unstable_by_key(|it| it.lit);
        let mut merged = Vec::new();
        for same in terms.chunk_by(|a, b| a.lit.variable() == b.lit.variable()) {
            let lit = Lit::of(same[0].lit.variable(), true);
            let [if_true, if_false] = [lit, !lit].map(|lit| {
                same.iter().filter(|it| it.lit == lit).map(|it| it.weight).sum::<i128>()
            });
            least -= if lit == Lit::TRUE { if_true } else { if_true.min(if_false) };
            if lit != Lit::TRUE && if_true != if_false {
                let lit = if if_true > if_false { lit } else { !lit };
                merged.push(Term { lit, weight: (if_true - if_false).abs() });
            }
        }
        merged.iter_mut().for_each(|it| it.weight = it.weight.min(least.max(1)));
        merged.sort_by_key(|it| std::cmp::Reverse(it.weight));
        Sum { terms: merged, least }
    }

    pub fn total(&self) -> i128 {
        self.terms.iter().map(|it| it.weight).sum()
    }

    /// It also holds wherever `escape` does.
    pub fn unless(&self, escape: Lit) -> Sum {
        let escape = Term { lit: escape, weight: self.least.max(0) };
        Sum::new(self.terms.iter().copied().chain([escape]), self.least)
    }

    fn negated(&self) -> Sum {
        Sum::new(self.terms.iter().map(|it| Term { weight: -it.weight, ..*it }), 1 - self.least)
    }

    fn is_clause(&self) -> bool {
        self.terms.last().is_none_or(|it| it.weight >= self.least)
    }
}

impl Formula {
    pub fn new() -> Formula {
        let (sums, loops, conjunctions, thresholds) = Default::default();
        Formula {
            variables: 1,
            clauses: vec![[Lit::TRUE].into()],
            sums,
            loops,
            size: 1,
            conjunctions,
            thresholds,
        }
    }

    pub fn variable(&mut self) -> Lit {
        self.variables += 1;
        Lit::of(self.variables - 1, true)
    }

    /// In order, each once and without `TRUE`. `None` if they cannot all hold.
    fn conjuncts(lits: impl IntoIterator<Item = Lit>) -> Option<Vec<Lit>> {
        let mut lits = Vec::from_iter(lits.into_iter().filter(|it| *it != Lit::TRUE));
        lits.sort_unstable();
        lits.dedup();
        let is_false =
            lits.first() == Some(&Lit::FALSE) || lits.windows(2).any(|pair| pair[0] == !pair[1]);
        (!is_false).then_some(lits)
    }

    /// One of the literals must hold.
    pub fn require(&mut self, lits: impl IntoIterator<Item = Lit>) {
        if let Some(negated) = Formula::conjuncts(lits.into_iter().map(Not::not)) {
            self.size += negated.len();
            self.clauses.push(negated.into_iter().map(Not::not).collect());
        }
    }

    pub(super) fn require_sum(&mut self, sum: Sum) {
        if sum.least > 0 && sum.is_clause() {
            self.require(sum.terms.iter().map(|it| it.lit));
        } else if sum.least > 0 {
            self.size += sum.terms.len();
            self.sums.push(sum);
        }
    }

    /// No two of the literals may hold, unless `escape` does.
    pub fn require_at_most_one(&mut self, lits: &[Lit], escape: Lit) {
        if lits.len() > 4 {
            let terms = lits.iter().map(|&lit| Term { lit, weight: -1 });
            return self.require_sum(Sum::new(terms, -1).unless(escape));
        }
        for (at, &a) in lits.iter().enumerate() {
            lits[..at].iter().for_each(|&b| self.require([!a, !b, escape]));
        }
    }

    pub fn and(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let Some(lits) = Formula::conjuncts(lits) else { return Lit::FALSE };
        if lits.len() <= 1 {
            return lits.first().copied().unwrap_or(Lit::TRUE);
        } else if let Some(known) = self.conjunctions.get(&lits[..]) {
            return *known;
        }
        let gate = self.variable();
        lits.iter().for_each(|&lit| self.require([!gate, lit]));
        self.require(lits.iter().map(|it| !*it).chain([gate]));
        self.conjunctions.insert(lits.into(), gate);
        gate
    }

    pub fn or(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(lits.into_iter().map(Not::not))
    }

    /// Whether the weights of the true literals come to at least `least`.
    pub fn at_least(&mut self, terms: impl IntoIterator<Item = Term>, least: i128) -> Lit {
        let sum = Sum::new(terms, least);
        if sum.least <= 0 {
            return Lit::TRUE;
        } else if sum.total() < sum.least {
            return Lit::FALSE;
        } else if sum.is_clause() {
            return self.or(sum.terms.iter().map(|it| it.lit));
        } else if let Some(known) = self.thresholds.get(&sum) {
            return *known;
        }
        let gate = self.variable();
        self.require_sum(sum.unless(!gate));
        self.require_sum(sum.negated().unless(gate));
        self.thresholds.insert(sum, gate);
        gate
    }
}

impl Loop {
    pub(super) fn lits(&self) -> impl Iterator<Item = Lit> {
        self.atoms.iter().copied().chain(self.supports.iter().map(|it| it.body))
    }
}
