//! Turning text of any encoding into UTF-8.

use std::{
    io::{self, BufRead, BufReader, Cursor, Read},
    ops::Range,
};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use memchr::memmem;

use super::{
    origin::Origin,
    stream::{Stream, peek, rejoin},
};
use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 1 << 15;

pub(super) fn named(name: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(|| {
        Error::Invalid(format!("{name:?} is not a known encoding; try windows-1252, utf-16le or shift_jis"))
    })
}

/// A byte-order mark decides, then the user, then what the text shows or declares.
pub(super) fn to_utf8(mut start: Vec<u8>, rest: Stream, origin: &Origin) -> Result<Stream> {
    let encoding = match (Encoding::for_bom(&start), &origin.options.encoding) {
        (Some((encoding, mark)), _) => {
            start.drain(..mark);
            encoding
        }
        (None, Some(name)) => named(name)?,
        (None, None) => unmarked_utf16(&start)
            // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
            .or_else(|| Some(Encoding::for_label(&start[xml_encoding(&start)?.1])?.output_encoding()))
            .unwrap_or(UTF_8),
    };
    let mut stream = rejoin(start, rest);
    if encoding != UTF_8 {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        stream = Box::new(Decoded { input: BufReader::new(stream), decoder, output: Cursor::default() });
    }
    let (mut start, rest) = peek(stream).map_err(|cause| origin.io_error(cause))?;
    if let Some((attribute, _)) = xml_encoding(&start) {
        start[attribute].fill(b' ');
    }
    Ok(rejoin(start, rest))
}

/// Delimiters and line ends are ASCII, so UTF-16 has zeros in every other place only.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (even.max(odd) > start.len() / 8 && even.max(odd) > 2.max(8 * even.min(odd))).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

/// Where an XML declaration has its `encoding` attribute, and that attribute's value.
fn xml_encoding(start: &[u8]) -> Option<(Range<usize>, Range<usize>)> {
    let declaration = &start[..memmem::find(start, b"?>").filter(|_| start.starts_with(b"<?xml "))?];
    let name = memmem::find(declaration, b"encoding")?;
    let mut quotes = memchr::memchr2_iter(b'"', b'\'', &declaration[name..]).map(|at| name + at);
    let (open, close) = (quotes.next()?, quotes.next()?);
    Some((name..close + 1, open + 1..close))
}

/// Gives a byte that is not UTF-8 for each malformed sequence, so that the reader of the format
/// reports its line. A replacement character would pass for part of a name.
struct Decoded {
    input: BufReader<Stream>,
    /// None once the input has ended.
    decoder: Option<Decoder>,
    output: Cursor<Vec<u8>>,
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let (input, output) = (self.input.fill_buf()?, self.output.get_mut());
            let is_last = input.is_empty();
            output.resize(BUFFER_BYTES, 0);
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, output, is_last);
            output.truncate(written);
            match result {
                DecoderResult::Malformed(..) => output.push(0xff),
                DecoderResult::InputEmpty if is_last => self.decoder = None,
                DecoderResult::InputEmpty | DecoderResult::OutputFull => {}
            }
            self.input.consume(read);
            self.output.set_position(0);
        }
        self.output.read(buffer)
    }
}
