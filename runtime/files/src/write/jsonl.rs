//! Rows as JSON objects, keyed by column.

use std::io::{self, Write};

use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::{Listing, Model, Partition};
use hindlog_data::value::View;

use super::flat::{Label, Sink};
use super::{Out, Summary, distinct_names, json};

pub struct Lines<'a, 'b> {
    out: &'a mut Out<'b>,
}

impl<'a, 'b> Lines<'a, 'b> {
    pub fn new(out: &'a mut Out<'b>) -> Self {
        Lines { out }
    }
}

/// One listing as a JSON array.
pub fn write_array(listing: &Listing, out: &mut Out) -> io::Result<()> {
    out.write_all(b"[")?;
    write_objects(listing, ["\n ", "", ","], out)?;
    out.write_all(b"\n]\n")
}

fn write_objects(
    listing: &Listing,
    [before, after, between]: [&str; 3],
    out: &mut Out,
) -> io::Result<()> {
    let names = distinct_names(&listing.columns, &[]).into_iter().enumerate();
    let key = |(index, name): (usize, String)| {
        format!("{}{}: ", if index == 0 { "" } else { ", " }, json::string(&name))
    };
    let keys: Vec<String> = names.map(key).collect();
    out.rows(&listing.rows, |text, index, row| {
        text.extend([if index == 0 { "" } else { between }, before, "{"]);
        for ((key, &value), column) in keys.iter().zip(row).zip(&listing.columns) {
            text.push_str(key);
            // JSON cannot tell a datetime from text, and the program's syntax can.
            if column.declared == Some(ColumnType::Term)
                && !matches!(value.view(), View::Null | View::Int(_) | View::Float(_))
            {
                text.push_str(&json::string(&value.real().to_string()));
            } else {
                json::push_value(text, value);
            }
        }
        text.extend(["}", after]);
    })
}

impl Sink for Lines<'_, '_> {
    fn plain(&mut self, listing: &Listing) -> io::Result<()> {
        write_objects(listing, ["", "\n", ""], self.out)
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        self.end(summary)
    }

    fn begin(&mut self, _: bool, _: bool, _: &Model) -> io::Result<()> {
        Ok(())
    }

    fn partition(&mut self, partition: &Partition) -> io::Result<()> {
        writeln!(self.out, "{{\"kind\": \"partition\", {}}}", json::partition_members(partition))
    }

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()> {
        let mut before = format!("{{\"kind\": \"{}\", ", label.kind);
        before.extend(label.partition.map(|key| format!("\"partition\": {}, ", json::value(key))));
        before.extend(label.model.map(|number| format!("\"model\": {number}, ")));
        before += &format!("\"relation\": {}, \"row\": ", json::string(&listing.name));
        write_objects(listing, [&before, "}\n", ""], self.out)
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        let (count, rest) = (&summary.count, json::closing_members(summary, ""));
        let cost = json::cost_member(summary.cost);
        writeln!(self.out, "{{\"kind\": \"summary\", \"count\": \"{count}\"{cost}, {rest}}}")
    }
}
