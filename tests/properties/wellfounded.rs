//! Well-founded models agree with Γ∘Γs, and diagnoses with a search through every assignment.

use std::collections::BTreeSet;
use std::fs;

use fastrand::Rng;
use serde_json::Value as Json;

use crate::campaign::{is_large, seeds};
use crate::comparison::FILE_NAME;
use crate::generate::extended::{DERIVED, Generator, text};
use crate::support::binary;
use crate::wfsx::{self, Atom, Atoms, Rule};

const TRUTHS: [&str; 3] = ["false", "undefined", "true"];

fn answer(program: &str, subcommand: &str, options: &[&str]) -> Json {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(FILE_NAME);
    fs::write(&path, program).unwrap();
    let run = binary::subcommand(
        subcommand,
        &path,
        &Vec::from_iter(options.iter().map(|it| it.to_string())),
    );
    assert!(
        matches!(run.status, Some(0 | 1)),
        "{subcommand} {options:?}\n{program}\n{}",
        run.stderr
    );
    serde_json::from_str(&run.stdout).unwrap()
}

fn spell(name: &str, row: &Json) -> Atom {
    let values: Vec<String> = row.as_array().unwrap().iter().map(Json::to_string).collect();
    format!("{name}({})", values.join(", "))
}

fn atoms(section: &Json) -> Atoms {
    let relations = section.as_object().unwrap().iter();
    relations
        .flat_map(|(name, rows)| rows.as_array().unwrap().iter().map(|row| spell(name, row)))
        .collect()
}

/// Checks the atoms that are `wanted`.
fn compare(found: &Json, model: &wfsx::Model, wanted: impl Fn(&str) -> bool, context: &str) {
    let contradictions = model.contradictions().into_iter();
    let sections = [
        ("relations", model.truths.clone()),
        ("undefined", &model.possible - &model.truths),
        ("tainted", &model.truths - &model.possible),
        (
            "contradictions",
            contradictions.filter(|it| wanted(it) || wanted(&wfsx::complement(it))).collect(),
        ),
    ];
    for (name, mut expected) in sections {
        expected.retain(|atom| name == "contradictions" || wanted(atom));
        assert_eq!(atoms(&found["models"][0][name]), expected, "{name}, {context}");
    }
}

#[test]
fn models_and_queries_are_those_of_the_alternating_fixpoint() {
    let (mut undefined, mut contradictory) = (0, 0);
    for seed in seeds().flat_map(|seed| 3 * seed..3 * seed + 3) {
        let mut rng = Rng::with_seed(seed);
        let mut generator = Generator::new(&mut rng, 3);
        generator.define();
        let Generator { text, rules, .. } = generator;
        let outputs: Vec<String> =
            DERIVED.iter().map(|(name, _)| format!("{name}, -{name}")).collect();
        let (text, model) =
            (format!("{text}#output {}.\n", outputs.join(", ")), wfsx::solve(&rules));
        undefined +=
            usize::from(model.possible.difference(&model.truths).any(|it| !it.starts_with('#')));
        contradictory += usize::from(!model.contradictions().is_empty());
        let tuning = [&["-w", "1"][..], &["-w", "3"], &["--without", "all"]][seed as usize % 3];
        let shown = |atom: &str| !atom.starts_with(['#', 'e', 'n']);
        compare(
            &answer(&text, "run", tuning),
            &model,
            shown,
            &format!("seed {seed}, {tuning:?}\n{text}"),
        );

        let ((name, arity), value) = (rng.choice(&DERIVED[..4]).unwrap(), rng.usize(..3));
        let name = format!("{}{name}", if rng.f64() < 0.2 { "-" } else { "" });
        let (goal, start, end) = match (arity, rng.bool()) {
            (0, _) => (name.clone(), "()".into(), String::new()),
            (1, _) => (format!("{name}({value})"), format!("({value})"), String::new()),
            (_, true) => (format!("{name}({value}, X)"), format!("({value},"), String::new()),
            (_, false) => (format!("{name}(_, {value})"), "(".into(), format!(" {value})")),
        };
        let fact = format!("{name}({})", [value.to_string(), "1".into()][..*arity].join(", "));
        let why = answer(&text, "why", &["--", &fact.replace("()", "")]);
        let verdict = (why["holds"] == true, why["remark"] == "it is undefined");
        let is_true = model.truths.contains(&fact);
        assert_eq!(
            verdict,
            (is_true, !is_true && model.possible.contains(&fact)),
            "seed {seed}, {fact}\n{text}"
        );
        let matches =
            |atom: &str| atom.starts_with(&format!("{name}{start}")) && atom.ends_with(&end);
        compare(
            &answer(&text, "query", &["--", &goal]),
            &model,
            matches,
            &format!("seed {seed}, {goal}\n{text}"),
        );
    }
    let cases = seeds().count();
    assert!(
        !is_large() || undefined >= cases / 2 && contradictory >= cases / 4,
        "{undefined}, {contradictory}"
    );
}

