//! Cutting text into chunks of whole lines, which threads can read independently.

use std::io::Read;

use memchr::{memchr, memchr_iter, memchr2, memrchr2};

use super::{
    origin::Origin,
    stream::{Stream, rejoin},
};
use crate::{error::Result, ingest::collector::MAX_NAME_BYTES};

/// Large enough to make handing it over cheap, and small enough to stay in the cache.
const CHUNK_BYTES: usize = 1 << 18;
/// How much of an input is looked at to tell its format.
pub(super) const SAMPLE_BYTES: usize = 1 << 16;

pub(super) struct Chunk {
    pub text: Vec<u8>,
    pub first_line: u64,
}

pub(super) struct Chunker {
    /// None once it has ended.
    stream: Option<Stream>,
    buffer: Vec<u8>,
    /// The number of the first line in the buffer.
    pub line: u64,
}

impl Chunker {
    pub fn new(stream: Stream) -> Self {
        Self { stream: Some(stream), buffer: Vec::new(), line: 1 }
    }

    /// About the next `size` bytes, and whether they are all that is left.
    pub fn look(&mut self, size: usize, origin: &Origin) -> Result<(&[u8], bool)> {
        if size > 2 * MAX_NAME_BYTES {
            return Err(origin.error(Some(self.line), "the line is past the limit of 64 MiB; check --format"));
        }
        let missing = size.saturating_sub(self.buffer.len());
        if let Some(stream) = &mut self.stream {
            self.buffer.reserve_exact(missing);
            let read = stream.take(missing as u64).read_to_end(&mut self.buffer);
            if read.map_err(|cause| origin.io_error(cause))? < missing {
                self.stream = None;
            }
        }
        Ok((&self.buffer, self.stream.is_none()))
    }

    /// As [`look`](Self::look), without a last line that may be incomplete.
    pub fn look_at_lines(&mut self, size: usize, origin: &Origin) -> Result<(&[u8], bool)> {
        let (text, is_all) = self.look(size, origin)?;
        // A final carriage return may be half of a line end.
        let certain = text.strip_suffix(b"\r").unwrap_or(text);
        Ok((
            if is_all { text } else { &text[..memrchr2(b'\n', b'\r', certain).map_or(0, |at| at + 1)] },
            is_all,
        ))
    }

    pub fn take(&mut self, len: usize) -> Chunk {
        let rest = self.buffer.split_off(len);
        let chunk = Chunk { text: std::mem::replace(&mut self.buffer, rest), first_line: self.line };
        self.line += count_lines(&chunk.text);
        chunk
    }

    /// The next chunk. `whole_records` gives how much of some lines can be read without the rest.
    pub fn next(&mut self, origin: &Origin, whole_records: impl Fn(&[u8]) -> usize) -> Result<Option<Chunk>> {
        let mut size = CHUNK_BYTES;
        loop {
            let (lines, is_all) = self.look_at_lines(size, origin)?;
            match if is_all { lines.len() } else { whole_records(lines) } {
                0 if is_all => return Ok(None),
                0 => size *= 2,
                len => return Ok(Some(self.take(len))),
            }
        }
    }

    /// All that is left, for a parser that finds its own way through it.
    pub fn into_stream(self) -> Stream {
        rejoin(self.buffer, self.stream.unwrap_or_else(|| Box::new(std::io::empty())))
    }
}

/// The first line, and what follows its end: LF, CRLF or a lone CR.
#[inline]
pub(super) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    (line, rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default())
}

pub(super) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (line, rest) = (!text.is_empty()).then(|| split_line(text))?;
        text = rest;
        Some(line)
    })
}

/// The number of line ends.
pub(super) fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = match memchr(b'\r', text) {
        None => 0,
        Some(_) => memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n')).count(),
    };
    (memchr_iter(b'\n', text).count() + lone_returns) as u64
}
