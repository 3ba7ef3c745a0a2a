//! The bytes of a file or a pipe, unpacked, counted and open to interruption.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use super::Options;
use super::archive;
use super::findings::Fault;
use super::format::{has_extension, is_compressed};
use super::locate::Input;

/// As the exponent of two. It is what `zstd --long=31` writes, and 32 bits allow one less.
const LONGEST_WINDOW: u32 = if usize::BITS == 64 { 31 } else { 30 };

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
    let source: Box<dyn Read + Send> = match input.member.clone() {
        Some(member) => Box::new(Pipe::new(
            move |out| copy(archive::open(&path)?.by_index(member.index)?, out),
            options,
        )?),
        None if input.is_stdin() => Box::new(Pipe::new(|out| copy(io::stdin(), out), options)?),
        None if path.metadata()?.is_file() => Box::new(File::open(path)?),
        None => Box::new(Pipe::new(|out| copy(File::open(path)?, out), options)?),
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
    /// Unpacks what is compressed, whatever the file is named, but for Brotli, which has no mark.
    /// `drained` stands in for a pipe.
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
        (&mut source).take(10).read_to_end(&mut magic).map_err(unreadable)?;
        let whole = Cursor::new(magic.clone()).chain(source);
        let (source, packed): (Box<dyn Read + Send>, _) = match magic[..] {
            [0x1f, 0x8b, ..] => (Box::new(flate2::read::MultiGzDecoder::new(whole)), true),
            // The second is a skippable frame, with which parallel zstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::new(whole).map_err(damaged)?;
                decoder.window_log_max(LONGEST_WINDOW).map_err(damaged)?;
                (Box::new(decoder), true)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                (Box::new(lzma_rust2::XzReader::new(BufReader::new(whole), true)), true)
            }
            // A first block follows, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', ref next @ ..]
                if next == b"1AY&SY" || next == b"\x17rE8P\x90" =>
            {
                (Box::new(bzip2::read::MultiBzDecoder::new(whole)), true)
            }
            _ if has_extension(input.file_name(), &["br"]) => {
                (Box::new(brotli::Decompressor::new(whole, 1 << 16)), true)
            }
            _ if is_compressed(input.file_name()) => {
                return Err(damaged(io::Error::other(
                    "it starts as none of gzip, zstd, bzip2 and xz",
                )));
            }
            _ => (Box::new(whole), false),
        };
        let on_disk =
            (!packed && input.is_file() && input.member.is_none()).then(|| input.path.clone());
        Ok(Stream { source, options, packed, on_disk, ended: false })
    }

    pub fn ended(&self) -> bool {
        self.ended
    }

    /// All that is left, after `bytes`.
    pub fn gather(&mut self, mut bytes: Vec<u8>) -> Result<Vec<u8>, Fault> {
        while !self.ended {
            self.fill(&mut bytes, 1 << 20)?;
        }
        Ok(bytes)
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

/// The other end of a [`Pipe`].
struct Inlet(SyncSender<io::Result<Vec<u8>>>);

impl Write for Inlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .send(Ok(bytes.to_vec()))
            .map(|()| bytes.len())
            .map_err(|_| ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn copy(source: impl Read, out: &mut dyn Write) -> io::Result<()> {
    io::copy(&mut BufReader::with_capacity(1 << 16, source), out).map(drop)
}

impl<'a> Pipe<'a> {
    fn new(
        pump: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
        options: &'a Options,
    ) -> io::Result<Pipe<'a>> {
        let (sender, chunks) = sync_channel(16);
        std::thread::Builder::new().spawn(move || {
            let mut inlet = Inlet(sender);
            if let Err(error) = pump(&mut inlet) {
                _ = inlet.0.send(Err(error));
            }
        })?;
        Ok(Pipe { chunks, current: Cursor::default(), options })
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
