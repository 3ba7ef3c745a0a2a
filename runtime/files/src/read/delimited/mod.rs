//! CSV, TSV and their kin.
//!
//! The start of the file gives its `layout`. Threads then take turns to cut a piece off the stream
//! at the end of a record (`pieces`), and each splits its piece into records (`record`) and turns
//! those into `rows` while the others read on.

mod layout;
mod pieces;
mod record;
mod rows;

use hindlog_compiler::schema::Relation;
use hindlog_data::parallel::map_in_order;
use hindlog_data::peers::Peers;

use super::Options;
use super::encoding::{self, Decoder};
use super::findings::{Fault, Findings, MAX_FAULTS, Sign};
use super::lines::MAX_RECORD;
pub use layout::{Layout, SEARCHED};
use pieces::Pieces;
pub use pieces::last_record_end;
pub use record::Dialect;
pub use rows::parse;

/// `head` is what `decoder` has given so far, and `usual` the separator to try first.
pub fn read(
    decoder: &mut Decoder,
    mut head: Vec<u8>,
    usual: u8,
    relation: &Relation,
    options: &Options,
) -> Result<Findings, Fault> {
    let usual = Dialect { separator: usual, has_quotes: options.has_quotes };
    while !decoder.ended()
        && head.len() < MAX_RECORD
        && !layout::is_enough(encoding::text(&head, false)?, usual)
    {
        let more = head.len();
        decoder.fill(&mut head, more)?;
    }
    let whole = decoder.ended();
    let mut found = Findings::default();
    let text = encoding::text(&head, whole)?;
    let Some(layout) = Layout::detect(text, whole, usual, relation, options, &mut found.warnings)?
    else {
        found.warnings.push(Fault::new("this file is empty, without even a header"));
        return Ok(found);
    };
    found.lines = encoding::line_breaks(&head[..layout.start]);
    found.names.clone_from(&layout.names);
    head.drain(..layout.start);
    let pieces = Pieces::new(decoder, head, layout.dialect);
    let threads = if whole { 1 } else { options.threads };
    let peers = options.peers.as_deref();
    let parse = |(place, piece): (usize, Result<Vec<u8>, Fault>)| match piece {
        Err(fault) => Findings::from(fault),
        Ok(_) if peers.is_some_and(|peers| !peers.takes(place)) => Findings::default(),
        Ok(piece) => rows::parse(&piece, &layout, options),
    };
    let mut parsed = map_in_order(pieces.enumerate(), threads, parse, |pieces| {
        let (mut parsed, mut faults) = (Vec::new(), 0);
        while faults < MAX_FAULTS
            && let Some(piece) = pieces.next()
        {
            faults += piece.faults.len();
            parsed.push(piece);
        }
        parsed
    });
    if let Some(peers) = peers {
        let rows = parsed.iter().map(|piece| piece.rows).sum();
        found.shared_rows = Some(peers.sum(rows).map_err(|it| Fault::new(it.message))?);
        parsed = with_those_of_peers(peers, parsed)?;
    }
    for piece in parsed {
        // A peer may have read on beyond the piece that ends all hope.
        if !found.is_hopeless() {
            found.append(piece);
        }
    }
    review(&mut found);
    Ok(found)
}

/// Every piece as the process that parsed it found it. Only this one's have their rows.
fn with_those_of_peers(peers: &dyn Peers, parsed: Vec<Findings>) -> Result<Vec<Findings>, Fault> {
    let own = parsed.into_iter().enumerate().filter(|(place, _)| peers.takes(*place));
    let mut all: Vec<(usize, Findings)> = own.collect();
    let garbled =
        |error: bincode::Error| Fault::new(format!("a peer's findings are garbled: {error}"));
    let sent = bincode::serialize(&all).map_err(garbled)?;
    for bytes in peers.pool_bytes(sent).map_err(|it| Fault::new(it.message))? {
        // Rows are not sent, so this process's own pieces come back without them.
        let pieces: Vec<(usize, Findings)> = bincode::deserialize(&bytes).map_err(garbled)?;
        all.extend(pieces.into_iter().filter(|(place, _)| !peers.takes(*place)));
    }
    all.sort_by_key(|(place, _)| *place);
    Ok(all.into_iter().map(|(_, piece)| piece).collect())
}

/// Checks what only the whole file shows.
pub fn review(found: &mut Findings) {
    let marks = (found.sighting(Sign::DecimalPoint), found.sighting(Sign::DecimalComma));
    if let (Some(point), Some(comma)) = marks {
        let message = format!(
            "{}, whose point may mark thousands, since on line {} {}",
            point.cell, comma.line, comma.cell
        );
        let help = "use one decimal mark throughout, and none between thousands";
        found.faults.push(Fault::new(message).help(help).at(point.line));
    }
    if let Some(first) = found.sighting(Sign::SwallowedRows) {
        let warning =
            Fault::new(format!("{} takes in lines that look like whole rows", first.cell));
        let help = "if a quote is an ordinary character in this file, give `--no-quotes`";
        found.warnings.push(warning.help(help).at(first.line));
    }
    if let Some(first) = found.sighting(Sign::OuterSpace) {
        let warning = Fault::new(format!("{}, and its outer spaces are kept", first.cell));
        found.warnings.push(warning.help("remove them, or declare a type").at(first.line));
    }
}
