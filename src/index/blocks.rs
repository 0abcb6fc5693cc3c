//! A list of byte strings, in two sections: where each starts, and their bytes.

use super::{
    file::{IndexFile, SectionBytes},
    layout::{BlockSections, Sink},
    packed::{Packed, Values},
};
use crate::error::{Error, Result};

/// Readable bytes follow every block, so that its last field is read like any other.
pub(super) const SLACK: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Blocks {
    starts: Packed,
    sections: BlockSections,
}

impl Blocks {
    pub fn open(file: &IndexFile, sections: BlockSections, count: u64) -> Result<Self> {
        let starts = Packed::new(sections.starts, file.len(sections.bytes));
        starts.expect(file, count + 1)?;
        Ok(Self { starts, sections })
    }

    #[inline(always)]
    pub fn of<'a>(&self, file: &'a IndexFile) -> BlockReader<'a> {
        BlockReader { starts: self.starts.of(file), bytes: file.section(self.sections.bytes) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct BlockReader<'a> {
    starts: Values<'a>,
    bytes: SectionBytes<'a>,
}

impl<'a> BlockReader<'a> {
    /// The first [`SLACK`] bytes from the start of a block.
    #[inline(always)]
    pub fn head(self, block: u32) -> Result<&'a [u8]> {
        self.bytes.read(self.starts.get(block)?, SLACK as u64)
    }

    /// A block, with the slack after it.
    #[inline(always)]
    pub fn get(self, block: u32) -> Result<&'a [u8]> {
        let bounds = self.starts.get_range(block)?;
        self.bytes.read(bounds.start, bounds.end.saturating_sub(bounds.start) + SLACK as u64)
    }

    #[inline(always)]
    pub fn malformed(self) -> Error {
        self.bytes.malformed()
    }
}

pub(crate) struct BlockWriter<S> {
    bytes: S,
    /// As words, to be packed once the last is known.
    starts: S,
    written: u64,
}

/// What a [`BlockWriter`] leaves: its bytes, and the starts as words.
pub(crate) struct WrittenBlocks<S> {
    pub bytes: S,
    pub starts: S,
}

impl<S: Sink> BlockWriter<S> {
    pub fn new(mut sink: impl FnMut() -> S) -> Self {
        Self { bytes: sink(), starts: sink(), written: 0 }
    }

    pub fn start_block(&mut self) -> Result<()> {
        self.starts.put(&self.written.to_le_bytes())
    }

    pub fn extend_block(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.bytes.put(bytes)
    }

    pub fn push(&mut self, block: &[u8]) -> Result<()> {
        self.start_block()?;
        self.extend_block(block)
    }

    pub fn finish(mut self) -> Result<WrittenBlocks<S>> {
        self.push(&[0; SLACK])?;
        Ok(WrittenBlocks { bytes: self.bytes, starts: self.starts })
    }
}
