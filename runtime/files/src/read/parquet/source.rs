//! The bytes of a Parquet file, of which several threads read the parts that they need.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use ::parquet::errors::{ParquetError, Result as Decoded};
use ::parquet::file::reader::{ChunkReader, Length};
use bytes::Bytes;

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// The crate's own reader of a `File` shares one position among all threads. This has its own.
#[derive(Clone)]
pub struct Source {
    bytes: Arc<Mutex<dyn Seekable>>,
    len: u64,
    position: u64,
}

impl Source {
    pub fn on_disk(file: File) -> io::Result<Source> {
        Ok(Source { len: file.metadata()?.len(), bytes: Arc::new(Mutex::new(file)), position: 0 })
    }

    pub fn in_memory(bytes: Vec<u8>) -> Source {
        let len = bytes.len() as u64;
        Source { len, bytes: Arc::new(Mutex::new(Cursor::new(bytes))), position: 0 }
    }

    fn at(&self, start: u64, length: usize) -> Decoded<Source> {
        if start.saturating_add(length as u64) > self.len {
            let message = format!("it has {} bytes, and points beyond them", self.len);
            return Err(ParquetError::EOF(message));
        }
        Ok(Source { position: start, ..self.clone() })
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(self.position))?;
        let read = bytes.read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Source {
    type T = BufReader<Source>;

    fn get_read(&self, start: u64) -> Decoded<Self::T> {
        Ok(BufReader::with_capacity(1 << 10, self.at(start, 0)?))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Decoded<Bytes> {
        let mut source = self.at(start, length)?;
        let mut bytes = vec![0; length];
        source.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
