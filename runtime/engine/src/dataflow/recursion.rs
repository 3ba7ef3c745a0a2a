//! The operator that closes a loop. One serves all its relations, so that they go through the
//! rounds in step.

use differential_dataflow::AsCollection;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::order::Product;
use timely::progress::operate::FrontierInterest;

use super::chunk::{Chunk, Collection, by_key, write_chunks};
use super::narrow::Pace;
use crate::operators::recursion::{Facts, Guard};

/// The epoch, and the round within it.
pub type Round = Product<u64, u64>;

/// One relation of a loop.
pub struct Member<'s> {
    /// What its rules derive.
    pub body: Collection<'s, Round>,
    /// The number of columns that say which worker has a fact.
    pub keys: usize,
    /// The width of its rows, with their depth and difference.
    pub width: usize,
    pub facts: Box<dyn Facts>,
}

/// `entering` is all that enters the loop, if it alternates.
pub fn close<'s>(
    members: Vec<Member<'s>>,
    entering: Option<Collection<'s, Round>>,
    guard: Option<Guard>,
    mut pace: Option<Pace>,
) -> Vec<Collection<'s, Round>> {
    let mut builder = OperatorBuilder::new("Recursion".into(), members[0].body.scope());
    let (mut inputs, mut relations, mut widths) = (Vec::new(), Vec::new(), Vec::new());
    for (port, Member { body, keys, width, facts }) in members.into_iter().enumerate() {
        inputs.push(builder.new_input(body.inner, by_key(keys)));
        builder.set_notify_for(port, FrontierInterest::IfCapability);
        relations.push(facts);
        widths.push(width);
    }
    let mut entering = entering.map(|all| builder.new_input(all.inner, Pipeline));
    let (mut outputs, streams): (Vec<_>, Vec<_>) =
        inputs.iter().map(|_| builder.new_output::<Chunk>()).unzip();
    builder.build(move |_| {
        let mut held: Vec<Option<Capability<Round>>> = vec![None; inputs.len()];
        move |frontiers| {
            // Only a session has a second epoch, and it has one worker, which sees all that enters.
            if let Some(input) = &mut entering {
                input.for_each(|time, _| {
                    relations.iter_mut().for_each(|facts| facts.restart());
                    let now = time.stamp().expect_singleton();
                    (0..held.len()).for_each(|port| held[port] = Some(time.delayed(now, port)));
                });
            }
            for (port, input) in inputs.iter_mut().enumerate() {
                input.for_each(|time, chunk| {
                    let now = *time.stamp().expect_singleton();
                    let Some(rows) = chunk.0.take() else { return };
                    if let Some(pace) = &mut pace {
                        pace.count_rows(rows.len());
                    }
                    relations[port].receive(&rows, now.inner);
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
                    let send = |mut chunk| output.give(&*time, &mut chunk);
                    write_chunks(widths[port], 0, send, |out| facts.settle(round, out));
                    if let Some(guard) = &guard {
                        guard.check(round, facts.len());
                    }
                    if let Some(pace) = &mut pace {
                        pace.count_round();
                    }
                }
            }
        }
    });
    streams.into_iter().map(AsCollection::as_collection).collect()
}
