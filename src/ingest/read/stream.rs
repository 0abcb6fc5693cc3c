//! Streams of bytes, and looking at their start.

use std::io::{self, Cursor, Read};

pub(crate) type Stream = Box<dyn Read + Send>;

/// Enough to see any magic number, byte-order mark or XML declaration.
const PEEK_BYTES: usize = 512;

/// The first bytes of a stream, and the rest.
pub(super) fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::with_capacity(PEEK_BYTES);
    (&mut stream).take(PEEK_BYTES as u64).read_to_end(&mut start)?;
    // A terminal that has reported its end would wait again if asked again.
    Ok(if start.len() < PEEK_BYTES { (start, Box::new(io::empty())) } else { (start, stream) })
}

pub(super) fn rejoin(start: Vec<u8>, rest: Stream) -> Stream {
    Box::new(Cursor::new(start).chain(rest))
}
