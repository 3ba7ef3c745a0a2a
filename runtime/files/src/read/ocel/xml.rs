//! The XML form of OCEL 2.0.

use quick_xml::events::BytesStart;

use super::{Attribute, Entities, Entity, Link, Log};
use crate::read::Options;
use crate::read::encoding::Decoder;
use crate::read::findings::Fault;
use crate::read::records::Datum;
use crate::read::xml::{self, Visitor, attribute};

/// Whether a file that starts so is such a log.
pub fn starts(head: &[u8]) -> bool {
    xml::first_child(head).is_some_and(|it| section(&it).is_some())
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Events,
    Objects,
}

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Log,
    /// `event-types` or `object-types`, and all that is in it.
    Types(Side),
    /// `events` or `objects`, directly in the log.
    Entities(Side),
    /// An event or an object, and the lists in it.
    Entity(Side),
    Attribute(Side),
    Other,
}

fn section(name: &str) -> Option<Element> {
    Some(match name {
        "event-types" => Element::Types(Side::Events),
        "object-types" => Element::Types(Side::Objects),
        "events" => Element::Entities(Side::Events),
        "objects" => Element::Entities(Side::Objects),
        _ => return None,
    })
}

struct Reader<'a> {
    log: Log,
    open: Vec<Element>,
    /// The type whose attributes are being declared.
    kind: String,
    options: &'a Options,
}

pub fn read(decoder: &mut Decoder, head: Vec<u8>, options: &Options) -> Result<Log, Fault> {
    let mut reader = Reader { log: Log::default(), open: Vec::new(), kind: String::new(), options };
    xml::read(decoder, head, options.threads, &mut reader)?;
    Ok(reader.log)
}

impl Log {
    fn side(&mut self, side: Side) -> &mut Entities {
        if side == Side::Events { &mut self.events } else { &mut self.objects }
    }
}

impl Visitor for Reader<'_> {
    fn open(&mut self, tag: &BytesStart, line: u64) -> Result<(), Fault> {
        let name = tag.local_name().into_inner();
        let optional = |key| Ok::<_, Fault>(attribute(tag, key)?.map(String::from));
        let required = |key| {
            optional(key)?.ok_or_else(|| {
                Fault::new(format!("this is not OCEL 2.0: this `{name}` has no `{key}`"))
            })
        };
        let element = match (self.open.last().copied(), name) {
            (None, _) => Element::Log,
            (Some(Element::Log), _) => section(name).unwrap_or(Element::Other),
            (Some(types @ Element::Types(side)), _) => {
                if name == "attribute" {
                    let declared = self.log.side(side).types.entry(self.kind.clone()).or_default();
                    declared.insert(required("name")?, required("type")?);
                } else if name.ends_with("-type") {
                    self.kind = required("name")?;
                }
                types
            }
            (Some(Element::Entities(side)), "event" | "object") => {
                let (id, kind, time) = (required("id")?, required("type")?, optional("time")?);
                self.log.side(side).all.push(Entity { line, id, kind, time, ..Entity::default() });
                Element::Entity(side)
            }
            (Some(entity @ Element::Entity(_)), "attributes" | "objects") => entity,
            (Some(Element::Entity(side)), "attribute") => {
                let new = Attribute {
                    name: required("name")?,
                    time: optional("time")?,
                    value: Datum::Cell("".into()),
                };
                if let Some(entity) = self.log.side(side).all.last_mut() {
                    entity.attributes.push(new);
                }
                Element::Attribute(side)
            }
            // Tools differ in what they call a link.
            (Some(Element::Entity(side)), "relationship" | "relobj" | "object") => {
                let new = Link {
                    object: required("object-id")?,
                    qualifier: optional("qualifier")?.unwrap_or_default(),
                };
                if let Some(entity) = self.log.side(side).all.last_mut() {
                    entity.links.push(new);
                }
                Element::Other
            }
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    fn close(&mut self) {
        self.open.pop();
    }

    fn text(&mut self) -> Option<&mut String> {
        let Element::Attribute(side) = *self.open.last()? else { return None };
        match &mut self.log.side(side).all.last_mut()?.attributes.last_mut()?.value {
            Datum::Cell(text) => Some(text.to_mut()),
            _ => None,
        }
    }

    fn is_done(&self) -> bool {
        self.options.cancelled()
    }
}
