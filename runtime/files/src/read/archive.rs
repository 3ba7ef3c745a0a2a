//! Zip archives, whose members are read as files of their own.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use hindlog_compiler::schema::Relation;
use zip::ZipArchive;

use super::findings::{Fault, quoted};
use super::format::{by_extension, unpacked_name};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub index: usize,
    pub name: String,
    pub size: u64,
}

pub fn open(path: &Path) -> io::Result<ZipArchive<BufReader<File>>> {
    Ok(ZipArchive::new(BufReader::new(File::open(path)?))?)
}

/// The members that hold something of the user's, in order of name.
fn listing(path: &Path) -> io::Result<Vec<Member>> {
    let (mut archive, mut members) = (open(path)?, Vec::new());
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index)?;
        let name = file.name()?.to_string();
        if !file.is_dir()
            && !name.split('/').any(|part| part.starts_with(['.', '_']) && part != ".")
        {
            members.push(Member { index, name, size: file.size() });
        }
    }
    members.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(members)
}

/// The members that `from` matches, or else those with the relation's name, or else all that look
/// like data, with a warning if there are several.
pub fn choose(path: &Path, relation: &Relation) -> Result<(Vec<Member>, Option<Fault>), Fault> {
    let all =
        listing(path).map_err(|error| Fault::new(format!("cannot read this archive: {error}")))?;
    let those = |fits: &dyn Fn(&Path) -> bool| {
        Some(Vec::from_iter(all.iter().filter(|it| fits(Path::new(&it.name))).cloned()))
            .filter(|it| !it.is_empty())
    };
    let listed = Vec::from_iter(all.iter().take(20).map(|it| quoted(&it.name))).join(", ");
    let named = match &relation.filter.part {
        Some(part) => {
            let pattern = glob::Pattern::new(part).ok();
            those(&|name| {
                name == Path::new(part) || pattern.as_ref().is_some_and(|it| it.matches_path(name))
            })
        }
        None => those(&|name| {
            unpacked_name(name).file_stem().is_some_and(|stem| *stem == *relation.name)
        }),
    };
    match (named, &all[..], &relation.filter.part) {
        (Some(members), ..) => Ok((members, None)),
        // Then `from` may name a part of that file.
        (None, [only], _) => Ok((vec![only.clone()], None)),
        (None, [], _) => Err(Fault::new("this archive is empty")),
        (None, _, Some(part)) => {
            Err(Fault::new(format!("this archive has no {}; it has {listed}", quoted(part))))
        }
        (None, _, None) => {
            let members =
                those(&|name| by_extension(name).is_some()).unwrap_or_else(|| all.clone());
            let message = format!(
                "`{}` is read from {} of the members {listed}",
                relation.name,
                members.len()
            );
            Ok((
                members,
                Some(
                    Fault::new(message)
                        .help("choose them in the declaration, as in `from \"2024-*.csv\"`"),
                ),
            ))
        }
    }
}
