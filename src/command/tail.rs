//! The bytes that are written under a file's name, through rotation and truncation.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use hindlog_files::read::Growth;
use same_file::Handle;

const POLL: Duration = Duration::from_millis(20);
/// A rotated file is given up once it has been silent for this long.
const LINGER: Duration = Duration::from_secs(60);
const CHUNK: usize = 1 << 16;
/// So many of the last bytes are kept, to know the file by.
const ANCHOR: usize = 1 << 10;

struct Open {
    handle: Handle,
    position: u64,
    /// What stood just before `position`.
    anchor: Vec<u8>,
}

pub struct Tail {
    path: PathBuf,
    current: Open,
    /// The file that was rotated away, and when it last grew.
    old: Option<(Open, Instant)>,
    /// The copy of a truncated file, which has what was written just before that.
    copy: Option<Open>,
    /// A writer that does not append goes on at its old place after a truncation, with zeros before it.
    is_in_hole: bool,
    /// When the file last had no more to give, less the slack of a file system's clock.
    last_read: SystemTime,
    ready: VecDeque<Growth>,
}

impl Open {
    fn new(path: &Path) -> io::Result<Open> {
        Ok(Open { handle: Handle::from_file(File::open(path)?)?, position: 0, anchor: Vec::new() })
    }

    /// The next bytes, which may be none. `None` if it no longer has those that were read.
    fn read(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut file = self.handle.as_file();
        if !file.metadata()?.is_file() {
            let mut bytes = vec![0; CHUNK];
            let count = file.read(&mut bytes)?;
            bytes.truncate(count);
            return Ok(Some(bytes));
        }
        // One read gives both, so the file cannot change between the check and the new bytes.
        let mut bytes = Vec::with_capacity(ANCHOR + CHUNK);
        file.seek(SeekFrom::Start(self.position - self.anchor.len() as u64))?;
        file.take((self.anchor.len() + CHUNK) as u64).read_to_end(&mut bytes)?;
        let Some(new) = bytes.strip_prefix(&self.anchor[..]) else { return Ok(None) };
        self.position += new.len() as u64;
        self.anchor = bytes[bytes.len().saturating_sub(ANCHOR)..].to_vec();
        Ok(Some(new.to_vec()))
    }
}

impl Tail {
    pub fn open(path: &Path) -> io::Result<Tail> {
        Ok(Tail {
            path: path.into(),
            current: Open::new(path)?,
            old: None,
            copy: None,
            is_in_hole: false,
            last_read: SystemTime::now(),
            ready: VecDeque::new(),
        })
    }

    /// Waits for the next change.
    pub fn next(&mut self) -> io::Result<Growth> {
        loop {
            self.poll()?;
            match self.ready.pop_front() {
                Some(growth) => return Ok(growth),
                None => std::thread::sleep(POLL),
            }
        }
    }

    fn poll(&mut self) -> io::Result<()> {
        if !self.ready.is_empty() {
            return Ok(());
        }
        if let Some(copy) = &mut self.copy {
            match copy.read()?.filter(|bytes| !bytes.is_empty()) {
                Some(bytes) => self.ready.push_back(Growth::Grew(bytes)),
                None => self.begin(None),
            }
            return Ok(());
        }
        self.poll_old()?;
        // Once the new file has something, a single writer is done with this one. So look first, and read after.
        let successor = self.successor();
        match (self.current.read()?, successor) {
            (Some(bytes), _) if !bytes.is_empty() => self.push(bytes),
            (_, Some(successor)) => self.begin(Some(successor)),
            (None, None) => match self.find_copy() {
                Some(copy) => self.copy = Some(copy),
                None => self.begin(None),
            },
            (Some(_), None) => self.last_read = SystemTime::now() - 5 * POLL,
        }
        Ok(())
    }

    fn push(&mut self, mut bytes: Vec<u8>) {
        if self.is_in_hole {
            // One zero is half a character of UTF-16.
            let zeros = bytes.iter().take_while(|byte| **byte == 0).count();
            bytes.drain(..if zeros > 1 { zeros } else { 0 });
            self.is_in_hole = bytes.is_empty();
        }
        self.ready.push_back(Growth::Grew(bytes));
    }

    fn poll_old(&mut self) -> io::Result<()> {
        let Some((old, since)) = &mut self.old else { return Ok(()) };
        match old.read()? {
            Some(bytes) if !bytes.is_empty() => {
                *since = Instant::now();
                self.ready.push_back(Growth::OldGrew(bytes));
            }
            Some(_) if since.elapsed() < LINGER => {}
            _ => self.old = None,
        }
        Ok(())
    }

    /// Goes on with another file, or with this one from its start.
    fn begin(&mut self, successor: Option<Open>) {
        (self.copy, self.is_in_hole) = (None, successor.is_none());
        self.old = successor.map(|it| (std::mem::replace(&mut self.current, it), Instant::now()));
        (self.current.position, self.current.anchor) = (0, Vec::new());
        self.ready.push_back(Growth::Replaced);
    }

    /// The file that has the name now, if that is another one and holds something.
    fn successor(&self) -> Option<Open> {
        self.path.metadata().ok().filter(|it| it.is_file() && it.len() > 0)?;
        Open::new(&self.path).ok().filter(|it| it.handle != self.current.handle)
    }

    /// A file of a like name that has the last bytes that were read, at the same place.
    fn find_copy(&self) -> Option<Open> {
        let folder = self.path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        let stem = self.path.file_stem()?.as_encoded_bytes();
        let alike = folder
            .read_dir()
            .ok()?
            .flatten()
            .filter(|it| it.file_name().as_encoded_bytes().starts_with(stem));
        // An older copy may have the same header, and nothing else may have been read.
        let is_fresh = |it: &std::fs::Metadata| {
            it.is_file() && it.modified().is_ok_and(|time| time >= self.last_read)
        };
        alike.filter(|it| it.metadata().is_ok_and(|it| is_fresh(&it))).find_map(|entry| {
            let open = || {
                Some(Open {
                    position: self.current.position,
                    anchor: self.current.anchor.clone(),
                    ..Open::new(&entry.path()).ok()?
                })
            };
            open()?.read().ok()??;
            open()
        })
    }
}
