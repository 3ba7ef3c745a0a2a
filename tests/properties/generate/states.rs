//! Small programs that read a state at other times than its own: in windows, by `latest` and
//! `earliest`, and by counting its timestamps. The readers wait for an event, hold between events,
//! feed back into the state, or are reports.

use fastrand::Rng;

use super::{Clock, Keying, Profile, Program};

const DECLARATIONS: [&str; 9] = [
    "#event start(time, case, v).",
    "#event finish(time, case, v).",
    "#event probe(time, case, v).",
    "#fluent on(time, case, v).",
    "#fluent since(time, case, v, at).",
    "#timed a(time, case, v).",
    "#timed b(time, case, v).",
    "#timed lost(time, case, v).",
    "#timed other(time, case, v).",
];

pub fn generate(profile: &Profile, rng: &mut Rng) -> Program {
    let clock = if rng.f64() < 0.2 { Clock::datetimes(rng) } else { Clock::Integers };
    let mut statements = Vec::from(DECLARATIONS.map(String::from));
    let is_keyed = profile.keying == Keying::Partition;
    statements.extend(is_keyed.then(|| "#partition case.".into()));
    let mut writer = Writer { rng, clock };
    statements.extend(writer.state(profile));
    for head in ["a", "b"] {
        statements.push(writer.reader(head));
    }
    if writer.rng.bool() {
        let read = writer.read(Scope::Report);
        statements.push(format!("report(T, C, {}) :- probe(T, C, V), {}.", read.value, read.text));
    }
    for _ in 0..writer.rng.usize(profile.repairs.clone()) {
        let edits = ["-probe(T, C, V)", "+finish(T, C, V), -probe(T, C, V)"];
        let (edits, read) = (writer.pick(&edits), writer.read(Scope::Past));
        statements.push(format!("fail({edits}) :- probe(T, C, V), {}.", read.text));
    }
    let (rng, last) = (writer.rng, *profile.timestamps.end() as i64);
    for _ in 0..rng.usize(profile.events.clone()) {
        let event = rng.choice(["start", "start", "finish", "probe", "probe"]).unwrap();
        let case = if is_keyed { rng.choice(["x", "x", "y"]).unwrap() } else { "x" };
        let time = clock.instant(rng.i64(0..=last));
        statements.push(format!("{event}({time}, {case}, {}).", rng.i64(1..=2)));
    }
    Program { statements, clock, until: None, cheapest: false }
}

/// Which times a read may take in.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Before,
    Past,
    Report,
}

struct Read {
    text: String,
    /// What it gives for the head.
    value: &'static str,
}

struct Writer<'a> {
    rng: &'a mut Rng,
    clock: Clock,
}

impl Writer<'_> {
    fn pick(&mut self, texts: &[&'static str]) -> &'static str {
        texts[self.rng.usize(..texts.len())]
    }

    fn span(&mut self) -> String {
        self.clock.span(self.rng.i64(1..=5))
    }

    /// A fluent that does not read itself is kept as spans. Any other is stepped.
    fn state(&mut self, profile: &Profile) -> Vec<String> {
        let (mut rules, mut start) = (Vec::new(), "start(T, C, V)");
        if self.rng.f64() < profile.choices {
            rules.push("other(T, C, V) xor lost(T, C, V) :- start(T, C, V).".into());
            start = "other(T, C, V)";
        }
        let guard = match self.rng.u8(..4) {
            0 => String::new(),
            1 => format!(", not ({})", self.window(Scope::Before, "V")),
            _ => ", not was on(T, C, V)".into(),
        };
        rules.push(format!("initiate on(T, C, V) :- {start}{guard}."));
        rules.push("terminate on(T, C, V) :- finish(T, C, V).".into());
        if self.rng.f64() < 0.3 {
            rules.push(
                "initiate since(T, C, V, T) :- start(T, C, V), not was since(T, C, V, _).".into(),
            );
            for fluent in ["since(T, C, V, At)", "on(T, C, V)"] {
                let span = self.span();
                rules.push(format!(
                    "terminate {fluent} :- was since(T, C, V, At), T - At > {span}."
                ));
            }
        }
        rules
    }

    fn reader(&mut self, head: &str) -> String {
        let anchor = self.pick(&[
            "probe(T, C, V)",
            "probe(T, C, V)",
            "on(T, C, V)",
            "was on(T, C, V)",
            "now(T), start(R, C, V), R <= T",
        ]);
        let read = self.read(Scope::Past);
        format!("{head}(T, C, {}) :- {anchor}, {}.", read.value, read.text)
    }

    /// An atom at the time `S`, with its bounds.
    fn window(&mut self, scope: Scope, value: &str) -> String {
        let relation = self.pick(&["on", "on", "on", "on", "finish"]);
        let upper = match (self.rng.u8(..5), scope) {
            (0, _) => format!(", S <= T - {}", self.span()),
            (1, Scope::Report) => format!(", S < T + {}", self.span()),
            (2, Scope::Report) => String::new(),
            (1, _) | (_, Scope::Before) => ", S < T".into(),
            _ => ", S <= T".into(),
        };
        let lower = match self.rng.u8(..4) {
            0 => String::new(),
            1 => format!(", T - S < {}", self.span()),
            _ => format!(", T - {} <= S", self.span()),
        };
        format!("{relation}(S, C, {value}){lower}{upper}")
    }

    fn read(&mut self, scope: Scope) -> Read {
        let value = self.pick(&["V", "V", "_", "W"]);
        let window = self.window(scope, value);
        let (text, value) = match self.rng.u8(..12) {
            0 | 1 => (format!("not ({window})"), "V"),
            2 => (window, if value == "W" { "W" } else { "V" }),
            3 => (window, "S"),
            4 | 5 => (format!("latest({window})"), "S"),
            6 => (format!("earliest({window})"), "S"),
            7 => (format!("N = {}{{ S : {window} }}", self.pick(&["min", "max"])), "N"),
            8 | 9 => {
                let (order, span) = (self.pick(&["<", "<=", ">", ">="]), self.span());
                (format!("latest({window}), T - S {order} {span}"), "V")
            }
            10 => {
                let windows =
                    ["S1", "S2", "S3", "S4"].map(|it| self.window(scope, "V").replace('S', it));
                (windows.join(", "), "V")
            }
            _ => (format!("N = count{{ {window} }}"), "N"),
        };
        Read { text, value }
    }
}
