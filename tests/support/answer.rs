//! Answers in a form that does not depend on the order of models, rows or set members.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use super::binary::Run;

/// The edits and facts of one model, each spelt out: `added load(4, "pallet")`.
pub type Model = BTreeSet<String>;

#[derive(Clone, Copy, PartialEq)]
pub enum Show {
    Models,
    Count,
    Certain,
    Possible,
}

impl Show {
    fn name(self) -> &'static str {
        match self {
            Show::Models => "models",
            Show::Count => "count",
            Show::Certain => "certain",
            Show::Possible => "possible",
        }
    }

    pub fn options(self) -> Vec<String> {
        let limit: &[&str] = if self == Show::Models { &["-n", "all"] } else { &[] };
        ["--show", self.name()].iter().chain(limit).map(|word| word.to_string()).collect()
    }
}

/// What a run should print.
pub struct Answer {
    pub show: Show,
    pub count: usize,
    pub rejected: BTreeSet<String>,
    /// Under `--cheapest`, if there is a model.
    pub cost: Option<f64>,
    /// Every model; or one, for `certain` and `possible`; or none, for `count`.
    pub shown: Vec<Model>,
}

impl Answer {
    /// Says how the run differs from this answer. The first line names the kind of difference.
    pub fn check(&self, run: &Run) -> Result<(), String> {
        let status = if self.count > 0 && self.rejected.is_empty() { 0 } else { 1 };
        if run.status != Some(status) {
            let got = run.status.map_or("no exit status".into(), |code| format!("exit {code}"));
            return Err(format!("{got}, wanted exit {status}\n{}", run.stderr));
        }
        let json = serde_json::from_str(&run.stdout).map_err(|e| format!("bad JSON\n{e}"))?;
        self.check_json(&json)
    }

    pub fn check_json(&self, json: &Json) -> Result<(), String> {
        if rejected(json) != self.rejected {
            let (got, wanted) = (rejected(json), &self.rejected);
            return Err(format!("the rejected partitions differ\n{got:?}, wanted {wanted:?}"));
        }
        let shown = match self.show {
            Show::Models => models(json)?,
            Show::Count => Vec::new(),
            Show::Certain | Show::Possible => vec![model(&json[self.show.name()])?],
        };
        compare(shown, self.shown.clone())?;
        let counted = matches!(self.show, Show::Models | Show::Count);
        let (count, wanted) = (&json["count"], self.count.to_string());
        if (counted || !count.is_null()) && *count != wanted {
            return Err(format!("the count differs\n{count}, wanted {wanted:?}"));
        }
        check_cost(json, self.cost)?;
        if json["complete"] == false || (counted && json["complete"] != true) {
            return Err("the answer is not marked complete".into());
        }
        Ok(())
    }
}

pub fn check_cost(json: &Json, wanted: Option<f64>) -> Result<(), String> {
    let [got, wanted] = [json["cost"].as_f64(), wanted].map(|cost| spell(&cost.into()));
    if got == wanted { Ok(()) } else { Err(format!("the cost differs\n{got}, wanted {wanted}")) }
}

fn compare(got: Vec<Model>, mut missing: Vec<Model>) -> Result<(), String> {
    let mut report = format!("the facts differ\n{} shown, wanted {}", got.len(), missing.len());
    let mut extra = Vec::new();
    for model in got {
        match missing.iter().position(|wanted| *wanted == model) {
            Some(index) => drop(missing.swap_remove(index)),
            None => extra.push(model),
        }
    }
    let list = |facts: Vec<&String>| facts.iter().take(30).map(|f| format!("\n  {f}")).collect();
    let distance = |a: &Model, b: &Model| a.symmetric_difference(b).count();
    let sections: Vec<(&str, String)> = match (extra.first(), missing.first()) {
        (None, None) => return Ok(()),
        (Some(model), None) => vec![("a model too many", list(model.iter().collect()))],
        (None, Some(model)) => vec![("a missing model", list(model.iter().collect()))],
        (Some(model), Some(_)) => {
            let nearest = missing.iter().min_by_key(|wanted| distance(model, wanted)).unwrap();
            vec![
                ("should not be there", list(model.difference(nearest).collect())),
                ("missing", list(nearest.difference(model).collect())),
            ]
        }
    };
    for (title, facts) in sections {
        report += &format!("\n{title}:{facts}");
    }
    Err(report)
}

pub fn rejected(json: &Json) -> BTreeSet<String> {
    let entries = json["rejected"].as_array().into_iter().flatten();
    entries.map(|entry| spell(&entry["partition"])).collect()
}

pub fn models(json: &Json) -> Result<Vec<Model>, String> {
    json["models"].as_array().ok_or("there is no list of models")?.iter().map(model).collect()
}

pub fn model(json: &Json) -> Result<Model, String> {
    let sections = json.as_object().ok_or("a model is absent or not an object")?;
    let mut facts = Model::new();
    for section in ["added", "removed", "relations", "undefined"] {
        let prefix = if section == "relations" { String::new() } else { format!("{section} ") };
        for (name, rows) in sections.get(section).and_then(Json::as_object).into_iter().flatten() {
            for row in rows.as_array().ok_or("a relation is not a list")? {
                let fact = format!("{prefix}{name}({})", spell_each(row).join(", "));
                if let Some(fact) = facts.replace(fact) {
                    return Err(format!("a row is printed twice\n{fact}"));
                }
            }
        }
    }
    Ok(facts)
}

fn spell_each(list: &Json) -> Vec<String> {
    list.as_array().into_iter().flatten().map(spell).collect()
}

pub fn spell(value: &Json) -> String {
    if let Some(members) = value.get("set") {
        let mut members = spell_each(members);
        members.sort();
        format!("{{{}}}", members.join(", "))
    } else if let Some(name) = value["term"].as_str() {
        format!("{name}({})", spell_each(&value["args"]).join(", "))
    } else if value.is_f64() {
        // Twelve digits: by default serde_json may read a float's last bit wrongly.
        let rounded: f64 = format!("{:.11e}", value.as_f64().unwrap()).parse().unwrap();
        format!("{rounded:?}")
    } else {
        value.to_string()
    }
}
