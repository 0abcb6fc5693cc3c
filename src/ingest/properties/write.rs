//! Cutting sorted rows into columns.

use std::ops::Range;

use super::sort::{Cell, Key, NODE_ROW};
use crate::{
    error::{Error, Result},
    index::{
        BLOCK_ROWS, BlockBuilder, BlockSections, BlockWriter, CatalogueWriter, LabelRows, Owner, Section,
        Sink,
    },
    ingest::{
        sections::Sections,
        spill::{Scratch, Spool},
    },
};

/// One column, whose rows come in ascending order.
struct ColumnWriter<'s> {
    block: BlockBuilder,
    open: u64,
    /// For each block that has codes: its number, its length and its bytes.
    written: Spool<'s>,
    last_row: Option<u64>,
    has_several: bool,
    count: u64,
    least: i64,
    greatest: i64,
}

impl<'s> ColumnWriter<'s> {
    fn new(scratch: &'s Scratch) -> Self {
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

    fn push(&mut self, row: u64, code: i64) -> Result<()> {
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
struct AllBlocks<'s> {
    writer: BlockWriter<Spool<'s>>,
    count: u32,
}

impl AllBlocks<'_> {
    /// Appends a column of so many rows, and gives the numbers of its blocks.
    fn append(&mut self, mut column: ColumnWriter<'_>, rows: u64) -> Result<Range<u32>> {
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

/// The label whose rows are being written.
struct OpenLabel<'s> {
    /// Of its last row.
    key: Key,
    first_row: u64,
    edges: u64,
    surplus: ColumnWriter<'s>,
}

/// Takes all rows in order.
pub(super) struct RowWriter<'s> {
    scratch: &'s Scratch,
    catalogue: CatalogueWriter,
    columns: Vec<ColumnWriter<'s>>,
    blocks: AllBlocks<'s>,
    edge_rows: u64,
    label: Option<OpenLabel<'s>>,
    /// The last node, whose rows add up to one, and their cells.
    node: Option<u32>,
    node_cells: Vec<Cell>,
}

impl<'s> RowWriter<'s> {
    /// Starts with a catalogue that has the names and codings of the columns.
    pub fn new(catalogue: CatalogueWriter, scratch: &'s Scratch) -> Self {
        Self {
            scratch,
            columns: catalogue.columns.iter().map(|_| ColumnWriter::new(scratch)).collect(),
            catalogue,
            blocks: AllBlocks { writer: BlockWriter::new(|| Spool::new(scratch)), count: 0 },
            edge_rows: 0,
            label: None,
            node: None,
            node_cells: Vec::new(),
        }
    }

    pub fn push(&mut self, key: Key, cells: &[Cell]) -> Result<()> {
        let [label, subject, _] = key;
        if self.label.as_ref().is_some_and(|open| open.key[0] != label) {
            self.end_label()?;
        }
        if label == NODE_ROW {
            if self.node != Some(subject) {
                self.end_node()?;
            }
            self.node = Some(subject);
            self.node_cells.extend_from_slice(cells);
            return Ok(());
        }
        let row = self.edge_rows;
        let open = self.label.get_or_insert_with(|| OpenLabel {
            key,
            first_row: row,
            edges: 0,
            surplus: ColumnWriter::new(self.scratch),
        });
        if open.edges == 0 || open.key != key {
            open.surplus.push(open.edges, (row - open.first_row - open.edges) as i64)?;
            open.edges += 1;
            open.key = key;
        }
        self.edge_rows += 1;
        cells.iter().try_for_each(|&[column, code]| self.columns[column as usize].push(row, code))
    }

    fn end_label(&mut self) -> Result<()> {
        let Some(OpenLabel { key, first_row, edges, mut surplus }) = self.label.take() else { return Ok(()) };
        let extra_rows = self.edge_rows - first_row - edges;
        surplus.push(edges, extra_rows as i64)?;
        let surplus_blocks = if extra_rows > 0 { self.blocks.append(surplus, edges + 1)? } else { 0..0 };
        self.catalogue.labels.push(LabelRows {
            label: key[0],
            rows: first_row..self.edge_rows,
            surplus_blocks,
        });
        self.edge_rows = self.edge_rows.next_multiple_of(BLOCK_ROWS);
        Ok(())
    }

    fn end_node(&mut self) -> Result<()> {
        let Some(node) = self.node else { return Ok(()) };
        if self.node_cells.is_empty() {
            debug_assert!(self.catalogue.columns[0].name.is_empty());
            self.node_cells.push([0, 1]);
        }
        self.node_cells.sort_unstable();
        self.node_cells.dedup();
        self.node_cells
            .drain(..)
            .try_for_each(|[column, code]| self.columns[column as usize].push(node.into(), code))
    }

    pub fn finish(mut self, nodes: u32, sections: &mut Sections<'s>) -> Result<()> {
        self.end_label()?;
        self.end_node()?;
        for (entry, column) in self.catalogue.columns.iter_mut().zip(self.columns) {
            entry.count = column.count;
            entry.has_several = column.has_several;
            entry.codes = column.least..=column.greatest;
            let rows = if entry.owner == Owner::Node { nodes.into() } else { self.edge_rows };
            entry.blocks = self.blocks.append(column, rows)?;
        }
        self.catalogue.blocks = self.blocks.count;
        self.catalogue.write(&mut sections[Section::Properties])?;
        sections.put_blocks(BlockSections::VALUES, self.blocks.writer.finish()?)
    }
}
