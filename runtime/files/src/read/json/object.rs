//! An object's members, unparsed, so that numbers keep their digits and repeated keys show.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::{malformed, scan};
use crate::read::findings::Fault;
use crate::read::records::is_named;

/// A JSON string, borrowed unless it has escapes.
#[derive(Deserialize)]
pub struct Key<'a>(#[serde(borrow)] pub Cow<'a, str>);

#[derive(Debug, PartialEq)]
pub struct Member<'a> {
    pub key: Cow<'a, str>,
    pub json: &'a str,
}

pub type Members<'a> = SmallVec<[Member<'a>; 8]>;

#[derive(Default)]
pub struct Object<'a> {
    pub members: Members<'a>,
}

impl<'a> Object<'a> {
    pub fn parse(json: &'a str) -> Result<Object<'a>, Fault> {
        let mut object = Object::default();
        object.read(json)?;
        Ok(object)
    }

    /// Fills an empty object where it is, since moving one costs as much as scanning a member.
    #[inline]
    pub fn read(&mut self, json: &'a str) -> Result<(), Fault> {
        if scan::members(json, &mut self.members).is_none() {
            self.members = by_serde(json).map_err(|it| malformed(&it))?;
        }
        Ok(())
    }

    /// The member of that name, or else the one that the path leads to.
    #[inline]
    pub fn at(&self, path: &str) -> Result<Option<&'a str>, Fault> {
        match self.member(path)? {
            Some(member) => Ok(Some(member)),
            None => self.nested(path),
        }
    }

    fn nested(&self, path: &str) -> Result<Option<&'a str>, Fault> {
        for (dot, _) in path.match_indices('.') {
            if let Some(inner) = self.member(&path[..dot])?
                && let Some(found) = Object::of(inner).at(&path[dot + 1..])?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// An array's elements have their places for keys.
    pub fn of(json: &'a str) -> Object<'a> {
        if !json.starts_with('[') {
            return Object::parse(json).unwrap_or_default();
        }
        let parts: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
        let member = |(at, part): (usize, &'a RawValue)| Member {
            key: at.to_string().into(),
            json: part.get(),
        };
        Object { members: parts.into_iter().enumerate().map(member).collect() }
    }

    #[inline]
    fn member(&self, name: &str) -> Result<Option<&'a str>, Fault> {
        // Keys are short, so a loop beats a call to `memcmp`.
        let is_exact = |key: &str| {
            key.len() == name.len() && key.bytes().zip(name.bytes()).all(|(a, b)| a == b)
        };
        match self.sole(name, is_exact)? {
            Some(exact) => Ok(Some(exact)),
            None => self.sole(name, |key| is_named(key, name)),
        }
    }

    #[inline]
    fn sole(&self, name: &str, fits: impl Fn(&str) -> bool) -> Result<Option<&'a str>, Fault> {
        let mut found = None;
        for member in &self.members {
            if fits(&member.key) && found.replace(member.json).is_some() {
                return Err(repeated(name));
            }
        }
        Ok(found)
    }
}

#[cold]
fn repeated(name: &str) -> Fault {
    Fault::new(format!("this record names `{name}` more than once"))
}

pub fn by_serde(json: &str) -> serde_json::Result<Members<'_>> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let members = serde::Deserializer::deserialize_map(&mut parser, MembersVisitor)?;
    parser.end()?;
    Ok(members)
}

struct MembersVisitor;

impl<'a> Visitor<'a> for MembersVisitor {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Members<'a>, A::Error> {
        let mut members = Members::new();
        while let Some((Key(key), value)) = map.next_entry::<_, &RawValue>()? {
            members.push(Member { key, json: value.get() });
        }
        Ok(members)
    }
}
