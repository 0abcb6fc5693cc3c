//! The last buffer before the user's writer.

use std::io::{self, Write};

use crate::error::{Error, Result};

/// Text is handed on in pieces of at least this size.
const CHUNK: usize = 64 << 10;

pub(super) fn cannot_write(cause: io::Error) -> Error {
    Error::io("cannot write the result", cause)
}

/// A buffer that, unlike a `BufWriter`, writes nothing when it is dropped after an error.
pub(super) struct Chunks<'a> {
    out: &'a mut dyn Write,
    waiting: Vec<u8>,
    last_byte: Option<u8>,
}

impl<'a> Chunks<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, waiting: Vec::new(), last_byte: None }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(cannot_write)
    }

    /// Ends the last line, and hands on what is left.
    pub fn finish(mut self) -> Result<()> {
        self.waiting.extend(self.last_byte.filter(|&last| last != b'\n').map(|_| b'\n'));
        self.out.write_all(&self.waiting).and_then(|()| self.out.flush()).map_err(cannot_write)
    }
}

impl Write for Chunks<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.last_byte = bytes.last().copied().or(self.last_byte);
        if self.waiting.is_empty() && bytes.len() >= CHUNK {
            return self.out.write_all(bytes).map(|()| bytes.len());
        }
        self.waiting.extend_from_slice(bytes);
        if self.waiting.len() >= CHUNK {
            self.out.write_all(&self.waiting)?;
            self.waiting.clear();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