/// A ground constraint: it is violated if the first atom is true, and none of the others is.
type Constraint = (Atom, Vec<Atom>);

struct Open {
    text: String,
    rules: Vec<Rule>,
    constraints: Vec<Constraint>,
    /// Each with its initial truth.
    revisables: Vec<(Atom, usize)>,
}

fn open_program(rng: &mut Rng) -> Open {
    let mut generator = Generator::new(rng, 2);
    let (mut revisables, mut constraints) = (Vec::new(), Vec::new());
    let denied = generator.rng.choice(["-c", "d"]).unwrap();
    for name in ["b(0)", "b(1)", "c", denied] {
        let initial = generator.rng.choice([0, 0, 0, 1, 2]).unwrap();
        generator.text += &format!("#revisable {name} = {}.\n", TRUTHS[initial]);
        revisables
            .push((if name.ends_with(')') { name.into() } else { format!("{name}()") }, initial));
    }
    // What starts as undefined is false if its complement starts as true.
    for (own, other) in [(2, 3), (3, 2)].into_iter().filter(|_| denied == "-c") {
        if (revisables[own].1, revisables[other].1) == (1, 2) {
            revisables[own].1 = 0;
        }
    }
    let open = [("b", 1), ("b", 1), ("c", 0), (denied.trim_start_matches('-'), 0)];
    generator.readable.extend(open.map(|(name, arity)| (name.to_string(), arity)));
    generator.define();
    for _ in 0..generator.rng.usize(1..4) {
        let variables = generator.rng.usize(..2);
        let mut antecedent = generator.binders(variables);
        antecedent.extend(
            (0..generator.rng.usize(..2)).map(|_| generator.literal(variables)).collect::<Vec<_>>(),
        );
        let sides = generator.rng.usize(usize::from(antecedent.is_empty())..3);
        let consequent: Vec<_> = (0..sides).map(|_| generator.literal(variables)).collect();
        let arrow = if antecedent.is_empty() { "" } else { " => " };
        let right = if sides == 0 { "fail".into() } else { text(&consequent, " ; ") };
        generator.text += &format!("#constraint {}{arrow}{right}.\n", text(&antecedent, ", "));
        for binding in generator.bindings(variables) {
            let mut named = |body: &[_]| {
                let helper = generator.helper();
                generator.instantiate(helper.clone(), body, &binding);
                helper
            };
            constraints.push((named(&antecedent), consequent.chunks(1).map(&mut named).collect()));
        }
    }
    Open { text: generator.text, rules: generator.rules, constraints, revisables }
}

/// The revisable literals that enter or leave the true set (`true`), and the false set.
type Difference = BTreeSet<(Atom, bool)>;

impl Open {
    fn variable_part(&self, truths: &[usize]) -> Vec<Rule> {
        let undefined =
            Rule { head: "#u".into(), positive: Vec::new(), negative: vec!["#u".into()] };
        let rule = |((atom, _), truth): (&(Atom, _), &usize)| {
            let positive = Vec::from_iter((*truth == 1).then(|| "#u".into()));
            (*truth > 0).then(|| Rule { head: atom.clone(), positive, negative: Vec::new() })
        };
        self.revisables.iter().zip(truths).filter_map(rule).chain([undefined]).collect()
    }

