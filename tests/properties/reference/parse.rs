//! Tokens to syntax, by recursive descent.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::function::{CONDITIONS, HOLDS};
use super::syntax::{
    Atom, Best, Body, Head, Key, Kind, Literal, Rule, STEP, Source, Term, Variables,
};
use super::tokens::{Token, tokens};
use super::value::{Name, Value};
use super::{Outcome, invalid};

const AGGREGATES: [&str; 14] = [
    "count",
    "sum",
    "avg",
    "min",
    "max",
    "set",
    "list",
    "median",
    "quantile",
    "quantile_cont",
    "stddev",
    "stddev_pop",
    "variance",
    "variance_pop",
];

pub fn parse(text: &str) -> Outcome<Source> {
    let mut parser = Parser { tokens: tokens(text)?, ..Parser::default() };
    while parser.at < parser.tokens.len() {
        let start = parser.at;
        parser.variables.clear();
        let is_directive = !parser.sees(1, "cost") && parser.eat("#");
        let statement = if is_directive { parser.directive() } else { parser.rule() };
        if statement.is_none() || !parser.eat(".") {
            let near: Vec<_> = parser.tokens[start..].iter().take(12).collect();
            return invalid(format!("cannot parse the statement that starts {near:?}"));
        }
    }
    Ok(parser.source)
}

#[derive(Default)]
struct Parser {
    tokens: Vec<Token>,
    at: usize,
    variables: Vec<Name>,
    constants: BTreeMap<Name, Term>,
    source: Source,
}

impl Parser {
    fn sees(&self, ahead: usize, word: &str) -> bool {
        matches!(self.tokens.get(self.at + ahead), Some(Token::Word(next)) if **next == *word)
    }

    fn eat(&mut self, word: &str) -> bool {
        let seen = self.sees(0, word);
        self.at += usize::from(seen);
        seen
    }

