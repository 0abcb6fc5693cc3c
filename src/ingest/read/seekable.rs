//! Inputs whose format has its table of contents at the end, and so cannot be read as a stream.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
    sync::Arc,
};

use parking_lot::Mutex;

use super::{origin::Origin, stream::Stream};
use crate::{error::Result, ingest::spill::Scratch};

/// Each clone has a position of its own.
#[derive(Clone)]
pub(super) struct Seekable {
    bytes: Arc<Bytes>,
    pub size: u64,
    position: u64,
}

enum Bytes {
    File(Mutex<File>),
    Memory(Vec<u8>),
}

impl Seekable {
    /// Uses `file` if the stream is just that file. Otherwise it holds the whole stream in memory.
    pub fn new(file: Option<&Path>, stream: Stream, origin: &Origin, scratch: &Scratch) -> Result<Self> {
        let error = |cause| origin.io_error(cause);
        if let Some(path) = file {
            let file = File::open(path).map_err(error)?;
            let size = file.metadata().map_err(error)?.len();
            return Ok(Self { bytes: Arc::new(Bytes::File(Mutex::new(file))), size, position: 0 });
        }
        let room = scratch.working_bytes() / 4;
        let mut bytes = Vec::new();
        let size = stream.take(room + 1).read_to_end(&mut bytes).map_err(error)? as u64;
        if size > room {
            let cause = "this format is held in memory unless it is a file of its own, and does not fit; \
                unpack or save it as a file, or raise --memory-limit";
            return Err(origin.error(None, cause));
        }
        Ok(Self { bytes: Arc::new(Bytes::Memory(bytes)), size, position: 0 })
    }

    pub fn starting_at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &*self.bytes {
            Bytes::Memory(bytes) => (&bytes[self.position.min(self.size) as usize..]).read(buffer)?,
            Bytes::File(file) => {
                let mut file = file.lock();
                file.seek(SeekFrom::Start(self.position))?;
                file.read(buffer)?
            }
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
