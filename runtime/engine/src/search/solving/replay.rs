//! Takes the dataflow along a path whose choices are known.

use foldhash::HashMap;
use hindlog_compiler::plan::Signal;
use hindlog_compiler::schema::RelId;
use hindlog_data::value::Value;

use super::residue::GroundAtom;
use crate::search::Interruption;
use crate::search::closing::Verdict;
use crate::search::cursor::Cursor;
use crate::search::fact::{Fact, Period};

/// Says whether the path is a model. It is then added to the listing, and otherwise its end is noted.
pub async fn replay<'r>(
    cursor: &mut Cursor<'_>,
    holding: impl Iterator<Item = &'r GroundAtom>,
) -> Result<bool, Interruption> {
    let (shared, mut inputs) = (cursor.shared, HashMap::<RelId, RelId>::default());
    for signal in &shared.search.signals {
        if let Signal::Choice(choice) = signal {
            inputs.extend(choice.atoms.iter().copied().zip(choice.picked.iter().copied()));
        }
    }
    let mut picks = HashMap::<Value, Vec<Fact>>::default();
    for pick in
        holding.filter_map(|atom| Some(shared.fact(atom.rel, *inputs.get(&atom.rel)?, &atom.row)))
    {
        picks.entry(pick.time).or_default().push(pick);
    }
    cursor.rewind(Value::START_OF_TIME);
    while let Some(time) = cursor.next_time().await? {
        picks.remove(&time).into_iter().flatten().for_each(|pick| cursor.decide(pick, true));
        loop {
            match cursor.close(time).await? {
                Verdict::Closed => break cursor.commit(time),
                Verdict::Branch(..) => refuse_the_rest(cursor, time),
                Verdict::Failed(_) => return Ok(false),
            }
        }
    }
    cursor.rest().await?;
    cursor.collect_warnings(Value::END_OF_TIME);
    let facts = cursor.label(Period::new(None, Value::END_OF_TIME));
    cursor.found.listing.complete_path(facts);
    Ok(true)
}

fn refuse_the_rest(cursor: &mut Cursor, time: Value) {
    let (shared, outputs) = (cursor.shared, cursor.partition.outputs.borrow());
    for fact in outputs.control.during(Period::at(time)) {
        let Signal::Choice(choice) = shared.search.signal(fact.tag) else { continue };
        for atom in shared.atoms(choice.picked.iter().copied(), shared.payload(fact)) {
            if !cursor.decisions.contains_key(&atom) {
                cursor.decide(atom, false);
            }
        }
    }
}
