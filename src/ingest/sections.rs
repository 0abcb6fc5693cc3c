//! The contents of an index, not yet framed as a file.

use std::{
    array,
    ops::{Index, IndexMut},
};

use super::spill::{Scratch, Spool};
use crate::{
    error::Result,
    index::{BlockSections, FileWriter, PackedWriter, Section, Sink, WrittenBlocks, width_for},
};

pub(super) struct Sections<'s>([Spool<'s>; Section::COUNT]);

impl<'s> Sections<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        Self(array::from_fn(|_| Spool::new(scratch)))
    }

    pub fn put_blocks(&mut self, sections: BlockSections, blocks: WrittenBlocks<Spool<'s>>) -> Result<()> {
        let mut starts = PackedWriter::new(&mut self[sections.starts], width_for(blocks.bytes.len()));
        blocks.starts.reader().for_each(|start| starts.push(start))?;
        starts.finish()?;
        self[sections.bytes] = blocks.bytes;
        Ok(())
    }

    /// Takes over the sections that another stage has written.
    pub fn join(&mut self, other: Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .filter(|(_, theirs)| theirs.len() > 0)
            .for_each(|(ours, theirs)| *ours = theirs);
    }

    pub fn write(&self, out: &mut impl Sink) -> Result<()> {
        let length_of = |section| self[section].len();
        let mut file = FileWriter::new(out, length_of)?;
        for section in Section::written(length_of) {
            self[section].copy_to(&mut file)?;
            file.end_section()?;
        }
        file.finish()
    }

    pub fn content_bytes(&self) -> u64 {
        self.0.iter().map(Spool::len).sum()
    }

    /// An upper bound on what [`write`](Self::write) writes.
    pub fn most_file_bytes(&self) -> u64 {
        let contents = self.content_bytes();
        contents + contents / 1024 + 1024
    }
}

impl<'s> Index<Section> for Sections<'s> {
    type Output = Spool<'s>;

    fn index(&self, section: Section) -> &Spool<'s> {
        &self.0[section as usize]
    }
}

impl<'s> IndexMut<Section> for Sections<'s> {
    fn index_mut(&mut self, section: Section) -> &mut Spool<'s> {
        &mut self.0[section as usize]
    }
}
