//! Cutting sorted rows into columns.

use super::sort::{Cell, Key, NODE_ROW};
use crate::{
    error::Result,
    index::{BLOCK_ROWS, BlockSections, CatalogueWriter, LabelRows, Owner, Section},
    ingest::{
        columns::{AllBlocks, ColumnWriter},
        sections::Sections,
        spill::Scratch,
    },
};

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
            blocks: AllBlocks::new(scratch),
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
        self.blocks.finish(BlockSections::VALUES, sections)
    }
}
