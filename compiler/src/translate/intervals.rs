//! Finds the fluents that reports read as [`intervals`], with one more column.

use super::declare::Names;
use crate::ir::program::Program;
use crate::load::Text;
use crate::rewrite::intervals;
use crate::schema::Class;
use crate::syntax::tree::Body;

pub fn declare(text: &Text, names: &Names, program: &mut Program) {
    for atom in text.rules.iter().flat_map(|rule| rule.literals()).filter_map(Body::as_atom) {
        let Some(fluent) = names.get(&atom.name) else { continue };
        let relation = &program.relations[fluent];
        if relation.class == Class::Fluent && atom.args.len() == relation.arity() + 1 {
            intervals::edges_of(fluent, program);
        }
    }
}
