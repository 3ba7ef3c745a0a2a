//! Extended logic programs over a few numbers, as text and as ground rules.

use fastrand::Rng;

use crate::wfsx::{self, Rule};

const VARIABLES: [&str; 4] = ["X", "Y", "Z", "W"];
pub const DERIVED: [(&str, usize); 5] = [("p", 1), ("q", 1), ("r", 2), ("s", 0), ("t", 0)];

/// A value for each variable.
type Binding = [usize; 4];

#[derive(Clone)]
pub struct Atom {
    name: String,
    /// Variables by number, or with `Err` constants.
    args: Vec<Result<usize, usize>>,
}

#[derive(Clone)]
pub enum Literal {
    Atom(Atom),
    Differ(usize, usize),
    /// The variable, if any, is local.
    Not(Option<usize>, Vec<Literal>),
}

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    /// The values are the numbers below this.
    pub size: usize,
    /// The relations that bodies read, beside `e` and `n`.
    pub readable: Vec<(String, usize)>,
    /// The chance that an atom is explicitly negated.
    pub denial: f64,
    pub text: String,
    pub rules: Vec<Rule>,
    helpers: usize,
}

impl Atom {
    fn spell(&self, variable: impl Fn(usize) -> String) -> String {
        let args: Vec<String> =
            self.args.iter().map(|arg| arg.map_or_else(|it| it.to_string(), &variable)).collect();
        format!("{}({})", self.name, args.join(", "))
    }

    pub fn text(&self) -> String {
        self.spell(|it| VARIABLES[it].into()).replace("()", "")
    }

    pub fn ground(&self, binding: &Binding) -> String {
        self.spell(|it| binding[it].to_string())
    }
}

pub fn text(body: &[Literal], separator: &str) -> String {
    let literal = |literal: &Literal| match literal {
        Literal::Atom(atom) => atom.text(),
        Literal::Differ(a, b) => format!("{} != {}", VARIABLES[*a], VARIABLES[*b]),
        Literal::Not(_, inner) => format!("not ({})", text(inner, ", ")),
    };
    body.iter().map(literal).collect::<Vec<_>>().join(separator)
}

impl<'a> Generator<'a> {
    pub fn new(rng: &'a mut Rng, size: usize) -> Self {
        let readable = DERIVED.map(|(name, arity)| (name.to_string(), arity)).into();
        let (denial, text) = (rng.choice([0.0, 0.15, 0.35]).unwrap(), "#wellfounded.\n".into());
        let mut generator =
            Generator { rng, size, readable, denial, text, rules: Vec::new(), helpers: 0 };
        (0..size).for_each(|n| generator.state(format!("n({n})")));
        for _ in 0..=generator.rng.usize(size..=2 * size) {
            let fact =
                format!("e({}, {})", generator.rng.usize(..size), generator.rng.usize(..size));
            generator.state(fact);
        }
        generator
    }

    fn state(&mut self, head: String) {
        self.text += &format!("{head}.\n");
        self.rules.push(Rule { head, ..Rule::default() });
    }

    fn atom_of(&mut self, (name, arity): (&str, usize), variables: usize) -> Atom {
        let sign = if self.rng.f64() < self.denial { "-" } else { "" };
        let mut arg = |_| match variables > 0 && self.rng.f64() < 0.85 {
            true => Ok(self.rng.usize(..variables)),
            false => Err(self.rng.usize(..self.size)),
        };
        Atom { name: format!("{sign}{name}"), args: (0..arity).map(&mut arg).collect() }
    }

    /// It uses the first so many variables.
    pub fn atom(&mut self, variables: usize) -> Atom {
        let (name, arity) = self.rng.choice(self.readable.clone()).unwrap();
        self.atom_of((&name, arity), variables)
    }

    /// Atoms that bind the first `count` variables.
    pub fn binders(&mut self, count: usize) -> Vec<Literal> {
        let atom = |name: &str, args: &[usize]| {
            Literal::Atom(Atom { name: name.into(), args: args.iter().copied().map(Ok).collect() })
        };
        let mut binder = |new: usize| match (new, self.rng.usize(..6)) {
            (1.., 0..3) => atom("e", &[self.rng.usize(..new), new]),
            (1.., 3) => atom("r", &[self.rng.usize(..new), new]),
            (_, 4) => atom("p", &[new]),
            _ => atom("n", &[new]),
        };
        (0..count).map(&mut binder).collect()
    }

    pub fn literal(&mut self, variables: usize) -> Literal {
        match self.rng.usize(..10) {
            0..3 => Literal::Atom(self.atom(variables)),
            3 if variables > 1 => Literal::Differ(0, variables - 1),
            4 | 5 if variables < VARIABLES.len() => {
                let binder = self.binders(variables + 1).pop();
                let inner = binder.into_iter().chain([self.literal(variables + 1)]).collect();
                Literal::Not(Some(variables), inner)
            }
            6 => Literal::Not(
                None,
                vec![self.literal(variables), Literal::Atom(self.atom(variables))],
            ),
            _ => Literal::Not(None, vec![Literal::Atom(self.atom(variables))]),
        }
    }

    /// Gives every derived relation a rule, and some of them more.
    pub fn define(&mut self) {
        let more = (0..self.rng.usize(1..6)).map(|_| self.rng.choice(DERIVED).unwrap());
        for relation in [DERIVED.to_vec(), more.collect()].concat() {
            let variables = self.rng.usize(relation.1.min(1)..=relation.1 + 1);
            let (head, mut body) = (self.atom_of(relation, variables), self.binders(variables));
            body.extend(
                (0..self.rng.usize(..3)).map(|_| self.literal(variables)).collect::<Vec<_>>(),
            );
            self.rng.shuffle(&mut body);
            self.text += &format!(
                "{}{}{}.\n",
                head.text(),
                if body.is_empty() { "" } else { " :- " },
                text(&body, ", ")
            );
            for binding in self.bindings(variables) {
                self.instantiate(head.ground(&binding), &body, &binding);
            }
        }
    }

    pub fn bindings(&self, variables: usize) -> Vec<Binding> {
        let binding =
            |number: usize| std::array::from_fn(|at| number / self.size.pow(at as u32) % self.size);
        (0..self.size.pow(variables as u32)).map(binding).collect()
    }

    /// Adds `head :- body`, with a helper atom for each `not`.
    pub fn instantiate(&mut self, head: wfsx::Atom, body: &[Literal], binding: &Binding) {
        let mut rule = Rule { head, ..Rule::default() };
        for literal in body {
            match literal {
                Literal::Atom(atom) => rule.positive.push(atom.ground(binding)),
                Literal::Differ(a, b) if binding[*a] == binding[*b] => return,
                Literal::Differ(..) => {}
                Literal::Not(local, inner) => {
                    let (helper, mut binding) = (self.helper(), *binding);
                    for value in 0..local.map_or(1, |_| self.size) {
                        local.iter().for_each(|&local| binding[local] = value);
                        self.instantiate(helper.clone(), inner, &binding);
                    }
                    rule.negative.push(helper);
                }
            }
        }
        self.rules.push(rule);
    }

    pub fn helper(&mut self) -> wfsx::Atom {
        self.helpers += 1;
        format!("#{}", self.helpers)
    }
}
