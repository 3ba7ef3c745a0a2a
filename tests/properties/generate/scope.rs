//! A body while it is being written.

use fastrand::Rng;

use super::schema::{Kind, Relation, Type};

#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    Static,
    Timed,
    Report,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub of: Type,
    /// It may have a value that is in no fact, so a recursive head must bound it.
    pub computed: bool,
}

/// A time variable; in a timed rule, one that is provably at or before the rule's time.
#[derive(Clone)]
pub struct Moment {
    pub name: String,
    pub earlier: bool,
}

#[derive(Clone)]
pub struct Scope {
    pub layer: Layer,
    pub level: usize,
    /// Whether the rule's own level may be read, positively, at the rule's time.
    pub recursive: bool,
    /// Whether the case column is always `C`.
    pub keyed: bool,
    /// All are bound, by this body or one around it.
    pub variables: Vec<Variable>,
    pub moments: Vec<Moment>,
    pub literals: Vec<String>,
    /// The literals before this one stay where they are: they are the inputs of a `latest`.
    pub settled: usize,
    /// Names tell their depth, so that siblings reuse names and nothing else does.
    pub depth: usize,
    pub names_used: usize,
}

impl Scope {
    pub fn new(layer: Layer, level: usize) -> Scope {
        Scope {
            layer,
            level,
            recursive: false,
            keyed: false,
            variables: Vec::new(),
            moments: Vec::new(),
            literals: Vec::new(),
            settled: 0,
            depth: 0,
            names_used: 0,
        }
    }

    pub fn of_rule_for(relation: &Relation) -> Scope {
        let layer = match relation.kind {
            Kind::Table | Kind::Static => Layer::Static,
            Kind::Event | Kind::Timed | Kind::Fluent => Layer::Timed,
            Kind::Report => Layer::Report,
        };
        Scope::new(layer, relation.level)
    }

    /// For the inside of a `not` or an aggregate.
    pub fn inner(&self) -> Scope {
        Scope { recursive: false, depth: self.depth + 1, names_used: 0, ..self.sibling() }
    }

    /// For literals that are written apart but share this body's names.
    pub fn sibling(&self) -> Scope {
        Scope { literals: Vec::new(), settled: 0, ..self.clone() }
    }

    pub fn can_read(&self, relation: &Relation, earlier: bool) -> bool {
        let in_layer = match self.layer {
            Layer::Static => matches!(relation.kind, Kind::Table | Kind::Static),
            Layer::Timed => relation.kind != Kind::Report,
            Layer::Report => true,
        };
        let below = relation.level < self.level || self.recursive && relation.level == self.level;
        in_layer && (below || earlier && self.layer == Layer::Timed)
    }

    pub fn fresh(&mut self, of: Type) -> String {
        let letter = match of {
            Type::Key => 'K',
            Type::Text => 'X',
            Type::Duration => 'D',
            Type::Int => 'N',
            Type::Float => 'F',
            Type::Time => 'S',
            Type::Set => 'B',
            Type::Pair => 'P',
            Type::Mixed => 'M',
            Type::Case => 'C',
        };
        self.names_used += 1;
        let name = format!("{letter}{}{}", self.names_used, "i".repeat(self.depth));
        self.bind(&name, of);
        name
    }

    pub fn computed(&mut self, of: Type) -> String {
        let name = self.fresh(of);
        self.variables.last_mut().unwrap().computed = true;
        name
    }

    pub fn bind(&mut self, name: &str, of: Type) {
        if !self.has(name) {
            self.variables.push(Variable { name: name.into(), of, computed: false });
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.variables.iter().any(|variable| variable.name == name)
    }

    pub fn push(&mut self, literal: impl Into<String>) {
        self.literals.push(literal.into());
    }

    pub fn shuffle(&mut self, rng: &mut Rng) {
        if rng.bool() {
            rng.shuffle(&mut self.literals[self.settled..]);
        }
    }

    pub fn text(&self, rng: &mut Rng) -> String {
        let mut body = self.clone();
        body.shuffle(rng);
        body.literals.join(if rng.f64() < 0.03 { " & " } else { ", " })
    }
}
