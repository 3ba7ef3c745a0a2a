//! Relations, their declarations and their data.

use super::{Clock, Generator, Keying};

/// Variables of different types never meet, so no match is ruled out by kinds alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    /// One of a few names.
    Key,
    /// Text for functions to take apart.
    Text,
    Duration,
    Int,
    Float,
    Time,
    /// A set of keys.
    Set,
    /// `pair(Key, Int)`, or `none`.
    Pair,
    /// Integers, text and `null`.
    Mixed,
    /// The partition key.
    Case,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Table,
    Static,
    Event,
    Timed,
    Fluent,
    Report,
}

#[derive(Clone)]
pub struct Relation {
    pub name: String,
    pub kind: Kind,
    /// Without the time column.
    pub columns: Vec<Type>,
    /// 0 for input.
    pub level: usize,
}

impl Relation {
    pub fn is_timed(&self) -> bool {
        matches!(self.kind, Kind::Event | Kind::Timed | Kind::Fluent)
    }

    pub fn positions(&self, wanted: Type) -> Vec<usize> {
        (0..self.columns.len()).filter(|&at| self.columns[at] == wanted).collect()
    }

    /// The time is left out unless the relation is timed.
    pub fn atom(&self, time: &str, args: &[String]) -> String {
        let time = self.is_timed().then_some(time);
        let all: Vec<_> = time.into_iter().chain(args.iter().map(String::as_str)).collect();
        if all.is_empty() {
            self.name.clone()
        } else {
            format!("{}({})", self.name, all.join(", "))
        }
    }
}

/// One or two relations of one level, which may read each other.
pub struct Group {
    pub members: Vec<Relation>,
    pub recursive: bool,
    pub chosen: bool,
    /// `-p` for the first member, on the next level.
    pub negation: Option<Relation>,
}