    fn eat_any(&mut self, words: &[&'static str]) -> Option<&'static str> {
        words.iter().copied().find(|word| self.eat(word))
    }

    fn expect(&mut self, word: &str) -> Option<()> {
        self.eat(word).then_some(())
    }

    fn next(&mut self) -> Option<Token> {
        self.at += 1;
        self.tokens.get(self.at - 1).cloned()
    }

    fn name(&mut self) -> Option<Name> {
        match self.next()? {
            Token::Word(word) if word.starts_with(char::is_alphabetic) => Some(word),
            _ => None,
        }
    }

    /// Goes back to where it was if `part` does not parse.
    fn attempt<T>(&mut self, part: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.at;
        let result = part(self);
        if result.is_none() {
            self.at = start;
        }
        result
    }

    /// Items separated by commas, up to and including `close`.
    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    fn directive(&mut self) -> Option<()> {
        let kind = match &*self.name()? {
            "event" => Kind::Event,
            "table" => Kind::Table,
            "timed" => Kind::Timed,
            "fluent" => Kind::Fluent,
            "partition" => {
                self.source.partition = Some(self.name()?);
                return Some(());
            }
            word @ ("least" | "greatest") => {
                let atom = self.atom()?;
                let is_named =
                    |it: &Term| it.variables().iter().any(|&v| &*self.variables[v] != "_");
                let better = if word == "least" { Ordering::Less } else { Ordering::Greater };
                let best = Best { column: atom.args.iter().position(is_named)?, better };
                self.source.best.insert(atom.relation, best);
                return Some(());
            }
            "const" => {
                let (name, (), term) = (self.name()?, self.expect("=")?, self.term()?);
                self.constants.insert(name, term);
                return Some(());
            }
            "output" => loop {
                let name = self.relation()?;
                self.source.outputs.insert(name);
                if !self.eat(",") {
                    return Some(());
                }
            },
            _ => return None,
        };
        let name = self.name()?;
        let columns = if self.eat("(") { self.list(")", Self::column)? } else { Vec::new() };
        let mut names = Vec::new();
        for (at, (column, declared)) in columns.into_iter().enumerate() {
            self.source.types.extend(declared.map(|declared| ((name.clone(), at), declared)));
            names.push(column);
        }
        self.source.declarations.insert(name, (kind, names));
        Some(())
    }

    /// A column's name and type. Its name in a file matters only to files.
    fn column(&mut self) -> Option<(Name, Option<Name>)> {
        let name = self.name()?;
        let declared = if self.eat(":") { Some(self.name()?) } else { None };
        if self.eat("=") {
            self.next()?;
        }
        Some((name, declared))
    }

    fn rule(&mut self) -> Option<()> {
        if self.attempt(Self::bounded_choice).is_some() {
            return Some(());
        }
        let (head, atoms) = self.head()?;
        let cost = match head {
            Head::Fail { .. } | Head::Cost { .. } if self.eat("cost") => Some(self.term()?),
            _ => None,
        };
        let body = if self.eat(":-") { self.body()? } else { vec![Vec::new()] };
        self.add_rules(head, &atoms, cost, body);
        Some(())
    }

    fn add_rules(&mut self, head: Head, atoms: &[Atom], cost: Option<Term>, body: Body) {
        self.source.rules.extend(body.into_iter().map(|body| Rule {
            head,
            atoms: atoms.to_vec(),
            cost: cost.clone(),
            body,
            variable_count: self.variables.len(),
            named: (0..self.variables.len()).filter(|&v| &*self.variables[v] != "_").collect(),
            time: None,
            partition: Variables::new(),
        }));
    }

    /// The variables of an element must have names that no `not` or aggregate of the body has.
    fn bounded_choice(&mut self) -> Option<()> {
        let least = if self.sees(0, "{") { None } else { Some(self.term()?) };
        self.expect("{")?;
        let mut elements = Vec::new();
        while elements.is_empty() || self.eat(";") {
            let atom = self.atom()?;
            elements
                .push((atom, if self.eat(":") { self.conjunction()? } else { vec![Vec::new()] }));
        }
        self.expect("}")?;
        let most = if self.sees(0, ":-") || self.sees(0, ".") { None } else { Some(self.term()?) };
        let body = if self.eat(":-") { self.body()? } else { vec![Vec::new()] };
        let [low, high, candidates, candidate] = [(); 4].map(|()| self.anonymous());
        let mut offers = Body::new();
        for (atom, condition) in elements {
            let term = Term::Compound(atom.relation.clone(), atom.args.clone());
            offers.extend(both(
                &condition,
                &vec![vec![Literal::Compare("=", Term::Variable(candidate), term)]],
            ));
            self.add_rules(Head::Free, &[atom], None, both(&body, &condition));
        }
        let (result, terms) = (Term::Variable(candidates), vec![Term::Variable(candidate)]);
        let mut tally = vec![Literal::Aggregate {
            result,
            function: "set",
            terms,
            body: offers,
            zero: Value::Int(0),
            fraction: None,
            keys: Vec::new(),
        }];
        let [least, most] = [(low, least), (high, most)].map(|(variable, bound)| {
            tally.push(Literal::Compare("=", Term::Variable(variable), bound?));
            Some(variable)
        });
        if least.or(most).is_some() {
            self.add_rules(
                Head::Bounds { least, most, candidates },
                &[],
                None,
                both(&body, &vec![tally]),
            );
        }
        Some(())
    }

    fn anonymous(&mut self) -> usize {
        self.variables.push("_".into());
        self.variables.len() - 1
    }

    fn head(&mut self) -> Option<(Head, Vec<Atom>)> {
        if self.eat("#") {
            return Some((Head::Cost { statement: self.at }, Vec::new()));
        }
        let is_optional = (self.sees(2, "+") || self.sees(2, "-")) && self.eat("maybe");
        if is_optional || self.sees(0, ":-") || self.eat("fail") {
            let edit = |p: &mut Self| Some((p.eat_any(&["+", "-"])?, p.atom()?));
            let mut edits = if self.eat("(") { self.list(")", edit)? } else { Vec::new() };
            edits.sort_by_key(|(sign, _)| *sign == "-");
            let added = edits.iter().filter(|(sign, _)| *sign == "+").count();
            let head = Head::Fail { added, is_optional };
            return Some((head, edits.into_iter().map(|edit| edit.1).collect()));
        }
        if !self.sees(1, "(") && self.eat("stop") {
            return Some((Head::Stop, Vec::new()));
        }
        for (word, head) in [("initiate", Head::Initiate), ("terminate", Head::Terminate)] {
            if let Some(atom) = self.attempt(|p| p.expect(word).and_then(|()| p.atom())) {
                return Some((head, vec![atom]));
            }
        }
        let mut atoms = vec![self.atom()?];
        let (word, head) =
            if self.sees(0, "xor") { ("xor", Head::Xor) } else { ("|", Head::Derive) };
        while self.eat(word) {
            atoms.push(self.atom()?);
        }
        Some((head, atoms))
    }

    fn relation(&mut self) -> Option<Name> {
        Some(if self.eat("-") { format!("-{}", self.name()?).into() } else { self.name()? })
    }

    fn atom(&mut self) -> Option<Atom> {
        let relation = self.relation()?;
        let args = if self.eat("(") { self.list(")", Self::term)? } else { Vec::new() };
        Some(Atom { relation, args })
    }

    fn conjunction(&mut self) -> Option<Body> {
        let mut body = self.literal()?;
        while self.eat_any(&[",", "&"]).is_some() {
            body = both(&body, &self.literal()?);
        }
        Some(body)
    }

    fn body(&mut self) -> Option<Body> {
        let mut body = self.conjunction()?;
        if self.eat(";") {
            body.extend(self.body()?);
        }
        Some(body)
    }

    fn body_until(&mut self, close: &str) -> Option<Body> {
        let body = self.body()?;
        self.expect(close)?;
        Some(body)
    }

    fn literal(&mut self) -> Option<Body> {
        let literal = if self.eat_any(&["not", "~"]).is_some() {
            Literal::Not(self.literal()?)
        } else if let Some(ranked) = self.attempt(Self::ranked) {
            ranked
        } else if let Some(comparison) = self.attempt(Self::comparison) {
            comparison
        } else if self.sees(0, "@") && CONDITIONS.iter().any(|name| self.sees(1, name)) {
            Literal::Compare("=", self.factor()?, Term::Constant(HOLDS))
        } else if self.eat("(") {
            return self.body_until(")");
        } else if self.eat("forall") {
            self.expect("(")?;
            let (premise, conclusion) = (self.body_until("=>")?, self.body_until(")")?);
            Literal::Not(both(&premise, &vec![vec![Literal::Not(conclusion)]]))
        } else if let Some(word) = self.eat_any(&["latest", "earliest"]) {
            self.expect("(")?;
            let body = self.body_until(")")?;
            let time = body[0].iter().find_map(|literal| match literal {
                Literal::Atom(atom) => atom.args.first().cloned(),
                _ => None,
            })?;
            Literal::Extreme { latest: word == "latest", time, inputs: Variables::new(), body }
        } else if let Some(mut atom) = self.attempt(|p| p.expect("was").and_then(|()| p.atom())) {
            let before = self.variable("_".into());
            let time = std::mem::replace(atom.args.first_mut()?, before.clone());
            let step = Atom { relation: STEP.into(), args: vec![time, before] };
            return Some(vec![vec![Literal::Atom(step), Literal::Atom(atom)]]);
        } else {
            Literal::Atom(self.atom()?)
        };
        Some(vec![vec![literal]])
    }

    fn ranked(&mut self) -> Option<Literal> {
        let is_top = self.eat_any(&["top", "rank"])? == "top";
        let ((), place, ()) = (self.expect("(")?, self.term()?, self.expect(",")?);
        let (body, keys) = (self.body_until("by")?, self.list(")", Self::key)?);
        Some(Literal::Ranked { is_top, place, keys, inputs: Variables::new(), body })
    }

    fn key(&mut self) -> Option<Key> {
        Some(Key { term: self.term()?, descends: self.eat_any(&["asc", "desc"]) == Some("desc") })
    }

    fn aggregate(&mut self, result: Term) -> Option<Literal> {
        let function = self.eat_any(&AGGREGATES)?;
        let fraction = if function.starts_with("quantile") { Some(self.factor()?) } else { None };
        self.expect("{")?;
        let terms = self.attempt(|p| p.list(":", Self::term)).unwrap_or_default();
        let body = self.body()?;
        self.eat("by");
        let (keys, zero) = (self.list("}", Self::key)?, Value::Int(0));
        Some(Literal::Aggregate { result, function, terms, body, zero, fraction, keys })
    }

    fn comparison(&mut self) -> Option<Literal> {
        let left = self.term()?;
        let operator = self.eat_any(&["=", "!=", "<", "<=", ">", ">=", "in"])?;
        if operator == "="
            && let Some(aggregate) = self.attempt(|p| p.aggregate(left.clone()))
        {
            return Some(aggregate);
        }
        let right = self.term()?;
        Some(match operator {
            "in" if self.eat("..") => {
                let last = self.term()?;
                let step =
                    if self.eat("step") { self.term()? } else { Term::Constant(Value::Int(1)) };
                Literal::Range(left, right, last, step)
            }
            "in" => Literal::Member(left, right),
            ">" => Literal::Compare("<", right, left),
            ">=" => Literal::Compare("<=", right, left),
            _ => Literal::Compare(operator, left, right),
        })
    }

    fn term(&mut self) -> Option<Term> {
        self.chain(&["+", "-"], |p| p.chain(&["*", "/", "mod"], Self::factor))
    }

    fn chain(
        &mut self,
        words: &[&'static str],
        part: fn(&mut Self) -> Option<Term>,
    ) -> Option<Term> {
        let mut term = part(self)?;
        while let Some(operator) = self.eat_any(words) {
            term = match (operator, term, part(self)?) {
                // Datetimes have a midpoint, but no sum.
                ("/", Term::Apply("+", ends), Term::Constant(Value::Int(2))) => {
                    Term::Apply("midpoint", ends)
                }
                (_, left, right) => Term::Apply(operator, vec![left, right]),
            };
        }
        Some(term)
    }

    fn factor(&mut self) -> Option<Term> {
        let int = |number: i128| Some(Term::Constant(Value::Int(number.try_into().ok()?)));
        let word = match self.next()? {
            Token::Digits(digits) => return int(digits.into()),
            Token::Constant(value) => return Some(Term::Constant(value)),
            Token::Variable(name) => return Some(self.variable(name)),
            Token::Word(word) => word,
        };
        Some(match &*word {
            "-" => match self.tokens.get(self.at)? {
                &Token::Digits(digits) => self.next().and(int(-i128::from(digits)))?,
                _ => Term::Apply("-", vec![self.factor()?]),
            },
            "(" => self.term().filter(|_| self.eat(")"))?,
            "{" => Term::Set(self.list("}", Self::term)?),
            "@" => {
                let name = self.name()?;
                self.expect("(")?;
                Term::Call(name, self.list(")", Self::term)?)
            }
            "null" => Term::Constant(Value::Null),
            _ if !word.starts_with(char::is_alphabetic) => return None,
            _ if self.eat("(") => {
                let args = self.list(")", Self::term)?;
                match ["abs", "min", "max", "size"].into_iter().find(|name| **name == *word) {
                    Some(function) => Term::Apply(function, args),
                    None => Term::Compound(word, args),
                }
            }
            _ => self.constants.get(&word).cloned().unwrap_or(Term::Constant(Value::Text(word))),
        })
    }

    fn variable(&mut self, name: Name) -> Term {
        let known = self.variables.iter().position(|known| *known == name && &*name != "_");
        Term::Variable(known.unwrap_or_else(|| {
            self.variables.push(name);
            self.variables.len() - 1
        }))
    }
}

fn both(left: &Body, right: &Body) -> Body {
    left.iter().flat_map(|a| right.iter().map(move |b| [&a[..], &b[..]].concat())).collect()
}
