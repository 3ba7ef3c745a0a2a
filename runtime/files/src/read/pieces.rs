//! Reading the pieces of a file on all threads, with the findings of reading them one by one.

use hindlog_data::parallel::map_in_order;

use super::findings::Fault;
use super::records::Collector;

/// `read` adds a piece's records to a collector, and counts on from its lines. A fault that it
/// gives is fatal to the file.
pub fn read_all<T: Send>(
    pieces: impl Iterator<Item = T> + Send,
    rows: &mut Collector,
    read: impl Fn(&T, &mut Collector) -> Result<(), Fault> + Sync,
) -> Result<(), Fault> {
    let (relation, options) = (rows.relation, rows.options);
    let read_apart = |piece: T| {
        let mut own = Collector::new(relation, options);
        let is_sound = read(&piece, &mut own).is_ok();
        own.end_block();
        (piece, is_sound.then_some(own))
    };
    map_in_order(pieces, options.threads, read_apart, |results| {
        for (piece, own) in results {
            match own {
                Some(own) if rows.can_append(&own) => rows.append(own),
                // What this piece gives depends on those before it.
                _ => read(&piece, rows)?,
            }
            if rows.is_done() {
                break;
            }
        }
        Ok(())
    })
}
