//! What the file says of the names of one kind, before any of them is read.

use crate::index::{dictionary::front_coding::shared_prefix, layout::field};

/// A set of byte values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    #[inline(always)]
    fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub fn has_controls(&self) -> bool {
        self.0[0] as u32 != 0 || self.contains(0x7f)
    }

    pub fn iter(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&byte| self.contains(byte))
    }
}

/// Facts about all names of a kind. With them a reader knows, for instance, that no name needs escaping.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TextSummary {
    /// The sum of their lengths.
    pub total_bytes: u64,
    pub bytes: ByteSet,
    pub last_bytes: ByteSet,
}

impl TextSummary {
    /// Counts a name that comes after `previous`.
    #[inline]
    pub fn add(&mut self, previous: &[u8], name: &[u8]) {
        self.total_bytes += name.len() as u64;
        name[shared_prefix(previous, name)..].iter().for_each(|&byte| self.bytes.insert(byte));
        name.last().into_iter().for_each(|&byte| self.last_bytes.insert(byte));
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct KindHeader {
    /// A bucket has two to this power of names.
    pub bucket_bits: u32,
    pub codebook_bytes: u32,
    pub text_summary: TextSummary,
}

impl KindHeader {
    pub const BYTES: usize = 80;

    pub fn write(&self, out: &mut Vec<u8>) {
        let TextSummary { total_bytes, bytes, last_bytes } = &self.text_summary;
        out.extend_from_slice(bytemuck::bytes_of(&[self.bucket_bits, self.codebook_bytes]));
        out.extend_from_slice(&total_bytes.to_le_bytes());
        out.extend_from_slice(bytemuck::bytes_of(&[bytes.0, last_bytes.0]));
    }

    pub fn read(record: &[u8]) -> Self {
        let text_summary = TextSummary {
            total_bytes: field(record, 8),
            bytes: ByteSet(field(record, 16)),
            last_bytes: ByteSet(field(record, 48)),
        };
        Self { bucket_bits: field(record, 0), codebook_bytes: field(record, 4), text_summary }
    }
}
