//! Which file feeds which relation.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::schema::{RelId, Relation};

use super::Request;
use super::archive::{self, Member};
use super::findings::Fault;
use super::format::{self, EXTENSIONS, Format, by_extension, has_extension, unpacked_name};
use super::paths::{self, Age};

pub struct Input {
    pub relation: RelId,
    pub path: PathBuf,
    /// What is read of it, if it is a zip archive.
    pub member: Option<Member>,
    /// The same for all inputs that read one file. Files are numbered as they first come.
    pub file: usize,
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
        match &self.member {
            _ if self.is_stdin() => "<stdin>".into(),
            Some(member) => format!("{}/{}", self.path.display(), member.name),
            None => self.path.display().to_string(),
        }
    }

    /// The name whose extension tells the format.
    pub fn file_name(&self) -> &Path {
        self.member.as_ref().map_or(&self.path, |it| Path::new(&it.name))
    }
}

/// For each file, the places of the inputs that read it.
pub fn by_file(inputs: &[Input]) -> Vec<Vec<usize>> {
    let mut files = vec![Vec::new(); inputs.iter().map(|it| it.file + 1).max().unwrap_or(0)];
    inputs.iter().enumerate().for_each(|(at, input)| files[input.file].push(at));
    files
}

pub fn is_readable(relation: &Relation) -> bool {
    relation.class.is_input() && !relation.is_internal()
}

/// The files to read, in order, and warnings.
pub fn inputs(
    relations: &[Relation],
    request: &Request,
) -> Result<(Vec<Input>, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (inputs, files, diagnostics) = Default::default();
    let programs = request.programs.iter().filter_map(|it| it.canonicalize().ok()).collect();
    let mut locator = Locator { relations, request, programs, inputs, files, diagnostics };
    let mut given = Vec::new();
    for (name, path) in &request.files {
        match named(relations, name) {
            Ok(rel) => {
                given.push(rel);
                locator.add(rel, path);
            }
            Err(error) => locator.diagnostics.push(error),
        }
    }
    let listed = request.directory.as_deref().map(|directory| {
        let unreadable = |error| format!("cannot read the folder {}: {error}", directory.display());
        locator.listing(directory).map_err(|it| vec![Diagnostic::error(unreadable(it))])
    });
    let listed = listed.transpose()?.unwrap_or_default();
    for rel in
        (0..relations.len()).filter(|rel| is_readable(&relations[*rel]) && !given.contains(rel))
    {
        locator.find(rel, &listed);
    }
    let (errors, warnings): (Vec<_>, Vec<_>) =
        locator.diagnostics.into_iter().partition(Diagnostic::is_error);
    if errors.is_empty() { Ok((locator.inputs, warnings)) } else { Err(errors) }
}

struct Locator<'a> {
    relations: &'a [Relation],
    request: &'a Request,
    /// As canonical paths.
    programs: Vec<PathBuf>,
    inputs: Vec<Input>,
    files: HashMap<(PathBuf, Option<Member>), usize>,
    diagnostics: Vec<Diagnostic>,
}

