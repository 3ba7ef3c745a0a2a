//! The operator that closes a loop: it passes on each fact of its relations once.
//!
//! One operator serves all the relations, so that they go through the rounds in step.

use std::collections::BTreeMap;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use foldhash::HashMap;
use hindlog_compiler::plan::Phase;
use hindlog_compiler::source::Span;
use hindlog_data::control::{Cause, Control};
use hindlog_data::rows::{Rows, Table, same};
use hindlog_data::value::Value;
use smallvec::SmallVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::order::Product;
use timely::progress::operate::FrontierInterest;

use super::Environment;
use super::alternation::{Held, PHASE};
use super::arrange::Pile;
use super::batch::{Run, gallop};
use super::chunk::{Chunk, Collection, Writer, by_key};

/// The epoch, and the round within it.
pub type Round = Product<u64, u64>;

pub trait Facts {
    fn receive(&mut self, chunk: &mut Chunk, round: u64);
    /// Called in round 0 of each epoch in which an alternating loop's input changes.
    fn restart(&mut self) {}
    /// The next round that has work.
    fn due(&self) -> Option<u64>;
    fn settle(&mut self, round: u64, send: &mut dyn FnMut(Chunk));
    fn len(&self) -> usize;
}

/// The facts of a relation that only grows.
struct Growing {
    pile: Pile,
    due: Option<u64>,
    /// Each is over twice as long as the next.
    runs: Vec<Run>,
}

impl Facts for Growing {
    fn receive(&mut self, chunk: &mut Chunk, round: u64) {
        self.pile.add(chunk);
        self.due = Some(round);
    }

    fn due(&self) -> Option<u64> {
        self.due
    }

    fn settle(&mut self, _: u64, send: &mut dyn FnMut(Chunk)) {
        self.due = None;
        let mut new = self.pile.take();
        let derived = new.len();
        for old in &self.runs {
            let mut at = 0;
            new.rows.retain(|row| {
                at = gallop(at..old.len(), |index| old.rows.row(index) < row);
                at == old.len() || !same(old.rows.row(at), row)
            });
        }
        if new.len() == 0 {
            return;
        }
        new.rows.trim(derived);
        for start in (0..new.len()).step_by(Table::BLOCK) {
            let mut block = Rows::new(new.rows.width());
            block.append_range(&new.rows, start, new.len().min(start + Table::BLOCK));
            send(block.into());
        }
        while let Some(last) = self.runs.pop_if(|last| last.len() <= 2 * new.len()) {
            new = last.merged(&new);
        }
        self.runs.push(new);
    }

    fn len(&self) -> usize {
        self.runs.iter().map(Run::len).sum()
    }
}

type Fact = SmallVec<[Value; 4]>;

/// The facts of a relation whose derivations can be taken back.
///
/// A fact goes round the loop with the depth of its shallowest derivation, and derivations of depth
/// `d` are weighed in round `d` of their phase. By then all that rested on a lost fact has been taken back, so
/// facts that only hold one another up are gone.
#[derive(Default)]
struct Revisable {
    facts: HashMap<Fact, Support>,
    agenda: BTreeMap<u64, Vec<Fact>>,
}

#[derive(Default)]
struct Support {
    /// The number of derivations of each depth.
    counts: SmallVec<[(u64, i64); 2]>,
    shown: Option<u64>,
}

impl Facts for Revisable {
    fn receive(&mut self, chunk: &mut Chunk, round: u64) {
        for row in chunk.0.take().iter().flat_map(|rows| rows.iter()) {
            let [fact @ .., depth, diff] = row else { continue };
            let (fact, depth) = (Fact::from_slice(fact), depth.word() as u64);
            let counts = &mut self.facts.entry(fact.clone()).or_default().counts;
            match counts.iter().position(|count| count.0 == depth) {
                Some(at) if counts[at].1 == -diff.word() => _ = counts.swap_remove(at),
                Some(at) => counts[at].1 += diff.word(),
                None => counts.push((depth, diff.word())),
            }
            self.agenda.entry(round - round % PHASE + depth).or_default().push(fact);
        }
    }

    fn due(&self) -> Option<u64> {
        self.agenda.keys().next().copied()
    }

