//! The bytes of a file or a pipe, unpacked, counted and open to interruption.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::Options;
use super::findings::Fault;
use super::format::is_compressed;
use super::locate::Input;

pub struct Stream<'a> {
    source: Box<dyn Read + Send + 'a>,
    options: &'a Options,
    packed: bool,
    /// The file's path, if these are its bytes as they lie on the disk.
    pub on_disk: Option<PathBuf>,
    ended: bool,
}

/// The bytes of a file or a pipe, as they are.
fn raw<'a>(input: &Input, options: &'a Options) -> io::Result<Counted<'a>> {
    let path = input.path.clone();
    let source: Box<dyn Read + Send> = if input.is_stdin() {
        Box::new(Pipe::new(|| Ok(io::stdin()), options))
    } else if path.metadata()?.is_file() {
        Box::new(File::open(path)?)
    } else {
        Box::new(Pipe::new(|| File::open(path), options))
    };
    Ok(Counted { source, options })
}

/// All that a pipe holds, so that several relations can read it.
pub fn drain(input: &Input, options: &Options) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    raw(input, options).and_then(|mut it| it.read_to_end(&mut bytes)).map_err(unreadable)?;
    Ok(bytes)
}

struct Counted<'a> {
    source: Box<dyn Read + Send + 'a>,
    options: &'a Options,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.options.bytes_read.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

impl<'a> Stream<'a> {
    /// Unpacks gzip and zstd, whatever the file is named. `drained` stands in for a pipe.
    pub fn open(
        input: &Input,
        drained: Option<&'a [u8]>,
        options: &'a Options,
    ) -> Result<Stream<'a>, Fault> {
        let mut source: Box<dyn Read + Send> = match drained {
            Some(bytes) => Box::new(bytes),
            None => Box::new(raw(input, options).map_err(unreadable)?),
        };
        let mut magic = Vec::new();
        (&mut source).take(4).read_to_end(&mut magic).map_err(unreadable)?;
        let whole = Cursor::new(magic.clone()).chain(source);
        let (source, packed): (Box<dyn Read + Send>, _) = match magic[..] {
            [0x1f, 0x8b, ..] => (Box::new(flate2::read::MultiGzDecoder::new(whole)), true),
            // The second is a skippable frame, with which parallel zstd starts.
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                (Box::new(zstd::Decoder::new(whole).map_err(damaged)?), true)
            }
            _ if is_compressed(&input.path) => {
                return Err(damaged(io::Error::other("it starts as neither gzip nor zstd")));
            }
            _ => (Box::new(whole), false),
        };
        let on_disk = (!packed && input.is_file()).then(|| input.path.clone());
        Ok(Stream { source, options, packed, on_disk, ended: false })
    }

    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Appends `count` bytes, or all that are left. Pipes thus give the same pieces as files.
    pub fn fill(&mut self, out: &mut Vec<u8>, count: usize) -> Result<(), Fault> {
        if self.options.cancelled() {
            return Err(Fault::new("reading was interrupted"));
        }
        if !self.ended {
            out.reserve(count);
            let fault = if self.packed { damaged } else { unreadable };
            let read = (&mut self.source).take(count as u64).read_to_end(out).map_err(fault)?;
            self.ended = read < count;
        }
        Ok(())
    }
}

fn damaged(error: io::Error) -> Fault {
    Fault::new(format!("this archive is cut short or corrupt: {error}"))
}

pub fn unreadable(error: io::Error) -> Fault {
    Fault::new(format!("cannot read this file: {error}"))
}

/// Opening or reading a pipe can block for ever, so a thread of its own does both.
struct Pipe<'a> {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    options: &'a Options,
}

impl<'a> Pipe<'a> {
    fn new<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        options: &'a Options,
    ) -> Pipe<'a> {
        let (sender, chunks) = sync_channel(16);
        std::thread::spawn(move || {
            let pump = || {
                let (mut source, mut buffer) = (open()?, vec![0; 1 << 16]);
                loop {
                    match source.read(&mut buffer) {
                        Ok(0) => return Ok(()),
                        Ok(n) if sender.send(Ok(buffer[..n].to_vec())).is_err() => return Ok(()),
                        Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                        _ => {}
                    }
                }
            };
            if let Err(error) = pump() {
                let _ = sender.send(Err(error));
            }
        });
        Pipe { chunks, current: Cursor::default(), options }
    }
}

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            if self.options.cancelled() {
                return Err(io::Error::other("interrupted"));
            }
            match self.chunks.recv_timeout(Duration::from_millis(20)) {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.current.read(buffer)
    }
}
