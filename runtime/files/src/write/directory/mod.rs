//! An outcome as a folder of files, one for each listing.

mod manifest;
mod staging;

use std::io;
use std::path::Path;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::outcome::{Content, Limit, Listing, Model, Outcome};

use super::flat::Sink;
use super::{
    Format, Options, Out, Summary, csv, facts, jsonl, parquet, rejection, runaway, sections, table,
    xes,
};
use staging::Staging;
pub use staging::mark_unfinished;

/// Replaces an earlier run's results in `directory` with these, and gives the limit that left them
/// incomplete. It fails sooner than touch a file that no run wrote, or that this run read.
pub fn to_directory(
    outcome: Outcome,
    options: &Options,
    directory: &Path,
) -> Result<Option<Limit>, Diagnostic> {
    let (mut summary, content) = Summary::split(outcome);
    let options = &Options { terminal: false, ..options.clone() };
    let mut staging = Staging::new(directory)?;
    let extension = options.format.extension();
    match content {
        Content::Certain(model) | Content::Possible(model) => {
            add_model(&mut staging, "", &model, options)?;
        }
        Content::Models { models, .. } => {
            let numbered = summary.numbers_models(options);
            for (number, model) in summary.draw(models) {
                let folder = if numbered { format!("model-{number}/") } else { String::new() };
                add_model(&mut staging, &folder, &model, options)?;
            }
        }
        // A folder for each of many thousand partitions would help nobody.
        Content::Count | Content::Partitions(_) => {
            let name = if matches!(content, Content::Count) { "count" } else { "partitions" };
            let write = |out: &mut Out| super::write(content, &mut summary, options, out);
            staging.add(format!("{name}.{extension}"), options.threads, write)?;
        }
    }
    // These are no events.
    let format = if options.format == Format::Xes { Format::Csv } else { options.format };
    for left_out in
        [rejection::listing(summary.rejected_partitions()), runaway::listing(&summary.runaways)]
    {
        if !left_out.rows.is_empty() {
            add_listing(&mut staging, "", &left_out, &Options { format, ..options.clone() })?;
        }
    }
    staging.publish(&summary, &options.inputs)?;
    Ok(summary.limit)
}

fn add_model(
    staging: &mut Staging,
    folder: &str,
    model: &Model,
    options: &Options,
) -> Result<(), Diagnostic> {
    for (section, listings) in sections(model) {
        let folder = format!("{folder}{}", section.folder);
        listings.iter().try_for_each(|listing| add_listing(staging, &folder, listing, options))?;
    }
    Ok(())
}

fn add_listing(
    staging: &mut Staging,
    folder: &str,
    listing: &Listing,
    options: &Options,
) -> Result<(), Diagnostic> {
    let path = format!("{folder}{}.{}", listing.name, options.format.extension());
    staging.add(path, options.threads, |out| write_listing(listing, options, out))
}

fn write_listing(listing: &Listing, options: &Options, out: &mut Out) -> io::Result<()> {
    match options.format {
        Format::Text => table::write(listing, "", out),
        Format::Xes => xes::write_log(std::slice::from_ref(listing), None, options, out),
        Format::Json => jsonl::write_array(listing, out),
        Format::Jsonl => jsonl::Lines::new(out).plain(listing),
        Format::Parquet => parquet::Parquet::new(options, out).plain(listing),
        Format::Facts => facts::Facts::new(out).plain(listing),
        Format::Csv | Format::Tsv => csv::Csv::new(options, out).plain(listing),
    }
}
