//! `fail` and `stop` rules. Most repairs remove their own cause, so that some path survives.

use super::schema::{Kind, Relation, Type};
use super::scope::{Layer, Scope};
use super::temporal::moment;
use super::{Generator, Keying};

/// An input fact that sets a repair off.
struct Trigger {
    relation: Relation,
    args: Vec<String>,
    body: Scope,
}

impl Trigger {
    fn removal(&self) -> String {
        format!("-{}", self.relation.atom("T", &self.args))
    }
}

impl Generator<'_> {
    pub(super) fn constraints(&mut self) {
        let timeless = *self.profile.events.end() == 0;
        for _ in 0..self.rng.usize(self.profile.repairs.clone()) {
            let of_table =
                timeless || self.profile.keying != Keying::Partition && self.chance(0.05);
            let trigger = self.trigger(if of_table { Kind::Table } else { Kind::Event });
            match self.rng.usize(..12) {
                0..4 => self.replace(trigger),
                4..7 => self.supply(trigger.body),
                7 if !self.profile.rare_faults => {
                    let body = self.body(Scope::new(trigger.body.layer, usize::MAX), &[0, 1]);
                    self.supply(body);
                }
                8 => self.flip(trigger),
                _ => self.clash(trigger),
            }
        }
        if self.chance(self.profile.constraints) {
            let layer = if timeless || self.chance(0.05) { Layer::Static } else { Layer::Timed };
            let body = self.body(Scope::new(layer, usize::MAX), &[1, 1, 2, 2]);
            self.dead_end(&body);
        }
    }

    fn dead_end(&mut self, body: &Scope) {
        let head = self.pick(&["fail()", "fail", "", "stop", "stop"]);
        self.rule(head, body);
    }

    fn trigger(&mut self, kind: Kind) -> Trigger {
        let rare = kind == Kind::Event && self.profile.rare_faults && self.chance(0.9);
        let relation = self.relation(|r| r.kind == kind && (r.name == "fault" || !rare));
        let mut body = Scope { level: usize::MAX, ..Scope::of_rule_for(&relation) };
        self.begin(&mut body, &relation);
        let args = self.whole(&mut body, &relation);
        body.push(relation.atom("T", &args));
        self.conditions(&mut body, if rare { &[0, 0, 0, 1] } else { &[0, 1, 1] });
        Trigger { relation, args, body }
    }

    /// One rule for each way out, some narrower than others, and sometimes a dead end beside them.
    fn alternatives(
        &mut self,
        body: &Scope,
        mut edits: impl FnMut(&mut Self, &mut Scope) -> Vec<String>,
    ) {
        for index in 0..self.pick(&[1, 2, 2, 2, 3]) {
            let mut body = body.clone();
            if index > 0 {
                self.conditions(&mut body, &[0, 0, 0, 1]);
            }
            let mut edits = edits(self, &mut body);
            self.rng.shuffle(&mut edits);
            self.rule(&format!("fail({})", edits.join(", ")), &body);
        }
        if self.chance(0.2) {
            let mut body = body.clone();
            self.conditions(&mut body, &[1, 1, 2]);
            self.dead_end(&body);
        }
    }

    fn editable(&mut self, body: &Scope) -> Relation {
        let kind = if body.layer == Layer::Static { Kind::Table } else { Kind::Event };
        self.relation(|relation| relation.kind == kind && relation.name != "fault")
    }

    fn new_row(&mut self, body: &mut Scope, relation: &Relation) -> Vec<String> {
        let cell = |&column| match column {
            Type::Case if body.keyed => "C".into(),
            // A sum that is fed back into its own column has no one kind.
            Type::Float | Type::Duration if self.profile.empty_sums => self.constant(column),
            _ => self.finite(body, column),
        };
        relation.columns.iter().map(cell).collect()
    }

    /// A time at or before `T`.
    fn edit_time(&mut self, body: &mut Scope) -> String {
        match self.rng.usize(..10) {
            _ if body.layer == Layer::Static => String::new(),
            0..4 => {
                // Or repairs might walk back in time for ever.
                body.push(format!("T >= {}", self.clock.instant(*self.times.start())));
                format!("T - {}", self.span(1..=3))
            }
            4 | 5 if self.uses_clock => {
                let before = moment(body, true);
                body.push(format!("step(T, {before})"));
                // The midpoint of two instants may lie after both.
                let is_midpoint = self.chance(0.6) && self.profile.instants == 0.0;
                if is_midpoint { format!("(T + {before}) / 2") } else { before }
            }
            6 => self.pick(&body.moments).name,
            _ => "T".into(),
        }
    }

    /// As `edit_time`, or an instant on one of these sides.
    fn time_to_add(&mut self, body: &mut Scope, sides: &[&str]) -> String {
        let instants = self.profile.instants;
        if instants == 0.0 || body.layer == Layer::Static || !self.chance(instants) {
            return self.edit_time(body);
        }
        let time = if self.chance(0.7) { "T".into() } else { self.edit_time(body) };
        format!("@{}({time})", self.pick(sides))
    }

    /// Drops the fact, perhaps for others.
    fn replace(&mut self, trigger: Trigger) {
        self.alternatives(&trigger.body, |this, body| {
            let mut edits = vec![trigger.removal()];
            for _ in 0..this.pick(&[0, 0, 1, 1, 1, 2]) {
                let relation = this.editable(body);
                let row = this.new_row(body, &relation);
                let sign = if this.chance(0.9) { '+' } else { '-' };
                let time = match sign {
                    '+' => this.time_to_add(body, &["before", "after"]),
                    _ => this.edit_time(body),
                };
                edits.push(format!("{sign}{}", relation.atom(&time, &row)));
            }
            edits
        });
    }

    /// Adds a fact that should have come first.
    fn supply(&mut self, mut body: Scope) {
        let relation = self.editable(&body);
        let mut wanted = self.new_row(&mut body, &relation);
        for arg in &mut wanted {
            if arg != "C" && self.chance(0.35) {
                *arg = "_".into();
            }
        }
        let mut inner = body.inner();
        let time = inner.fresh(Type::Time);
        inner.push(relation.atom(&time, &wanted));
        if relation.is_timed() {
            inner.push(format!("{time} <= T"));
            if self.chance(0.7) {
                inner.push(format!("T - {} <= {time}", self.span(2..=4)));
            }
        }
        self.negate(&mut body, &inner);
        self.alternatives(&body, |this, body| {
            let mut row = this.new_row(body, &relation);
            for (cell, wanted) in row.iter_mut().zip(&wanted).filter(|(_, wanted)| *wanted != "_") {
                cell.clone_from(wanted);
            }
            vec![format!("+{}", relation.atom(&this.time_to_add(body, &["before"]), &row))]
        });
    }

    /// Two facts cannot both stand, and either may go.
    fn clash(&mut self, mut trigger: Trigger) {
        let body = &mut trigger.body;
        let key = self.variable(body, Type::Key);
        let other = self.editable(body);
        let args = self.whole(body, &other);
        if let (Some(key), Some(&at)) = (key, other.positions(Type::Key).first()) {
            body.push(format!("{} {} {key}", args[at], self.pick(&["=", "=", "!="])));
        }
        let mut time = String::new();
        if other.is_timed() {
            let direction = self.direction(body);
            time = moment(body, false);
            let window = self.chance(0.85);
            self.place(body, &time, &direction, window);
        }
        body.push(other.atom(&time, &args));
        let mut ways = vec![trigger.removal(), format!("-{}", other.atom(&time, &args))];
        self.rng.shuffle(&mut ways);
        let mut ways = ways.into_iter().cycle();
        self.alternatives(&trigger.body, |_, _| ways.next().into_iter().collect());
    }

    /// Repairs that undo each other, but for their other conditions.
    fn flip(&mut self, trigger: Trigger) {
        let Some(&at) = trigger.relation.positions(Type::Key).first() else {
            return self.replace(trigger);
        };
        for (from, to) in [("a", "b"), ("b", self.pick(&["a", "a", "c"]))] {
            let mut body = trigger.body.clone();
            body.push(format!("{} = {from}", trigger.args[at]));
            self.conditions(&mut body, &[0, 1]);
            let mut args = trigger.args.clone();
            args[at] = to.into();
            let flipped = trigger.relation.atom("T", &args);
            self.rule(&format!("fail({}, +{flipped})", trigger.removal()), &body);
            if self.chance(0.3) {
                self.rule(&format!("fail({})", trigger.removal()), &body);
            }
        }
    }
}
