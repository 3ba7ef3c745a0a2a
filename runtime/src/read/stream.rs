//! The bytes of a file or a pipe, counted and open to interruption.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::Options;
use super::findings::Fault;
use super::locate::Input;

pub struct Stream<'a> {
    source: Box<dyn Read + Send + 'a>,
    options: &'a Options,
    ended: bool,
}

impl<'a> Stream<'a> {
    pub fn open(input: &Input, options: &'a Options) -> Result<Stream<'a>, Fault> {
        let path = input.path.clone();
        let source: Box<dyn Read + Send> = if input.is_stdin() {
            Box::new(Pipe::new(|| Ok(io::stdin()), options))
        } else if path.metadata().map_err(unreadable)?.is_file() {
            Box::new(File::open(path).map_err(unreadable)?)
        } else {
            Box::new(Pipe::new(|| File::open(path), options))
        };
        Ok(Stream { source, options, ended: false })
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
            let read =
                (&mut self.source).take(count as u64).read_to_end(out).map_err(unreadable)?;
            self.options.bytes_read.fetch_add(read as u64, Ordering::Relaxed);
            self.ended = read < count;
        }
        Ok(())
    }
}

fn unreadable(error: io::Error) -> Fault {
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
