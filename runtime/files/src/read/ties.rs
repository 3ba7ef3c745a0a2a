//! Events with equal datetimes, put in the order of their file, a microsecond apart.

use hindlog_compiler::schema::Relation;
use hindlog_data::value::Value;

use super::findings::{Fault, Findings};
use super::locate::Input;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    partition: Option<Value>,
    time: Value,
    record: u64,
    input: usize,
    row: usize,
}

/// `read` has an entry for each input. Ties count within one file and one partition.
pub fn order(relations: &[Relation], inputs: &[Input], read: &mut [Findings]) {
    let mut events = Vec::new();
    for (input, found) in read.iter().enumerate() {
        let relation = &relations[inputs[input].relation];
        let file = inputs[input].file;
        let rows = found.table.iter().zip(&found.places).enumerate();
        events.extend(rows.filter(|_| relation.class.is_timed()).map(|(row, (values, place))| {
            let partition = relation.partition.map(|at| values[at]);
            (file, Event { partition, time: values[0], record: place.record, input, row })
        }));
    }
    events.sort_unstable();
    let mut moved = vec![Vec::new(); read.len()];
    for log in events.chunk_by(|a, b| (a.0, a.1.partition) == (b.0, b.1.partition)) {
        let mut last: Option<(&Event, Value)> = None;
        for (_, event) in log {
            let time = match last {
                _ if event.time.plain_int().is_some() => {
                    Err("`--file-order` needs datetimes, and this time is an integer")
                }
                Some((last, time)) if last.time == event.time => {
                    Ok(time.shifted((last.record != event.record).into()))
                }
                Some((_, time)) if time >= event.time => {
                    Err("`--file-order` has no room for the equal times just before this one")
                }
                _ => Ok(event.time),
            };
            match time {
                Ok(time) => last = Some((event, time)),
                Err(message) => {
                    let found = &mut read[event.input];
                    let fault = Fault::new(message).help("order the events by a column `= @row`");
                    return found.faults.push(fault.at(found.places[event.row].line));
                }
            }
            moved[event.input].extend(time.map(|time| (event.row, 0, time)));
        }
    }
    for (found, mut cells) in read.iter_mut().zip(moved) {
        cells.sort_unstable();
        found.table.set_cells(cells);
    }
}
