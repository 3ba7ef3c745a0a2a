//! The program that derives one given model again, with no search.

use crate::ir::graph::{Dependencies, marked};
use crate::ir::logic::{Atom, Head, Lit, Rule, When};
use crate::ir::program::{END, Program};
use crate::schema::{Class, RelId};

impl Program {
    /// The relations that choices derive.
    pub fn chosen_relations(&self) -> Vec<RelId> {
        let choices = self.rules.iter().filter(|rule| matches!(rule.head, Head::Choice { .. }));
        let mut relations: Vec<RelId> =
            choices.flat_map(|it| it.head.derived()).map(|it| it.rel).collect();
        relations.sort_unstable();
        relations.dedup();
        relations
    }

    /// Adds a table of the compiler's own, for times.
    pub fn add_table_of_times(&mut self) -> RelId {
        self.add_plain("@times".into(), Class::Table, 1, Default::default())
    }

    /// A program without constraints, whose outputs are all that `goal` is derived from. Each choice
    /// derives just the atoms in a new input. Those inputs follow this program's relations, in the
    /// order of [`Self::chosen_relations`].
    pub fn replay(&self, goal: RelId) -> Program {
        let (mut replay, chosen) =
            (Program { rules: Vec::new(), ..self.clone() }, self.chosen_relations());
        for &rel in &chosen {
            replay.add_like(
                rel,
                "chosen",
                if self.is_timed(rel) { Class::Event } else { Class::Static },
            );
        }
        for rule in &self.rules {
            let is_choice = matches!(rule.head, Head::Choice { .. });
            for atom in rule.head.derived() {
                let mut rule = Rule { head: Head::Atom(atom.clone()), ..rule.clone() };
                if is_choice && let Some(place) = chosen.iter().position(|&rel| rel == atom.rel) {
                    let when = if rule.time.is_some() { When::Now } else { When::Anytime };
                    rule = rule.with(Lit::Atom(
                        Atom::new(self.relations.len() + place, atom.args.clone()).at(when),
                    ));
                }
                replay.rules.push(rule);
            }
        }
        // The deadlines that pass are timestamps.
        let roots = self.reactive.timestamps().chain([goal]);
        let graph = Dependencies::all(self.relations.len(), &self.rules);
        let upstream = graph.upstream(roots);
        // An explanation says whether each fact is also false, or is undefined.
        let needed = graph.upstream(
            marked(&upstream).flat_map(|rel| [rel].into_iter().chain(self.possible(rel))),
        );
        let derived =
            |rel: &RelId| *rel > END && replay.rules.iter().any(|rule| rule.target() == Some(*rel));
        replay.outputs = marked(&needed).filter(derived).collect();
        replay
    }
}