    /// Each consistent state whose beliefs are its own truths, with its difference.
    fn consistent(&self) -> Vec<(Vec<usize>, Difference)> {
        let state = |number: usize| Vec::from_iter((0..4).map(|at| number / 3usize.pow(at) % 3));
        let judged = (0..81).map(state).filter_map(|truths| {
            let part = self.variable_part(&truths);
            let (beliefs, model) =
                (wfsx::solve(&part), wfsx::solve(&[&self.rules[..], &part].concat()));
            let holds = |atom: &Atom| model.truths.contains(atom);
            let violated = self
                .constraints
                .iter()
                .any(|(first, others)| holds(first) && !others.iter().any(holds));
            let mut difference = Difference::new();
            for ((atom, initial), truth) in self.revisables.iter().zip(&truths) {
                let (is_true, is_false) =
                    (beliefs.truths.contains(atom), !beliefs.possible.contains(atom));
                if (is_true, is_false) != (*truth == 2, *truth == 0) {
                    return None;
                }
                difference.extend((is_true != (*initial == 2)).then(|| (atom.clone(), true)));
                difference.extend((is_false != (*initial == 0)).then(|| (atom.clone(), false)));
            }
            (!violated && model.contradictions().is_empty()).then_some((truths, difference))
        });
        judged.collect()
    }

    fn changes(&self, truths: &[usize]) -> Atoms {
        let changed =
            self.revisables.iter().zip(truths).filter(|((_, initial), truth)| initial != *truth);
        changed
            .map(|((atom, from), to)| format!("{atom} {} {}", TRUTHS[*from], TRUTHS[*to]))
            .collect()
    }
}

#[test]
fn diagnoses_are_the_minimal_revisions() {
    let mut revised = 0;
    for seed in seeds() {
        let mut rng = Rng::with_seed(seed);
        // Most programs need no revision or have none, so take the best of a few.
        let drawn = (0..if seed % 8 == 0 { 1 } else { 6 }).map(|_| open_program(&mut rng));
        let drawn = drawn.map(|program| (program.consistent(), program));
        let interest = |all: &[(_, Difference)]| {
            all.iter().map(|it| it.1.len()).min().map(|it| it.min(2) * all.len())
        };
        let (consistent, program) = drawn.max_by_key(|it| interest(&it.0)).unwrap();
        revised += usize::from(interest(&consistent) > Some(0));
        for options in [
            &[][..],
            &["--two-valued"],
            &["--smallest"],
            &["--two-valued", "--smallest", "--without", "all"],
        ] {
            let allowed = consistent
                .iter()
                .filter(|it| !options.contains(&"--two-valued") || !it.0.contains(&1));
            let beats = |a: &Difference, b: &Difference| {
                a.len() < b.len() && (a.is_subset(b) || options.contains(&"--smallest"))
            };
            let minimal =
                allowed.clone().filter(|own| !allowed.clone().any(|other| beats(&other.1, &own.1)));
            let mut expected: Vec<Atoms> =
                minimal.map(|(truths, _)| program.changes(truths)).collect();
            let change = |it: &Json| {
                let [name, from, to] =
                    ["relation", "from", "to"].map(|key| it[key].as_str().unwrap());
                format!("{} {from} {to}", spell(name, &it["row"]))
            };
            let found = answer(&program.text, "diagnose", options);
            let diagnoses = found["diagnoses"].as_array().unwrap().iter();
            let mut found: Vec<Atoms> =
                diagnoses.map(|it| it.as_array().unwrap().iter().map(change).collect()).collect();
            expected.sort();
            found.sort();
            assert_eq!(found, expected, "seed {seed}, {options:?}\n{}", program.text);
        }
    }
    assert!(!is_large() || 2 * revised >= seeds().count(), "only {revised} needed a revision");
}