    fn settle(&mut self, round: u64, send: &mut dyn FnMut(Chunk)) {
        let Some(due) = self.agenda.remove(&round) else { return };
        let (start, round) = (round - round % PHASE, round % PHASE);
        let mut writer = Writer::new(due[0].len() + 2, due.len(), send);
        for fact in due {
            let Some(support) = self.facts.get_mut(&fact) else { continue };
            let least = support.counts.iter().map(|count| count.0).min();
            let wanted = least
                .filter(|depth| *depth <= round)
                .or(support.shown.filter(|depth| *depth > round));
            if wanted != support.shown {
                for (depth, diff) in [(support.shown, -1), (wanted, 1)] {
                    let tail = depth.map(|depth| [depth as i64, diff].map(Value::from_word));
                    tail.into_iter().for_each(|tail| writer.push(fact.iter().copied().chain(tail)));
                }
                support.shown = wanted;
            }
            match (wanted, least) {
                (None, Some(later)) => self.agenda.entry(start + later).or_default().push(fact),
                (None, None) => _ = self.facts.remove(&fact),
                _ => {}
            }
        }
    }

    fn len(&self) -> usize {
        self.facts.len()
    }
}

/// Stops a recursion that makes new values when it goes on too long.
pub struct Guard {
    rule: Span,
    max_rounds: u64,
    max_facts: usize,
    control: Arc<Control>,
}

impl Guard {
    pub fn new(rule: Span, environment: &Environment) -> Guard {
        let Environment { max_rounds, max_facts, .. } = *environment;
        Guard { rule, max_rounds, max_facts, control: Arc::clone(&environment.control) }
    }

    fn check(&self, round: u64, facts: usize) {
        if round > self.max_rounds || facts > self.max_facts {
            let extent = if round > self.max_rounds {
                format!("{} rounds", self.max_rounds)
            } else {
                format!("{} facts", self.max_facts)
            };
            let message = format!("is still deriving new values after {extent}, and may never end");
            let help =
                "add a condition that bounds the recursion, or raise the limit with --max-rounds";
            self.control.stop(Cause::in_rule(self.rule, message, help));
        }
    }
}

/// One relation of a loop.
pub struct Member<'s> {
    /// What its rules derive.
    pub body: Collection<'s, Round>,
    pub arity: usize,
    pub held: Option<Phase>,
}

/// `counted` says whether the stage is. `entering` is all that enters the loop, if it alternates.
pub fn close<'s>(
    members: Vec<Member<'s>>,
    entering: Option<Collection<'s, Round>>,
    counted: bool,
    guard: Option<Guard>,
) -> Vec<Collection<'s, Round>> {
    let mut builder = OperatorBuilder::new("Recursion".into(), members[0].body.scope());
    let (mut inputs, mut relations) = (Vec::new(), Vec::<Box<dyn Facts>>::new());
    for (port, Member { body, arity, held }) in members.into_iter().enumerate() {
        inputs.push(builder.new_input(body.inner, by_key(arity)));
        builder.set_notify_for(port, FrontierInterest::IfCapability);
        relations.push(match held {
            Some(phase) => Box::new(Held::new(phase, counted)),
            None if counted || entering.is_some() => Box::new(Revisable::default()),
            None => Box::new(Growing { pile: Pile::new(false), due: None, runs: Vec::new() }),
        });
    }
    let mut entering = entering.map(|all| builder.new_input(all.inner, Pipeline));
    let (mut outputs, streams): (Vec<_>, Vec<_>) =
        inputs.iter().map(|_| builder.new_output::<Chunk>()).unzip();
    builder.build(move |_| {
        let mut held: Vec<Option<Capability<Round>>> = vec![None; inputs.len()];
        move |frontiers| {
            // Only a session has a second epoch, and it has one worker, which sees all that enters.
            entering.iter_mut().for_each(|input| {
                input.for_each(|time, _| {
                    relations.iter_mut().for_each(|facts| facts.restart());
                    let now = time.stamp().expect_singleton();
                    (0..held.len()).for_each(|port| held[port] = Some(time.delayed(now, port)));
                })
            });
            for (port, input) in inputs.iter_mut().enumerate() {
                input.for_each(|time, chunk| {
                    let now = *time.stamp().expect_singleton();
                    relations[port].receive(chunk, now.inner);
                    if held[port].as_ref().is_none_or(|it| now.inner < it.time().inner) {
                        held[port] = Some(time.delayed(&now, port));
                    }
                });
            }
            for (port, facts) in relations.iter_mut().enumerate() {
                while let Some(time) = &mut held[port] {
                    let Some(round) = facts.due() else {
                        held[port] = None;
                        break;
                    };
                    time.downgrade(&Product::new(time.time().outer, round));
                    if frontiers.iter().any(|frontier| frontier.less_equal(time.time())) {
                        break;
                    }
                    let mut output = outputs[port].activate();
                    facts.settle(round, &mut |mut chunk| output.give(&*time, &mut chunk));
                    let within = Some(round % PHASE).filter(|round| round + 1 < PHASE);
                    guard.iter().zip(within).for_each(|(it, round)| it.check(round, facts.len()));
                }
            }
        }
    });
    streams.into_iter().map(AsCollection::as_collection).collect()
}
