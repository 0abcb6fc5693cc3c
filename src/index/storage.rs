//! Where the bytes of an index are: in a mapped file, or in memory.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
    time::SystemTime,
};

use memmap2::Mmap;
use parking_lot::Mutex;

use super::layout::{CHUNK_BYTES, HEADER_BYTES, Sink, field};
use crate::error::{Error, Result};

/// The bytes of an index, aligned for reading as words.
pub(crate) enum Storage {
    Mapped { map: Mmap, file: File, seen: Mutex<Seen> },
    Owned { words: Vec<u64>, len: usize },
}

/// What is known of a mapped file, to tell a change of its contents from a change of its time.
pub(crate) struct Seen {
    modified: Option<SystemTime>,
    /// Whether its contents were others at that time.
    has_changed: bool,
    /// Its [`checksum`] as it was mapped. For a large file, that is taken at the first look.
    checksum: Option<u32>,
}

/// Up to this size the checksums of a file lie on a page or two, so opening can afford to read them.
const SMALL_FILE_BYTES: usize = 4 << 20;

/// The length of all before the checksums of the chunks, as the header has it.
fn body_length(bytes: &[u8]) -> usize {
    let stated = if bytes.len() < HEADER_BYTES { 0 } else { field::<u64>(bytes, 16) };
    stated.min(bytes.len() as u64) as usize
}

/// Stands for all of an index, as it is taken over the checksums of its chunks.
pub(super) fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(&bytes[body_length(bytes)..])
}

/// Tells whether a file is an undamaged index with this checksum. It does not use the mapping, which
/// would end the process if the file were being cut short.
fn has_contents(mut file: &File, expected: u32) -> io::Result<bool> {
    file.rewind()?;
    let (mut reader, mut chunk) = (BufReader::with_capacity(1 << 20, file), Vec::new());
    let mut read = |len: u64, chunk: &mut Vec<u8>| reader.by_ref().take(len).read_to_end(chunk);
    read(HEADER_BYTES as u64, &mut chunk)?;
    let body = if chunk.len() < HEADER_BYTES { 0 } else { field::<u64>(&chunk, 16) };
    let (mut computed, mut left) = (crc32fast::Hasher::new(), body.saturating_sub(HEADER_BYTES as u64));
    while let len @ 1.. = read(left.min((CHUNK_BYTES - chunk.len()) as u64), &mut chunk)? {
        computed.update(&crc32fast::hash(&chunk).to_le_bytes());
        left -= len as u64;
        chunk.clear();
    }
    read(u64::MAX, &mut chunk)?;
    Ok(computed.finalize() == expected && crc32fast::hash(&chunk) == expected)
}

impl Storage {
    #[allow(unsafe_code)]
    pub fn map(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        // SAFETY: the mapping is sound while nobody changes the file in place. k2path never does:
        // it renames a new file over the old one. `Graph::open` asks the same of other programs.
        let map = unsafe { Mmap::map(file) }.map_err(|cause| {
            let lacks_addresses =
                cause.kind() == io::ErrorKind::OutOfMemory || isize::try_from(metadata.len()).is_err();
            match usize::BITS < 64 && lacks_addresses {
                true => io::Error::other("it is too large for a 32-bit program; use a 64-bit build"),
                false => cause,
            }
        })?;
        let checksum = (map.len() <= SMALL_FILE_BYTES).then(|| checksum(&map));
        let seen = Mutex::new(Seen { modified: metadata.modified().ok(), has_changed: false, checksum });
        Ok(Self::Mapped { map, file: file.try_clone()?, seen })
    }

    pub fn with_capacity(bytes: usize) -> Self {
        Self::Owned { words: Vec::with_capacity(bytes.div_ceil(8)), len: 0 }
    }

    /// Tells whether the contents of the mapped file have changed. Renaming another over it does not
    /// count. Nor does `touch`, but learning that takes one pass over the file.
    pub fn has_changed(&self) -> bool {
        let Self::Mapped { map, file, seen } = self else { return false };
        let Ok(now) = file.metadata() else { return false };
        let mut seen = seen.lock();
        if now.len() != map.len() as u64 {
            seen.has_changed = true;
        } else if now.modified().ok() != seen.modified && !seen.has_changed {
            seen.modified = now.modified().ok();
            seen.has_changed = !seen.checksum.is_some_and(|own| has_contents(file, own).unwrap_or(false));
        } else if seen.checksum.is_none() && !seen.has_changed {
            seen.checksum = Some(checksum(map));
        }
        seen.has_changed
    }
}

impl Sink for Storage {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        let Self::Owned { words, len } = self else {
            return Err(Error::Invalid("a mapped index cannot grow".into()));
        };
        words.resize((*len + bytes.len()).div_ceil(8), 0);
        bytemuck::cast_slice_mut(words)[*len..*len + bytes.len()].copy_from_slice(bytes);
        *len += bytes.len();
        Ok(())
    }
}

impl AsRef<[u8]> for Storage {
    #[inline(always)]
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Mapped { map, .. } => map,
            Self::Owned { words, len } => &bytemuck::cast_slice(words)[..*len],
        }
    }
}
