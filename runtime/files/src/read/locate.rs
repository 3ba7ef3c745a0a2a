//! Which file feeds which relation.

use std::path::{Path, PathBuf};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::{RelId, Relation};

use super::Request;
use super::format::{EXTENSIONS, Format, by_extension, unpacked_name};

pub struct Input {
    pub relation: RelId,
    pub path: PathBuf,
    /// Columns of the file to read after the declared ones.
    pub others: Vec<String>,
}

impl Input {
    pub fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    /// Whether it can be read again, as a pipe cannot.
    pub fn is_file(&self) -> bool {
        !self.is_stdin() && self.path.is_file()
    }

    pub fn name(&self) -> String {
        if self.is_stdin() { "<stdin>".into() } else { self.path.display().to_string() }
    }
}

pub fn is_readable(relation: &Relation) -> bool {
    relation.class.is_input() && !relation.is_internal()
}

/// The files to read, in order, and warnings.
pub fn inputs(
    relations: &[Relation],
    request: &Request,
) -> Result<(Vec<Input>, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (mut inputs, mut warnings, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for (name, path) in &request.files {
        match named(relations, name) {
            Ok(relation) => inputs.push(Input { relation, path: path.clone(), others: Vec::new() }),
            Err(error) => errors.push(error),
        }
    }
    let listed = request.directory.as_deref().map(|directory| {
        let unreadable = |error| format!("cannot read the folder {}: {error}", directory.display());
        listing(directory, &request.programs).map_err(|it| vec![Diagnostic::error(unreadable(it))])
    });
    let listed = listed.transpose()?.unwrap_or_default();
    for (id, relation) in relations.iter().enumerate() {
        if !is_readable(relation) || inputs.iter().any(|input| input.relation == id) {
            continue;
        }
        let name = &relation.name;
        let paths: Vec<&PathBuf> = listed.iter().filter(|path| is_for(relation, path)).collect();
        inputs.extend(paths.iter().map(|&path| Input {
            relation: id,
            path: path.clone(),
            others: Vec::new(),
        }));
        let denial = Relation { name: format!("-{name}"), ..relation.clone() };
        let unnamed = relations.iter().all(|it| it.name != denial.name);
        warnings.extend(listed.iter().filter(|path| unnamed && is_for(&denial, path)).map(
            |path| {
                Diagnostic::warning(format!(
                    "{} is not read, as the program never names `-{name}`",
                    path.display()
                ))
                .help(format!("name it in a rule, or in `#output {name}, -{name}.`"))
            },
        ));
        let required = !name.starts_with('-') && !request.optional.contains(&id);
        match (paths.len(), &request.directory) {
            (0, Some(directory)) if required => errors.push(no_file(relation, directory)),
            (0, None) if required => warnings.push(
                Diagnostic::warning(format!("`{name}` has no file and no facts, so it is empty"))
                    .at(relation.span, "declared here")
                    .help(format!("give its file with `-i {name}=FILE`, or a folder with `-F`")),
            ),
            (2.., _) => warnings.push(
                Diagnostic::warning(format!("`{name}` is read from all of {}", joined(paths)))
                    .help(format!("choose one with `-i {name}=FILE`")),
            ),
            _ => {}
        }
    }
    if errors.is_empty() { Ok((inputs, warnings)) } else { Err(errors) }
}

/// The `#event` or `#table` of that name.
pub fn named(relations: &[Relation], name: &str) -> Result<RelId, Diagnostic> {
    let found = relations.iter().position(|it| is_readable(it) && it.name == name);
    found.ok_or_else(|| {
        let names = || relations.iter().filter(|it| is_readable(it)).map(|it| it.name.as_str());
        let plain: Vec<&str> = names().filter(|name| !name.starts_with('-')).collect();
        let help = match plain.is_empty() {
            true => "declare it, as in `#event load(time, obj).`".into(),
            false => format!("the inputs are: {}", plain.join(", ")),
        };
        let message = format!("`{name}` is not an `#event` or a `#table`");
        Diagnostic::error(message).suggest(name, names(), help)
    })
}

/// What a folder holds but for the program itself, in order of name.
fn listing(directory: &Path, programs: &[PathBuf]) -> std::io::Result<Vec<PathBuf>> {
    let programs: Vec<PathBuf> = programs.iter().filter_map(|it| it.canonicalize().ok()).collect();
    let entries = directory.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<std::io::Result<Vec<_>>>()?;
    paths.retain(|path| !path.canonicalize().is_ok_and(|path| programs.contains(&path)));
    paths.sort();
    Ok(paths)
}

fn is_for(relation: &Relation, path: &Path) -> bool {
    // A folder may well hold a log of some other kind under the relation's name.
    let is_read = |format| format != Format::Log || relation.filter.pattern.is_some();
    unpacked_name(path).file_stem().is_some_and(|stem| *stem == *relation.name)
        && by_extension(path).is_some_and(is_read)
}

fn joined(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> String {
    let shown: Vec<String> =
        paths.into_iter().map(|it| it.as_ref().display().to_string()).collect();
    shown.join(", ")
}

fn no_file(relation: &Relation, directory: &Path) -> Diagnostic {
    let name = &relation.name;
    let known =
        EXTENSIONS.iter().filter(|it| it.1 != Format::Log || relation.filter.pattern.is_some());
    let wanted = known.map(|(it, _)| directory.join(format!("{name}.{it}")));
    Diagnostic::error(format!("there is no file for `{name}`"))
        .at(relation.span, "declared here")
        .note(format!("looked for {}, and for each with .gz or .zst", joined(wanted)))
        .help(format!("name its file with `-i {name}=FILE`"))
}