impl Locator<'_> {
    fn is_program(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.programs.contains(&path))
    }

    /// What a folder holds but for the program itself, in order of name.
    fn listing(&self, directory: &Path) -> std::io::Result<Vec<PathBuf>> {
        let entries = directory.read_dir()?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<std::io::Result<Vec<_>>>()?;
        paths.retain(|path| !self.is_program(path));
        paths.sort();
        Ok(paths)
    }

    fn tell(&mut self, severity: Severity, path: &Path, fault: &Fault) {
        self.diagnostics.push(fault.diagnostic(severity, &path.display().to_string()));
    }

    /// Adds a file, or those that a folder or a glob has.
    fn add(&mut self, rel: RelId, path: &Path) {
        let mut found = match paths::expand(path) {
            Ok(found) => found,
            Err(error) => {
                return self.tell(
                    Severity::Error,
                    path,
                    &Fault::new(format!("cannot list these files: {error}")),
                );
            }
        };
        found.files.retain(|file| file == path || !self.is_program(file));
        if found.files.is_empty() {
            let what = if path.is_dir() {
                "this folder holds no file to read"
            } else {
                "no file matches this"
            };
            self.tell(Severity::Error, path, &Fault::new(what));
        }
        if !found.passed_over.is_empty() {
            let fault = Fault::new(format!(
                "no format is known for {}, so that is not read",
                joined(&found.passed_over)
            ));
            self.tell(
                Severity::Warning,
                path,
                &fault.help("a glob reads all the files that it matches"),
            );
        }
        for file in found.files {
            if !(has_extension(&file, &["zip"]) && file.is_file()) {
                self.push(rel, file, None);
                continue;
            }
            match archive::choose(&file, &self.relations[rel]) {
                Ok((members, warning)) => {
                    warning.iter().for_each(|it| self.tell(Severity::Warning, &file, it));
                    members.into_iter().for_each(|it| self.push(rel, file.clone(), Some(it)));
                }
                Err(fault) => self.tell(Severity::Error, &file, &fault),
            }
        }
    }

    fn push(&mut self, relation: RelId, path: PathBuf, member: Option<Member>) {
        let next = self.files.len();
        let file = *self.files.entry((path.clone(), member.clone())).or_insert(next);
        self.inputs.push(Input { relation, path, member, file, others: Vec::new() });
    }

    /// Adds the files of `-F`, which are among those `listed`, that have the relation's name.
    fn find(&mut self, rel: RelId, listed: &[PathBuf]) {
        let relation = &self.relations[rel];
        let name = &relation.name;
        let required = !name.starts_with('-') && !self.request.optional.contains(&rel);
        let mut paths = Vec::from_iter(listed.iter().filter(|path| is_for(relation, path)));
        if paths.is_empty() {
            paths.extend(listed.iter().filter(|path| could_be_for(relation, path, required)));
        }
        paths.iter().for_each(|path| self.add(rel, path));
        self.warn_of_unread(relation, listed);
        self.diagnostics.extend(match (paths.len(), &self.request.directory) {
            (0, Some(directory)) if required => Some(no_file(relation, directory)),
            (0, None) if required => Some(
                Diagnostic::warning(format!("`{name}` has no file and no facts, so it is empty"))
                    .at(relation.span, "declared here")
                    .help(format!("give its file with `-i {name}=FILE`, or a folder with `-F`")),
            ),
            (2.., _) => Some(
                Diagnostic::warning(format!("`{name}` is read from all of {}", joined(&paths)))
                    .help(format!("choose one with `-i {name}=FILE`")),
            ),
            _ => None,
        });
    }

    fn warn_of_unread(&mut self, relation: &Relation, listed: &[PathBuf]) {
        let name = &relation.name;
        let denial = Relation { name: format!("-{name}"), ..relation.clone() };
        let unnamed = self.relations.iter().all(|it| it.name != denial.name);
        for path in listed.iter().filter(|path| unnamed && is_for(&denial, path)) {
            let message =
                format!("{} is not read, as the program never names `-{name}`", path.display());
            let help = format!("name it in a rule, or in `#output {name}, -{name}.`");
            self.diagnostics.push(Diagnostic::warning(message).help(help));
        }
        let log_of = |path: &Path| {
            let (base, age) = paths::rotation(path);
            Some(path.with_file_name(base)).filter(|it| age != Age::Current && is_for(relation, it))
        };
        let rotated = Vec::from_iter(listed.iter().filter(|path| log_of(path).is_some()));
        if let Some(log) = rotated.first().and_then(|path| log_of(path)) {
            let warning =
                Diagnostic::warning(format!("`-F` passes over the rotated {}", joined(&rotated)));
            self.diagnostics
                .push(warning.help(format!("read them all with `-i '{name}={}*'`", log.display())));
        }
    }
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

fn has_name(relation: &Relation, path: &Path) -> bool {
    unpacked_name(path).file_stem().is_some_and(|stem| *stem == *relation.name)
}

fn is_for(relation: &Relation, path: &Path) -> bool {
    // A folder may well hold a log of some other kind under the relation's name.
    let is_read = |format| format != Format::Log || relation.filter.pattern.is_some();
    has_name(relation, path) && format::is_usual(path) && by_extension(path).is_some_and(is_read)
}

/// What is taken only where there is no file that [`is_for`] it, since it is often a copy of that.
fn could_be_for(relation: &Relation, path: &Path, is_required: bool) -> bool {
    has_name(relation, path)
        && match by_extension(path) {
            Some(Format::Log) => {
                relation.filter.pattern.is_some()
                    || is_required && format::is_logfmt(path, relation)
            }
            Some(_) => true,
            None if path.is_dir() => is_required && path.extension().is_none(),
            None => has_extension(path, &["zip"]),
        }
}

/// The first few.
fn joined(paths: &[impl AsRef<Path>]) -> String {
    let shown = Vec::from_iter(paths.iter().take(10).map(|it| it.as_ref().display().to_string()));
    let more = if paths.len() > shown.len() {
        format!(" and {} more", paths.len() - shown.len())
    } else {
        String::new()
    };
    shown.join(", ") + &more
}

fn no_file(relation: &Relation, directory: &Path) -> Diagnostic {
    let name = &relation.name;
    let known =
        EXTENSIONS.iter().filter(|it| it.1 != Format::Log || relation.filter.pattern.is_some());
    let wanted = Vec::from_iter(known.map(|(it, _)| directory.join(format!("{name}.{it}"))));
    Diagnostic::error(format!("there is no file for `{name}`"))
        .at(relation.span, "declared here")
        .note(format!(
            "looked for {}, for other formats and archives of that name, and for a folder",
            joined(&wanted)
        ))
        .help(format!("name its file with `-i {name}=FILE`"))
}