impl Generator<'_> {
    pub(super) fn schema(&mut self) -> Vec<Group> {
        self.tables();
        if *self.profile.events.end() > 0 {
            self.log();
        }
        let mut groups = Vec::new();
        let profile = self.profile;
        let layers = [
            (Kind::Static, &profile.statics),
            (Kind::Timed, &profile.timed),
            (Kind::Report, &profile.reports),
        ];
        for (kind, size) in layers {
            for _ in 0..self.rng.usize(size.clone()) {
                groups.push(self.group(kind, 2 * groups.len() + 1));
            }
        }
        groups
    }

    fn tables(&mut self) {
        use Type::{Int, Key, Mixed};
        let mut shapes = vec![vec![Key, Key], vec![Key, Int]];
        if self.profile.keying != Keying::None {
            let vip = self.declare("vip", Kind::Table, vec![Type::Case], 0);
            self.facts(&vip, 3);
        }
        for _ in 0..self.rng.usize(0..=2) {
            shapes.push(self.columns(Kind::Table, 1));
        }
        for columns in shapes {
            let name = format!("t{}", self.relations.len());
            let rows = self.rng.usize(columns.len()..=2 + 2 * columns.len());
            let table = self.declare(&name, Kind::Table, columns, 0);
            self.facts(&table, rows);
        }
        if self.rich_values {
            self.declare("mixed", Kind::Table, vec![Key, Mixed], 0);
            for value in ["1", "3", "b", "\"1\"", "null"] {
                let key = self.constant(Key);
                self.statements.push(format!("mixed({key}, {value})."));
            }
        }
    }

    fn log(&mut self) {
        use Type::{Int, Key};
        // Not among the relations: nothing but a window reads it, and nothing edits it.
        self.statements.push("#table width(key, size).".into());
        for key in ["a", "b", "c", "a"] {
            self.statements
                .push(format!("width({key}, {}).", self.clock.span(self.rng.i64(0..=6))));
        }
        let mut shapes = vec![vec![Key, Int], self.pick(&[vec![Key], vec![Key, Key]])];
        if self.chance(self.profile.recursion * 2.0) {
            shapes[1] = vec![Key, Key];
        }
        if self.rich_values || self.chance(0.4) {
            shapes.push(self.columns(Kind::Event, 0));
        }
        if self.profile.functions {
            shapes.push(vec![Type::Text, self.pick(&[Type::Float, Type::Duration, Type::Set])]);
        }
        if self.profile.empty_sums {
            shapes.push(vec![Key, self.pick(&[Type::Float, Type::Float, Type::Duration])]);
        }
        let declare = |(n, columns)| self.declare(&format!("e{n}"), Kind::Event, columns, 0);
        let events: Vec<_> = shapes.into_iter().enumerate().map(declare).collect();
        let size = if self.chance(0.01) { 0 } else { self.rng.usize(self.profile.events.clone()) };
        for n in 0..size {
            let event = events.get(n).cloned().unwrap_or_else(|| self.pick(&events));
            self.facts(&event, 1);
        }
        if self.profile.rare_faults {
            let fault = self.declare("fault", Kind::Event, vec![Key], 0);
            let rows = self.rng.usize(2..=4);
            self.facts(&fault, rows);
        }
    }

    fn group(&mut self, layer: Kind, level: usize) -> Group {
        use Type::{Int, Key};
        let may_choose = match layer {
            Kind::Static => self.profile.keying != Keying::Partition,
            _ => layer == Kind::Timed,
        };
        let rarely =
            if layer == Kind::Static && *self.profile.events.end() > 0 { 0.2 } else { 1.0 };
        let chosen = may_choose && self.chance(self.profile.choices * rarely);
        let recursive = self.chance(self.profile.recursion);
        let mut members = Vec::new();
        for _ in 0..if self.chance(if chosen { 0.8 } else { 0.15 }) { 2 } else { 1 } {
            let is_fluent = layer == Kind::Timed && !chosen && self.chance(self.profile.fluents);
            let (prefix, kind) = match layer {
                _ if is_fluent => ("f", Kind::Fluent),
                Kind::Static => ("s", layer),
                Kind::Timed => ("p", layer),
                _ => ("r", layer),
            };
            let columns = if chosen {
                self.pick(&[vec![], vec![Key], vec![Key], vec![Key, Int]])
            } else if recursive {
                self.pick(&[vec![Key], vec![Key, Key], vec![Key, Int], vec![Key, Key, Int]])
            } else {
                self.columns(kind, 0)
            };
            let name = format!("{prefix}{}", self.relations.len());
            members.push(self.declare(&name, kind, columns, level));
        }
        let first = members[0].clone();
        let negated = matches!(first.kind, Kind::Static | Kind::Timed)
            && self.chance(if chosen { 0.25 } else { 0.05 });
        let name = format!("-{}", first.name);
        let negation = negated.then_some(Relation { name, level: level + 1, ..first });
        self.relations.extend(negation.clone());
        Group { members, recursive, chosen, negation }
    }

    fn columns(&mut self, kind: Kind, at_least: usize) -> Vec<Type> {
        let mut types = vec![Type::Key, Type::Key, Type::Int, Type::Int, Type::Int];
        if self.rich_values {
            types.extend([Type::Float, Type::Float, Type::Set, Type::Pair]);
        }
        if self.profile.functions {
            types.extend([Type::Text, Type::Text, Type::Duration, Type::Float]);
        }
        if self.profile.empty_sums && !matches!(kind, Kind::Table | Kind::Event) {
            types.extend([Type::Float, Type::Float, Type::Float, Type::Duration]);
        }
        match kind {
            Kind::Timed | Kind::Report => types.extend([Type::Time; 2]),
            Kind::Fluent => types.extend([Type::Key, Type::Key, Type::Time]),
            _ => {}
        }
        let count = self.pick(&[0, 1, 1, 2, 2, 2, 2, 3, 3]).max(at_least);
        let mut columns: Vec<_> = (0..count).map(|_| self.pick(&types)).collect();
        if count > 1 && self.chance(0.7) {
            columns[0] = Type::Key;
        }
        columns
    }

    fn declare(&mut self, name: &str, kind: Kind, columns: Vec<Type>, level: usize) -> Relation {
        let mut relation = Relation { name: name.into(), kind, columns, level };
        let keyed = relation.is_timed() || kind == Kind::Report && self.chance(0.6);
        if keyed && self.profile.keying != Keying::None {
            let at = if self.chance(0.7) { 0 } else { self.rng.usize(..=relation.columns.len()) };
            relation.columns.insert(at, Type::Case);
        }
        self.relations.push(relation.clone());
        let directive = match kind {
            Kind::Table => "table",
            Kind::Event => "event",
            Kind::Timed => "timed",
            Kind::Fluent => "fluent",
            Kind::Static | Kind::Report => return relation,
        };
        let typed = self.chance(0.2);
        let column = |(at, column): (usize, &Type)| match column {
            Type::Case if relation.is_timed() => "case".into(),
            Type::Key if typed => format!("c{at}: text"),
            Type::Int if typed => format!("c{at}: int"),
            Type::Float if typed => format!("c{at}: float"),
            Type::Duration if typed => format!("c{at}: duration"),
            _ => format!("c{at}"),
        };
        let columns: Vec<_> = relation.columns.iter().enumerate().map(column).collect();
        let time = if typed && self.clock != Clock::Integers { "time: datetime" } else { "time" };
        self.statements.push(format!("#{directive} {}.", relation.atom(time, &columns)));
        relation
    }

    pub(super) fn facts(&mut self, relation: &Relation, count: usize) {
        for _ in 0..count {
            let mut row: Vec<_> =
                relation.columns.iter().map(|&column| self.cell(column)).collect();
            let time = self.time();
            self.statements.push(format!("{}.", relation.atom(&self.clock.instant(time), &row)));
            if let Some(&at) = relation.positions(Type::Case).first()
                && self.profile.twins
                && relation.kind == Kind::Event
                && row[at] == self.cases[0]
            {
                row[at] = row[at].repeat(2);
                let later = self.clock.instant(time + self.times.end() % 3);
                self.statements.push(format!("{}.", relation.atom(&later, &row)));
            }
        }
    }

    fn cell(&mut self, column: Type) -> String {
        match column {
            Type::Int | Type::Float if self.rich_values && self.chance(0.08) => "null".into(),
            Type::Int if self.rich_values && self.chance(0.03) => {
                self.pick(&[i64::MAX, i64::MIN, 1 << 62]).to_string()
            }
            _ => self.constant(column),
        }
    }

    pub(super) fn constant(&mut self, of: Type) -> String {
        let choices: &[&str] = match of {
            Type::Key => &["a", "a", "\"a\"", "b", "b", "b", "c", "c"],
            Type::Int | Type::Mixed => &["-2", "0", "0", "1", "1", "2", "2", "3", "5"],
            Type::Float => &["-0.25", "0.0", "0.5", "1.0", "2.0", "2.5"],
            Type::Text => &[
                "a",
                "\"a-1\"",
                "\"b-c-2\"",
                "\" B-é \"",
                "\"12\"",
                "\"2.5\"",
                "\"\"",
                "\"Straße-a 30\"",
            ],
            Type::Duration => &["0s", "250us", "500ms", "30s", "90s", "5m", "1.5h", "3d"],
            Type::Set => &["{}", "{a}", "{a, b}", "{b, a, b}", "{c, b}", "{a, b, c}"],
            Type::Pair => &["pair(a, 1)", "pair(a, 2)", "pair(b, 0)", "pair(c, 2)", "none"],
            Type::Case => &self.cases.clone(),
            Type::Time => return self.clock.instant(self.time()),
        };
        self.pick(choices).into()
    }

    /// Sometimes hides relations, which the engine may then prune but must still count.
    pub(super) fn outputs(&mut self) {
        if self.profile.keying == Keying::Partition {
            self.statements.push("#partition case.".into());
        }
        if !self.chance(0.4) {
            return;
        }
        let mut names = Vec::new();
        let top = self.relations.iter().map(|relation| relation.level).max();
        for Relation { name, level, .. } in self.relations.clone() {
            // The language does not say whether `#output p.` shows `-p`.
            let paired = self.relations.iter().any(|other| other.name == format!("-{name}"));
            let share = if Some(level) == top { 0.9 } else { [0.1, 0.4][level.min(1)] };
            if !paired && !name.starts_with('-') && self.chance(share) {
                names.push(name);
            }
        }
        if !names.is_empty() {
            self.statements.push(format!("#output {}.", names.join(", ")));
        }
    }
}
