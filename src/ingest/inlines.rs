//! Writing the inline values of blank nodes and literals.

use super::{
    columns::{AllBlocks, ColumnWriter},
    sections::Sections,
    spill::{Scratch, Sorter, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{BlockSections, Inline, Languages, NameKind, Section},
};

/// Takes the names in the order of their ranks, and keeps their values until the nodes have ids.
pub(super) struct InlineStage<'s> {
    /// From the highest bits down: the rank (32), the tag (31), whether there is a code (1), and the code (64).
    records: Spool<'s>,
    languages: Languages,
}

impl<'s> InlineStage<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        Self { records: Spool::new(scratch), languages: Languages::default() }
    }

    #[inline]
    pub fn push(&mut self, rank: u32, kind: NameKind, text: &[u8]) -> Result<()> {
        if kind < NameKind::Blank {
            return Ok(());
        }
        let of_text = |text| Inline::of_name(kind, text, |language| self.languages.number(language));
        let [tag, code] = str::from_utf8(text).map_or(Inline::Opaque, of_text).encode();
        let head = u64::from(rank) << 32 | (tag.unwrap_or(0) as u64) << 1 | u64::from(code.is_some());
        self.records.push(u128::from(head) << 64 | u128::from(code.unwrap_or(0) as u64))
    }

    /// Writes the sections. `ids` has the id of each node's rank.
    pub fn build(
        self,
        ids: &[u32],
        scratch: &'s Scratch,
        workers: &Workers,
        sections: &mut Sections<'s>,
    ) -> Result<()> {
        if self.records.len() == 0 {
            return Ok(());
        }
        let room = scratch.working_bytes().saturating_sub(size_of_val(ids) as u64);
        let mut sorter = Sorter::new(scratch, workers, self.records.len() / 16, room / 2);
        self.records.reader().for_each(|record: u128| {
            sorter.push(u128::from(ids[(record >> 96) as usize]) << 96 | record << 32 >> 32)
        })?;
        let [mut tags, mut codes] = [(); 2].map(|()| ColumnWriter::new(scratch));
        sorter.drain(|record| {
            let (id, tag) = ((record >> 96) as u64, (record >> 64) as u32);
            tags.push(id, (tag >> 1).into())?;
            if tag & 1 == 1 { codes.push(id, record as i64) } else { Ok(()) }
        })?;
        let mut blocks = AllBlocks::new(scratch);
        blocks.append(tags, ids.len() as u64)?;
        blocks.append(codes, ids.len() as u64)?;
        self.languages.write(&mut sections[Section::Languages])?;
        blocks.finish(BlockSections::INLINES, sections)
    }
}
