//! The facts of a loop's relation whose derivations can be taken back.
//!
//! A fact goes round the loop with the depth of its shallowest derivation, and derivations of depth
//! `d` are weighed in round `d` of their phase. By then all that rested on a lost fact has been taken back, so
//! facts that only hold one another up are gone.

use std::collections::BTreeMap;

use foldhash::HashMap;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::alternation::PHASE;
use super::recursion::Facts;
use super::writer::Writer;
use crate::diagram::{Condition, Weight};

type Fact = SmallVec<[Value; 4]>;

#[derive(Default)]
pub struct Revisable {
    facts: HashMap<Fact, Support>,
    agenda: BTreeMap<u64, Vec<Fact>>,
}

#[derive(Default)]
struct Support {
    /// The number of derivations of each depth, shallowest first.
    counts: SmallVec<[(u64, Weight); 2]>,
    /// The depth with which it has gone round. There are several only under conditions that exclude
    /// one another.
    shown: SmallVec<[(u64, Condition); 1]>,
}

impl Facts for Revisable {
    fn receive(&mut self, rows: &Rows, round: u64) {
        for row in rows.iter() {
            let [fact @ .., depth, diff] = row else { continue };
            let (fact, depth) = (Fact::from_slice(fact), depth.word() as u64);
            let diff = Weight::new(diff.word());
            let counts = &mut self.facts.entry(fact.clone()).or_default().counts;
            match counts.binary_search_by_key(&depth, |count| count.0) {
                Ok(at) if counts[at].1 == -diff => _ = counts.remove(at),
                Ok(at) => counts[at].1 += diff,
                Err(_) if diff == Weight::ZERO => {}
                Err(at) => counts.insert(at, (depth, diff)),
            }
            self.agenda.entry(round - round % PHASE + depth).or_default().push(fact);
        }
    }

    fn due(&self) -> Option<u64> {
        self.agenda.keys().next().copied()
    }

    fn settle(&mut self, round: u64, out: &mut Writer) {
        let Some(due) = self.agenda.remove(&round) else { return };
        let (start, round) = (round - round % PHASE, round % PHASE);
        for fact in due {
            let Some(support) = self.facts.get_mut(&fact) else { continue };
            let weighed = support.counts.partition_point(|count| count.0 <= round);
            let derived = support.counts[..weighed].iter().map(|it| (it.0, it.1.is_positive()));
            // What was shown with a greater depth stays until that round.
            let kept = support.shown.iter().copied().filter(|it| it.0 > round);
            let (mut wanted, mut lacking) = (SmallVec::new(), Condition::TRUE);
            for (depth, condition) in derived.chain(kept) {
                let own = condition & lacking;
                wanted.extend(own.is_satisfiable().then_some((depth, own)));
                lacking = lacking & !condition;
            }
            if wanted != support.shown {
                let before = std::mem::replace(&mut support.shown, wanted);
                let now = &support.shown;
                for (these, others, sign) in
                    [(&before, now, -Weight::ONE), (now, &before, Weight::ONE)]
                {
                    for (depth, condition) in these.iter().filter(|it| !others.contains(it)) {
                        let diff = (sign * condition.weight()).as_column();
                        out.push_joined(&fact, &[Value::from_word(*depth as i64)], Some(diff));
                    }
                }
            }
            match support.counts.get(weighed) {
                Some(later) if lacking.is_satisfiable() => {
                    self.agenda.entry(start + later.0).or_default().push(fact)
                }
                _ if support.counts.is_empty() && support.shown.is_empty() => {
                    _ = self.facts.remove(&fact)
                }
                _ => {}
            }
        }
    }

    fn len(&self) -> usize {
        self.facts.len()
    }
}
