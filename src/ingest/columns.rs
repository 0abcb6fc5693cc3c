//! Writing columns of codes, which hold properties, inline values and the graphs of edges.

use std::ops::Range;

use super::{
    sections::Sections,
    spill::{Scratch, Spool},
};
use crate::{
    error::{Error, Result},
    index::{BLOCK_ROWS, BlockBuilder, BlockSections, BlockWriter, Sink},
};

/// One column, whose rows come in ascending order.
pub(super) struct ColumnWriter<'s> {
    block: BlockBuilder,
    open: u64,
    /// For each block that has codes: its number, its length and its bytes.
    written: Spool<'s>,
    last_row: Option<u64>,
    pub has_several: bool,
    pub count: u64,
    pub least: i64,
    pub greatest: i64,
}

impl<'s> ColumnWriter<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        let written = Spool::new(scratch);
        Self {
            block: BlockBuilder::default(),
            open: 0,
            written,
            last_row: None,
            has_several: false,
            count: 0,
            least: i64::MAX,
            greatest: i64::MIN,
        }
    }

    pub fn push(&mut self, row: u64, code: i64) -> Result<()> {
        if row / BLOCK_ROWS != self.open {
            self.end_block()?;
            self.open = row / BLOCK_ROWS;
        }
        self.block.push(row, code);
        self.has_several |= self.last_row.replace(row) == Some(row);
        self.count += 1;
        self.least = self.least.min(code);
        self.greatest = self.greatest.max(code);
        Ok(())
    }

    fn end_block(&mut self) -> Result<()> {
        let bytes = self.block.take();
        self.written.push([self.open, bytes.len() as u64])?;
        self.written.put(&bytes)
    }
}

/// The blocks of all columns, one column after another.
pub(super) struct AllBlocks<'s> {
    writer: BlockWriter<Spool<'s>>,
    pub count: u32,
}

impl<'s> AllBlocks<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        Self { writer: BlockWriter::new(|| Spool::new(scratch)), count: 0 }
    }

    pub fn finish(self, into: BlockSections, sections: &mut Sections<'s>) -> Result<()> {
        sections.put_blocks(into, self.writer.finish()?)
    }

    /// Appends a column of so many rows, and gives the numbers of its blocks.
    pub fn append(&mut self, mut column: ColumnWriter<'_>, rows: u64) -> Result<Range<u32>> {
        let blocks = rows.div_ceil(BLOCK_ROWS);
        let end = u32::try_from(u64::from(self.count) + blocks).ok().filter(|&end| end < u32::MAX);
        let end = end.ok_or_else(|| {
            Error::Limit(
                "properties times rows are past the limit of 2^40; choose fewer with --properties".into(),
            )
        })?;
        column.end_block()?;
        let mut reader = column.written.reader();
        let mut started = 0;
        while let Some([number, len]) = reader.next::<[u64; 2]>()? {
            (started..=number).try_for_each(|_| self.writer.start_block())?;
            started = number + 1;
            reader.copy(len, |bytes| self.writer.extend_block(bytes))?;
        }
        (started..blocks).try_for_each(|_| self.writer.start_block())?;
        Ok(std::mem::replace(&mut self.count, end)..end)
    }
}
