//! Gives a finished program of any schema costs, `#cost` rules and optional repairs.

use fastrand::Rng;

use super::{Clock, Profile, Program};

/// Few enough that routes often tie, as `0.1 + 0.2` and `0.3` must.
const PRICES: [&[&str]; 3] =
    [&["1", "1", "2", "3"], &["0.1", "0.2", "0.3"], &["0.5", "1", "1.5", "2.0", "4"]];

pub fn add(program: &mut Program, profile: &Profile, rng: &mut Rng) {
    if profile.costs == 0.0 {
        return;
    }
    let mut writer = Writer { prices: rng.choice(PRICES).unwrap(), clock: program.clock, rng };
    // What stands before `%%` is not what the reference reads.
    let plain = program.statements.iter().filter(|statement| !statement.contains("%%"));
    let bodies = Vec::from_iter(plain.filter_map(|statement| payable(statement)));
    let mut statements = Vec::new();
    for statement in std::mem::take(&mut program.statements) {
        statements.extend(writer.repair(&statement, profile).unwrap_or(vec![statement]));
    }
    for _ in 0..writer.rng.usize(profile.payments.clone()) {
        let Some(Payable { atom, body }) = writer.rng.choice(&bodies) else { continue };
        let price = if writer.rng.f64() < 0.1 { "0".into() } else { writer.price(atom) };
        statements.push(format!("#cost {price} :- {body}."));
    }
    program.statements = statements;
    program.cheapest = writer.rng.f64() < profile.cheapest;
}

/// A body that a `#cost` rule may have, and one of its atoms.
struct Payable {
    atom: String,
    body: String,
}

/// Each fact of a declared relation, or each solution of a rule that is no report.
fn payable(statement: &str) -> Option<Payable> {
    let statement = statement.strip_suffix('.')?;
    let (word, rest) = statement.split_once(' ')?;
    if ["#event", "#timed", "#fluent", "#table"].contains(&word) {
        let (name, columns) = rest.split_once('(')?;
        let mut args = vec!["_"; columns.split(',').count()];
        args[0] = if word == "#table" { "_" } else { "T" };
        let atom = format!("{name}({})", args.join(", "));
        return Some(Payable { body: atom.clone(), atom });
    }
    let (head, body) = statement.trim_start_matches("initiate ").split_once(" :- ")?;
    let is_choice = head.contains(" | ") || head.contains(" xor ");
    let is_numbered = matches!(head.as_bytes(), [b's' | b'p' | b'f', b'0'..=b'9', ..]);
    let atom = head.split(" | ").next()?.split(" xor ").next()?.to_string();
    (is_choice || is_numbered).then(|| Payable { body: format!("{body}, {atom}"), atom })
}

struct Writer<'a> {
    rng: &'a mut Rng,
    prices: &'static [&'static str],
    clock: Clock,
}

impl Writer<'_> {
    /// A positive number, perhaps computed from the variables of `atoms`.
    fn price(&mut self, atoms: &str) -> String {
        let price = self.rng.choice(self.prices).unwrap();
        let words = Vec::from_iter(atoms.split(|it: char| !it.is_alphanumeric()));
        match words.iter().find(|word| word.starts_with('N')) {
            Some(number) if self.rng.f64() < 0.3 => format!("{price} * (1 + abs({number} mod 3))"),
            _ if words.contains(&"T") && self.rng.f64() < 0.1 => {
                format!("{price} + abs({})", self.clock.phase("T"))
            }
            _ => price.to_string(),
        }
    }

    /// What stands for the statement, if it is a repair.
    fn repair(&mut self, statement: &str, profile: &Profile) -> Option<Vec<String>> {
        let (head, body) = statement.split_once(" :- ").filter(|_| !statement.contains("%%"))?;
        let (word, edits) = head.split_once('(')?;
        if !["fail", "maybe"].contains(&word) || !edits.starts_with(['+', '-']) {
            return None;
        }
        let words = match self.rng.f64() < profile.maybes {
            true if self.rng.f64() < 0.3 => vec![word, "maybe"],
            true => vec!["maybe"],
            false => vec![word],
        };
        let mut rules = Vec::new();
        if words == ["maybe"] && word == "fail" && self.rng.bool() {
            rules.push(format!("fail() :- {body}"));
        }
        for word in words {
            let is_priced = edits.ends_with(')') && self.rng.f64() < profile.costs;
            let cost = if is_priced { format!(" cost {}", self.price(edits)) } else { "".into() };
            rules.push(format!("{word}({edits}{cost} :- {body}"));
        }
        Some(rules)
    }
}
