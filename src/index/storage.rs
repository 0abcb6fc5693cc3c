//! Where the bytes of an index are: in a mapped file, or in memory.

use std::{fs::File, io, time::SystemTime};

use memmap2::Mmap;

use super::layout::Sink;
use crate::error::{Error, Result};

/// The bytes of an index, aligned for reading as words.
pub(crate) enum Storage {
    Mapped { map: Mmap, file: File, modified: Option<SystemTime> },
    Owned { words: Vec<u64>, len: usize },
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
        Ok(Self::Mapped { map, file: file.try_clone()?, modified: metadata.modified().ok() })
    }

    pub fn with_capacity(bytes: usize) -> Self {
        Self::Owned { words: Vec::with_capacity(bytes.div_ceil(8)), len: 0 }
    }

    /// Tells whether the mapped file has been written to. Renaming another over it does not count.
    pub fn has_changed(&self) -> bool {
        let Self::Mapped { map, file, modified } = self else { return false };
        file.metadata().is_ok_and(|now| now.len() != map.len() as u64 || now.modified().ok() != *modified)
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
