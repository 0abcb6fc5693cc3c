//! Compressed streams, known by their first bytes.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use super::stream::Stream;

const BUFFER_BYTES: usize = 1 << 15;

/// What follows the extension of the format in the name of a compressed file.
pub(super) const SUFFIXES: [&str; 7] = [".gz", ".gzip", ".bgz", ".bz2", ".zst", ".zstd", ".xz"];

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Zstd,
    #[cfg(feature = "archives")]
    Xz,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
                Some(Self::Bzip2)
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            #[cfg(feature = "archives")]
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            _ => None,
        }
    }

    pub fn decode(self, stream: Stream) -> io::Result<Stream> {
        let input = BufReader::with_capacity(BUFFER_BYTES, stream);
        Ok(match self {
            Self::Gzip => Padded::stream(input, GzDecoder::new, GzDecoder::into_inner),
            Self::Bzip2 => Padded::stream(input, BzDecoder::new, BzDecoder::into_inner),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                // Large dumps are made with `zstd --long`.
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Box::new(decoder)
            }
            #[cfg(feature = "archives")]
            Self::Xz => Box::new(lzma_rust2::XzReader::new(input, true)),
        })
    }
}

/// Compressed members one after another, with the zeros that tapes and block devices add.
struct Padded<D> {
    /// None once the input has ended.
    member: Option<D>,
    begin: fn(BufReader<Stream>) -> D,
    end: fn(D) -> BufReader<Stream>,
}

impl<D: Read + Send + 'static> Padded<D> {
    fn stream(
        input: BufReader<Stream>,
        begin: fn(BufReader<Stream>) -> D,
        end: fn(D) -> BufReader<Stream>,
    ) -> Stream {
        Box::new(Self { member: Some(begin(input)), begin, end })
    }
}

impl<D: Read> Read for Padded<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            if let Some(mut input) = self.member.take().map(self.end)
                && skip_zeros(&mut input)?
            {
                self.member = Some((self.begin)(input));
            }
        }
        Ok(0)
    }
}

/// Tells whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let available = input.fill_buf()?;
        match available.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!available.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
