//! Declarations and files to read.

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::Relation;
use hindlog_compiler::syntax::{self, tree::Statement};
use hindlog_data::value::show_fact;
use hindlog_files::read::{self, Loaded, Options, Request};

pub fn declare(program: &str) -> Vec<Relation> {
    let relation = |statement| {
        let Ok(Statement::Declaration(it)) = statement else { panic!("{statement:?}") };
        let columns = it.columns.into_iter().map(|(column, _)| column).collect();
        Relation {
            name: it.name.text,
            class: it.class,
            columns,
            partition: None,
            filter: it.filter,
            span: it.name.span,
        }
    };
    syntax::statements(0, program).map(relation).collect()
}

pub fn messages(diagnostics: &[Diagnostic], folder: &tempfile::TempDir) -> Vec<String> {
    let prefix = format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR);
    diagnostics.iter().map(|it| it.message.replace(&prefix, "")).collect()
}

/// Reads one file for the first relation, and gives the warnings or the errors as text.
pub fn load(
    program: &str,
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &Options,
) -> Result<(Loaded, Vec<String>), Vec<String>> {
    let (folder, relations) = (tempfile::tempdir().unwrap(), declare(program));
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let request = Request { files: vec![(relations[0].name.clone(), path)], ..Request::default() };
    let loaded = read::load(&relations, &request, options).map_err(|it| messages(&it, &folder))?;
    let warnings = messages(&loaded.warnings, &folder);
    Ok((loaded, warnings))
}

/// The rows of the first relation, as in `(1, a) (2, b)`.
pub fn shown(loaded: &Loaded) -> String {
    loaded.tables[0].iter().map(|row| show_fact("", row)).collect::<Vec<_>>().join(" ")
}

/// The rows of a CSV file, and its warnings.
pub fn warned(program: &str, bytes: impl AsRef<[u8]>) -> (String, Vec<String>) {
    let (loaded, warnings) = load(program, "in.csv", bytes, &Options::default()).unwrap();
    (shown(&loaded), warnings)
}

/// The rows of a CSV file that deserves no warning.
#[track_caller]
pub fn rows(program: &str, bytes: impl AsRef<[u8]>) -> String {
    let (rows, warnings) = warned(program, bytes);
    assert_eq!(warnings, [""; 0]);
    rows
}

#[track_caller]
pub fn errors(program: &str, bytes: impl AsRef<[u8]>) -> Vec<String> {
    load(program, "in.csv", bytes, &Options::default()).map(|it| shown(&it.0)).unwrap_err()
}

/// The rows of a file of any name, or else its errors, one to a line.
pub fn read_with(program: &str, name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> String {
    load(program, name, bytes, options).map_or_else(|errors| errors.join("\n"), |it| shown(&it.0))
}

pub fn read(program: &str, name: &str, bytes: impl AsRef<[u8]>) -> String {
    read_with(program, name, bytes, &Options::default())
}

/// Reads a folder of `files`. `inputs` has relations with their paths or globs; without any, it is as `-F`.
pub fn load_folder(
    program: &str,
    files: &[(&str, &[u8])],
    inputs: &[(&str, &str)],
    options: &Options,
) -> Result<(Loaded, Vec<String>), Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    let files =
        inputs.iter().map(|(name, path)| (name.to_string(), folder.path().join(path))).collect();
    let directory = inputs.is_empty().then(|| folder.path().into());
    let request = Request { files, directory, ..Request::default() };
    let loaded =
        read::load(&declare(program), &request, options).map_err(|it| messages(&it, &folder))?;
    let warnings = messages(&loaded.warnings, &folder);
    Ok((loaded, warnings))
}
