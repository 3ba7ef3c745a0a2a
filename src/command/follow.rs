//! The files of `--follow`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::thread::Builder;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_files::read::{self, Follower, Growth};

use super::feed::{Cutter, Message};
use super::machine;
use super::tail::Tail;

/// Starts to follow each `FILE` or `NAME=FILE`. [`Message::Rows`] has a place in the result.
pub fn start<'a>(
    specs: &[String],
    program: &'a Program,
    records_before: impl Fn(RelId, &PathBuf) -> u64,
    options: &read::Options,
    sender: &SyncSender<Message>,
) -> Result<Vec<Follower<'a>>, Diagnostic> {
    // The relations of one file share its order of lines, and its years.
    let mut files = Vec::<(PathBuf, Vec<(RelId, u64)>)>::new();
    for spec in specs {
        let Some((names, path)) = spec.split_once('=').filter(|_| !Path::new(spec).exists()) else {
            follow(Path::new(spec), sender.clone(), as_lines(spec))?;
            continue;
        };
        let path = PathBuf::from(path);
        if files.iter().all(|it| it.0 != path) {
            files.push((path.clone(), Vec::new()));
        }
        for name in names.split(',') {
            let rel = read::input_named(&program.relations, name.trim())?;
            let before = records_before(rel, &path);
            files.iter_mut().filter(|it| it.0 == path).for_each(|it| it.1.push((rel, before)));
        }
    }
    let mut followers = Vec::new();
    for (at, (path, relations)) in files.into_iter().enumerate() {
        follow(&path, sender.clone(), move |growth| Some(Message::Rows(at, growth)))?;
        followers.push(Follower::new(program, &path, &relations, options));
    }
    Ok(followers)
}

/// For a file whose lines are as those of standard input.
fn as_lines(name: &str) -> impl FnMut(Growth) -> Option<Message> + Send + use<> {
    let name = Arc::<str>::from(name);
    let (mut current, mut old) = (Cutter::new(&name), Cutter::new(&name));
    move |growth| match growth {
        Growth::Grew(bytes) => current.push(&bytes),
        Growth::OldGrew(bytes) => old.push(&bytes),
        Growth::Replaced => {
            old = std::mem::replace(&mut current, Cutter::new(&name));
            old.finish()
        }
    }
}

fn follow(
    path: &Path,
    sender: SyncSender<Message>,
    mut message: impl FnMut(Growth) -> Option<Message> + Send + 'static,
) -> Result<(), Diagnostic> {
    let name = path.display().to_string();
    let mut tail = Tail::open(path)
        .map_err(|error| Diagnostic::error(format!("cannot follow `{name}`: {error}")))?;
    machine::spawn(Builder::new(), move || {
        loop {
            match tail.next().map(&mut message) {
                Ok(None) => {}
                Ok(Some(message)) => {
                    if sender.send(message).is_err() {
                        return;
                    }
                }
                Err(error) => return drop(sender.send(Message::Broken(name.into(), error))),
            }
        }
    });
    Ok(())
}
