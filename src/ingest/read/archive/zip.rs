//! The members of a zip archive, each as a stream of its own so that threads can read them at once.

use std::io::{self, BufReader, Read};

use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::listing::{Entry, Listing};
use crate::{
    error::Result,
    ingest::read::{
        compression::Compression, input::Content, origin::Origin, seekable::Seekable, stream::Stream,
    },
};

pub(crate) fn list_zip(file: Seekable, origin: &Origin) -> Result<Listing> {
    let damaged =
        |cause| origin.error(None, format_args!("the zip archive is cut short or damaged: {cause}"));
    let mut archive = ZipArchive::new(BufReader::new(file.clone())).map_err(damaged)?;
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        if member.is_dir() {
            continue;
        }
        let name = member.name().map_err(damaged)?.replace('\\', "/");
        let Some(start) = member.data_start().filter(|_| !member.is_symlink()) else {
            entries.push(Entry { name, open: None });
            continue;
        };
        let packed = Packed {
            bytes: Box::new(file.starting_at(start).take(member.compressed_size())),
            method: member.compression(),
            is_encrypted: member.encrypted(),
            checksum: member.crc32(),
        };
        entries.push(Entry { name, open: Some(Box::new(|| packed.unpack().map(Content::Stream))) });
    }
    Ok(Listing::sorted(entries))
}

struct Packed {
    bytes: Stream,
    method: CompressionMethod,
    is_encrypted: bool,
    checksum: u32,
}

impl Packed {
    fn unpack(self) -> io::Result<Stream> {
        let contents = match self.method {
            _ if self.is_encrypted => return Err(io::Error::other("it is encrypted; unpack it with unzip")),
            CompressionMethod::STORE => self.bytes,
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(self.bytes)),
            CompressionMethod::BZIP2 => Compression::Bzip2.decode(self.bytes)?,
            CompressionMethod::ZSTD => Compression::Zstd.decode(self.bytes)?,
            CompressionMethod::XZ => Compression::Xz.decode(self.bytes)?,
            _ => return Err(io::Error::other("its method of compression is not read; unpack it with 7z")),
        };
        Ok(Box::new(Checked { contents, hasher: crc32fast::Hasher::new(), expected: self.checksum }))
    }
}

/// Compares the checksum at the end.
struct Checked {
    contents: Stream,
    hasher: crc32fast::Hasher,
    expected: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.contents.read(buffer)?;
        self.hasher.update(&buffer[..len]);
        if len == 0 && !buffer.is_empty() && self.hasher.clone().finalize() != self.expected {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "its checksum is wrong, so it is damaged",
            ));
        }
        Ok(len)
    }
}
